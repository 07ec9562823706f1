"""Each topic's assessment, from a few rows and no cloud."""

import measured_rows as sound
import numpy as np
import pytest
from measured_rows import assessed, listed, premises, rails_at

from tunnel_survey.core.formats import xlsx
from tunnel_survey.core.inspection.topics import TOPICS
from tunnel_survey.core.tunnel.cant import Cant
from tunnel_survey.core.tunnel.cover import HIDDEN, UNSEEN

BEYOND, UNCHECKED, REVIEW = "beyond limit", "not checked", "to review"
MAKERS = [sound.clearance, sound.deviation, sound.compare, sound.track, sound.rings]


@pytest.mark.parametrize("make", [*MAKERS, sound.sections, sound.offsets])
def test_a_sound_tunnel_is_checked_throughout_and_has_no_findings(make):
    assessment = assessed(make())
    assert (assessment.checked, assessment.findings) == ([(0, 10)], [])


def test_the_least_clearance_holds_between_the_last_section_and_the_end():
    measured = sound.clearance()
    parts = measured.tables["parts"]
    parts["end"][-2], parts["start"][-1], parts["clearance"][-1] = 9.7, 9.7, 0.02
    assert listed(assessed(measured)) == []
    assert listed(assessed(measured, min_clearance=0.1)) == [(BEYOND, "tight", 9.7, 10)]


def test_rails_beside_the_line_use_up_the_least_clearance():
    given = premises(rails=rails_at(slew=0.06))
    assert listed(assessed(sound.clearance(), given, min_clearance=0.2)) == []
    assert listed(assessed(sound.clearance(), given, min_clearance=0.25)) == [(UNCHECKED, "rails_aside", 0, 10)]


@pytest.mark.parametrize(
    ("rails", "words"), [(rails_at(lift=-0.35), "0.35 m above"), (rails_at(0.75), "to the left of")]
)
@pytest.mark.parametrize("make", [sound.clearance, sound.track])
def test_a_line_that_is_not_on_the_rails_checks_nothing(make, rails, words):
    (finding,) = assessed(make(), premises(rails=rails)).findings
    assert (finding.status, words in finding.message) == (UNCHECKED, True)


def test_a_second_track_without_a_line_is_not_checked():
    given = premises(designed=False, other_track=-4.2)
    assert listed(assessed(sound.clearance(), given)) == [(UNCHECKED, "second_track", 0, 10)]


@pytest.mark.parametrize(
    ("depth", "expected"),
    [(-0.047, []), (-0.049, [UNCHECKED]), (-0.051, [UNCHECKED]), (-0.053, [BEYOND]), (0.1, [BEYOND])],
)
def test_a_patch_is_held_with_its_uncertainty(depth, expected):
    measured = sound.deviation()
    measured.maps["lining"].bands["deviation"][40:45, 60:65] = depth
    assert [finding.status for finding in assessed(measured).findings] == expected


def test_the_rim_of_a_bulge_is_no_second_finding_and_a_speck_is_none():
    measured = sound.deviation()
    values = measured.maps["lining"].bands["deviation"]
    values[30:50, 50:70], values[36:44, 56:64], values[80, 20] = -0.05, -0.1, -0.2
    assert listed(assessed(measured)) == [(BEYOND, "inside", 3.55, 4.35)]


@pytest.mark.parametrize(
    ("state", "rows", "expected"),
    [(UNSEEN, 3, []), (UNSEEN, 10, ["hole"]), (HIDDEN, 10, []), (HIDDEN, 70, ["covered"])],
)
@pytest.mark.parametrize("make", [sound.deviation, sound.compare])
def test_a_gap_is_not_checked_but_a_shadow_and_equipment_are_no_gap(make, state, rows, expected):
    measured = make()
    measured.maps["lining"].bands["cover"][20:60, 20 : 20 + rows] = state
    assert [finding.wording.code for finding in assessed(measured).findings] == expected


