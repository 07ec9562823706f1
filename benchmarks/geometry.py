"""The accuracy of the axis and the sections."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from scipy.spatial import cKDTree

from ..core.formats.cloud import Chunk, MemoryCloud
from ..core.formats.cloud_reader import read_cloud
from ..core.formats.columns import XYZ
from ..core.formats.tables import Column
from ..core.formats.text import read_table
from ..core.geometry.alignment import Alignment
from ..core.geometry.robust import rms
from ..core.simulate import sighted
from ..core.simulate.route import SITE, Route, RouteElement, curve
from ..core.simulate.scanner import Scanner
from ..core.simulate.tunnel import Tunnel
from ..core.stations import resection
from ..core.tunnel.axis import Axis, find_axis
from ..core.tunnel.measures.sections import Section, SectionSettings, cut_sections
from ._common import SHARED, absent, markdown
from .positioning import from_folder

SPIRAL = Route(curve(50, 60, 880, 200), bearing=0.0, gradient=0.025)
GLOBOKO = Path("data", "globoko-tunnel", "globoko.laz")
_ABOVE_THE_TRACK = 0.3


def swept(tunnel: Tunnel, per_metre: int = 1000, seed: int = 0, noise: float = 0.001) -> np.ndarray:
    rng = np.random.default_rng(seed)
    along = np.sort(rng.uniform(0, tunnel.route.length, int(per_metre * tunnel.route.length)))
    return Scanner(range_noise=noise).sweep(tunnel, along, rng).xyz


def points_of(path: Path) -> np.ndarray:
    with read_cloud(path) as cloud:
        return Chunk.joined(cloud.chunks()).xyz


def axis_errors(axis: Axis, route: Route) -> np.ndarray:
    return np.hypot(*route.alignment.project(axis.alignment.vertices)[:, 1:].T)


def section_errors(found: np.ndarray, truth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of the centres and of the radii, where the truth reaches. Both are rows of x, y, z and radius."""
    line = Alignment(truth[:, :3])
    local = line.project(found[:, :3])
    within = (local[:, 0] >= 0) & (local[:, 0] <= line.length)
    return np.hypot(*local[within, 1:].T), (found[:, 3] - np.interp(local[:, 0], line.along, truth[:, 3]))[within]


def true_sections(folder: Path) -> np.ndarray:
    return read_table(folder / "truth_sections.csv").matrix((*XYZ, Column("radius")))


def error_over_sigma(seeds: int) -> np.ndarray:
    """RMS over furnished sections, for the centre's offset and height and for the radius."""
    tunnel, ratios = Tunnel(Route([RouteElement(31, 0.002, 0.002)])), []
    for seed in range(seeds):
        cloud = MemoryCloud(swept(tunnel, 2000, seed, 0.0005 * (1 + seed % 4)))
        for section in cut_sections(cloud, tunnel.route.alignment, SectionSettings()):
            assert section.lining is not None
            ratios.append(np.append(section.centre, section.lining.radius - 2.75) / section.lining.sigmas)
    return np.sqrt(np.mean(np.square(ratios), axis=0))


def bent(points: np.ndarray, radius: float | None) -> np.ndarray:
    """Rows of distance along, offset to the left and height, laid along a climbing curve in the map."""
    if radius is None:
        return points
    turn, arm = points[:, 0] / radius, radius - points[:, 1]
    return np.column_stack([arm * np.sin(turn), radius - arm * np.cos(turn), points[:, 2] + 0.01 * points[:, 0]]) + SITE


def agreement(
    outlines: Sequence[Sequence[np.ndarray]], straight: np.ndarray, points: np.ndarray
) -> tuple[float, float]:
    """The shares of vertices within 15 mm of a point, and of wall points within 50 mm of their profile's outline."""
    tree, vertex_misses, wall_misses = cKDTree(points), [], []
    for parts in filter(None, outlines):
        distance, nearest = tree.query(np.vstack(parts))
        wall = (straight[:, 0] == np.median(straight[nearest, 0])) & (straight[:, 2] > _ABOVE_THE_TRACK)
        line = np.vstack(
            [part[:-1] + np.diff(part, axis=0) * share for part in parts for share in np.linspace(0, 1, 8)]
        )
        vertex_misses.append(distance)
        wall_misses.append(cKDTree(line).query(points[wall])[0])
    return float(np.mean(np.concatenate(vertex_misses) < 0.015)), float(np.mean(np.concatenate(wall_misses) < 0.05))


