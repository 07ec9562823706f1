"""The wall and the floor, followed across a chart from cell to cell.

1. Neighbouring cells with no kink and no cliff between them make a region.
2. The regions that are surely the tunnel's own are the seeds. Bridged across the rest, they give a first surface.
3. Cells near that surface join it, and so do niches. The mouths of passages do not.
4. The surface is bridged again from all that joined. What lies before it stands proud.

`values` is throughout each cell's distance from the opening, in metres and positive outwards. `usual` is the
median of each column.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...geometry.arrays import largest_around, least_around, mean_around, opened, percentile, spread
from ...geometry.robust import row_medians
from ...runtime.lazy import ndimage
from .chart import Chart

_STEP = 0.02
"""Neighbours join across a step of so many metres, so that a lip between rings does not part them."""
_ON_SURFACE = 0.03
"""A cell joins the surface that passes within so many metres of it."""
_IN_ROCK = 5
"""In rock, both of these grow to so many times the roughness."""
_STEEPEST = 1.2
"""A steeper slope against the opening, in metres to the metre, is a cliff."""
_SIGMA_PER_KINK = 1.5
"""The roughness is so many times the median kink, which makes it about a sigma."""
_ROUGHEST = 0.025
"""Roughness of more than so many metres is taken for things."""
_COARSE = 3
"""Roughness changes slowly, so it is kept for only one row and column in so many."""
_KINK_PERCENT = 60
"""It is nowhere less than this percentile of the kinks round the tunnel, which the few at cables do not move."""

_WIDE = 0.4
"""A region that holds a square of so many metres is too wide for a cable or a bolt pocket."""
_LINKED_SHARE = 0.7
"""Over this share of the square must be in the region. The rest may be gaps in the cloud."""
_SCANNED_SHARE = 0.6
"""A hollow counts only where over this share of such a square holds points, since an empty cell's value is borrowed."""
_FLUSH = 0.15
"""A wall lies within so many metres of the opening."""
_LONG_SHARE = 0.5
"""A region is long if it runs through this share of the rows."""
_ROUND_SHARE = 0.5
"""A region is the tunnel's own if it reaches round more than this share of the wall."""
_TALLER_THAN_A_TRAIN = 5.0
"""So is one that reaches more than so many metres round it, as nothing does that stands in a tunnel."""
_LONGER_THAN_AN_ARM = 2.0
"""In a single profile so many metres will do, since that is more than a cross-arm reaches."""
_SINGLE_PROFILE = 3
"""A region of at most so many rows counts as a single profile, since empty rows beside it borrow its values."""
_PROFILE_WINDOW = (1, 5)
"""Separate profiles say nothing of each other, so a window on them is of one row and five columns."""

WIDEST_TROUGH = 1.0
"""A raised strip that is narrower than so many metres is equipment."""
_LOWEST_TROUGH = _FLUSH / 3
"""It stands out by more than so many metres. What is lower passes for wall."""
_SHARP_EDGE = 0.4
"""At each edge it drops by over this share of its depth in one cell, as a swell of the wall does not."""
_TROUGH_ROWS = 20
"""At most so many rows give the wall's usual section, in which troughs are looked for."""
_LONGEST_BOX = 1.3
"""A cabinet, a box or a sign on the wall is shorter than so many metres."""
_TALLEST_BOX = 2.0
"""It reaches no further round the wall, in metres. A rib does."""
_SQUARE = 0.6
"""It fills this share of its bounding rectangle."""
_EVEN = 0.12
"""A cell is on its face if it falls short of the deepest in its column by less than this share."""
_SMOOTH = 0.003
"""On a wall that is rougher than so many metres it may fall short by only twice as many, or rock would pass."""
_EVEN_SHARE = 0.55
"""Over this share of its cells are on its face. No more than half of a bulge's are."""
_EDGE_ON = 0.5
"""A cell holds a face that is edge on to the opening if its points spread in depth by this share of its width."""
_EDGE_ON_IN_ROCK = 20
"""In rock they must also spread by so many times the roughness."""
_RUNS_ALONG = 0.25
"""Such a face is equipment's if it fills this share of its column. The flank of a nose of rock is shorter."""
_HIGHEST_LEDGE = 2
"""A ledge lies at most so many metres above the opening's lowest point."""
_LEANING_IN = 0.2
"""The outward normal there rises by less than this sine. Where it rises more, the wall is turning into the roof."""
_LEVEL = 0.2
"""The top of a ledge slopes by less than so many metres to the metre."""
_NOSE_ROWS = 4
"""A nose of rock is compared with the surface so many rows to each side, which is beyond the median's reach."""
_LOWEST_NOSE = _FLUSH / 2
"""It stands out of the surface there by more than so many metres."""
_DEEPEST_NICHE = 1.5
"""A hollow that is deeper than so many metres is the mouth of a passage."""
_SMALLEST_MOUTH = 0.4
"""It must be so deep over so many square metres, which a few strays are not."""
_BARE_WINDOW = 5
"""A cell is judged bare by a box of so many cells round it."""
_BARE_SHARE = 0.15
"""It is bare if less than this share of the scanned cells there are on the surface. So few may be there by chance."""
_OPEN_GAP = 10
"""A gap with an open end counts as running on for so many times its line's length, so that a closed gap is shorter."""


