"""Which findings of single measures are one finding."""

from dataclasses import replace

import pytest

from tunnel_survey.core.inspection.causes import by_cause
from tunnel_survey.core.inspection.findings import BEYOND, NOT_CHECKED, REVIEW, Decision, Finding, Wording
from tunnel_survey.core.inspection.verdict import rank, told


def found(kind, start, status=BEYOND, code="a", value=-0.06, offset=2.0, length=0.5):
    wording = Wording(code, code, f"It is {code}.")
    return Finding(kind, status, wording, start, start + length, value, 0, offset=offset, height=2)


def gap(kind, start, end, code="hole"):
    return Finding(kind, NOT_CHECKED, Wording(code, "Not checked", f"It is {code}."), start, end)


def grouped(*parts):
    return by_cause(sorted(parts, key=rank), (0, 100))


def test_a_bulge_that_two_measures_see_is_one_finding_that_names_both():
    (bulge,) = grouped(found("compare", 5.2, code="moved", value=-0.025), found("deviation", 5))
    assert (bulge.kind, bulge.start, bulge.end, bulge.value) == ("deviation", 5, 5.5, -0.06)
    assert "moved (-25 mm, beyond limit)" in told(bulge)


@pytest.mark.parametrize(
    "other",
    [
        found("compare", 5, offset=-2),
        found("compare", 7),
        found("compare", 0, length=40),
        found("deviation", 5, offset=2.3),
        found("clearance", 5, offset=1.6),
        gap("compare", 5, 5.5),
    ],
    ids=["other wall", "further on", "far longer", "same measure", "a person before it", "a gap"],
)
def test_what_has_another_cause_stays_apart(other):
    assert len(grouped(found("deviation", 5), other)) == 2


def test_a_bulge_that_fouls_the_gauge_is_one_finding():
    assert len(grouped(found("deviation", 5), found("clearance", 5, offset=2.1))) == 1


def test_the_doubt_that_a_box_raises_beside_itself_is_part_of_it_but_other_strays_are_not():
    box = found("clearance", 5.9, code="fouled")
    assert len(grouped(box, gap("clearance", 6.5, 7.5, "runs_on"))) == 1
    assert len(grouped(box, gap("clearance", 6.5, 7.5, "strays"))) == 2


def test_one_gap_is_one_finding_but_a_possible_wire_beside_it_is_another():
    gaps = [gap("clearance", 4.5, 7.5), gap("deviation", 5, 7), gap("sections", 4.5, 6.5, "unseen")]
    whole, wire = grouped(*gaps, gap("clearance", 7.5, 8.5, "strays"))
    assert (len(whole.parts), whole.places, wire.wording.code) == (3, [(4.5, 7.5)], "strays")


@pytest.mark.parametrize(
    ("status", "count", "findings"), [(REVIEW, 2, 2), (REVIEW, 3, 1), (BEYOND, 3, 3), (BEYOND, 4, 1)]
)
def test_things_that_repeat_are_one_finding(status, count, findings):
    assert len(grouped(*(found("clearance", 10 * place, status) for place in range(count)))) == findings


def test_a_worse_thing_or_one_out_of_line_stands_out_from_its_repeats():
    brackets = [found("clearance", 10 * place) for place in range(5)]
    others = found("clearance", 55, value=-0.2), found("clearance", 65, offset=-2)
    findings = grouped(*brackets, *others)
    assert sorted(len(finding.places) for finding in findings) == [1, 1, 5]
    assert "It is found at 5 places: K0+000.0 – K0+000.5, K0+010.0" in "".join(map(told, findings))


def test_a_place_that_has_also_moved_stands_out_from_its_repeats():
    findings = grouped(*(found("deviation", 10 * place) for place in range(5)), found("compare", 30, code="moved"))
    assert sorted((len(finding.places), "moved" in told(finding)) for finding in findings) == [(1, True), (4, False)]


def test_a_new_thing_never_hides_among_those_that_were_set_aside():
    accepted = [replace(found("clearance", 10 * n), decision=Decision("accepted", "Concession")) for n in range(5)]
    findings = grouped(*accepted, found("clearance", 60), found("deviation", 10))
    assert sorted((len(finding.parts), finding.counts) for finding in findings) == [(1, True), (1, True), (5, False)]