def test_a_design_that_does_not_fit_a_line_that_was_found_is_not_judged():
    measured = sound.deviation()
    measured.maps["lining"].bands["deviation"][:], measured.figures["mae"] = -1.0, 1.0
    assert listed(assessed(measured, premises(designed=False))) == [(UNCHECKED, "no_line", 0, 10)]
    assert {finding.status for finding in assessed(measured).findings} == {BEYOND}


@pytest.mark.parametrize(
    ("change", "registration", "expected"),
    [
        (0.004, 0.001, []),
        (0.007, 0.001, [(REVIEW, "crown")]),
        (0.0105, 0.001, [(UNCHECKED, "near_the_alarm"), (REVIEW, "crown")]),
        (0.013, 0.001, [(BEYOND, "crown")]),
        (0.004, 0.008, [(UNCHECKED, "loose_registration")]),
        (0.013, 0.008, [(UNCHECKED, "loose_registration")]),
        (0.03, 0.008, [(BEYOND, "crown")]),
    ],
)
def test_the_registration_error_takes_part(change, registration, expected):
    measured = sound.compare(registration)
    measured.tables["sections"]["crown_change"][:] = -change
    assert [finding[:2] for finding in listed(assessed(measured))] == expected


def test_the_width_owes_nothing_to_the_registration():
    measured = sound.compare(0.008)
    measured.tables["sections"]["width_change"][:] = -0.012
    assert listed(assessed(measured)) == [(BEYOND, "width", 0, 10)]


def test_a_warning_does_not_hide_what_was_not_measured():
    measured = sound.compare()
    rows = measured.tables["sections"]
    rows["width_change"][:], rows["crown_change"][:], rows["lack"][:] = -0.006, np.nan, "no_crown_or_side"
    assert listed(assessed(measured)) == [(UNCHECKED, "no_crown_or_side", 0, 10), (REVIEW, "width", 0, 10)]


@pytest.mark.parametrize(
    ("sections", "change", "scatter", "expected"),
    [
        (slice(3, 6), -0.04, 0.001, [(BEYOND, "floor", 2.5, 5.5)]),
        (slice(3, 6), -0.04, 0.02, [(REVIEW, "floor", 2.5, 5.5)]),
        (slice(3, 5), np.nan, 0.001, []),
        (slice(3, 8), np.nan, 0.001, [(UNCHECKED, "floor_unseen", 2.5, 7.5)]),
        (slice(None), np.nan, 0.001, [(REVIEW, "no_floor", 0, 10)]),
    ],
)
def test_a_slab_that_heaves_fails_and_ballast_is_to_review(sections, change, scatter, expected):
    measured = sound.compare()
    measured.tables["sections"]["floor_change"][sections] = change
    measured.tables["sections"]["floor_scatter"][sections] = scatter
    assert listed(assessed(measured)) == expected


@pytest.mark.parametrize(
    ("unseen", "expected"),
    [
        (slice(4, 6), []),
        (slice(6, None), [(UNCHECKED, "wire_unseen", 5.5, 10)]),
        (slice(2, None), [(UNCHECKED, "wire_unseen", 1.5, 10)]),
        (slice(None), [(REVIEW, "no_wire", 0, 10)]),
    ],
)
def test_the_less_of_a_wire_is_seen_the_less_is_checked(unseen, expected):
    measured = sound.track()
    for name in ("wire_height", "wire_stagger"):
        measured.tables["sections"][name][unseen] = np.nan
    assessment = assessed(measured)
    assert listed(assessment) == expected
    assert ("limit_stagger" in assessment.limits) == (unseen != slice(None))


def test_cant_is_held_only_as_far_as_its_design_reaches():
    assert "limit_cant" not in assessed(sound.track()).limits
    given = premises(cant=Cant(np.array([[0, 0.02, 0], [5, 0.02, 0]])))
    assert listed(assessed(sound.track(), given)) == [(BEYOND, "cant", 0, 5.5), (UNCHECKED, "no_design_cant", 5.5, 10)]


