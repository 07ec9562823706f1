"""The accuracy of classes, deviations, changes, clearances and rings."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core.formats.cloud import Chunk, MemoryCloud
from ..core.formats.staging import scratch_folder
from ..core.geometry.contour import Circle, Contour
from ..core.geometry.pose import Pose
from ..core.geometry.projection import Projector
from ..core.geometry.robust import rms
from ..core.runtime.progress import SILENT
from ..core.simulate import tunnel as sim
from ..core.simulate.route import Route, curve
from ..core.simulate.scanner import Scanner
from ..core.simulate.segments import Segmental
from ..core.tunnel.gauge import SweptGauge
from ..core.tunnel.measures import deviation
from ..core.tunnel.measures.change import comparing as change
from ..core.tunnel.measures.classes import CLASSES, Classifier
from ..core.tunnel.measures.clearance import nearest
from ..core.tunnel.measures.clearance import sweep as clearance
from ..core.tunnel.measures.rings.fitting import find_rings
from ..core.tunnel.stretch import WHOLE
from ._common import markdown

ROUTE = Route(curve(5, 5, 10, 300), gradient=0.02)
GAUGE = Contour(np.array([(-1.3, -1.6), (-1.5, 0.6), (-0.9, 1.8), (0.9, 1.8), (1.5, 0.6), (1.3, -1.6)]))
_LEDGE = sim.Furniture(
    -2.0, [(2.45, 0.0, 0.03), (2.45, -0.3, 0.03), (0.0, 2.2, 0.015)], [sim.Box((-3, -2.0), (-1.05, -0.99))]
)
SHAPES = {
    "round": sim.Tunnel(ROUTE),
    "box": sim.Tunnel(ROUTE, sim.box(2.6, 2.5), _LEDGE),
    "horseshoe": sim.Tunnel(ROUTE, sim.horseshoe(2.6), _LEDGE),
    "raw rock": sim.Tunnel(ROUTE, sim.horseshoe(2.8, 0.05), _LEDGE),
}


def survey(tunnel: sim.Tunnel, per_metre: int | None = 8000, seed: int = 0) -> Chunk:
    """From a profiler; or, without `per_metre`, from static set-ups each 15 m."""
    rng, line = np.random.default_rng(seed), tunnel.route.alignment
    if per_metre is not None:
        return Scanner().sweep(tunnel, np.sort(rng.uniform(0, line.length, int(per_metre * line.length))), rng)
    poses = [Pose(line.to_map(np.array([at, 0.2, -0.6])), np.eye(3)) for at in np.arange(7.5, line.length, 15)]
    return Chunk.joined(Chunk(p.to_map(c.xyz), c.attributes) for p in poses for c in Scanner().scan(tunnel, p, rng))


def inspected(function: Callable[..., Any], *arguments: Any) -> Any:
    with scratch_folder() as scratch:
        return function(*arguments, Path(scratch))


def projector(route: Route = ROUTE) -> Projector:
    return Projector(route.alignment, 20.0)


def class_scores(points: Chunk) -> list[float]:
    """The shares of lining, floor, fittings and noise that are classed rightly."""
    with scratch_folder() as scratch:
        classifier = Classifier(MemoryCloud(points), projector(), WHOLE, Path(scratch), SILENT)
        found = Chunk.joined(classifier.chunks(SILENT)).attributes["classification"]
    truth = {"lining": [sim.LINING, sim.POCKET], "floor": [sim.FLOOR], "fittings": [sim.FITTING], "noise": [sim.STRAY]}
    kinds = points.attributes["user_data"]
    return [float(np.mean(found[np.isin(kinds, wanted)] == CLASSES[name])) for name, wanted in truth.items()]


def _bumps(along: np.ndarray, angle: np.ndarray) -> np.ndarray:
    hollow = 0.12 * np.exp(-((along - 10) ** 2) / 8 - (angle - 0.5) ** 2 / 0.15)
    return 2.75 + hollow - 0.07 * np.exp(-((along - 21) ** 2) / 6 - (angle + 0.4) ** 2 / 0.1)


def volume_errors(per_metre: int | None, seed: int = 0) -> list[float]:
    """Of the overbreak of a hollow and the underbreak of a bulge, as shares of the truth."""
    cloud = MemoryCloud(survey(sim.Tunnel(ROUTE, _bumps), per_metre, seed))
    design = deviation.DesignProfile([(-math.inf, Circle(2.75))])
    totals = inspected(deviation.find_deviation, cloud, projector(), design, deviation.DeviationSettings()).totals
    along, angle = np.meshgrid(np.arange(0.01, 30, 0.02), np.arange(-np.pi, np.pi, 0.005))
    slices = (_bumps(along, angle) ** 2 - 2.75**2) / 2 * 0.02 * 0.005
    return [totals["OVERBREAK"] / slices[slices > 0].sum() - 1, totals["UNDERBREAK"] / -slices[slices < 0].sum() - 1]


def change_figures(per_metre: int | None, seed: int = 0) -> list[float]:
    """The RMS errors at crown and width of a 3 mm ovalisation; and the share flagged of an unchanged lining, with the
    default registration error and with none. A cable and a sign come, and a cable goes."""
    usual = sim.metro_furniture()
    sign = sim.Box((2.2, 2.75), (-1.3, -0.6), 0.8, 12.0)
    other = replace(usual, cables=[*usual.cables[1:], (1.0, 2.5, 0.02)], boxes=[*usual.boxes, sign])
    earlier = MemoryCloud(survey(sim.Tunnel(ROUTE), per_metre, seed))

    def compared(profile: sim.WallShape, *sigmas: float) -> Iterator[change.Change]:
        later = MemoryCloud(survey(sim.Tunnel(ROUTE, profile, other), per_metre, seed + 100))
        return (
            inspected(change.find_change, later, earlier, projector(), change.ChangeSettings(registration=s))
            for s in sigmas
        )

    summary = next(compared(sim.ellipse(2.753, 2.747), 0.001)).summary
    errors = [summary["crown_change"] + 0.003, summary["width_change"] - 0.006]
    return [*(rms(e[np.isfinite(e)]) for e in errors), *(found.share for found in compared(sim.circle(), 0.001, 0.0))]


def cable_figures(per_metre: int | None, seed: int = 0) -> list[float]:
    """The share of sections fouled with a 30 mm cable somewhere in the gauge, and without one."""
    rng, usual = np.random.default_rng(seed), sim.metro_furniture()
    cable = (rng.uniform(-0.8, 0.8), rng.uniform(1.0, 1.75), 0.015)
    shares = []
    for furniture in (replace(usual, cables=[*usual.cables, cable]), usual):
        cloud = MemoryCloud(survey(sim.Tunnel(ROUTE, furniture=furniture), per_metre, seed))
        found = inspected(
            clearance.find_clearance,
            cloud,
            projector(),
            SweptGauge(GAUGE, ROUTE.alignment),
            nearest.ClearanceSettings(),
        )
        shares.append(float(np.mean(found.summary["status"] == clearance.FOULED)))
    return shares


def ring_figures(per_metre: int | None, seed: int = 0, **options: float) -> list[float]:
    """The share of ring joints found, the number of false ones, the RMS errors of steps between rings and between
    segments and of the ovality, and the shares of segment joints above the bed that were found and that are false."""
    lining = Segmental.random(ROUTE.length, np.random.default_rng(seed), **options)
    cloud = MemoryCloud(survey(sim.Tunnel(ROUTE, lining), per_metre, seed))
    found = inspected(find_rings, cloud, projector())
    numbers = [joint.chainage / lining.width for joint in found.joints if joint.kind == "ring"]
    right = {round(number) for number in numbers if abs(number - round(number)) * lining.width < 0.04}
    wanted = set(range(1, math.ceil(ROUTE.length / lining.width - 0.1)))
    errors: dict[str, list[float]] = {"ring": [], "segment": []}
    for joint in found.joints:
        angle, number = np.radians(joint.steps[:, 0]), joint.chainage / lining.width
        ring = np.full(len(angle), round(number) if joint.kind == "ring" else math.floor(number))
        if joint.kind == "ring":
            # A strip that a segment joint crosses has two steps, and either is right.
            truths = [
                lining.face(ring, angle + d) - lining.face(ring - 1, angle + e)
                for d in (-0.01, 0.01)
                for e in (-0.01, 0.01)
            ]
            low, high = np.min(truths, axis=0), np.max(truths, axis=0)
        else:
            low = high = lining.face(ring, angle + 0.015) - lining.face(ring, angle - 0.015)
        errors[joint.kind] += list(joint.steps[:, 1] - np.clip(joint.steps[:, 1], low, high))
    angles = np.linspace(-2.35, 2.35, 400)
    design = np.column_stack([np.ones(400), *(f(k * angles) for k in (1, 2) for f in (np.sin, np.cos))])
    ovals = []
    for item in (item for item in found.rings if item.lining):
        terms = np.linalg.lstsq(
            design, lining.face(np.full(400, round(item.start / lining.width)), angles), rcond=None
        )[0]
        ovals.append(-np.subtract(*item.lining.semi_axes) + 2 * math.hypot(*terms[3:]))
    turns = np.array(
        [
            lining.turns(math.floor(j.chainage / lining.width), math.radians(j.steps[0, 0]))
            for j in found.joints
            if j.kind == "segment"
        ]
    )
    true = np.abs(turns - np.rint(turns)) < 0.02
    ends = [lining.turns(round(item.start / lining.width), np.array([-2.4, 2.4])) for item in found.rings]
    segments = [true.sum() / np.diff(np.floor(ends)).sum(), np.mean(~true)]
    steps = [rms(np.array(values)) if values else math.nan for values in errors.values()]
    return [len(right & wanted) / len(wanted), len(numbers) - len(right), *steps, rms(np.array(ovals)), *segments]


def tables() -> Iterator[str]:
    scans = {"profiler, 8000 points a metre": 8000, "profiler, 2000 points a metre": 2000, "static, each 15 m": None}

    def percent(values: Any) -> list[str]:
        return [f"{100 * value:.1f}%" for value in values]

    rows = [
        [shape, scan, *percent(class_scores(survey(t, n)))] for shape, t in SHAPES.items() for scan, n in scans.items()
    ]
    yield markdown("Points classed rightly", ("Section", "Scan", "Lining", "Floor", "Fittings", "Noise"), rows)
    rows = []
    for scan, density in scans.items():
        moved = change_figures(density)
        cables = np.array([cable_figures(density, seed) for seed in range(3)])
        rows.append(
            [
                scan,
                *percent(volume_errors(density)),
                *(f"{1000 * e:.2f}" for e in moved[:2]),
                *percent(moved[2:]),
                *percent(cables.mean(axis=0)),
            ]
        )
    headers = (
        "Scan",
        "Overbreak",
        "Underbreak",
        "Crown (mm)",
        "Width (mm)",
        "Flagged",
        "Flagged, no registration error",
    )
    yield markdown("Errors of volumes and changes, and fouled sections", (*headers, "With a cable", "Without"), rows)
    rows = []
    for name, options in {
        "grooves": {},
        "steps alone": {"groove": 0.0},
        "tapered, 1.5 m": {"taper": 0.02, "width": 1.5},
    }.items():
        for scan, density in (("profiler, 20 000 points a metre", 20_000), ("static, each 15 m", None)):
            share, false, ring, segment, oval, *segments = ring_figures(density, 0, **options)
            rows.append(
                [
                    name,
                    scan,
                    *percent([share]),
                    f"{false:.0f}",
                    *(f"{1000 * e:.2f}" for e in (ring, segment, oval)),
                    *percent(segments),
                ]
            )
    headers = ("Joints", "Scan", "Ring joints found", "False", "Ring steps (mm)", "Segment steps (mm)", "Ovality (mm)")
    yield markdown("Rings, with RMS errors", (*headers, "Segment joints found", "False"), rows)
