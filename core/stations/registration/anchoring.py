"""Start values: bodies into the map, on the control points that they hold."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ...errors import InputError
from ...geometry.pose import Pose, fit_rigid, fit_upright, spread
from .bodies import LEAST_SPREAD, Body

_NEIGHBOURS = 6


def place(bodies: list[Body], control: Mapping[int, np.ndarray], levelled: bool) -> dict[int, Pose]:
    """The map poses of each body that has enough points in common with the control or with a body already placed."""
    known, waiting = dict(control), list(bodies)
    poses: dict[int, Pose] = {}
    while True:
        for body in waiting:
            motion = _map_from_body(body, known, levelled)
            if motion is not None:
                break
        else:
            return poses
        waiting.remove(body)
        poses.update({station: motion.then(pose) for station, pose in body.poses.items()})
        for which, xyz in body.points.items():
            listed = known.get(which, np.full(3, np.nan))
            known[which] = np.where(np.isnan(listed), motion.to_map(xyz), listed)


def _map_from_body(body: Body, known: Mapping[int, np.ndarray], levelled: bool) -> Pose | None:
    shared = [which for which in body.points if which in known]
    source, target = (np.reshape([points[which] for which in shared], (-1, 3)) for points in (body.points, known))
    whole, needed = np.isfinite(target).all(axis=1), 2 if levelled else 3
    if whole.sum() >= needed and spread(source[whole], levelled) > LEAST_SPREAD:
        return _upright_fit(source[whole], target[whole], body, levelled)
    # Without levelling, only three heights that are not in one line fix the tilt.
    if levelled or spread(source[np.isfinite(target[:, 2])], False) > LEAST_SPREAD:
        return fit_upright(source, target)
    return None


def _upright_fit(source: np.ndarray, target: np.ndarray, body: Body, levelled: bool) -> Pose:
    """A long chain bends, so the roll about it comes from the short distances between neighbouring points."""
    first = np.argsort(np.linalg.norm(source - source[len(source) // 2], axis=1))[: 2 * _NEIGHBOURS]
    first = first if spread(source[first], levelled) > 1 else np.arange(len(source))
    free, mirrored = (fit_rigid(source[first], some[first]) for some in (target, target[:, [1, 0, 2]]))
    station = min(body.poses.values(), key=lambda pose: float(np.linalg.norm(pose.position - source[first[0]])))
    if (
        len(first) >= 3
        and spread(source[first], False) > 0.3
        and free.then(station).tilt > 2.5 > 0.6 > mirrored.then(station).tilt
    ):
        raise InputError(
            "The targets fit only a mirror image of the control. "
            "Easting and northing look swapped: if X is the northing, set the axis order."
        )
    return fit_rigid(source[first], target[first], levelled)
