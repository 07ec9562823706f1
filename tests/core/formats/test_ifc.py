"""Design lines as IFC and as tables, against curves that are integrated here in the plainest way."""

import numpy as np
import pytest
from design_samples import ifc

from tunnel_survey.core.errors import InputError
from tunnel_survey.core.formats.ifc import read_ifc
from tunnel_survey.core.geometry.design import PlanElement


def test_a_cubic_parabola_is_the_same_from_either_end():
    into, out = (PlanElement.laid("cubic parabola", 0, 1, 60, bends) for bends in ((0, 1 / 300), (1 / 300, 0)))
    assert into.end.imag == pytest.approx(-(into.end.real**3) / (6 * 300 * 60))
    assert (abs(out.end), out.turn) == pytest.approx((abs(into.end), into.turn))
    assert out.end.imag < 1.9 * into.end.imag < 0


def test_a_damaged_ifc_gives_a_message(tmp_path):
    text, rng, refusals = ifc(tmp_path / "a.ifc")[1].read_text(), np.random.default_rng(0), 0
    for at in rng.integers(0, len(text), 300):
        (tmp_path / "b.ifc").write_text(text[:at] + rng.choice([*"()'#$;,.-9", ""]) + text[at + 2 :])
        try:
            assert np.isfinite(read_ifc(tmp_path / "b.ifc").designs[0].polyline()[0]).all()
        except InputError:
            refusals += 1
    assert refusals > 100
    (tmp_path / "b.ifc").write_text(text[: len(text) // 2])
    with pytest.raises(InputError, match="cut short"):
        read_ifc(tmp_path / "b.ifc")


def test_the_published_transitions(shared):
    for path in (shared / "data/ifc/transitions").glob("*.ifc"):
        listed = np.loadtxt(path.with_suffix(".txt"))
        (element,) = read_ifc(path).designs[0].elements
        assert element.points(listed[:, 0]) == pytest.approx(listed[:, 1] + 1j * listed[:, 2], abs=0.00003), path.name
