"""Black-and-white targets, from intensity."""

from __future__ import annotations

import numpy as np

from ...errors import InputError
from ...formats.cloud import Cloud
from ...geometry.checker import fit_checker
from ...geometry.saddles import find_saddles
from ...geometry.voxels import Cubes, strongest_apart, voxel_means
from ...phrases import Verbatim, phrase
from ...runtime.progress import SILENT, Progress
from .patches import Found, cones, distinct, thinned

_USUAL_SIZE = 0.2
_CELLS = (1 / 14, 1 / 8, 1 / 4.5)
"""Of the thinned copies in which the pattern is sought, as shares of its size."""
_LEAST_CONTRAST, _LEAST_SCORE = 0.12, 0.5
_MOST_CANDIDATES = 100
_DARKEST = 0.35


def find_checkers(
    scan: Cloud, size: float | None = None, max_range: float = 60.0, progress: Progress = SILENT
) -> list[Found]:
    """The black-and-white targets in a scan, in its scanner's frame.

    `size` is the pattern's width. Without it, patterns of about 0.1 to 0.4 m are found.
    """
    width = size or _USUAL_SIZE
    rows = (
        thinned(scan, _CELLS[0] * width, max_range, progress.part(0, 0.35), True)
        if "intensity" in scan.dimensions
        else None
    )
    if rows is None or (len(rows) and not np.ptp(rows[:, 3])):
        raise InputError(
            phrase(
                "{} has no intensities, which black-and-white targets need. Export it with them.", Verbatim(scan.name)
            )
        )
    rows = rows[_contrasting(rows, width)]
    if not len(rows):
        return []
    cells = progress.part(0.35, 0.55).each(_CELLS)
    saddles = np.vstack([find_saddles(voxel_means(rows, cell * width), _LEAST_SCORE) for cell in cells])
    centres = saddles[strongest_apart(saddles[:, :3], saddles[:, 4], width / 2)[:_MOST_CANDIDATES], :3]
    patches = cones(scan, centres, 1.2 * width, progress.part(0.55, 0.85), True)
    found = []
    for patch, centre in progress.part(0.85, 1).each(list(zip(patches, centres))):
        near = patch[np.linalg.norm(patch[:, :3] - centre, axis=1) < 1.2 * width]
        checker = fit_checker(near[:, :3], near[:, 3], size, np.zeros(3))
        # Cables and brackets make saddles too, but dull, small or ill-defined ones.
        if checker and checker.black < _DARKEST * checker.white and checker.reach > max(width / 5, 12 * checker.sigma):
            found.append(Found(checker.centre, checker.sigma, checker.count))
    return distinct(found, width / 4)


def _contrasting(rows: np.ndarray, width: float) -> np.ndarray:
    """Points whose block, in one of two staggered grids, has both dark and bright."""
    result = np.zeros(len(rows), bool)
    for shift in (0.0, width / 2) if len(rows) else ():
        cubes = Cubes.of(rows[:, :3] + shift, width)
        mean, square = (np.bincount(cubes.index, rows[:, 3] ** power) / cubes.counts for power in (1, 2))
        result |= (square - mean**2 > (_LEAST_CONTRAST * mean) ** 2)[cubes.index]
    return result