def _cut(points: np.ndarray, alignment: Alignment | None = None) -> list[Section]:
    cloud = MemoryCloud(points)
    return cut_sections(cloud, alignment or find_axis(cloud).alignment, SectionSettings())


def _chain_row(label: str, surveys: Sequence[tuple[np.ndarray, np.ndarray]]) -> tuple[object, ...]:
    errors = []
    for points, truth in surveys:
        found = [(*s.frame.to_map(*s.centre), s.lining.radius) for s in _cut(points) if s.lining]
        errors.append(section_errors(np.array(found), truth))
    centres, radii = (np.concatenate(part) * 1000 for part in zip(*errors))
    return label, len(radii), f"{rms(radii):.2f}", f"{rms(centres):.2f}", f"{centres.max():.2f}"


def _simulated_survey(seed: int) -> tuple[np.ndarray, np.ndarray]:
    survey, rng = sighted.simulate(130, seed), np.random.default_rng(seed)
    points = [
        station.pose.to_map(chunk.xyz)
        for station in resection.resect(survey.control, survey.sights()).stations
        for chunk in Scanner().scan(survey.tunnel, survey.poses[station.name], rng)
        if station.pose
    ]
    return np.vstack(points), survey.true_sections()


def _chain_rows() -> Iterator[tuple[object, ...]]:
    yield _chain_row("5 sample surveys", [_simulated_survey(seed) for seed in range(5)])
    folder = SHARED / "examples" / "control-points"
    if folder.is_dir():
        stations = from_folder(folder, resection.ResectionSettings()).stations
        points = np.vstack([s.pose.to_map(points_of(folder / f"{s.name}.laz")) for s in stations if s.pose])
        yield _chain_row("control-points", [(points, true_sections(folder))])


def _globoko_rows() -> Iterator[tuple[str, ...]]:
    straight = points_of(SHARED / GLOBOKO)
    track = np.outer(np.arange(0, 236, 0.5), [1, 0, 0])
    for radius in (None, 300.0):
        points = bent(straight, radius)
        for alignment in (Alignment(bent(track, radius), track[:, 0]), None):
            outlines = [[s.to_map(part) for part in s.measured_parts()] for s in _cut(points, alignment)]
            shares = (f"{share:.1%}" for share in agreement(outlines, straight, points))
            yield f"bent to {radius:g} m" if radius else "as given", "the track" if alignment else "none", *shares


def tables() -> Iterator[str]:
    headers = ("Survey", "Sections", "Radius RMS (mm)", "Centre RMS (mm)", "Worst centre (mm)")
    yield markdown("From sights and scans to sections, simulated", headers, _chain_rows())
    ratios = [f"{ratio:.2f}" for ratio in error_over_sigma(20)]
    yield markdown("Sections' errors ÷ their sigmas, simulated", ("Centre offset", "Centre height", "Radius"), [ratios])
    axis = find_axis(MemoryCloud(swept(Tunnel(SPIRAL), 600)))
    joints = np.array([element.end for element in axis.elements]) - np.cumsum([piece.length for piece in SPIRAL.pieces])
    row = [f"{axis_errors(axis, SPIRAL).max() * 1000:.2f}", ", ".join(element.kind for element in axis.elements)]
    row += [f"{np.abs(joints).max():.2f}", f"{axis.elements[2].radius:.3f}"]
    yield markdown(
        "Axis of a 1.1 km spiral, simulated", ("Worst error (mm)", "Elements", "Worst joint (m)", "Radius (m)"), [row]
    )
    title, headers2 = (
        "Globoko tunnel, real",
        ("Cloud", "Alignment", "Vertices within 15 mm", "Wall points within 50 mm"),
    )
    yield markdown(title, headers2, _globoko_rows()) if SHARED.is_dir() else absent(title)
