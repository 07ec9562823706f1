import numpy as np

from tunnel_survey.core.geometry.alignment import Alignment
from tunnel_survey.core.tunnel.measures.rings.fitting import Ring
from tunnel_survey.core.tunnel.measures.rings.numbering import Numbering, number_rings


def test_numbers_across_a_gap_are_doubted_until_a_ring_is_known():
    line = Alignment(np.array([[0.0, 0, 0], [99, 0, 0]]))
    rings = [Ring(start, start + 1.2, None, 1) for start in (0, 1.2, 4.8, 6, 20.9, 22.1)]
    counted = number_rings(rings, line, Numbering(10))
    assert counted.numbers[:4].tolist() == [10, 11, 14, 15]
    assert counted.unsure.tolist() == [False] * 4 + [True] * 2
    tied = number_rings(rings, line, Numbering(known=[(0.6, 10), (21.5, 28)]))
    assert (tied.numbers.tolist(), tied.warnings) == ([10, 11, 14, 15, 28, 29], [])
    assert "gives 15" in number_rings(rings, line, Numbering(known=[(0.6, 10), (6.5, 16)])).warnings[0]


def test_a_gap_is_counted_in_the_width_of_the_rings_beside_it():
    line = Alignment(np.array([[0.0, 0, 0], [99, 0, 0]]))
    spans = [(0, 1.5), (1.5, 3), (7.5, 9), (9, 9.6), (9.6, 10.2), (12.6, 13.2), (16.2, 17.7)]
    counted = number_rings([Ring(*span, None, 1) for span in spans], line, Numbering())
    assert counted.numbers[:-1].tolist() == [1, 2, 6, 7, 8, 13]
    assert counted.unsure.tolist() == [False] * 6 + [True]
