"""The accuracy and speed of registration on targets, and the experiments of Wang et al. (2023)."""

from __future__ import annotations

import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..core.formats.control import read_control
from ..core.formats.poses import read_poses
from ..core.formats.targets import read_targets
from ..core.formats.text import read_table
from ..core.geometry.pose import Pose, Station
from ..core.geometry.robust import rms
from ..core.simulate import network, sighted
from ..core.simulate.errors import pose_rms
from ..core.stations import resection
from ..core.stations.registration import RegistrationSettings, register
from ._common import SHARED, markdown

TOLD = RegistrationSettings(match=False, sigma_target=network.SIGMA_TARGET, sigma_control=network.SIGMA_CONTROL)


def errors(stations: Sequence[Station], truth: Mapping[str, Pose]) -> np.ndarray:
    """Of points 7 m from each station. Infinite for one without a pose."""
    return np.array([pose_rms(s.pose, truth[s.name]) if s.pose else np.inf for s in stations])


def against_the_told(seed: int) -> tuple[float, float, float]:
    """Our error, that of least squares that is told the true matches and blunders, and our sigma."""
    survey = network.simulate(85, seed)
    ours, told = register(survey.targets(), survey.control), register(survey.targets(True), survey.control, TOLD)
    sigma = rms(np.array([station.sigma_at(7) for station in ours.stations]))
    return rms(errors(ours.stations, survey.poses)), rms(errors(told.stations, survey.poses)), sigma


def _accuracy_rows() -> Iterator[tuple[str, ...]]:
    ours, told, sigma = np.array([against_the_told(seed) for seed in range(20)]).T * 1000
    yield (
        "20 seeds",
        f"{rms(ours):.2f}",
        f"{ours.max():.2f}",
        f"{rms(told):.2f}",
        f"{(ours / told).max():.2f}",
        f"{rms(sigma):.2f}",
    )
    folder = SHARED / "examples" / "spheres"
    if folder.is_dir():
        result = register(
            read_targets(read_table(folder / "targets.csv")), read_control(read_table(folder / "control.csv"))
        )
        truth = {s.name: s.pose for s in read_poses(read_table(folder / "truth_poses.csv")) if s.pose}
        stated = rms(np.array([station.sigma_at(7) for station in result.stations]))
        yield "spheres", f"{rms(errors(result.stations, truth)) * 1000:.2f}", "", "", "", f"{stated * 1000:.2f}"


def _speed_rows() -> Iterator[tuple[object, ...]]:
    for count in (85, 425, 850, 1700):
        survey = network.simulate(count, 0)
        targets, start = survey.targets(), time.perf_counter()
        result = register(targets, survey.control)
        yield count, f"{time.perf_counter() - start:.1f}", f"{rms(errors(result.stations, survey.poses)) * 1000:.2f}"


def _method_rows() -> Iterator[tuple[str, str]]:
    by_sights = [sighted.simulate(220, seed, 15.3, 0.0) for seed in range(10)]
    found = [errors(resection.resect(s.control, s.sights()).stations, s.poses) for s in by_sights]
    yield "resection of each station", f"{rms(np.concatenate(found)) * 1000:.2f}"
    by_targets = [network.simulate(14, seed, blunders=0) for seed in range(10)]
    for label, chained in (("targets, global adjustment", False), ("targets, station by station", True)):
        found = [
            errors(register(s.targets(), s.control, RegistrationSettings(station_by_station=chained)).stations, s.poses)
            for s in by_targets
        ]
        yield label, f"{rms(np.concatenate(found)) * 1000:.2f}"


def _moved_rows() -> Iterator[tuple[object, ...]]:
    for size in range(0, 30, 5):
        two, eight = [], []
        for seed in range(20):
            survey = sighted.simulate(220, seed, 220, size / 1000)
            eight.append(errors(resection.resect(survey.control, survey.sights()).stations, survey.poses))
            far = max(
                (row for row in survey.observations if row[1] != survey.moved),
                key=lambda row: float(np.linalg.norm(survey.control[row[1]] - survey.control[survey.moved])),
            )
            pair = replace(survey, observations=[far, *(row for row in survey.observations if row[1] == survey.moved)])
            two.append(errors(resection.resect(pair.control, pair.sights()).stations, survey.poses))
        yield size, f"{rms(np.array(two)) * 1000:.2f}", f"{rms(np.array(eight)) * 1000:.2f}"


def tables() -> Iterator[str]:
    headers = ("Survey", "RMS (mm)", "Worst seed (mm)", "Told (mm)", "Worst ratio", "Reported sigma (mm)")
    yield markdown("85 stations, simulated: points at 7 m", headers, _accuracy_rows())
    yield markdown("Speed, simulated", ("Stations", "Seconds", "RMS (mm)"), _speed_rows())
    yield markdown("A 220 m tunnel, simulated", ("Method", "RMS at 7 m (mm)"), _method_rows())
    yield markdown(
        "One control point moved, simulated: RMS at 7 m in mm",
        ("Moved by (mm)", "Two points", "Eight points"),
        _moved_rows(),
    )