@dataclass(frozen=True)
class Grown:
    """This is the wall and the floor, as grids on the chart."""

    surface: np.ndarray
    """This is the distance of the lining or the floor from the opening, carried on behind things and across gaps."""
    roughness: np.ndarray
    """This is about the sigma of the kinks between neighbouring cells, in metres."""
    scatter: np.ndarray
    """This is the roughness of the surface alone. Cells that now hit a tray and now the wall add nothing to it."""
    proud: np.ndarray
    """These are the cells that hold something before the surface."""
    wide: np.ndarray
    """These are the cells of wide, smooth regions."""
    mouth: np.ndarray
    """These are the cells where a passage leaves the tunnel."""
    bare: np.ndarray
    """These cells have no surface in or near them. A point there that happens to lie at its distance is not on it."""


def grow(chart: Chart, level: np.ndarray, nearest: np.ndarray, deepest: np.ndarray) -> Grown:
    """Returns the wall and the floor, followed across the chart.

    `level` is the distance of each cell's surface, `nearest` that of its inner layer, and `deepest` that of its deepest
    point. An empty cell has NaN.
    """
    real = np.isfinite(level)
    # An empty cell borrows the value of the nearest one with points.
    row, column = ndimage.distance_transform_edt(~real, return_distances=False, return_indices=True)
    values, near = level.take(row * chart.shape[1] + column), largest_around(real, 3)
    kinks, trends = _kinks(values)
    roughness = _roughness(chart, kinks, near)
    usual_roughness = float(np.median(roughness[::_COARSE, ::_COARSE]))
    # The underside of a tray runs from the wall inwards, and would lead a region off the wall.
    edge_on = deepest - nearest > max(_EDGE_ON * chart.cell[1], _EDGE_ON_IN_ROCK * usual_roughness)
    edge_on &= (values < -_ON_SURFACE) & ~chart.floor
    edge_on &= edge_on.mean(axis=0) > _RUNS_ALONG
    regions = _regions(near & ~_is_ledge(chart, values), _links(chart, kinks, trends, roughness))
    wide = _holding(regions, near, chart.window(_WIDE, 2))
    usual = row_medians(values[:: len(values) // _TROUGH_ROWS + 1].T)
    boxes = _is_box(chart, values, usual, usual_roughness < _SMOOTH)
    bounding = _bounding(chart, regions, values, wide) & ~_is_trough(chart, values, usual) & ~boxes & ~edge_on
    seeds = opened(bounding, _PROFILE_WINDOW if chart.profiles else 3) & real
    if not seeds.any():
        return Grown(np.zeros_like(values), roughness, roughness, real & (values < -_FLUSH), wide, seeds, real)

    relief = values - smoothed(chart, _bridged(chart, values, seeds))
    limit = np.maximum(_ON_SURFACE, _IN_ROCK * roughness)
    behind = near & (relief > _FLUSH) & ~chart.floor
    mouth = _mouths(chart, behind, real & behind & ~seeds & (deepest > _DEEPEST_NICHE))
    # A niche, or the hole that a fall of rock leaves, bounds the tunnel however ragged it is.
    hollow = _broad(chart, near & (relief > limit) & ~chart.floor & ~mouth, real)
    shallow = relief < _DEEPEST_NICHE
    # The side of a machine may touch the surface's line at its foot, and still be no part of it.
    mostly_before = np.bincount(regions.ravel(), (relief < -_FLUSH).ravel() - 0.5) > 0
    standing = wide & mostly_before.take(regions)
    niche = ((wide & (relief > 0)) | hollow) & shallow
    joins = ((np.abs(relief) < limit) | niche) & ~standing & ~boxes & ~edge_on
    accepted = real & (seeds | joins) & ~mouth

    surface = smoothed(chart, _bridged(chart, values, accepted if accepted.any() else seeds))
    unsmoothed = (hollow & shallow) | (real & _is_tip(chart, surface, values))
    surface = np.where(unsmoothed, values, surface)
    before = values < surface - limit
    # An empty cell that a thing passes through along the tunnel is part of it, but its shadow beside it is not.
    proud = before & largest_around(real & before, (3, 1))
    scatter = roughness
    if roughness[:, ~chart.floor].max(initial=0) > max(_SMOOTH, 2 * usual_roughness):
        scatter = np.minimum(roughness, _roughness(chart, _kinks(np.where(before, surface, values))[0], near))
    return Grown(surface, roughness, scatter, proud, wide, mouth, ~seeds & _is_bare(chart, accepted, real))


def _links(chart: Chart, kinks: list[np.ndarray], trends: list[np.ndarray], roughness: np.ndarray) -> list[np.ndarray]:
    """Returns which cells join the next without a kink or a cliff, along the tunnel and round it."""
    links = [
        (kink < np.maximum(_STEP, _IN_ROCK * roughness)) & (np.abs(trend) < _STEEPEST * size)
        for kink, trend, size in zip(kinks, trends, chart.cell)
    ]
    # A machine stands on the floor, and must not pass for wall by way of it.
    links[1][:, :-1] &= chart.floor[1:] == chart.floor[:-1]
    return links


def _kinks(values: np.ndarray) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Returns how far each cell's rise departs from the trend, and that trend, along the tunnel and round it."""
    slopes = [np.diff(values, axis=axis, append=values.take([-1], axis)) for axis in (0, 1)]
    trends = [median_of_five(slope, axis) for axis, slope in enumerate(slopes)]
    return [np.abs(slope - trend) for slope, trend in zip(slopes, trends)], trends


def _broad(chart: Chart, marked: np.ndarray, real: np.ndarray) -> np.ndarray:
    """Returns the marked cells that lie in some wide square of marked ones, most of which hold points."""
    fewest = (1 if chart.profiles else 3, 3)
    square = [max(round(_WIDE / side), least) for side, least in zip(chart.cell, fewest)]
    cores = least_around(marked, square)
    if cores.any():
        cores &= mean_around(real, square, mode="constant") > _SCANNED_SHARE
    return spread(cores, square)


def _is_trough(chart: Chart, values: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """Returns the cells of any strip with sharp edges that runs along the wall, and stands evenly out of it."""
    depth = ndimage.grey_closing(usual, chart.window(WIDEST_TROUGH)[1]) - usual
    strips, count = ndimage.label((depth > _LOWEST_TROUGH) & ~chart.floor)
    steps = np.abs(np.diff(usual, prepend=usual[0], append=usual[-1]))
    sharp = np.zeros(len(usual), bool)
    for (strip,) in ndimage.find_objects(strips, count):
        edges = steps[max(strip.start - 1, 0) : strip.start + 1], steps[strip.stop : strip.stop + 2]
        sharp[strip] = min(edge.max() for edge in edges) > _SHARP_EDGE * depth[strip].max()
    return sharp & (np.abs(values - usual) < _STEP)


def _is_box(chart: Chart, values: np.ndarray, usual: np.ndarray, is_smooth: bool) -> np.ndarray:
    """Returns the cells of small things that stand evenly out of the wall, and end sharply both ways along it.

    A wedge's thin edge, or a box's end that a tripod saw, may have joined such a thing to the wall's region.
    """
    if chart.profiles:
        return np.zeros(chart.shape, bool)
    # The wall is taken to go on as usual beyond the chart, so that a thing at its edge has two ends.
    window, padded = (chart.window(_LONGEST_BOX)[0], 1), np.vstack([usual, usual, values, usual, usual])
    # The wall between two bolt pockets stands out of them, but not out of its usual place.
    depth = np.minimum(least_around(largest_around(padded, window), window), usual + _STEP) - padded
    standing = opened((depth > _ON_SURFACE) & ~chart.floor, (3, 2))
    if not standing.any():
        return standing[2:-2]
    patches, count = ndimage.label(standing)
    boxes = np.zeros(depth.shape, bool)
    for number, (rows, columns) in enumerate(ndimage.find_objects(patches, count), 1):
        cells, face = patches[rows, columns] == number, depth[rows, columns].max(axis=0)
        if cells.shape[1] * chart.cell[1] > _TALLEST_BOX or cells.mean() < _SQUARE:
            continue
        on_face = face - depth[rows, columns] < np.maximum(_EVEN * face * is_smooth, 2 * _SMOOTH)
        ends = depth[[max(rows.start - 2, 0), min(rows.stop + 1, len(depth) - 1)], columns]
        if on_face[cells].mean() > _EVEN_SHARE and ends.mean(axis=1).max() < _SHARP_EDGE * face.mean():
            boxes[rows, columns] |= cells
    return boxes[2:-2]


def _is_ledge(chart: Chart, values: np.ndarray) -> np.ndarray:
    """Returns the cells on a level top low on the wall, such as a walkway's where the opening does not follow it."""
    normals, feet = chart.opening.normals(chart.rounds), chart.opening.at(chart.rounds) @ [1, 1j]
    is_low = (normals.imag < _LEANING_IN) & (feet.imag < chart.opening.low[1] + _HIGHEST_LEDGE)
    low = np.flatnonzero(~chart.floor & is_low)
    ledge = np.zeros(chart.shape, bool)
    before, after = (np.clip(low + step, 0, len(feet) - 1) for step in (-1, 1))
    chord = feet[after] - feet[before] + values[:, after] * normals[after] - values[:, before] * normals[before]
    ledge[:, low] = (np.abs(chord.imag) < _LEVEL * np.abs(chord.real)) & (values[:, low] < -_FLUSH)
    return ledge


def _is_tip(chart: Chart, surface: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Returns where the median took the tip off a nose of rock. Unlike a cable, a nose falls away ahead and behind."""
    if chart.profiles:
        return np.zeros(surface.shape, bool)
    rows = np.arange(len(surface))
    behind, ahead = (surface[np.clip(rows + step, 0, len(rows) - 1)] for step in (-_NOSE_ROWS, _NOSE_ROWS))
    hill = np.minimum(behind, ahead) - surface
    return (hill > _LOWEST_NOSE) & (values < surface) & (surface - values < hill)


def _is_bare(chart: Chart, accepted: np.ndarray, real: np.ndarray) -> np.ndarray:
    """Returns the cells of the wall round which hardly any scanned cell is on the surface."""
    window = _PROFILE_WINDOW if chart.profiles else _BARE_WINDOW
    wall = ~chart.floor
    found, scanned = (mean_around(cells & wall, window) for cells in (accepted, real))
    return wall & (found < _BARE_SHARE * scanned)


def median_of_five(values: np.ndarray, axis: int) -> np.ndarray:
    """Returns the running median of five values along an axis. It is many times faster than scipy's."""
    rows = values.swapaxes(0, axis)
    padded = np.concatenate([rows[:1], rows[:1], rows, rows[-1:], rows[-1:]])
    a, b, c, d, e = (padded[step : step + len(rows)].swapaxes(0, axis) for step in range(5))
    # These are the middle two of the first four, in either order. The median is the fifth, held between them.
    low = np.maximum(np.minimum(a, b), np.minimum(c, d))
    high = np.minimum(np.maximum(a, b), np.maximum(c, d))
    return np.maximum(np.minimum(low, high), np.minimum(np.maximum(low, high), e))


def smoothed(chart: Chart, values: np.ndarray) -> np.ndarray:
    """Returns the running median of a grid on the chart. Separate profiles lie too far apart to correct each other."""
    return median_of_five(values if chart.profiles else median_of_five(values, 0), 1)


def _roughness(chart: Chart, kinks: list[np.ndarray], near: np.ndarray) -> np.ndarray:
    """Returns each cell's roughness, from the kinks along the tunnel and those round it.

    Cables make kinks round the tunnel but none along it, so only the latter are judged locally.
    """
    along, about = kinks
    coarse = median_of_five(median_of_five(along, 0), 1)[::_COARSE, ::_COARSE]
    coarse = np.minimum(_SIGMA_PER_KINK * median_of_five(median_of_five(coarse, 0), 1), _ROUGHEST)
    roughness = coarse.repeat(_COARSE, axis=0).repeat(_COARSE, axis=1)[: chart.shape[0], : chart.shape[1]]
    for part in (chart.floor, ~chart.floor):
        if (near & part).any():
            least = np.float32(percentile(about[near & part], _KINK_PERCENT))
            roughness = np.maximum(roughness, least * part)
    return roughness


def _regions(usable: np.ndarray, links: list[np.ndarray]) -> np.ndarray:
    """Returns each usable cell's region, from 1 up. A grid of twice the size holds the links between the cells."""
    doubled = np.zeros((2 * usable.shape[0], 2 * usable.shape[1]), bool)
    doubled[::2, ::2] = usable
    doubled[1::2, ::2] = links[0] & usable
    doubled[::2, 1::2] = links[1] & usable
    return np.ascontiguousarray(ndimage.label(doubled)[0][::2, ::2])


def _holding(regions: np.ndarray, usable: np.ndarray, square: tuple[int, int]) -> np.ndarray:
    """Returns the cells of the regions in which most of some such square is linked."""
    # Cells that are not usable count for neither the largest number in a square nor the least.
    one_region = largest_around(regions, square) == least_around(regions + ~usable * np.int32(2**30), square)
    core = one_region & (mean_around(usable, square, mode="constant") > _LINKED_SHARE)
    has_core = np.bincount(regions[core], minlength=regions.max() + 1) > 0
    return has_core.take(regions) & usable


def _bounding(chart: Chart, regions: np.ndarray, values: np.ndarray, wide: np.ndarray) -> np.ndarray:
    """Returns the cells of regions that are surely the tunnel's: long ones on the opening, and those far round it.

    Size alone is no proof, since a duct is large too.
    """
    count, on_opening = regions.max() + 1, np.abs(values) < _FLUSH
    sizes = np.bincount(regions.ravel(), minlength=count)
    mostly_flush = np.bincount(regions[on_opening], minlength=count) > 0.5 * sizes

    # Only the wide regions are measured. They are ranked from 1 up, and all others share rank 0.
    large = np.flatnonzero(np.bincount(regions[wide], minlength=1))
    rank = np.zeros(count, np.intp)
    rank[large] = np.arange(1, len(large) + 1)
    ranks = rank.take(regions)
    in_row, in_column = (np.zeros((len(large) + 1, size), bool) for size in chart.shape)
    in_row.ravel()[ranks * chart.shape[0] + np.arange(chart.shape[0])[:, None]] = True
    in_column.ravel()[ranks * chart.shape[1] + np.arange(chart.shape[1])] = True
    row_counts, spans = in_row.sum(axis=1), in_column[:, ~chart.floor].sum(axis=1) * chart.cell[1]

    long = row_counts >= _LONG_SHARE * regions.any(axis=1).sum()
    all_round = spans > min(_ROUND_SHARE * np.sum(~chart.floor) * chart.cell[1], _TALLER_THAN_A_TRAIN)
    if chart.profiles:  # One profile may differ from both neighbours all round, and wires' shadows cut it into parts.
        all_round |= (spans > _LONGER_THAN_AN_ARM) & (row_counts <= _SINGLE_PROFILE)
    chosen = (rank > 0) & ((long[rank] & mostly_flush) | all_round[rank])
    # The region with the most wall on the opening is always chosen, if there is any region.
    flush_wall = np.bincount(regions[on_opening & ~chart.floor], minlength=count)
    if count > 1:
        chosen[1 + np.argmax(flush_wall[1:])] = True
    return chosen.take(regions)


def _mouths(chart: Chart, hollow: np.ndarray, deep: np.ndarray) -> np.ndarray:
    """Returns the hollows of the wall that lead on into the ground."""
    if not deep.any():
        return deep
    labels = ndimage.label(largest_around(hollow, 3))[0]
    deep_area = np.bincount(labels[deep], minlength=labels.max() + 1) * np.prod(chart.cell)
    return (deep_area >= _SMALLEST_MOUTH)[labels]


def _bridged(chart: Chart, values: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Returns the grid filled linearly between the known cells, in whichever direction the gap is shorter."""
    wanted = np.flatnonzero(~known)
    row, column = np.divmod(wanted, values.shape[1])
    by_column = np.argsort(column.astype(np.uint16), kind="stable")
    along, gap_along = np.empty((2, len(wanted)))
    along[by_column], gap_along[by_column] = _across_gaps(values.T, column[by_column], row[by_column])
    about, gap_about = _across_gaps(values, row, column)
    bridged = values.copy()
    bridged.ravel()[wanted] = np.where(gap_along * chart.cell[0] < gap_about * chart.cell[1], along, about)
    return bridged


def _across_gaps(lines: np.ndarray, line: np.ndarray, place: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns, for each unknown cell of some lines, the value between the known ones and the width of its gap.

    The cells come in order of `line` and `place`. A gap that is open at one end takes the other's value, and counts as
    very wide.
    """
    count = lines.shape[1]
    starts = np.flatnonzero(np.diff(line * (count + 1) + place, prepend=-9) != 1)
    lengths = np.diff(starts, append=len(place))
    before, after = place[starts] - 1, place[starts] + lengths
    first = lines[line[starts], np.maximum(before, 0)]
    last = lines[line[starts], np.minimum(after, count - 1)]
    has_first, has_last = before >= 0, after < count
    first, last = np.where(has_first, first, last * has_last), np.where(has_last, last, first * has_first)
    width = np.where(has_last, after, (1 + _OPEN_GAP) * count) - np.where(has_first, before, -_OPEN_GAP * count)
    gap = np.repeat(np.arange(len(starts)), lengths)
    return first[gap] + (place - before[gap]) * ((last - first) / width)[gap], width[gap]