def test_steps_and_centres_that_were_not_measured_are_not_checked():
    measured = sound.rings()
    joints, rings = measured.tables["joints"], measured.tables["rings"]
    joints["step"][2], joints["coverage"][2], rings["offset"][6] = np.nan, 0, np.nan
    assert listed(assessed(measured)) == [(UNCHECKED, "no_centre", 7.4, 8.6), (UNCHECKED, "no_step", 1.99, 3.21)]
    assert set(assessed(sound.rings(has_design=False)).limits) == {"limit_ovality", "limit_step"}


def test_a_ring_that_is_half_seen_is_not_checked():
    measured = sound.rings()
    measured.tables["rings"]["coverage"][3] = 0.5
    assert listed(assessed(measured)) == [(UNCHECKED, "no_ring", 3.8, 5)]


@pytest.mark.parametrize(
    ("state", "expected"), [(HIDDEN, [(REVIEW, "equipment", 0, 10)]), (UNSEEN, [(UNCHECKED, "unseen", 0, 10)])]
)
def test_wall_behind_equipment_is_one_remark_with_its_area(state, expected):
    measured = sound.sections()
    measured.maps["wall"].bands["cover"][:, 10:40] = state
    measured.tables["sections"]["coverage"][:] = 0.7
    assessment = assessed(measured)
    assert listed(assessment) == expected
    assert state == UNSEEN or assessment.findings[0].value == pytest.approx(30, abs=0.5)


@pytest.mark.parametrize(("excused", "expected"), [(True, (REVIEW, "empty")), (False, (UNCHECKED, "unseen"))])
def test_an_offset_that_is_empty_all_along_needs_an_excuse(excused, expected):
    measured = sound.offsets()
    measured.tables["rows"]["left"][:], measured.tables["excused"]["left"][:] = np.nan, excused
    assert listed(assessed(measured)) == [(*expected, 0, 10)]


SHAKEN = {
    "clearance": {"clearance": 0.15},
    "compare": dict.fromkeys(("crown_change", "width_change", "shift_offset", "max_change", "floor_change"), 0.006),
    "track": {"gauge": 0.004, "twist": 0.006, "slew": 0.012, "wire_stagger": 0.1},
    "rings": {"ovality": 0.006, "offset": 0.03, "step": 0.01},
}


def shaken(measured, rng):
    """Returns the rows with random errors of about their limits' size."""
    for rows in measured.tables.values():
        for name, size in SHAKEN.get(measured.topic, {}).items():
            if name in rows:
                rows[name] += rng.normal(0, size, len(rows[name]))
    if measured.topic == "clearance":
        parts = measured.tables["parts"]["clearance"]
        measured.tables["sections"]["clearance"][:] = parts[1:-1] = np.abs(parts[1:-1])
    if measured.topic == "deviation":
        for column, row, length, width in rng.integers((0, 0, 1, 1), (100, 120, 12, 6), (12, 4)):
            measured.maps["lining"].bands["deviation"][column : column + length, row : row + width] = rng.normal(
                0, 0.05
            )
    return measured


@pytest.mark.parametrize("make", MAKERS)
def test_a_row_has_a_red_cell_exactly_where_a_finding_covers_it(make):
    reds = 0
    for seed in range(40):
        assessment = assessed(shaken(make(), np.random.default_rng(seed)), min_clearance=0.2)
        for sheet in TOPICS[assessment.measured.topic].sheets(assessment):
            columns = [*sheet.printed, *sheet.further]
            red = np.any([column.marks == xlsx.BEYOND for column in columns if column.marks is not None], axis=0)
            chainages = next(column.values for column in columns if column.header == "Chainage (m)")
            # A section stands for the map's columns from half a metre before it up to half a metre after it.
            starts, ends = (chainages - 0.55, chainages + 0.45) if make is sound.deviation else (chainages, chainages)
            spans = [
                (finding.start, finding.end)
                for finding in assessment.findings
                if finding.status == BEYOND and (finding.wording.code == "step") == (sheet.title == "Joints")
            ]
            slack = -0.01 if make is sound.deviation else 1e-9
            covered = [any(a < end + slack and b > start - slack for a, b in spans) for start, end in zip(starts, ends)]
            assert red.tolist() == covered, (seed, sheet.title)
            reds += red.sum()
    assert reds > 20
