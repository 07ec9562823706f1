"""Where a scanner stood, and how it was turned. The frames are in docs/data.md."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from ..runtime.lazy import transform

ARCSEC = math.pi / 648_000
EARTH_RADIUS = 6_371_000.0

OK, WARNING, FAILED = "ok", "warning", "failed"


@dataclass(frozen=True)
class Pose:
    """map = position + rotation · scanner, with plan distances from the scanner multiplied by the grid `scale`."""

    position: np.ndarray
    rotation: np.ndarray
    scale: float = 1.0

    def to_map(self, scanner: np.ndarray, curvature: bool = False) -> np.ndarray:
        """With `curvature`, heights are above the level surface and not above the scanner's horizon."""
        # This order keeps each axis contiguous, as a cloud's chunks have it.
        offset = (self.rotation @ scanner.T).T if scanner.ndim == 2 else scanner @ self.rotation.T
        if curvature:
            offset[..., 2] += curvature_drop(offset)
        if self.scale != 1:
            offset[..., :2] *= self.scale
        return offset + self.position

    def to_scanner(self, points: np.ndarray, curvature: bool = False) -> np.ndarray:
        offset = points - self.position
        offset[..., :2] /= self.scale
        if curvature:
            offset[..., 2] -= curvature_drop(offset)
        return offset @ self.rotation

    def then(self, inner: Pose) -> Pose:
        """The pose in the map of something whose pose in this one's frame is `inner`."""
        return Pose(self.to_map(inner.position), self.rotation @ inner.rotation, self.scale * inner.scale)

    def inverse(self) -> Pose:
        """The pose of the map in the scanner's frame. The grid scale is left out."""
        return Pose(-self.position @ self.rotation, self.rotation.T)

    def moved(self, shift: np.ndarray, turn: np.ndarray) -> Pose:
        """Shifted, and turned about its own position by a rotation vector in map axes."""
        return Pose(self.position + shift, transform.Rotation.from_rotvec(turn).as_matrix() @ self.rotation, self.scale)

    @property
    def quaternion(self) -> np.ndarray:
        """qx, qy, qz, qw, with qw not negative."""
        quaternion = transform.Rotation.from_matrix(self.rotation).as_quat()
        return (-quaternion if quaternion[3] < 0 else quaternion) + 0.0

    @property
    def heading(self) -> float:
        """The grid bearing of the scanner's +y, in degrees."""
        return math.degrees(math.atan2(self.rotation[0, 1], self.rotation[1, 1])) % 360

    @property
    def tilts(self) -> np.ndarray:
        """The small turns about the map's x and y that take the vertical to the scanner's +z."""
        return np.array([-self.rotation[1, 2], self.rotation[0, 2]])

    @property
    def tilt(self) -> float:
        """The angle from the vertical to the scanner's +z, in radians."""
        return math.atan2(math.hypot(self.rotation[0, 2], self.rotation[1, 2]), self.rotation[2, 2])


@dataclass(frozen=True)
class Station:
    """A row of the poses table. A failed station may have no pose, and is never applied if it has."""

    name: str
    pose: Pose | None
    sigma: np.ndarray = field(default_factory=lambda: np.full(6, np.nan))
    """Of x, y and z in metres, then of turns about the map's x, y and z in radians. NaN where unknown."""
    status: str = OK
    message: str = ""
    correlation: float = math.nan
    """Between the errors of x and y."""

    @property
    def usable(self) -> bool:
        return self.pose is not None and self.status != FAILED

    @property
    def covariance(self) -> np.ndarray:
        """In the order of `sigma`. Only x and y are correlated."""
        covariance = np.diag(self.sigma**2)
        covariance[0, 1] = covariance[1, 0] = np.nan_to_num(self.correlation * self.sigma[0] * self.sigma[1])
        return covariance

    def sigma_at(self, distance: float) -> float:
        """The RMS error that the pose gives to points all round the scanner at this distance."""
        return math.sqrt(np.sum(self.sigma[:3] ** 2) + 2 / 3 * distance**2 * np.sum(self.sigma[3:] ** 2))


