"""The track along a corridor: its sections, and the centre line and cant that other tools take."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ....errors import InputError
from ....formats.cloud import Cloud
from ....geometry.alignment import Alignment
from ....geometry.design import label
from ....geometry.pose import FAILED, OK
from ....geometry.projection import Projector
from ....geometry.runs import true_runs
from ....phrases import phrase, worded
from ....runtime.lazy import ndimage
from ....runtime.progress import SILENT, Progress
from ...census import SLICES, TILE
from ...corridor import Corridor
from ...tiles import measure_tiles
from . import finding, lines
from .sections import MARGIN, Picture, RailMeasure, RailSections, TrackSettings
from .verdict import REASONS, judge

SAMPLE = 800
"""The corridor keeps so many points in each slice and sector. That is more than usual, since a head is small."""
_FEWEST_PAIRS = 3
"""Fewer pairs of heads are no track."""
_SECOND_TRACK = 0.3
"""A second track is mentioned if it has over this share of the first one's pairs. Fewer may be there by chance."""
_STRAY_SHARE = 0.01
"""A slice with no more than this share of the usual one's points holds only strays."""
_SHORTEST_TRACK = 0.01
"""A line of under so many metres has no direction."""
_SMOOTHING = 0.7
"""The centre line and its cant are smoothed over this half-width in metres. The sections' own values are not."""
_NEGLIGIBLE = 1e-3
"""An interpolated value may owe this share to a section that has none. So much comes of rounding alone."""
_WIRE_MEDIAN = 3
"""The wire's usual height starts from the median of so many sections, which takes out a single odd one."""
_WIRE_GAP = 11
"""A rise over fewer sections than this is taken out of it, as a gap in the contact wire."""
_OFF_WIRE = 0.08
"""A height more than so many metres from the usual one is not the contact wire's."""
_PICTURES = 3
"""So many sections are pictured, spread evenly along the track."""


@dataclass(frozen=True)
class Track:
    """This is a measured track: its sections' fields, and its centre line."""

    summary: dict[str, np.ndarray]
    vertices: np.ndarray
    chainage: np.ndarray
    cant: np.ndarray
    """`vertices`, `chainage` and `cant` have an entry for each vertex of the centre line."""
    bridged: np.ndarray
    """This has rows of two chainages, between which the line was not measured."""
    pictures: list[tuple[float, list[np.ndarray]]]
    """These are the chainages of a few sections, with the points of their heads."""
    other_track: float | None
    """This is the offset of a second track from this one."""
    reasons: np.ndarray
    """This has for each section the code of its message."""

    def warnings(self) -> Iterator[str]:
        status, chainage = self.summary["status"], self.summary["chainage"]
        for reason in dict.fromkeys(self.reasons[self.reasons != ""]):
            marked = self.reasons == reason
            counts = marked.sum(), len(marked), label(chainage[marked][0]), REASONS[reason]
            if (status[marked] == OK).all():
                yield phrase("{} of {} sections, the first at {}. {}", *counts)
            else:
                yield phrase("Sections that are not ok: {} of {}, the first at {}. {}", *counts)
        if self.other_track is not None:
            yield phrase(
                "A second track lies {:.1f} m to the {} of the one that was measured. To measure that one, give "
                "a rough alignment along it.",
                abs(self.other_track),
                "right" if self.other_track > 0 else "left",
            )


def find_track(
    cloud: Cloud,
    line: Alignment,
    settings: TrackSettings,
    scratch: Path,
    progress: Progress = SILENT,
    reach: float = 20.0,
    designed: bool = True,
) -> Track:
    """Returns the track whose rails are found along a line, measured by section.

    If the line is not `designed`, it only leads the way, and there is no slew or lift.
    """
    corridor = rails_corridor(line, settings, scratch, reach)
    corridor.fill(cloud, progress.part(0, 0.6))
    return measure_track(corridor, line if designed else None, settings, progress.part(0.6, 1))


def rails_corridor(line: Alignment, settings: TrackSettings, scratch: Path, reach: float) -> Corridor:
    """Returns an empty corridor along the line without its corners."""
    rough = lines.steadied(line)
    settings.stretch.multiples(rough, settings.interval)
    start, end = settings.stretch.along(rough)
    beyond = settings.twist_base / 2 + TILE
    return Corridor(Projector(rough, reach), (start - beyond, end + beyond), scratch, SAMPLE)


