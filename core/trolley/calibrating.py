"""The trolley's calibration, from a total station's view of it and from turning it round (Han et al. 2022)."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError, listing
from ..formats.control import Control
from ..geometry.pose import Pose, fit_rigid, skew, wrap
from ..geometry.trajectory import Calibration, map_from_ned, ned_from_body
from ..phrases import Verbatim, phrase
from ..runtime.lazy import transform

_LEAST_SIGMA, _DOUBTFUL_MISS, _WRONG_MISS = 0.0002, 0.003, 0.03
_NARROWEST = 0.03
_WIDEST_MOUNTING = math.radians(5)


@dataclass(frozen=True)
class Tie:
    """One frame in the total station's."""

    what: str
    pose: Pose
    names: list[str]
    residuals: np.ndarray
    centre: np.ndarray
    covariance: np.ndarray
    """Of a shift, and a turn about `centre`."""

    def covariance_at(self, place: np.ndarray) -> np.ndarray:
        carry = np.block([[np.eye(3), -skew(place - self.centre)], [np.zeros((3, 3)), np.eye(3)]])
        return carry @ self.covariance @ carry.T


@dataclass(frozen=True)
class ScannerFit:
    calibration: Calibration
    ties: tuple[Tie, Tie]
    sigma: np.ndarray
    """Of the lever arm and of the rotation, in body axes."""
    warnings: list[str]


def fit_scanner(scanned: Control, marks: Control, surveyed: Control) -> ScannerFit:
    """The scanner's lever arm and rotation on the trolley.

    Targets in the scanner's frame, marks in the body's, and both as the total station has them.
    """
    scanner, body = _tie("scanner's targets", scanned, surveyed), _tie("trolley's marks", marks, surveyed)
    calibration = Calibration(body.pose.to_scanner(scanner.pose.position), body.pose.rotation.T @ scanner.pose.rotation)
    # Points in one plane fit their mirror image when turned over, and then the trolley seems to lie on its back.
    if body.pose.rotation[2, 2] > 0:
        raise InputError(
            "The trolley's marks fit only upside down. Give them with x forward, y right and z down, and the total "
            "station's points with x east, y north and z up."
        )
    axes = np.kron(np.eye(2), body.pose.rotation.T)
    covariance = axes @ sum(tie.covariance_at(scanner.pose.position) for tie in (scanner, body)) @ axes.T
    warnings = []
    for tie in (scanner, body):
        misses = np.linalg.norm(tie.residuals, axis=1)
        if misses.max() > _DOUBTFUL_MISS:
            warnings.append(
                phrase(
                    "{} misses by {:.1f} mm. Measure it again.",
                    Verbatim(tie.names[misses.argmax()]),
                    misses.max() * 1000,
                )
            )
        if len(tie.names) == 3:
            warnings.append(phrase("The {} are only three, so a wrong one can pass unseen. Add a fourth.", tie.what))
    sigma = np.sqrt(np.diag(covariance))
    return ScannerFit(replace(calibration, sigma=sigma), (scanner, body), sigma, warnings)


def with_imu(calibration: Calibration, body: Tie, readings: np.ndarray, convergence: float | None) -> Calibration:
    """The calibration with the IMU's mounting.

    `readings` are the IMU's roll, pitch and true heading during the survey. Without a `convergence` (true minus grid
    heading), the heading is not compared.
    """
    ned_from_imu = ned_from_body(readings).mean()
    grid_from_body = map_from_ned().inv() * transform.Rotation.from_matrix(body.pose.rotation)
    turn = ned_from_imu.as_euler("ZYX")[0] - grid_from_body.as_euler("ZYX")[0] if convergence is None else convergence
    body_from_imu = (transform.Rotation.from_rotvec([0, 0, turn]) * grid_from_body).inv() * ned_from_imu
    if body_from_imu.magnitude() > _WIDEST_MOUNTING:
        raise InputError(
            phrase(
                "The attitude readings are {:.1f}° from the surveyed attitude. Give degrees, for the axes forward, "
                "right and down, and leave the convergence empty for a local grid.",
                math.degrees(body_from_imu.magnitude()),
            )
        )
    return replace(calibration, imu_rotation=body_from_imu.as_matrix())


def with_turn_round(
    calibration: Calibration, reversed_: np.ndarray, roll: np.ndarray, heading: np.ndarray
) -> Calibration:
    """The calibration with what a trolley shows when it is turned round.

    On one spot, the cant changes its sign when the trolley is turned and the zero does not. A column may be all NaN.
    """

    def faces(values: np.ndarray) -> list[np.ndarray]:
        both = [values[(reversed_ == flag) & np.isfinite(values)] for flag in (False, True)]
        if len(both[0]) * len(both[1]) == 0 and np.isfinite(values).any():
            raise InputError("The turn-round readings need both faces, 'forward' and 'reverse'. Add the missing one.")
        return both

    forward, back = faces(roll)
    if len(forward):
        calibration = replace(calibration, inclinometer_zero=float(forward.mean() + back.mean()) / 2)
    forward, back = faces(heading)
    if len(forward):
        closure = float(wrap(back[:, None] - forward - np.pi).mean())
        if abs(closure) > _WIDEST_MOUNTING:
            raise InputError("The turn-round headings are not 180° apart. Give degrees, and turn on one spot.")
        calibration = replace(calibration, heading_closure=closure)
    return calibration


def with_odometer(calibration: Calibration, distance: float | None, reading: float | None) -> Calibration:
    """The calibration with the odometer's scale, from a known distance and its reading."""
    if distance is None and reading is None:
        return calibration
    if distance is None or reading is None or not 0.8 < distance / reading < 1.25:
        raise InputError("The odometer's scale needs a true distance and its reading of it, both in metres. Give both.")
    return replace(calibration, odometer_scale=distance / reading)


def _tie(what: str, own: Control, surveyed: Control) -> Tie:
    names = [name for name in own if name in surveyed]
    if len(names) < 3:
        raise InputError(
            phrase(
                "The total station has {} of the {} ({}), and three are needed. Check the ids.",
                len(names),
                what,
                listing(own),
            )
        )
    source, target = (np.array([points[name] for name in names]) for points in (own, surveyed))
    arms = target - target.mean(axis=0)
    if np.linalg.svd(arms, compute_uv=False)[1] < _NARROWEST:
        raise InputError(phrase("The {} stand in one line. Add one to the side.", what))
    pose = fit_rigid(source, target)
    residuals = pose.to_map(source) - target
    if np.abs(residuals).max() > _WRONG_MISS:
        mirrored = (
            np.abs(fit_rigid(source * [1, -1, 1], target).to_map(source * [1, -1, 1]) - target).max() < _WRONG_MISS
        )
        remedy = (
            "They fit as a mirror image: make both frames right-handed." if mirrored else "Check their ids and units."
        )
        raise InputError(
            phrase(
                "The {} miss the total station's points by up to {:.0f} mm. {}",
                what,
                np.abs(residuals).max() * 1000,
                remedy,
            )
        )
    design = np.concatenate([np.broadcast_to(np.eye(3), (len(arms), 3, 3)), -skew(arms)], axis=2).reshape(-1, 6)
    variance = max(float(np.sum(residuals**2)) / (residuals.size - 6), _LEAST_SIGMA**2)
    return Tie(what, pose, names, residuals, target.mean(axis=0), np.linalg.inv(design.T @ design) * variance)
