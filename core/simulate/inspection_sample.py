"""The sample survey for an inspection: a ringed lining with its track, a few defects, and an earlier survey."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..formats.cloud import Chunk
from ..formats.cloud_writer import write_cloud
from ..formats.text import write_table
from ..geometry.alignment import Alignment
from ..geometry.bends import curvature
from ..geometry.contour import Circle
from ..runtime.progress import Progress
from .convex import block, pipe
from .folder import SampleFolder
from .route import random_route
from .segments import Segmental
from .site import WALL, Scan, SimulatedSite, bore
from .track import BED, rails

RADIUS, CENTRE, FIRST_CHAINAGE, WIRE_HEIGHT = 2.75, 1.85, 12_300.0, 4.1
GAUGE = [(-1.4, 0.1), (-1.55, 0.9), (-1.55, 3.1), (-1.0, 3.8), (1.0, 3.8), (1.55, 3.1), (1.55, 0.9), (1.4, 0.1)]
PLACES = {"box": 0.2, "damp": 0.35, "bulge": 0.5, "wide gauge": 0.66, "hole": 0.82}
"""Of the defects, as shares of the length."""
_EYE, _PER_METRE = (0.0, 1.4), 40_000
_FITTINGS = [*(pipe(-2.6, height, 0.02) for height in (2.1, 2.25, 2.4)), pipe(0, WIRE_HEIGHT + 0.006, 0.006)]

_README = """A simulated survey in EPSG:4547, for the tool 'Inspect a tunnel'.

Point cloud: cloud.las         Alignment: alignment.csv    Cant: cant.csv
Design outline: design.csv     Gauge: gauge.csv            Earlier survey: reference.las

Tick the rings, the track and the picture. These defects are built in:

{box:.1f}  a box on the right wall, which reaches 60 mm into the gauge
{damp:.1f}  a damp patch of 1.1 square metres on the left shoulder
{bulge:.1f}  a bulge of 70 mm on the right shoulder, which was 45 mm in the earlier survey
{wide gauge:.1f}  the track's gauge is 12 mm too wide
{hole:.1f}  3 m of the left wall were not scanned
"""


@dataclass(frozen=True)
class _Tunnel:
    line: Alignment
    lining: Segmental
    places: dict[str, float]
    per_metre: int

    def cant(self, along: np.ndarray) -> np.ndarray:
        grid = np.linspace(0, self.line.length, int(self.line.length) + 1)
        return np.interp(along, grid, 40 * curvature(self.line, grid, 10.0))

    def chunks(self, rng: np.random.Generator, earlier: bool, progress: Progress) -> Iterator[Chunk]:
        """All but the box is the same all along, so one metre's rays serve for each, with fresh places and noise."""
        site = SimulatedSite(bore(RADIUS, (0, CENTRE), BED), [*rails(), *_FITTINGS], noise=0)
        box = block((self.places["box"] - 0.3, self.places["box"] + 0.3), (1.49, 2.9), (1.5, 2.0))
        plain = site.profiles(1, 2 * self.per_metre, rng, _EYE)
        for start in progress.each(range(int(np.ceil(self.line.length - 1e-3)))):
            if abs(start + 0.5 - self.places["box"]) < 1 and not earlier:
                scan = replace(site, solids=[*site.solids, box]).profiles(1, self.per_metre, rng, _EYE, first=start)
            else:
                some = rng.integers(0, len(plain.source), self.per_metre)
                along = start + np.sort(rng.random(self.per_metre))
                scan = Scan(np.column_stack([along, plain.points[some, 1:]]), plain.source[some])
            yield self._built(
                scan.without(lambda s, u, v: (s > self.line.length) | self._unscanned(s, u, v, earlier)),
                rng,
                earlier,
                len(site.solids) - 1,
            )

    def _unscanned(self, along: np.ndarray, offset: np.ndarray, height: np.ndarray, earlier: bool) -> np.ndarray:
        return (np.abs(along - self.places["hole"]) < 1.5) & (offset < -1.8) & (height > 0) & (not earlier)

    def _built(self, scan: Scan, rng: np.random.Generator, earlier: bool, wire: int) -> Chunk:
        along, place = scan.points[:, 0], scan.points[:, 1] + 1j * scan.points[:, 2]
        ray, angle = place - complex(*_EYE), np.arctan2(place.real, place.imag - CENTRE)
        lined = (scan.source == WALL) & (place.imag > BED + 0.001)

        def bump(name: str, size: float, at: float | None = None) -> np.ndarray:
            beside = 0 if at is None else RADIUS * (angle - at)
            return np.exp(-((along - self.places[name]) ** 2 + beside**2) / size**2)

        radius = self.lining(along, angle) - (0.045 if earlier else 0.07) * bump("bulge", 1.3, 0.9)
        place = np.where(lined, 1j * CENTRE + 1j * radius * np.exp(-1j * angle), place)
        place += (scan.source == wire) * 0.2 * np.sin(along / 12)
        place += (scan.source >= 0) * (place.imag < 0.01) * np.sign(place.real) * 0.006 * bump("wide gauge", 2.5)
        place += ray / np.abs(ray) * rng.normal(0, 0.001, len(place))
        shade = np.where(lined, 1 - 0.5 * (bump("damp", 0.6, -0.8) > np.exp(-1)) * (not earlier), 0.6)
        shade *= 1 - 0.35 * (np.abs((along / self.lining.width + 0.5) % 1 - 0.5) * self.lining.width < 0.01)
        shade *= 40_000 / np.abs(ray) * rng.normal(1, 0.04, len(place))
        place *= np.exp(-1j * np.arcsin(self.cant(along) / 1.5))
        xyz = self.line.to_map(np.column_stack([along, place.real, place.imag]))
        return Chunk(xyz, {"intensity": np.clip(shade, 0, 65_535).astype(np.uint16)})


def write_sample(
    folder: SampleFolder,
    length: float,
    seed: int,
    progress: Progress,
    per_metre: int = _PER_METRE,
    earlier: bool = True,
) -> None:
    rng = np.random.default_rng(seed)
    line = Alignment(random_route(max(length, 130), rng).alignment.vertices, FIRST_CHAINAGE)
    along = np.linspace(0, length, round(2 * length) + 1)
    line = Alignment(line.frames(along).origin, FIRST_CHAINAGE + along)
    lining = Segmental.random(length, rng)
    lining = replace(lining, shifts=lining.shifts / 2, ovals=lining.ovals / 2, lips=lining.lips / 2)
    tunnel = _Tunnel(line, lining, {name: round(share * length) + 0.2 for name, share in PLACES.items()}, per_metre)
    chainage = FIRST_CHAINAGE + along
    rows = np.column_stack([line.vertices, chainage]).round(5).tolist()
    write_table(folder.map_table("alignment.csv"), ("easting", "northing", "height", "chainage"), rows)
    write_table(
        folder.file("cant.csv"), ("chainage", "cant"), np.column_stack([chainage, tunnel.cant(along)]).round(5).tolist()
    )
    write_table(
        folder.file("design.csv"), ("offset", "height"), Circle(RADIUS, (0, CENTRE)).vertices[::2].round(5).tolist()
    )
    write_table(folder.file("gauge.csv"), ("offset", "height"), GAUGE)
    for name, part in progress.parts(["cloud.las", "reference.las"][: 1 + earlier]):
        write_cloud(folder.file(name), tunnel.chunks(rng, name != "cloud.las", part), folder.crs_wkt)
    folder.write_readme(_README.format_map({name: FIRST_CHAINAGE + at for name, at in tunnel.places.items()}))
