"""Design profiles and gauges, from tables or from loose pieces of line; and the cant."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ..errors import InputError, listing
from ..geometry.contour import MOST_VERTICES, Contour, crossing, distinct
from ..phrases import phrase
from .columns import CHAINAGE
from .tables import Column, Table, key

OFFSET = Column("offset", ("half_width", "u", "x", "lateral", "abstand", "偏距", "横距"))
RISE = Column("height", ("height_above_rail", "h", "v", "z", "y", "höhe", "高度", "高程"))
CANT = Column("cant", ("applied_cant", "superelevation", "überhöhung", "超高"))
LIFT, NAME = Column("lift"), Column("name", ("alignment",))
_LARGEST, SMALLEST, _JOIN = 100.0, 0.2, 0.002
_CENTRE_LINE, _NEXT_TRACK = 0.05, 1.8
"""Half a gauge may reach this far past the centre line. One that starts further out than that is another track's."""
_WIDEST_HALF = 3.3
"""No half gauge reaches further from the line, in metres, even with the space for a walkway."""
_WIDEST_HALF_BOX = 2.6
"""A plain box that reaches further from the line, in metres, is a whole vehicle's."""
_ALIKE = 0.05
"""Two sides of a gauge are alike if they differ by less than this share of its width. Only a whole one's are."""

Warn = Callable[[str], None]


def read_outlines(table: Table, warn: Warn, smallest: float = SMALLEST) -> list[tuple[float, Contour]]:
    """Each outline, with the chainage from which it holds."""
    table.require_rows()
    drawn = table.points is not None and not table.has(OFFSET, RISE)
    points = table.points[:, :2] if drawn and table.points is not None else table.matrix((OFFSET, RISE))
    half = not drawn and key(table.headers[table.require(OFFSET)]) == "halfwidth"
    if not table.has(CHAINAGE):
        return [(-np.inf, make_outline(points, table.title, warn, half, smallest))]
    chainages = table.chainages(CHAINAGE)
    return [(float(at), make_outline(points[chainages == at], table.title, warn, half)) for at in np.unique(chainages)]


def make_outline(points: np.ndarray, title: str, warn: Warn, half: bool = False, smallest: float = SMALLEST) -> Contour:
    """The outline through rows of offset and height. It is checked, and mended with a warning if need be."""
    if len(points) > MOST_VERTICES or not np.isfinite(points).all():
        raise InputError(
            phrase("{} has over {} points, or one without a place. Simplify the outline.", title, MOST_VERTICES)
        )
    size = float(np.ptp(points, axis=0).max())
    if size > _LARGEST:
        raise InputError(
            phrase("{} is {:.0f} m across, so it looks to be in millimetres. Convert it to metres.", title, size)
        )
    if size < smallest:
        raise InputError(phrase("{} is only {:g} m across. Give its points in metres.", title, size))
    if np.abs(points).max() > 2 * _LARGEST:
        raise InputError(
            phrase("{} lies far from 0, 0. Draw it with the alignment at the origin, in offset and height.", title)
        )
    offsets = points[:, 0]
    one_side = offsets.min() >= 0 or offsets.max() <= 0
    if half or (one_side and np.abs(offsets[[0, -1]]).max() < 1e-6 and abs(points[0, 1] - points[-1, 1]) > 0.1):
        warn(phrase("{} is half an outline, and was mirrored about the alignment.", title))
        points = np.vstack([points, points[::-1] * [-1, 1]])
    if _is_unordered(points):
        warn(phrase("The points of {} are not in order round the shape, so they were sorted by their angle.", title))
        points = _by_angle(points)
    elif (place := crossing(points)) is not None:
        raise InputError(
            phrase(
                "{} crosses itself near offset {:.3f}, height {:.3f}. List its points in order round the shape.",
                title,
                place[0],
                place[1],
            )
        )
    return Contour(points)


