"""Results against the truth."""

from __future__ import annotations

import numpy as np

from ..geometry.pose import Pose
from ..runtime.lazy import transform


def pose_error(pose: Pose, truth: Pose) -> np.ndarray:
    """The shift and the turn, in the order of a station's sigmas."""
    return np.append(
        pose.position - truth.position, transform.Rotation.from_matrix(pose.rotation @ truth.rotation.T).as_rotvec()
    )


def pose_rms(pose: Pose, truth: Pose, distance: float = 7.0) -> float:
    """The RMS error of points all round the scanner at this distance."""
    points = distance * np.vstack([np.eye(3), -np.eye(3)])
    return float(np.sqrt(np.mean(np.sum((pose.to_map(points) - truth.to_map(points)) ** 2, axis=1))))
