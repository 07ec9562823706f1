from dataclasses import replace

import numpy as np
import pytest
from sphere_samples import SURVEY, told_error

from tunnel_survey.benchmarks.registration import against_the_told, errors
from tunnel_survey.core.errors import InputError
from tunnel_survey.core.geometry.banded import ChainSystem
from tunnel_survey.core.geometry.pose import Pose
from tunnel_survey.core.geometry.robust import rms
from tunnel_survey.core.simulate import network
from tunnel_survey.core.stations.registration import RegistrationSettings, register

CLEAN = network.simulate(14, 2, blunders=0)


def keeping(survey, wanted):
    kept = [index for index, pair in enumerate(zip(survey.rows, survey.identities)) if wanted(pair[0][0], pair[1])]
    return replace(survey, rows=[survey.rows[i] for i in kept], identities=[survey.identities[i] for i in kept])


def messages(result):
    return {station.name: station.message for station in result.stations if not station.usable}


def two_stations(points):
    second = Pose(np.array([12.0, 1, 0]), np.eye(3))
    table = [
        (name, f"T{i}", *xyz)
        for name, some in (("A", points), ("B", second.to_scanner(points)))
        for i, xyz in enumerate(some)
    ]
    return replace(SURVEY, rows=table).targets()


def test_the_chain_solver_agrees_with_a_dense_one():
    rng, order = np.random.default_rng(0), np.random.default_rng(1).permutation(30)
    pairs = np.array([(order[i], order[j]) for i in range(30) for j in range(30) if abs(i - j) <= 2])
    root = (
        rng.normal(size=(30, 6, 30, 6)) * (np.abs(np.subtract.outer(*2 * [np.argsort(order)])) <= 1)[:, None, :, None]
    )
    dense = root.reshape(180, 180) @ root.reshape(180, 180).T + np.eye(180)
    system, right = (
        ChainSystem(30, *pairs.T, dense.reshape(30, 6, 30, 6)[pairs[:, 0], :, pairs[:, 1]]),
        rng.normal(size=(30, 6)),
    )
    assert system.solve(right).ravel() == pytest.approx(np.linalg.solve(dense, right.ravel()))
    assert np.allclose(
        system.inverse(*pairs.T), np.linalg.inv(dense).reshape(30, 6, 30, 6)[pairs[:, 0], :, pairs[:, 1]]
    )


def test_whole_tunnels_match_the_told_solution_with_honest_sigmas():
    ours, told, sigma = np.array([against_the_told(seed) for seed in range(6)]).T
    assert rms(ours) < 0.003
    assert np.all(ours < 1.25 * told)
    assert rms(ours) == pytest.approx(rms(sigma), rel=0.25)


def test_order_and_names_do_not_matter_and_knocked_spheres_lose_their_weight():
    result = register(SURVEY.targets(), SURVEY.control)
    knocked = {name[:-1] for name in SURVEY.identities if name.endswith("k")}
    assert knocked
    assert {name.rstrip("k") for name, view in zip(SURVEY.identities, result.views) if view.rejected} == knocked
    shuffled = [
        (SURVEY.rows[i][0], f"X{i}", *SURVEY.rows[i][2:])
        for i in np.random.default_rng(0).permutation(len(SURVEY.rows))
    ]
    unnamed = register(replace(SURVEY, rows=shuffled).targets(), SURVEY.control)
    assert errors(unnamed.stations, {s.name: s.pose for s in result.stations}).max() < 0.0002


def test_moved_and_misnamed_control():
    result = register(CLEAN.targets(), {**CLEAN.control, "0000303": CLEAN.control["0000303"] + [0.02, 0.02, 0]})
    assert [point.name for point in result.points if point.rejected] == ["0000303"]
    first = CLEAN.identities.index("0000305")
    misnamed = [(row[0], "0000301", *row[2:]) if i == first else row for i, row in enumerate(CLEAN.rows)]
    result = register(replace(CLEAN, rows=misnamed).targets(), CLEAN.control)
    assert rms(errors(result.stations, CLEAN.poses)) < 0.004
    assert any("0000301 is not where the list has" in station.message for station in result.stations)
    with pytest.raises(InputError, match="look swapped"):
        register(CLEAN.targets(), {name: xyz[[1, 0, 2]] for name, xyz in CLEAN.control.items()})


