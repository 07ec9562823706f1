"""Unnamed targets in layouts that repeat."""

import re
from dataclasses import replace

import numpy as np
import pytest

from tunnel_survey.benchmarks.crews import LOOKALIKES, outcome
from tunnel_survey.core.errors import InputError
from tunnel_survey.core.formats.observations import read_sights
from tunnel_survey.core.formats.tables import Table
from tunnel_survey.core.formats.targets import read_targets
from tunnel_survey.core.simulate.crews import HEADERS, ON_PAIRS, Crew, simulate
from tunnel_survey.core.stations import resection
from tunnel_survey.core.stations.registration import RegistrationSettings, register

IDENTICAL_BAYS = replace(ON_PAIRS, stations=5, control_jitter=0.0, spare_control=1)


def by_register(survey, levelled=True, **settings):
    return register(survey.targets(), survey.control, RegistrationSettings(levelled=levelled, **settings))


def by_resection(survey, levelled=True):
    sights = read_sights(Table("targets", HEADERS, survey.rows))
    return resection.resect(survey.control, sights, resection.ResectionSettings(levelled=levelled))


def placed(result, survey):
    """The stations that did not fail, which must all be right."""
    usable = [station for station in result.stations if station.usable]
    assert max(np.linalg.norm(s.pose.position - survey.poses[s.name].position) for s in usable) < 0.03
    return {station.name for station in usable}


def renamed(survey, name_of):
    return replace(survey, rows=[(r[0], name_of(r, i), *r[2:]) for r, i in zip(survey.rows, survey.identities)])


def asked_for(message):
    """The station and the target that a message says to name."""
    return re.search(r"Give (\w+) of (\w+) ", message).groups()[::-1]


@pytest.mark.parametrize(("name", "least"), list(zip(LOOKALIKES, (0.99, 0.8, 0.9, 0.99, 0.85, 0.6, 0.6))))
def test_no_station_is_wrong_without_having_failed(name, least):
    found = outcome(LOOKALIKES[name], range(1000, 1030))
    assert found.wrong == 0
    assert found.placed >= least


@pytest.mark.parametrize("solve", [by_register, by_resection])
def test_identical_bays_fail_and_the_one_name_that_is_asked_for_settles_them(solve):
    survey = simulate(replace(IDENTICAL_BAYS, spare_control=0), 0)
    with pytest.raises(InputError, match=r"ambiguous.* E, \d+ N if it is CP3\d\d; at") as caught:
        solve(survey)
    asked = asked_for(str(caught.value))
    result = solve(renamed(survey, lambda row, identity: identity if row[:2] == asked else row[1]))
    assert len(placed(result, survey)) == 5
    assert result.stations[0].status == "ok"
    assert all(s.status == "warning" and "order of the scans decided" in s.message for s in result.stations[1:])


def test_identical_bays_are_not_stacked_on_the_one_that_is_named():
    survey = simulate(replace(IDENTICAL_BAYS, tilt=0.01), 1)
    named = renamed(survey, lambda row, identity: identity if row[0] == "S3" else row[1])
    assert placed(by_register(named, False), survey) == {"S3"}


def test_a_name_for_one_sphere_settles_a_link():
    square = np.array([[5.0, -1, -1], [7, -1, -1], [7, 1, -1], [5, 1, -1]])
    cells = [[s, f"T{i}", *(xyz - [x, 0, 0])] for s, x in (("S1", 0), ("S2", 15)) for i, xyz in enumerate(square)]
    with pytest.raises(InputError, match=r"ambiguous.*S2 15\.0 m from S1") as caught:
        register(read_targets(Table("targets", HEADERS[:5], cells)))
    asked = asked_for(str(caught.value))[1]
    cells = [[station, "A" if name == asked else name, *xyz] for station, name, *xyz in cells]
    second = register(read_targets(Table("targets", HEADERS[:5], cells))).stations[1]
    assert second.pose.position == pytest.approx([15, 0, 0], abs=1e-6)


def test_an_order_that_the_sure_matches_contradict_decides_nothing():
    for seed in range(5):
        survey = simulate(replace(ON_PAIRS, control_jitter=0.03, tilt=0.01, shuffled=True), seed)
        result = by_register(survey, False)
        assert placed(result, survey)
        assert not any("order of the scans" in station.message for station in result.stations)


def test_a_second_scan_from_one_spot_is_no_rival():
    survey = simulate(Crew(5), 0)
    again = [("S3b", *row[1:]) for row in survey.rows if row[0] == "S3"]
    survey = replace(survey, rows=survey.rows + again, poses={**survey.poses, "S3b": survey.poses["S3"]})
    assert len(placed(by_register(survey, False), survey)) == 6


@pytest.mark.parametrize("solve", [by_register, by_resection])
@pytest.mark.parametrize("named", [False, True])
def test_control_that_is_called_t1(solve, named):
    survey = simulate(replace(ON_PAIRS, stations=6), 2)
    ids = {name: f"T{number}" for number, name in enumerate(survey.control, 1)}
    survey = replace(survey, control={ids[name]: xyz for name, xyz in survey.control.items()})
    result = solve(renamed(survey, lambda row, identity: ids[identity]) if named else survey)
    assert len(placed(result, survey)) == 6
    assert any("labels of detected targets" in warning for warning in result.warnings) != named


def test_one_control_point_called_t1_among_named_ones():
    survey = simulate(Crew(9), 3)
    survey = renamed(survey, lambda row, identity: "T40" if identity == "CP301" else row[1])
    survey.control["T1"] = survey.control.pop("CP301")
    result = by_register(survey, False)
    assert len(placed(result, survey)) == 9
    assert {view.target for view in result.views if view.point == "T1"} == {"T40"}


@pytest.mark.parametrize("given", [1.0, 1.0004])
def test_unnamed_control_on_a_stretched_grid(given):
    survey = simulate(Crew(17, named=False, scale=1.0004, spare_control=4), 0)
    result = by_register(survey, False, grid_scale=given)
    assert len(placed(result, survey)) == 17
    assert result.stations[0].pose.scale == pytest.approx(1.0004, abs=2e-5)
    assert bool(result.scale.warning) == (given == 1)