def plan_correlation(covariance: np.ndarray) -> float:
    """That of x and y, from a covariance that begins with them."""
    product = covariance[0, 0] * covariance[1, 1]
    return float(covariance[0, 1] / math.sqrt(product)) if product > 0 else 0.0


def curvature_drop(offset: np.ndarray) -> np.ndarray:
    """How far the level surface lies below the horizon at these offsets from the instrument."""
    return (offset[..., 0] ** 2 + offset[..., 1] ** 2) / (2 * EARTH_RADIUS)


def levelled_rotation(heading: float) -> np.ndarray:
    """map_from_scanner for an upright scanner whose +y has this bearing, in radians."""
    return transform.Rotation.from_rotvec([0.0, 0.0, -heading]).as_matrix()


def from_polar(polar: np.ndarray) -> np.ndarray:
    """Scanner-frame x, y, z of rows of hz, zenith (radians) and slope distance."""
    hz, zenith, distance = polar[..., 0], polar[..., 1], polar[..., 2]
    plan = distance * np.sin(zenith)
    return np.stack([plan * np.sin(hz), plan * np.cos(hz), distance * np.cos(zenith)], axis=-1)


def to_polar(xyz: np.ndarray) -> np.ndarray:
    """The inverse of `from_polar`."""
    plan = np.hypot(xyz[..., 0], xyz[..., 1])
    hz = np.arctan2(xyz[..., 0], xyz[..., 1]) % (2 * np.pi)
    return np.stack([hz, np.arctan2(plan, xyz[..., 2]), np.hypot(plan, xyz[..., 2])], axis=-1)


def wrap(angle: np.ndarray) -> np.ndarray:
    """The same angle between -π and π."""
    return (angle + np.pi) % (2 * np.pi) - np.pi


def skew(vectors: np.ndarray) -> np.ndarray:
    """The matrices for which skew(a) @ b is the cross product a × b."""
    return np.cross(np.eye(3), vectors[..., None, :])


def fit_rigid(source: np.ndarray, target: np.ndarray, levelled: bool = False) -> Pose:
    """The least-squares pose that takes `source` points to `target` points. It is never a mirror image."""
    a, b = source - source.mean(axis=0), target - target.mean(axis=0)
    if levelled:
        turn = math.atan2(np.sum(a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]), np.sum(a[:, :2] * b[:, :2]))
        rotation = levelled_rotation(-turn)
    else:
        left, _, right = np.linalg.svd(b.T @ a)
        rotation = left @ np.diag([1.0, 1.0, np.linalg.det(left @ right)]) @ right
    return Pose(target.mean(axis=0) - rotation @ source.mean(axis=0), rotation)


def fit_upright(source: np.ndarray, target: np.ndarray) -> Pose | None:
    """The levelled `fit_rigid` to targets of which some lack their plan or their height. None if too many do."""
    in_plan, in_height = np.isfinite(target[:, 0]), np.isfinite(target[:, 2])
    if in_plan.sum() < 2 or not in_height.any() or np.ptp(source[in_plan, :2], axis=0).max() < 0.1:
        return None
    pose = fit_rigid(source[in_plan], np.nan_to_num(target[in_plan]), levelled=True)
    return Pose(np.append(pose.position[:2], np.median((target - source)[in_height, 2])), pose.rotation)


def spread(points: np.ndarray, levelled: bool) -> float:
    """The RMS distance of the points from the axis that they fix worst, which is upright if `levelled`."""
    if len(points) < 2:
        return 0.0
    centred = points - points.mean(axis=0)
    weakest = centred[:, :2] if levelled else np.linalg.svd(centred, compute_uv=False)[1:]
    return float(np.sqrt(np.sum(weakest**2) / len(points)))
