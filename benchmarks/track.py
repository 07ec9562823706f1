"""The track against a simulated truth, in conditions that the fit does not assume."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ..core.formats.cloud import Chunk, MemoryCloud
from ..core.formats.cloud_reader import open_cloud
from ..core.formats.cloud_writer import write_cloud
from ..core.geometry.alignment import Alignment
from ..core.simulate.convex import Convex, block, rod
from ..core.simulate.site import SimulatedSite, bore
from ..core.simulate.track import BED, FIRST_CHAINAGE, Bent, rail, rails
from ..core.tunnel.measures.track import Track, TrackSettings, find_track
from ._common import SHARED, absent, markdown

LENGTH, WIRE_HEIGHT = 24.0, 4.1
MEASURES = ("gauge", "cant", "slew", "lift")
WIRE = rod((-10, 0.3, WIRE_HEIGHT + 0.006), (40, -0.3, WIRE_HEIGHT + 0.006), 0.006)
CATENARY = [
    rod((-10, 0.3, 4.35), (40, -0.3, 4.35), 0.007),
    *(rod((at, -1.2, 4.3), (at, 0.4, 4.14), 0.015) for at in (4, 12.3, 20)),
]
CONDUCTOR_RAIL = [WIRE, *(rod((-10, 0.3 + x, 4.15), (40, x - 0.3, 4.15), 0.03) for x in (-0.012, 0.012))]
GUARDS = [block(offsets=span, heights=(-1, 0.01)) for span in ((-0.676, -0.62), (0.61, 0.672))]
THIRD_RAIL = [block(offsets=(1.38, 1.46), heights=(0.05, 0.16))]


def stagger(along: np.ndarray) -> np.ndarray:
    return 0.18 - 0.012 * along


@dataclass(frozen=True)
class Scene:
    solids: Sequence[Convex] = field(default_factory=lambda: [*rails(), WIRE])
    noise: float = 0.001
    per_metre: int = 25_000
    spacing: float = 0.0
    tripods: float | None = None
    """Their offset. They stand each 8 m."""
    strays: float = 0.0
    spaces: Sequence[Convex] = field(default_factory=lambda: bore(bed=BED))

    def scanned(self, seed: int, path: Path) -> Bent:
        rng = np.random.default_rng(seed)
        truth = Bent(list(rng.uniform(0, 7, 4)), rng.choice([-1, 1]) * rng.uniform(300, 900))
        site = SimulatedSite(self.spaces, self.solids, noise=self.noise, stray_share=self.strays)
        if self.tripods is None:
            scan = site.profiles(LENGTH, self.per_metre, rng, spacing=self.spacing, first=0.1 * bool(self.spacing))
        else:
            scan = site.tripods([(at, self.tripods, 1.4) for at in (-4, 4, 12, 20, 28)], 8 * self.per_metre, rng)
        write_cloud(path, [Chunk(truth.to_map(scan.points, LENGTH), {})])
        return truth

    def measured(self, seed: int) -> tuple[Track, Bent]:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            truth = self.scanned(seed, folder / "track.las")
            return find_track(
                open_cloud(folder / "track.las", folder), truth.design(LENGTH), TrackSettings(), folder
            ), truth


SCENES = {
    "Trolley": Scene(),
    "Noise of 3 mm, and 1% strays": Scene(noise=0.003, strays=0.01),
    "Sparse: 8000 points a metre": Scene(per_metre=8000),
    "Sparse, in a profile each 0.5 m": Scene(spacing=0.5, per_metre=8000),
    "49E1 at 1:20, taken for 60E1": Scene([*rails("49E1", 0.05), *CONDUCTOR_RAIL]),
    "Upright CN 50, taken for 60E1": Scene([*rails("CN 50", 0.0), WIRE, *CATENARY]),
    "Worn 8 mm at the side, 3 mm on top": Scene([*rail(-1, wear=(0.008, 0.003)), *rail(1, wear=(0, 0.003)), WIRE]),
    "Guard rails and a third rail": Scene([*rails(), *GUARDS, *THIRD_RAIL, WIRE]),
    "Tripods on the track": Scene(tripods=0.2, per_metre=30_000),
    "Tripods beside the track": Scene(tripods=1.3, per_metre=30_000),
}


def errors(track: Track, truth: Bent) -> tuple[np.ndarray, np.ndarray]:
    """For the sections that are ok: rows of the errors in `MEASURES` and in the wire's place; and of their sigmas."""
    rows = {name: values[track.summary["status"] == "ok"] for name, values in track.summary.items()}
    along = rows["chainage"] - FIRST_CHAINAGE
    wire = np.hypot(rows["wire_height"] - WIRE_HEIGHT, rows["wire_stagger"] - stagger(along))
    misses = [*(rows[name] - getattr(truth, name)(along) for name in MEASURES), wire]
    return np.transpose(misses), np.transpose([rows[f"sigma_{name}"] for name in (*MEASURES, "wire")])


def accuracy() -> str:
    rows = []
    for name, scene in SCENES.items():
        runs = [errors(*scene.measured(seed)) for seed in range(4)]
        misses, sigmas = (np.concatenate(part) for part in zip(*runs))
        worst = (f"{1000 * value:.1f}" for value in np.nanmax(np.abs(misses), axis=0))
        ratio = np.sqrt(np.mean((misses / sigmas)[:, :4] ** 2))
        shares = (
            f"{count / (len(runs) * (LENGTH + 1)):.0%}" for count in (len(misses), np.isfinite(misses[:, 4]).sum())
        )
        rows.append([name, *worst, f"{ratio:.1f}", *shares])
    headers = [
        "Scene",
        *(name.capitalize() for name in (*MEASURES, "wire")),
        "Error ÷ sigma",
        "Sections ok",
        "Wire seen",
    ]
    return markdown("The largest errors in mm, in four simulated surveys each", headers, rows)


def globoko_halves() -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """For each measure, how far its values from the odd and the even profiles lie apart, and the sigmas of that."""
    line = Alignment(np.array([[0.0, 0, 0], [235, 0, 0]]))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        points = Chunk.joined(open_cloud(SHARED / "data/globoko-tunnel/globoko.laz", folder).chunks()).xyz
        clouds = [MemoryCloud(points[np.rint(2 * points[:, 0]) % 2 == odd], "half") for odd in (0, 1)]
        halves = [find_track(cloud, line, TrackSettings(), folder).summary for cloud in clouds]
    both = np.intersect1d(*(half["chainage"][half["status"] == "ok"] for half in halves))
    even, odd = ({key: values[np.isin(half["chainage"], both)] for key, values in half.items()} for half in halves)
    found = {}
    for key in (*MEASURES, "wire_height", "wire_stagger"):
        apart, sigma = even[key] - odd[key], f"sigma_{key.split('_')[0]}"
        found[key] = apart[np.isfinite(apart)], np.hypot(even[sigma], odd[sigma])[np.isfinite(apart)]
    return found


def repeatability() -> str:
    title = "Globoko's odd profiles against its even ones"
    if not SHARED.is_dir():
        return absent(title)
    rows = [
        [name, len(apart), f"{1000 * np.std(apart) / np.sqrt(2):.1f}", f"{np.std(apart / sigma):.1f}"]
        for name, (apart, sigma) in globoko_halves().items()
    ]
    return markdown(title, ("Measure", "Sections", "Scatter of one half (mm)", "Difference ÷ sigma"), rows)


def tables() -> Iterator[str]:
    yield accuracy()
    yield repeatability()