def whole_gauge(found: list[tuple[float, Contour]], title: str, warn: Warn) -> Contour:
    """The gauge for both sides of the track, from the outlines that were read. There must be just one.

    Standards draw half a gauge, and not always up to the centre line. One that is all on one side is mirrored,
    unless its shape shows that it is whole.
    """
    if len(found) > 1:
        raise InputError(
            phrase("The gauge has {} outlines. Give one, and check other stretches in other runs.", len(found))
        )
    gauge = found[0][1]
    low, high = gauge.low[0], gauge.high[0]
    inner, outer = sorted((abs(low), abs(high)))
    if low * high < 0 and inner > _CENTRE_LINE:
        if inner < 0.5 * outer:
            warn(
                phrase(
                    "{} reaches {:.3f} m to the left and {:.3f} m to the right. Check that it is whole.",
                    title,
                    -low,
                    high,
                )
            )
        return gauge
    if inner > _NEXT_TRACK or _is_whole(gauge, outer):
        warn(
            phrase(
                "{} lies on one side, {:.2f} m from the alignment, so the track itself is not checked.", title, inner
            )
        )
        return gauge
    # Seen on the right, the outer edge runs clockwise from the innermost highest point to the innermost lowest.
    points = gauge.vertices if high > -low else gauge.vertices[::-1] * [-1, 1]
    top, bottom = (int(np.lexsort((points[:, 0], np.round(hand * points[:, 1], 6)))[0]) for hand in (-1, 1))
    edge = np.roll(points, -top, axis=0)[: (bottom - top) % len(points) + 1]
    edge[:, 0] = np.maximum(edge[:, 0], 0)
    warn(phrase("{} lies on one side of the alignment. It was taken for half a gauge, and mirrored.", title))
    return Contour(np.vstack([edge, edge[::-1] * [-1, 1]]))


def _is_whole(gauge: Contour, outer: float) -> bool:
    """Returns whether a gauge that lies on one side, and reaches `outer` from the line, is more than a half."""
    (left, bottom), (right, top) = gauge.low, gauge.high
    slack = _ALIKE * (right - left)
    if np.abs(gauge.measure(np.array([left, left, right, right]), np.array([bottom, top] * 2)).distance).max() < slack:
        return outer > _WIDEST_HALF_BOX  # A box looks the same whole and halved.
    offsets, heights = gauge.vertices.T
    return outer > _WIDEST_HALF or bool(np.abs(gauge.measure(left + right - offsets, heights).distance).max() < slack)


def _by_angle(points: np.ndarray) -> np.ndarray:
    relative = points - (points.min(axis=0) + points.max(axis=0)) / 2
    return points[np.argsort(np.arctan2(*relative.T), kind="stable")]


def _is_unordered(points: np.ndarray) -> bool:
    """Many points that zigzag across the shape, but that lie close together on one ring."""
    given, ring = (np.hypot(*np.diff(distinct(rows), axis=0).T).sum() for rows in (points, _by_angle(points)))
    return bool(len(points) >= 50 and given > 5 * ring and ring < 2.5 * np.ptp(points, axis=0).sum())


def join_pieces(pieces: Sequence[np.ndarray], title: str) -> np.ndarray:
    """One path from lines and arcs that meet end to end, in any order and direction."""
    rest = [piece for piece in pieces if len(piece) > 1]
    if not rest or len(rest) > MOST_VERTICES // 4:
        raise InputError(
            phrase("{} holds no lines, or thousands. Draw the outline alone, as lines, arcs or a polyline.", title)
        )
    path = rest.pop(0)
    for _ in range(2):
        while rest:
            gaps = np.linalg.norm(np.array([piece[[0, -1]] for piece in rest]) - path[-1], axis=2)
            index, end = np.unravel_index(np.argmin(gaps), gaps.shape)
            if gaps[index, end] > _JOIN * max(1.0, np.ptp(path, axis=0).max() / 20):
                break
            path = np.vstack([path, rest.pop(index)[:: -1 if end else 1][1:]])
        path = path[::-1]
    if rest:
        raise InputError(
            phrase(
                "{} holds {} lines that do not join the outline, one at {:.3f}, {:.3f}. Close the gaps, and delete "
                "centre lines, dimensions and other shapes.",
                title,
                len(rest),
                rest[0][0, 0],
                rest[0][0, 1],
            )
        )
    return path[:-1] if len(path) > 3 and np.linalg.norm(path[0] - path[-1]) < _JOIN else path


def read_cant(table: Table, alignment: str = "") -> np.ndarray:
    """Rows of chainage, cant and lift, in metres. Where the table holds several alignments, those of the named one."""
    table.require_rows()
    names = np.array(table.texts(NAME, optional=True))
    if len(set(names)) > 1 and alignment not in names:
        raise InputError(
            phrase("{} has the cant of {}. Filter it to one alignment.", table.title, listing(sorted(set(names))))
        )
    rows = np.column_stack([table.chainages(CHAINAGE), table.lengths(CANT), np.nan_to_num(table.lengths(LIFT, True))])
    rows = rows[names == alignment] if len(set(names)) > 1 else rows
    if np.abs(rows[:, 1:]).max() > 0.5:
        raise InputError(
            phrase(
                "{} has a cant of {:g} m, so it looks to be in millimetres. Convert it to metres, or head the "
                "column 'cant (mm)'.",
                table.title,
                np.abs(rows[:, 1:]).max(),
            )
        )
    return rows[np.argsort(rows[:, 0], kind="stable")]
