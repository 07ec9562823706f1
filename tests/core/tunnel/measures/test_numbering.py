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
