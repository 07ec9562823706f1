"""Static surveys as crews make them: with layouts that repeat, and with errors that the solvers do not model.

The earth is round and the grid is not the ground. Noise grows with range and has long tails; each scanner has a zero
error in its ranges; the control's errors wander along the line. Spheres are knocked, hidden and imagined.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..formats.control import ControlList
from ..formats.tables import Table
from ..formats.targets import Targets, read_targets
from ..geometry.pose import ARCSEC, EARTH_RADIUS, Pose, levelled_rotation
from ..runtime.lazy import ndimage, transform
from .route import Route, curve

HEADERS = ("station", "target", "x", "y", "z", "target_height")
_RAIL = 0.7525
_TAILS = 6


@dataclass(frozen=True)
class Crew:
    """How a survey is made. Lengths are metres and angles radians."""

    stations: int = 12
    spacing: float = 15.0
    spheres: str = "scattered"
    """Between each two stations: five "scattered", four on the "rails", or "none"."""
    sphere_jitter: float = 0.05
    """How far from the same spot those on the rails stand."""
    control_spacing: float = 60.0
    control_jitter: float = 0.2
    control_reach: float = 16.0
    spare_control: int = 0
    """Pairs that the list has beyond each end of the survey."""
    named: bool = True
    lift: float = 0.0
    """Of the spheres above their control points."""
    tilt: float = 1800 * ARCSEC
    scale: float = 1.0
    radius: float = 900.0
    grade: float = 0.01
    noise: float = 0.0005
    sigma_control: float = 0.0005
    mishaps: float = 0.0
    """The share of views that are knocked; as many are hidden, and as many are false."""
    shuffled: bool = False
    """The stations' names and rows say nothing of their order."""


ON_PAIRS = Crew(spacing=60.0, spheres="none", control_reach=35.0, named=False, tilt=1.5 * ARCSEC, radius=1e9)
"""Levelled stations midway between the CPIII pairs, with unnamed spheres on the pins."""
ON_RAILS = Crew(stations=9, spheres="rails", radius=1e9)


@dataclass(frozen=True)
class CrewSurvey:
    poses: dict[str, Pose]
    control: ControlList
    rows: list[tuple[str, str, float, float, float, float]]
    """Under HEADERS."""
    identities: list[str]
    """The true name of each row's target."""

    def targets(self) -> Targets:
        return read_targets(Table("targets", HEADERS, self.rows))


def simulate(crew: Crew, seed: int) -> CrewSurvey:
    rng = np.random.default_rng(seed)
    margin, length = (crew.spare_control + 1) * crew.control_spacing, (crew.stations - 1) * crew.spacing
    pieces = curve(margin + 0.3 * length, 0.1 * length + 1, 0.2 * length + 1, crew.radius * rng.choice([-1, 1]))
    pieces += curve(0.3 * length + 2 * margin, 1, 1, 1e9)
    line = Route(pieces, (500_120.0, 3_378_400.0, 21.0), rng.uniform(0, 360), crew.grade).alignment

    def at(along: np.ndarray, offset: np.ndarray, height: np.ndarray | float) -> np.ndarray:
        return line.to_map(np.column_stack(np.broadcast_arrays(margin + along, offset, height)))

    along = np.arange(crew.stations) * crew.spacing
    first = -crew.spacing / 2 if crew.spacing == crew.control_spacing else 2.0
    pairs = np.arange(-crew.spare_control, round((length - 2 * first) / crew.control_spacing) + crew.spare_control + 1)
    jitter = rng.uniform(-1, 1, (2, 2 * len(pairs))) * crew.control_jitter
    control_along = np.repeat(first + pairs * crew.control_spacing, 2) + jitter[0]
    pins = at(control_along, np.tile([-2.6, 2.6], len(pairs)), -0.6 + jitter[1] / 8)
    ids = [f"CP{301 + number}" for number in range(len(pins))]
    gaps = [at(start + places[0], *places[1:]) for start in along[:-1] for places in [_spheres(crew, rng)]]

    numbers = rng.permutation(crew.stations) if crew.shuffled else np.arange(crew.stations)
    poses, views, zero = {}, [], rng.normal(0, 0.0002)
    for index, place in enumerate(at(along, rng.uniform(-0.4, 0.4, len(along)), -0.5)):
        lean = transform.Rotation.from_rotvec([*rng.normal(0, crew.tilt, 2), 0]).as_matrix()
        name = f"S{numbers[index] + 1}"
        pose = poses[name] = Pose(place, lean @ levelled_rotation(rng.uniform(0, 2 * np.pi)), crew.scale)
        near = np.flatnonzero(np.abs(control_along - along[index]) < crew.control_reach)
        seen = {ids[number]: pins[number] + [0, 0, crew.lift] for number in near}
        for gap in range(max(index - 1, 0), min(index + 1, len(gaps))):
            seen.update({f"G{gap}-{number}": centre for number, centre in enumerate(gaps[gap])})
        seen = _with_mishaps(seen, place, crew.mishaps, rng)
        for label, identity in enumerate(rng.permutation(list(seen)).tolist(), 1):
            xyz = _measured(pose, seen[identity], crew.noise, zero, rng)
            target = identity if crew.named and identity in ids else f"T{label}"
            views.append((numbers[index], (name, target, *xyz, crew.lift * (identity in ids)), identity))
    views.sort(key=lambda view: view[0])
    wander = ndimage.gaussian_filter1d(rng.normal(0, 1.5, pins.shape), 2.0, axis=0)
    listed = pins + crew.sigma_control * (0.8 * rng.normal(size=pins.shape) + wander)
    return CrewSurvey(poses, ControlList(dict(zip(ids, listed))), [v[1] for v in views], [v[2] for v in views])


def _spheres(crew: Crew, rng: np.random.Generator) -> np.ndarray:
    """Rows of the distance from the station before, the offset and the height."""
    if crew.spheres == "rails":
        along = crew.spacing / 2 + np.array([-1.5, -1.5, 1.5, 1.5]) + rng.normal(0, crew.sphere_jitter, 4)
        return np.array([along, np.tile([-_RAIL, _RAIL], 2), np.full(4, -1.8)])
    count = 5 if crew.spheres == "scattered" else 0
    return rng.uniform([2, -1.9, -1.9], [crew.spacing - 2, 1.9, 0.4], (count, 3)).T


def _with_mishaps(
    seen: dict[str, np.ndarray], station: np.ndarray, share: float, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    result = {}
    for identity, centre in seen.items():
        knocked, hidden, false = rng.random(3) < share
        push = rng.normal(size=3) * [1, 1, 0.1]
        if not hidden:
            result[identity] = centre + knocked * push * rng.uniform(0.01, 0.05) / np.linalg.norm(push)
        if false:
            result[f"false beside {identity}"] = (centre + station) / 2 + rng.uniform(-1, 1, 3)
    return result


def _measured(pose: Pose, centre: np.ndarray, noise: float, zero: float, rng: np.random.Generator) -> np.ndarray:
    """Worked out here, and not by `Pose`, so that a wrong sign there would show."""
    east, north, up = (centre - pose.position) / [pose.scale, pose.scale, 1]
    xyz = np.array([east, north, up - (east**2 + north**2) / (2 * EARTH_RADIUS)]) @ pose.rotation
    distance = float(np.linalg.norm(xyz))
    scatter = rng.standard_t(_TAILS, 3) * np.sqrt(1 - 2 / _TAILS) * noise * (0.7 + distance / 40)
    return xyz * (1 + zero / distance) + scatter
