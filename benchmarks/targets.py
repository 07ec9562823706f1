"""The accuracy of target detection and of refinement on overlaps."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from ..core.formats.cloud import Chunk, MemoryCloud
from ..core.formats.columns import XYZ
from ..core.formats.text import read_table
from ..core.geometry.pose import ARCSEC, Pose, Station, fit_rigid, levelled_rotation
from ..core.geometry.robust import rms
from ..core.simulate.route import Route, RouteElement
from ..core.simulate.scanner import Scanner
from ..core.simulate.solids import SPHERE_RADIUS, Ball, Rod, on_stem
from ..core.simulate.tunnel import Furniture, Solid, Tunnel
from ..core.stations.detection import Found, find_checkers, find_spheres
from ..core.stations.placing import pair_scans
from ..core.stations.refinement import Refinement, refine
from ._common import SHARED, absent, markdown
from .geometry import points_of

_ROUTE = Route([RouteElement(60, 0.002, 0.002)], gradient=0.01)


def sphere_scan(seed: int, step: float) -> tuple[MemoryCloud, np.ndarray]:
    chunks, centres = sphere_scene(seed, step)
    return MemoryCloud(Chunk.joined(chunks)), centres


def sphere_scene(seed: int, step: float) -> tuple[Iterator[Chunk], np.ndarray]:
    """A furnished tunnel with six spheres out to where one has 25 points, a pipe of their radius, two globes and a
    dome.
    """
    rng, place = np.random.default_rng(seed), _ROUTE.alignment.to_map
    pose = Pose(place(np.array([30.0, 0, -0.5])), levelled_rotation(rng.uniform(0, 6)))
    reach = min(SPHERE_RADIUS / step * np.sqrt(np.pi / 25), 26.0)
    along = 30 + np.linspace(2, reach, 6) * [1, -1, 1, -1, 1, -1]
    centres = place(
        np.column_stack(
            [along, np.array([1.2, -1.2, -1, 1, 0.2, -0.2]) + rng.uniform(-0.1, 0.1, 6), rng.uniform(-1.4, -0.9, 6)]
        )
    )
    solids: list[Solid] = [solid for centre in centres for solid in on_stem(centre)]
    solids.append(Rod(place(np.array([27.0, -1.5, 1.5])), place(np.array([36.0, -1.5, 1.5])), SPHERE_RADIUS))
    solids += [
        Ball(place(np.array(at)), size)
        for at, size in (([33, 1, 1.5], 0.1), ([28, 0.8, 1], 0.055), ([31, 1.65, 2.2], SPHERE_RADIUS))
    ]
    return Scanner(step, max_range=reach + 3).scan(Tunnel(_ROUTE, solids=solids), pose, rng), pose.to_scanner(centres)


def detection_errors(found: Sequence[Found], truth: np.ndarray) -> tuple[np.ndarray, int]:
    """For the true spheres that were found, the errors; and the number of false finds."""
    apart = cdist(truth, np.reshape([item.centre for item in found], (-1, 3))).min(axis=1, initial=np.inf)
    return apart[apart < 0.02], len(found) - int(np.sum(apart < 0.02))


def checker_misses() -> np.ndarray:
    sides = []
    for station in (1, 2):
        tables = [np.loadtxt(SHARED / f"data/checker-targets/SP{station}-T{n}.txt", comments="/") for n in range(1, 5)]
        found = [find_checkers(MemoryCloud(Chunk(t[:, :3], {"intensity": t[:, -1]}))) for t in tables]
        sides.append(np.array([item.centre for items in found for item in items]))
    return np.linalg.norm(fit_rigid(sides[0], sides[1]).to_map(sides[0]) - sides[1], axis=1)


def weak_station(
    point_to_point: bool = False, furnished: bool = True, stated: bool = True, seed: int = 0
) -> tuple[np.ndarray, Refinement]:
    """Three scans 18 m apart with the middle pose 8 mm to the side. Each station's error afterwards: along, right,
    up.
    """
    rng, line = np.random.default_rng(seed), _ROUTE.alignment
    tunnel = Tunnel(_ROUTE) if furnished else replace(Tunnel(_ROUTE), furniture=Furniture())
    scans, stations, frames = [], [], [line.frames(along) for along in (12.0, 30.0, 48.0)]
    for index, frame in enumerate(frames):
        pose, weak = Pose(frame.to_map(0.1, -0.5), levelled_rotation(rng.uniform(0, 6))), index == 1
        scans.append(MemoryCloud(Chunk.joined(Scanner(max_range=20).scan(tunnel, pose, rng)), f"S{index + 1}"))
        sigma = np.repeat([0.0005, 3 * ARCSEC], 3) * (20 if weak else 1) * (1 if stated else np.nan)
        stations.append(Station(f"S{index + 1}", pose.moved(0.008 * weak * frame.right, np.zeros(3)), sigma))
    result = refine(pair_scans(scans, stations)[0], point_to_point=point_to_point)
    errors = [f.to_local(s.pose.position) - [0, 0.1, -0.5] for f, s in zip(frames, result.stations) if s.pose]
    return np.array(errors), result


def _detection_rows() -> Iterator[tuple[object, ...]]:
    cases = {"3 simulated scans at 2.5 mrad": [sphere_scan(seed, 0.0025) for seed in range(3)]}
    folder = SHARED / "examples" / "spheres"
    if folder.is_dir():
        cases["spheres/scan.laz"] = [
            (MemoryCloud(points_of(folder / "scan.laz")), read_table(folder / "truth_scan_spheres.csv").matrix(XYZ))
        ]
    for label, scans in cases.items():
        results = [detection_errors(find_spheres(scan, SPHERE_RADIUS), truth) for scan, truth in scans]
        errors = np.concatenate([errors for errors, _ in results])
        yield (
            label,
            f"{len(errors)} of {6 * len(scans)}",
            sum(false for _, false in results),
            f"{rms(errors) * 1000:.2f}",
        )


def _refinement_rows() -> Iterator[tuple[str, ...]]:
    for label, options in (
        ("point to plane", {}),
        ("point to point", {"point_to_point": True}),
        ("bare tube", {"furnished": False}),
        ("poses without sigmas", {"stated": False}),
    ):
        errors, result = weak_station(**options)
        before, after = (np.mean([getattr(joint, name) for joint in result.joints]) for name in ("before", "after"))
        figures = (
            before,
            after,
            np.linalg.norm(errors[1]),
            np.linalg.norm(errors[[0, 2]], axis=1).max(),
            np.abs(errors[:, 0]).max(),
        )
        yield label, *(f"{value * 1000:.2f}" for value in figures), result.joints[0].unfixed


def tables() -> Iterator[str]:
    yield markdown(
        "Spheres in whole scans, simulated", ("Scans", "Found", "False", "Centre RMS (mm)"), _detection_rows()
    )
    if SHARED.is_dir():
        paths = sorted((SHARED / "data" / "nist-spheres").glob("*.xyz"))
        radii = [item.radius * 1000 for path in paths for item in find_spheres(MemoryCloud(np.loadtxt(path)), 0.05)]
        row = (
            f"{len(radii)} of {len(paths)}",
            f"{min(radii):.2f} to {max(radii):.2f}",
            f"{checker_misses().max() * 1000:.2f}",
        )
        yield markdown(
            "Real targets", ("NIST spheres found", "Free radii (mm)", "Worst black-and-white miss (mm)"), [row]
        )
    else:
        yield absent("Real targets")
    headers = ("Case", "Overlap before", "After", "Weak station's error", "Others'", "Along", "Left to the control")
    yield markdown("Refining a station that is 8 mm off, simulated, in mm", headers, _refinement_rows())