def test_levelling_is_used_or_contradicted():
    level = network.simulate(14, 2, tilt=0)
    result = register(level.targets(), level.control, RegistrationSettings(levelled=True))
    assert max(station.pose.tilt for station in result.stations) < 1e-8
    result = register(SURVEY.targets(), SURVEY.control, RegistrationSettings(levelled=True))
    assert "contradict the levelling of S0" in " ".join(result.warnings)
    assert rms(errors(result.stations, SURVEY.poses)) < 1.25 * told_error(SURVEY)


def test_without_control_the_base_station_stays_put():
    result = register(CLEAN.targets(), None, RegistrationSettings(base="S05"))
    base = CLEAN.poses["S05"]
    assert result.stations[4].pose.position == pytest.approx(0, abs=1e-9)
    assert result.stations[5].pose.position == pytest.approx(base.to_scanner(CLEAN.poses["S06"].position), abs=0.01)
    assert result.stations[13].sigma_at(7) > result.stations[6].sigma_at(7)


def test_the_baseline_is_worse():
    results = [
        register(CLEAN.targets(), CLEAN.control, RegistrationSettings(station_by_station=flag))
        for flag in (False, True)
    ]
    whole, chained = (rms(errors(result.stations, CLEAN.poses)) for result in results)
    assert whole < chained < 0.05


def test_a_network_in_two_pieces():
    cut = keeping(CLEAN, lambda station, name: not name.startswith("G6-"))
    assert rms(errors(register(cut.targets(), cut.control).stations, cut.poses)) < 0.02
    result = register(keeping(cut, lambda station, name: name[0] == "G" or station < "S08").targets(), cut.control)
    assert set(messages(result)) == {f"S{n:02d}" for n in range(8, 15)}
    assert "S08, S09" in messages(result)["S10"]
    assert "disconnected" in messages(result)["S10"]


def test_a_station_with_too_few_targets():
    few = keeping(CLEAN, lambda station, name: station != "S14" or name in ("G12-0", "G12-1"))
    assert "Too few targets: 2" in messages(register(few.targets(), few.control))["S14"]


def test_collinear_and_symmetric_targets_are_never_guessed():
    with pytest.raises(InputError, match="collinear"):
        register(two_stations(np.outer([0, 1, 2.5, 4.1], [1, 0.2, 0]) + 5), None, RegistrationSettings(match=False))
    square = np.array([[5.0, -1, -1], [7, -1, -1], [7, 1, -1], [5, 1, -1]])
    with pytest.raises(InputError, match="ambiguous"):
        register(two_stations(square))
    assert register(two_stations(square), None, RegistrationSettings(match=False)).stations[
        1
    ].pose.position == pytest.approx([12, 1, 0])


def test_a_group_that_is_laid_out_twice_is_never_guessed():
    poses, copy = CLEAN.poses, {"S08": "S03", "S09": "S04"}
    seen = {(row[0], name): row for row, name in zip(CLEAN.rows, CLEAN.identities)}
    motion = {
        name: poses["S08"].to_map(poses["S03"].to_scanner(xyz)) for name, xyz in zip(CLEAN.identities, CLEAN.centres)
    }
    table = [
        (*row[:2], *poses[station].to_scanner(motion[name.replace("G7", "G2")]))
        if station in copy and name.startswith("G7-")
        else row
        for (station, name), row in seen.items()
    ]
    result = register(replace(CLEAN, rows=table).targets(), CLEAN.control)
    usable = [station for station in result.stations if station.usable]
    assert errors(usable, poses).max() < 0.05
    assert len(usable) == 14 or "ambiguous" in " ".join(messages(result).values())