def measure_track(corridor: Corridor, design: Alignment | None, settings: TrackSettings, progress: Progress) -> Track:
    """Does the work of `find_track` on a corridor that is filled. Slew and lift are from the design."""
    finder = finding.PairFinder(settings.nominal_gauge + settings.head.width)
    measure_tiles(corridor, [finder], progress.part(0, 0.3))
    pairs = finding.runs_on(finder.result())
    track, astray = _chosen(pairs, design is not None)
    branches, others = finding.neighbours(pairs, track)

    line, (first, last) = corridor.alignment, _scanned(corridor)
    wanted = line.multiples(settings.interval, first, last)
    wanted = wanted[settings.stretch.holds(wanted)]
    if not len(wanted):
        raise InputError(
            phrase("No section lies in the cloud, which is {}. Check FROM, TO and the interval.", corridor.extent)
        )
    chainages = np.union1d(wanted, line.multiples(lines.STEP, first, last))
    along, rows = line.along_at(chainages), np.isin(chainages, wanted)
    measure = RailMeasure(lines.Guide(track), along, rows, settings)
    numbers = np.unique(np.floor(along / TILE)).astype(int).tolist()
    measure_tiles(corridor, [measure], progress.part(0.3, 0.95), numbers, MARGIN)
    sections = RailSections.joined(measure.parts)

    status, reasons = judge(sections, settings, np.union1d(branches, measure.branches), astray)
    message = worded(reasons, REASONS)
    known = status == OK if (status == OK).sum() > 1 else status != FAILED
    if known.sum() < 2:
        commonest = Counter(map(str, message)).most_common(1)[0][0]
        raise InputError(phrase("The rails could be measured nowhere. {}", commonest))

    grid = lines.even_grid(*np.clip(settings.stretch.along(line), along[0], along[-1]))
    if grid[-1] - grid[0] < _SHORTEST_TRACK:
        raise InputError("The stretch is too short for a track. Widen FROM and TO.")
    whole = lines.even_grid(along[0], along[-1])
    centre = lines.evened(whole, along[known], sections.centre[known], _SMOOTHING)
    roll = lines.evened(whole, along[known], sections.roll[known], _SMOOTHING)
    vertices, chainage = lines.through(line, grid, _on_map(line, grid, np.interp(grid, whole, centre)))
    places = _on_map(line, along, np.where(status == FAILED, np.interp(along, whole, centre), sections.centre))
    columns = {"chainage": chainages, **dict(zip("xyz", places.T))}
    columns |= _measures(sections, places, design, status, settings) | {"status": status, "message": message}
    has_other = len(others) > _SECOND_TRACK * len(track) and not _is_near(track).any()
    return Track(
        {name: values[rows] for name, values in columns.items()},
        vertices,
        chainage,
        settings.cant_base * np.sin(np.interp(line.along_at(chainage), whole, roll)),
        _bridged(chainages, status != OK),
        _pictures(measure.pictures, along, chainages, known),
        float(np.median(others)) if has_other else None,
        reasons[rows],
    )


def _is_near(pairs: finding.Pairs) -> np.ndarray:
    """Returns which pairs lie near enough to the alignment to be its track."""
    return (np.abs(pairs.centre.real) < finding.NEAR) & (np.abs(pairs.centre.imag) < finding.NEAR / 2)


def _chosen(pairs: finding.Pairs, designed: bool) -> tuple[finding.Pairs, bool]:
    """Returns the alignment's track if any of it shows, or else another; and whether that lies beside the alignment."""
    on_line = finding.one_track(pairs[_is_near(pairs)])
    track = on_line if len(on_line) >= _FEWEST_PAIRS else finding.one_track(pairs)
    if len(track) < _FEWEST_PAIRS:
        raise InputError(
            "No rails were found: nowhere do two heads stand above the bed, a gauge apart, for a few metres. Check the "
            "nominal gauge, and that the scans show the track. Rails that are embedded in a slab cannot be measured."
        )
    # A line well above the rails is a tunnel's axis, which need not be over the track.
    at_rail_level = abs(np.median(track.centre.imag)) < finding.NEAR / 2
    return track, bool(designed and track is not on_line and at_rail_level)


