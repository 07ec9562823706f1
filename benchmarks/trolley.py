"""The accuracy and speed of navigating and adjusting a trolley run."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..core.formats import logs
from ..core.formats.control import read_control, write_control
from ..core.formats.series import write_series
from ..core.formats.staging import scratch_folder
from ..core.formats.text import read_table
from ..core.geometry.earth import Site
from ..core.geometry.robust import rms
from ..core.geometry.trajectory import Calibration, Sightings, Trajectory
from ..core.simulate import trolley
from ..core.simulate.route import random_route
from ..core.trolley import imu, navigation, north
from ..core.trolley.adjustment import Adjustment, AdjustmentSettings, adjust, lining_sigma
from ..core.trolley.inertial import SensorGrade
from ._common import SHARED, absent, markdown, measured

CALIBRATION = trolley.mounted_scanner()
_RIGHT_FORWARD_UP = list(imu.AXES.values())[1]


@dataclass(frozen=True)
class Trial:
    run: trolley.TrolleyRun
    reckoned: Trajectory
    seed: int

    def sightings(self, spacing: float) -> tuple[Sightings, dict[str, np.ndarray]]:
        """A pair on the walls at each spacing, and at the end, each good to 1.5 mm a coordinate."""
        rng, run = np.random.default_rng([self.seed, int(spacing)]), self.run
        places = np.arange(5.0, run.along[-1] - 2, spacing)
        time = np.interp(np.repeat(places, 2) + rng.uniform(-0.3, 0.3, 2 * len(places)), run.along, run.truth.time)
        seen = np.tile([[0, 2.7, 0.45], [0, -2.7, 0.45]], (len(places), 1))
        control = {f"{301 + i:07d}": xyz for i, xyz in enumerate(run.truth.to_map(time, CALIBRATION.to_body(seen)))}
        return Sightings(list(control), time, seen + rng.normal(0, 0.0015, seen.shape)), control

    def errors(self, result: Adjustment) -> tuple[float, float]:
        """The RMS error of lining points, and their reported sigma."""
        errors, sigmas = self.point_errors(result)
        return rms(errors), rms(sigmas)

    def point_errors(self, result: Adjustment, late: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
        """Of lining points between the first and the last sighting, scanned by a clock that is so `late`."""
        time = np.linspace(result.sightings.time[0], result.sightings.time[-1], 4000)
        angle = np.arange(4000) * 2.4
        body = np.column_stack([0 * angle, 2.75 * np.sin(angle), -1.865 - 2.75 * np.cos(angle)])
        assert result.profile.sigma is not None
        errors = np.linalg.norm(result.trajectory.to_map(time, body) - self.run.truth.to_map(time - late, body), axis=1)
        return errors, np.interp(time, result.profile.time, lining_sigma(result.profile.sigma))


def trial(length: float, seed: int, rate: float = 50.0, navigated: bool = True) -> Trial:
    rng = np.random.default_rng(seed)
    run = trolley.drive(random_route(length, rng), trolley.one_way(length - 2), rng, trolley.Sensors(rate), CALIBRATION)
    return Trial(run, _navigated(run) if navigated else run.truth, seed)


def _navigated(run: trolley.TrolleyRun) -> Trajectory:
    increments = imu.prepare(run.imu, np.eye(3), False)[0]
    return navigation.from_imu(
        increments, run.odometer, navigation.NavigationSettings(run.site, CALIBRATION)
    ).trajectory


FAULTS = ("none", "clock 30 ms off", "slip, with the IMU", "slip, with an attitude log", "vendor's", "SLAM's")


def with_fault(fault: str, seed: int) -> tuple[Adjustment, np.ndarray, np.ndarray]:
    """310 m at an uneven pace with control each 60 m: the result, and its lining points' errors and sigmas."""
    rng = np.random.default_rng(seed)
    slips = ((rng.uniform(20, 280), rng.choice([-1, 1]) * rng.uniform(0.05, 0.3)),) * ("slip" in fault)
    legs = [(300.0, 0.0), *((26 / speed, speed) for speed in rng.uniform(0.8, 1.6, 12)), (20.0, 0.0)]
    run = trolley.drive(random_route(340, rng), legs, rng, trolley.Sensors(50, slips=slips), CALIBRATION)
    if "attitude" in fault:
        path = navigation.from_attitude(
            run.attitude, run.odometer, navigation.NavigationSettings(run.site, CALIBRATION)
        ).trajectory
    elif fault.endswith("'s"):
        path = replace(trolley.drifted(run.truth, rng, 10 if "SLAM" in fault else 1), grid_scale=run.site.grid_scale)
    else:
        path = _navigated(run)
    case, late = Trial(run, path, seed), 0.03 * ("clock" in fault)
    sightings, control = case.sightings(60)
    result = adjust(path, replace(sightings, time=sightings.time + late), control, CALIBRATION)
    return result, *case.point_errors(result, late)


