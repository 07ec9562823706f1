"""Targets in a stream of profiles, in the frame of whatever trajectory is at hand."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import chain

import numpy as np

from ..errors import InputError, listing
from ..geometry.checker import adjust_checker, fit_checker
from ..geometry.spheres import adjust_sphere, fit_sphere
from ..geometry.trajectory import Calibration
from ..phrases import phrase, sentences
from ..runtime.lazy import spatial
from ..runtime.progress import SILENT, Progress
from . import candidates
from .georeferencing import Profiles
from .strips import Strip, each_strip

CHECKER_SIZE, SPHERE_DIAMETER = 0.3, 0.145
_PIXELS = 56
_DARKEST = 0.45
"""Black returns at most this share of white. It spares the fit most of the cables and joints."""
_SAME_PASS = 2.0
_FEWEST_ON_SPHERE = 12
_PICK_REACH = 0.1
_PICK_RANGE = 30.0


@dataclass(frozen=True)
class Detection:
    time: float
    centre: np.ndarray
    sigma: float
    """Of one coordinate. NaN for a picked point."""
    points: int
    picture: np.ndarray
    """As seen from the trolley, with the centre in the middle."""
    width: float
    """Of the picture."""


@dataclass(frozen=True)
class _Patch:
    time: np.ndarray
    xyz: np.ndarray
    intensity: np.ndarray
    viewpoint: np.ndarray

    @staticmethod
    def of(profiles: Profiles, strip: Strip, rows: np.ndarray) -> _Patch:
        time, trajectory = strip.time[rows], profiles.trajectory
        scanner = np.broadcast_to(profiles.calibration.lever_arm, (len(time), 3))
        return _Patch(
            time,
            trajectory.to_map(time, strip.body[rows].astype(float)),
            strip.intensity[rows].astype(float),
            trajectory.to_map(time, scanner),
        )

    def detection(self, centre: np.ndarray, sigma: float, points: int, width: float, by_range: bool) -> Detection:
        """Its time is that of the ray that passed nearest to the centre."""
        rays = self.xyz - self.viewpoint
        ranges = np.maximum(np.linalg.norm(rays, axis=1), 1e-6)
        rays = rays / ranges[:, None]
        to_centre = centre - self.viewpoint
        passing = rays * np.sum(rays * to_centre, axis=1, keepdims=True) - to_centre
        nearest = int(np.argmin(np.linalg.norm(passing, axis=1)))
        right = np.cross(rays[nearest], [1e-6, 0.0, 1.0])
        right /= np.linalg.norm(right)
        flat = passing @ np.column_stack([np.cross(rays[nearest], right), right])
        grid = np.stack(np.meshgrid(*2 * [np.linspace(-width / 2, width / 2, _PIXELS)], indexing="ij"), axis=-1)
        distance, index = spatial.cKDTree(flat).query(grid)
        picture = np.where(distance < width / 8, (-ranges if by_range else self.intensity)[index], np.nan)
        return Detection(float(self.time[nearest]), centre, sigma, points, picture.astype(np.float32), width)


def find_targets(profiles: Profiles, spheres: bool, size: float, progress: Progress = SILENT) -> list[Detection]:
    """The targets in a trolley's profiles.

    In order of time, once for each pass. `size` is a pattern's width or a sphere's diameter.
    """
    search, fit = (candidates.spheres, _sphere) if spheres else (candidates.checkers, _checker)

    def work(strip: Strip) -> tuple[list[Detection], bool]:
        """Its targets, and whether it has intensities."""
        found = []
        for group in search(strip, profiles.calibration.lever_arm, size):
            if strip.start - size / 2 <= strip.travel.at(strip.time[group[0]]) < strip.end + size / 2:
                seed = np.median(_Patch.of(profiles, strip, group).xyz, axis=0)
                detection = fit(_Patch.of(profiles, strip, _near(strip, group, 1.2 * size)), seed, size)
                found += [detection] if detection else []
        return found, bool(np.ptp(strip.intensity))

    results = each_strip(profiles, 2 * size, work, progress)
    found, shaded = [item for own, _ in results for item in own], any(own for _, own in results)
    if not spheres and not shaded:
        raise InputError(
            phrase(
                "{} has no intensity while the trolley moves, and a black-and-white target shows only in that. "
                "Export the profiles with their intensity, and check that they belong to this trajectory.",
                profiles.cloud.name,
            )
        )
    if not found:
        cause = phrase(
            "No {} of about {:g} m was found in {}. Check the kind and size of target, and the calibration. A target "
            "needs about six profiles across it; if it has fewer, pick the points by hand.",
            "sphere with a diameter" if spheres else "black-and-white target with a width",
            size,
            profiles.cloud.name,
        )
        raise InputError(sentences([cause, *profiles.warnings()]))
    distinct: list[Detection] = []
    passed: list[float] = []
    for item in sorted(found, key=lambda item: item.sigma):
        # A scanner that looks ahead and behind sees a target for longer on one pass.
        time = np.array([item.time])
        ahead = profiles.trajectory.to_scanner(time, item.centre[None], Calibration())[0, 0]
        here, reach = float(profiles.trajectory.travelled_at(time)[0]), _SAME_PASS + 2 * abs(ahead)
        twins = np.flatnonzero(np.abs(np.array(passed) - here) < reach)
        if not any(np.linalg.norm(distinct[twin].centre - item.centre) < size / 2 for twin in twins):
            distinct.append(item)
            passed.append(here)
    return sorted(distinct, key=lambda item: item.time)


def from_picks(profiles: Profiles, picks: dict[str, np.ndarray], progress: Progress = SILENT) -> dict[str, Detection]:
    """For points picked in a cloud that was made with this trajectory, the moment at which each was scanned."""
    names, points = list(picks), np.array(list(picks.values()))

    def work(strip: Strip) -> list[tuple[str, float, Detection]]:
        """The picks that it has a point near, each with that point's distance."""
        trolley, found = profiles.trajectory.at(strip.time[[len(strip.time) // 2]]).position, []
        close = np.flatnonzero(np.linalg.norm(points - trolley, axis=1) < _PICK_RANGE)
        xyz = profiles.trajectory.place(strip.time, strip.body, Calibration()) if len(close) else points
        for row in close:
            distances = np.linalg.norm(xyz - points[row], axis=1)
            if distances.min() < _PICK_REACH:
                patch = _Patch.of(profiles, strip, np.flatnonzero(distances < 1.5 * CHECKER_SIZE))
                detection = patch.detection(points[row], np.nan, 1, 1.5 * CHECKER_SIZE, False)
                found.append((names[row], float(distances.min()), detection))
        return found

    best: dict[str, tuple[float, Detection]] = {}
    for name, distance, detection in chain.from_iterable(each_strip(profiles, CHECKER_SIZE, work, progress)):
        if distance < best.get(name, (_PICK_REACH,))[0]:
            best[name] = distance, detection
    if len(best) < len(names):
        raise InputError(
            phrase(
                "No scanned point is within {:g} m of the picked point {}. Pick, with heights, in a cloud that was "
                "made with this same trajectory and calibration.",
                _PICK_REACH,
                listing(n for n in names if n not in best),
            )
        )
    return {name: item for name, (_, item) in sorted(best.items(), key=lambda pair: pair[1][1].time)}


def _near(strip: Strip, group: np.ndarray, reach: float) -> np.ndarray:
    rows = np.flatnonzero(np.abs(strip.along - np.median(strip.along[group])) < reach)
    rows = rows[np.abs(strip.body[:, 1].take(rows) - np.median(strip.body[group, 1])) < reach]
    return rows[np.linalg.norm(strip.body[rows, 1:] - np.median(strip.body[group, 1:], axis=0), axis=1) < reach]


def _checker(patch: _Patch, seed: np.ndarray, size: float) -> Detection | None:
    shades = patch.intensity[np.linalg.norm(patch.xyz - seed, axis=1) < size / 2.5]
    if not len(shades) or np.percentile(shades, 20) > _DARKEST * np.percentile(shades, 80):
        return None
    checker = adjust_checker(patch.xyz, patch.intensity, seed, size / 3, size, patch.viewpoint)
    checker = checker or fit_checker(patch.xyz, patch.intensity, size, patch.viewpoint)
    if checker is None or checker.reach < size / 6:
        return None
    # A paper target follows the curve of the wall, and then its centre lies behind the plane that fits it.
    local = patch.xyz[checker.used] - checker.centre
    u, v = (local @ np.linalg.svd(checker.normal[None])[2][1:].T).T
    design = np.column_stack([np.ones(len(u)), u, v, u * u, u * v, v * v])
    solver = np.linalg.pinv(design)
    depth = local @ checker.normal
    bulge, bulge_sigma = solver[0] @ depth, np.std(depth - design @ (solver @ depth)) * np.linalg.norm(solver[0])
    centre = checker.centre + (bulge * checker.normal if abs(bulge) > 2 * bulge_sigma else 0.0)
    return patch.detection(centre, checker.sigma, checker.count, 1.5 * size, False)


def _sphere(patch: _Patch, seed: np.ndarray, diameter: float) -> Detection | None:
    radius = diameter / 2
    near = np.linalg.norm(patch.xyz - seed, axis=1) < 0.9 * diameter
    sphere = fit_sphere(patch.xyz[near], radius, patch.viewpoint[near])
    if sphere is None or sphere.count < _FEWEST_ON_SPHERE or sphere.noise > radius / 15:
        return None
    # A real sphere stops every ray that is aimed at it, and has the right radius when that is left free.
    rays = patch.xyz - patch.viewpoint
    aimed = np.linalg.norm(np.cross(sphere.centre - patch.viewpoint, rays), axis=1) < 0.85 * radius * np.linalg.norm(
        rays, axis=1
    )
    depth = np.linalg.norm(patch.xyz[aimed] - sphere.centre, axis=1) - radius
    free = adjust_sphere(patch.xyz[near], sphere.centre, radius, True, patch.viewpoint[near])
    if not aimed.any() or np.mean(np.abs(depth) < 3 * sphere.noise + 0.001) < 0.85:
        return None
    if free is None or abs(free.radius - radius) > min(0.03 * radius + 3 * free.sigma_radius, 0.15 * radius):
        return None
    return patch.detection(sphere.centre, sphere.sigma, sphere.count, 1.5 * diameter, True)
