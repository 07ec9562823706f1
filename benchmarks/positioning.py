"""The accuracy of resection."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..core.formats.columns import STATION, XYZ
from ..core.formats.control import read_control
from ..core.formats.observations import AngleUnit, read_sights
from ..core.formats.poses import read_poses
from ..core.formats.text import read_table
from ..core.geometry.pose import ARCSEC
from ..core.geometry.robust import rms
from ..core.simulate import sighted
from ..core.simulate.errors import pose_error, pose_rms
from ..core.stations.resection import Resection, ResectionSettings, resect
from ._common import SHARED, absent, markdown


@dataclass(frozen=True)
class Trials:
    rms: float
    only_the_moved_point: int
    """Surveys in which the moved point was rejected and no other."""
    error_over_sigma: np.ndarray
    """RMS, for each unknown."""


def simulated(levelled: bool, seeds: int) -> Trials:
    errors, ratios, right = [], [], 0
    for seed in range(seeds):
        survey = sighted.simulate(250, seed, spacing=63)
        result = resect(
            survey.control, survey.sights(), ResectionSettings(sigma_control=sighted.SIGMA_CONTROL, levelled=levelled)
        )
        right += {residual.target for residual in result.residuals if residual.rejected} == {survey.moved}
        for station in result.stations:
            assert station.pose is not None
            errors.append(pose_rms(station.pose, survey.poses[station.name]))
            free = [0, 1, 2, 5] if levelled else slice(None)
            ratios.append(pose_error(station.pose, survey.poses[station.name])[free] / station.sigma[free])
    return Trials(rms(np.array(errors)), right, np.sqrt(np.mean(np.square(ratios), axis=0)))


def from_folder(folder: Path, settings: ResectionSettings, unit: AngleUnit = AngleUnit.DEGREES) -> Resection:
    sights = read_sights(read_table(folder / "observations.csv"), unit)
    return resect(read_control(read_table(folder / "control.csv")), sights, settings)


def _shared_rows() -> Iterator[tuple[str, str, str]]:
    for folder in (SHARED / "examples" / "control-points", SHARED / "data" / "prague-metro"):
        real = folder.name == "prague-metro"
        settings = ResectionSettings(0.97 * ARCSEC, 0.001, 0.0, curvature=False) if real else ResectionSettings()
        result = from_folder(folder, settings, AngleUnit.GON if real else AngleUnit.DEGREES)
        poses = {station.name: station.pose for station in result.stations if station.pose}
        rejected = ", ".join(sorted({r.target for r in result.residuals if r.rejected})) or "none"
        if real:
            gama = read_table(folder / "expected_stations.csv")
            gaps = [poses[name].position - xyz for name, xyz in zip(gama.texts(STATION), gama.matrix(XYZ))]
            yield "Prague metro (real)", f"{np.linalg.norm(gaps, axis=1).max() * 1000:.3f} mm from GNU Gama", rejected
        else:
            truth = read_poses(read_table(folder / "truth_poses.csv"))
            error = rms(np.array([pose_rms(poses[true.name], true.pose) for true in truth if true.pose]))
            yield "control-points (simulated elsewhere)", f"{error * 1000:.2f} mm RMS at 7 m", rejected


def tables() -> Iterator[str]:
    rows, seeds = [], 200
    for label, levelled in (("levelled", True), ("free tilt", False)):
        trials = simulated(levelled, seeds)
        ratios = f"{trials.error_over_sigma.min():.2f} to {trials.error_over_sigma.max():.2f}"
        rows.append((label, f"{trials.rms * 1000:.2f}", f"{trials.only_the_moved_point} of {seeds}", ratios))
    yield markdown(
        "Resection, simulated", ("Scanner", "RMS at 7 m (mm)", "Only the moved point rejected", "Error ÷ sigma"), rows
    )
    title = "Resection, surveys with known answers"
    yield markdown(title, ("Survey", "Result", "Rejected"), _shared_rows()) if SHARED.is_dir() else absent(title)