def _scanned(corridor: Corridor) -> tuple[float, float]:
    """Returns the first and last `along` with points, on the line and in the corridor's span."""
    tiles = corridor.tiles()
    counts = np.array([corridor.counts[tile].reshape(SLICES, -1).sum(axis=1) for tile in tiles])
    starts = (np.array(tiles)[:, None] + np.arange(SLICES) / SLICES) * TILE
    filled = starts[counts > _STRAY_SHARE * np.median(counts[counts > 0])]
    return max(filled[0], corridor.span[0]), min(filled[-1] + TILE / SLICES, corridor.span[1])


def _on_map(line: Alignment, along: np.ndarray, places: np.ndarray) -> np.ndarray:
    return line.to_map(np.column_stack([along, places.real, places.imag]))


def _measures(
    sections: RailSections, places: np.ndarray, design: Alignment | None, status: np.ndarray, settings: TrackSettings
) -> dict[str, np.ndarray]:
    """Returns the sections' measured fields, which are NaN where a section has failed.

    cant = base · sin(roll), and the twist is the cant half a twist base ahead minus that half a base behind.
    """
    cant = settings.cant_base * np.sin(sections.roll)
    sigma_gauge, sigma_tops = np.hypot(*sections.sigma_face.T), np.hypot(*sections.sigma_top.T)
    sigma_cant = sigma_tops * settings.cant_base / (settings.nominal_gauge + settings.head.width)
    slew, lift = design.project(places)[:, 1:].T if design else np.full((2, len(places)), np.nan)
    twist_ends = [sections.along + side * settings.twist_base / 2 for side in (-1, 1)]
    good_cant, good_sigma = np.where(status == OK, [cant, sigma_cant], np.nan)
    behind, ahead = (_between(end, sections.along, good_cant) for end in twist_ends)
    sigma_behind, sigma_ahead = (_between(end, sections.along, good_sigma) for end in twist_ends)
    wire = _without_catenary(sections.wire)
    sigma_wire = np.hypot(sections.sigma_wire, wire.imag * sigma_cant / settings.cant_base)
    columns = {
        "gauge": sections.gauge,
        "cant": cant,
        "twist": ahead - behind,
        "slew": slew,
        "lift": lift,
        "wire_height": wire.imag,
        "wire_stagger": wire.real,
        "sigma_gauge": sigma_gauge,
        "sigma_cant": sigma_cant,
        "sigma_twist": np.hypot(sigma_behind, sigma_ahead),
        "sigma_slew": sigma_gauge / 2,
        "sigma_lift": sigma_tops / 2,
        "sigma_wire": sigma_wire,
        "rms": sections.noise.max(axis=1),
    }
    return {name: np.where(status == FAILED, np.nan, values) for name, values in columns.items()}


def _between(at: np.ndarray, along: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Returns interpolated values. They are NaN beside a section that has no value, and beyond the ends."""
    missing = np.interp(at, np.r_[along[0] - 1, along, along[-1] + 1], np.r_[True, np.isnan(values), True])
    return np.where(missing > _NEGLIGIBLE, np.nan, np.interp(at, along, np.nan_to_num(values)))


def _without_catenary(wire: np.ndarray) -> np.ndarray:
    """Returns the wire's places without those on the wire that carries it, which is the lowest where it has a gap."""
    seen, wire = np.flatnonzero(np.isfinite(wire)), wire.copy()
    if len(seen):
        heights = wire.imag[seen]
        steadied = ndimage.median_filter(heights, _WIRE_MEDIAN, mode="mirror")
        usual = ndimage.grey_opening(steadied, _WIRE_GAP, mode="mirror")
        wire[seen[np.abs(heights - usual) > _OFF_WIRE]] = complex(np.nan, np.nan)
    return wire


def _bridged(chainages: np.ndarray, doubtful: np.ndarray) -> np.ndarray:
    """Returns the ends of each doubtful stretch, from halfway to the last good section to halfway to the next."""
    edges = np.concatenate([chainages[:1], (chainages[1:] + chainages[:-1]) / 2, chainages[-1:]])
    return edges[true_runs(doubtful)]


def _pictures(
    pictures: list[Picture], along: np.ndarray, chainages: np.ndarray, good: np.ndarray
) -> list[tuple[float, list[np.ndarray]]]:
    """Returns the chainages and the heads of a few good sections."""
    rows = np.searchsorted(along, [picture.along for picture in pictures])
    shown = [(float(chainages[row]), picture.heads) for row, picture in zip(rows, pictures) if good[row]]
    spread = np.linspace(0, len(shown) - 1, min(len(shown), _PICTURES)).astype(int)
    return [shown[index] for index in np.unique(spread)]