def _fault_rows(seeds: int = 20) -> Iterator[tuple[object, ...]]:
    for fault in FAULTS:
        errors, sigmas = np.array([with_fault(fault, seed)[1:] for seed in range(seeds)]).transpose(1, 0, 2)
        yield fault, f"{rms(errors) * 1000:.1f}", f"{rms(errors / sigmas):.2f}", f"{np.max(errors / sigmas):.1f}"


def _simulated_rows(seeds: int = 8) -> Iterator[tuple[object, ...]]:
    trials = [trial(2000, seed) for seed in range(seeds)]
    for spacing, sectional in ((60, False), (120, False), (240, False), (480, False), (120, True)):
        results = [
            t.errors(adjust(t.reckoned, *t.sightings(spacing), CALIBRATION, AdjustmentSettings(sectional)))
            for t in trials
        ]
        error, sigma = np.array(results).T * 1000
        yield (
            "four-parameter" if sectional else "RTS smoother",
            spacing,
            f"{rms(error):.2f}",
            f"{error.max():.2f}",
            f"{rms(sigma):.2f}",
        )


def kingston() -> tuple[Adjustment, float]:
    """Adjusted to the reference each 500 m, and the RMS error between those places."""
    folder = SHARED / "data" / "kingston-drive"
    increments = imu.prepare(logs.read_imu(folder / "imu.csv"), _RIGHT_FORWARD_UP, True)[0]
    path = navigation.from_imu(
        increments,
        logs.read_odometer(folder / "odometer.csv"),
        navigation.NavigationSettings(Site(math.radians(44.2325))),
    ).trajectory
    reference = np.loadtxt(folder / "reference.csv", delimiter=",", skiprows=1)[2:-2]
    rows = np.unique(path.travelled_at(reference[:, 0]) // 500, return_index=True)[1]
    control = {str(row): reference[row, 1:4] for row in rows}
    result = adjust(
        path, Sightings(list(control), reference[rows, 0], np.zeros((len(rows), 3))), control, Calibration()
    )
    between = reference[rows[1] : rows[-1]]
    return result, rms(np.linalg.norm(result.trajectory.at(between[:, 0])[0] - between[:, 1:4], axis=1))


def _write_long_run(folder: Path) -> Site:
    long = trial(6050, 0, 200.0, navigated=False)
    sightings, control = long.sightings(60)
    for log, names in ((long.run.imu, ("gx", "gy", "gz", "ax", "ay", "az")), (long.run.odometer, ("distance",))):
        write_series(
            folder / log.name, [("time", log.time, "%.3f"), *((n, v, "%.12f") for n, v in zip(names, log.values.T))]
        )
    logs.write_sightings(folder / "sightings.csv", sightings)
    write_control(folder / "control.csv", control)
    return long.run.site


def _navigate(folder: Path, site: Site) -> None:
    increments = imu.prepare(logs.read_imu(folder / "imu.csv"), np.eye(3), False)[0]
    result = navigation.from_imu(
        increments, logs.read_odometer(folder / "odometer.csv"), navigation.NavigationSettings(site)
    )
    logs.write_trajectory(folder / "reckoned.csv", result.trajectory)


def _adjust(folder: Path) -> None:
    sightings, control = (
        logs.read_sightings(read_table(folder / "sightings.csv")),
        read_control(read_table(folder / "control.csv")),
    )
    result = adjust(logs.read_trajectory(folder / "reckoned.csv"), sightings, control, CALIBRATION)
    logs.write_trajectory(folder / "adjusted.csv", result.trajectory)


def tables() -> Iterator[str]:
    headers: tuple[str, ...] = ("Method", "Control each (m)", "RMS (mm)", "Worst seed (mm)", "Reported sigma (mm)")
    yield markdown("Runs of 2 km, simulated: lining points", headers, _simulated_rows())
    headers = ("Fault", "RMS (mm)", "Error ÷ sigma", "Worst")
    yield markdown("Runs with a fault, simulated: lining points", headers, _fault_rows())
    if SHARED.is_dir():
        gyro = imu.prepare(logs.read_imu(SHARED / "data" / "laser-gyro" / "imu.csv"), _RIGHT_FORWARD_UP, False)[0]
        aligned, (result, error) = north.align(gyro, math.radians(34.246048), SensorGrade()), kingston()
        row = (
            f"{math.degrees(aligned.angles[-1, 2]) % 360:.3f} ± {math.degrees(aligned.sigma[2]):.3f}",
            f"{result.odometer_scale:.4f}",
            f"{error:.1f}",
            result.rejected.sum(),
        )
        yield markdown(
            "Real logs",
            ("Laser gyro's heading (°)", "Kingston: odometer's scale", "3D RMS between sightings (m)", "Rejected"),
            [row],
        )
    else:
        yield absent("Real logs")
    with scratch_folder() as name:
        site = measured(_write_long_run, Path(name))[0]
        costs = measured(_navigate, Path(name), site)[1:], measured(_adjust, Path(name))[1:]
    yield markdown(
        "1.5 hours at 200 Hz, simulated, from file to file",
        ("Navigate", "Adjust"),
        [[f"{s:.0f} s, {m:.0f} MB" for s, m in costs]],
    )
