"""Two surveys of one tile compared cell by cell, and what each column of cells says of the section.

Both are measured from the earlier surface, so its slope cancels. A cell's change is the difference of their means:

    c = m₂ − m₁,    var c = s₁²/n₁ + s₂²/n₂ + r²

where s is a survey's scatter in the cell and n its number of points. r is the roughness between profiles: a wall that
was met at other places differs though nothing moved. It is alike all round one profile, so no mean round the section
lessens it. For a weighted mean of cells, with weights a that sum to 1:

    var = Σ a² (s₁²/n₁ + s₂²/n₂) + Σ over the columns (Σ a r)²

The level of detection at 95% adds the sigma g of one survey's position against the other's. All lengths are metres.

    level = 1.96 √(var c + g²)

This is the level of detection of M3C2 (Lague, Brodu and Leroux 2013), but with g added as a variance, and with r.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....geometry.arrays import largest_around
from ....runtime.lazy import ndimage
from ... import surface
from ...grid import UNCOUNTED, Grid, ratio
from ...surface import Opening
from ...tiles import Tile

SPOT = 0.3
"""A local change is the mean over a square of about so many metres. Nothing smaller is reported."""
PROOF_SIGMAS = 4.0
"""A change must stand out by so many sigmas to be proven. A section has hundreds of spots, and a wall has outliers."""
_LEAD = 0.03
"""Separate profiles are moved on by this share of a cell, so that those at round chainages do not lie on its edge."""
_FEWEST_FOR_SCATTER = 4
"""The usual scatter is taken from the cells with so many points. Fewer say little of it."""
_LEAST_SCATTER = 1e-8
"""It is at least this variance, which is (0.1 mm)², so that no weight is infinite."""
_SMOOTHEST = 1.4
"""A cell's variance is at least so many times the median one, since a few points can agree by chance."""
_FEWEST_SPOT_ROWS = 3
"""A spot spans so many rows at least, so that one cell alone cannot make it."""
_FILLED_SPOT = 0.6
"""A spot counts if this share of its cells were compared."""
_BORNE_OUT = 0.5
"""The next profile bears a change out if it shows this share of it."""
_BAND = 0.4
"""The crown and the two sides are each read over so many metres of wall to either hand."""
_OUTLINE_PLACES = 2001
"""The sides are looked for among so many places round the opening, which lie about a centimetre apart."""
_HALF_CHORD = 0.3
"""The wall's direction is that of a chord so many metres to each side, which takes out the facets of the opening."""
_UPRIGHT = 0.03
"""A side is the middle of the wall whose normal has a level part within this of the greatest. That suits a flat wall
as well as a round one."""


@dataclass(frozen=True)
class Cells:
    """This is the change by column and row. It is NaN where either survey has too few points."""

    change: np.ndarray
    noise: np.ndarray
    """This is the variance that a cell shares with no other."""
    roughness: np.ndarray
    """This is the sigma r that the cells of one column share."""
    miss: np.ndarray
    """This is a sample of the error that the roughness makes, with its pattern round the section."""
    scanned_earlier: np.ndarray
    scanned_later: np.ndarray
    """These two mark the cells in which each survey has enough points."""

    def __getitem__(self, columns: slice | np.ndarray) -> Cells:
        return Cells(*(values[columns] for values in vars(self).values()))

    @property
    def variance(self) -> np.ndarray:
        return self.noise + self.roughness**2

    @property
    def terms(self) -> np.ndarray:
        """Returns w, w c, w² times the noise, w r and 1 for each cell, with w = 1 / variance. An empty cell has 0."""
        weight = np.nan_to_num(1 / self.variance) * np.isfinite(self.change)
        values = [weight, weight * self.change, weight**2 * self.noise, weight * self.roughness, weight > 0]
        return np.nan_to_num(np.array(values))


@dataclass(frozen=True)
class Columns:
    """This is what the columns say. Each array has an entry for each column, on its last axis."""

    bands: np.ndarray
    """This has the sums of `Cells.terms` for the crown, the left and the right. That of w r is squared."""
    shift: np.ndarray
    """This has the normal equations of c = right · n_right + up · n_up + growth, where n is the wall's normal.

    Three rows are the matrix, one is its right side, and three are the covariance that the roughness gives that side.
    """
    spot: np.ndarray
    """This has the change, sigma, offset and height of the spot that changed most. One beyond chance comes first."""
    compared: np.ndarray
    """This has the share of the outline that was compared, and that of the wall that was compared or is hidden."""
    hidden: np.ndarray
    """This has the shares of the crown, the left and the right that equipment hides for good."""
    floor: np.ndarray
    """This has the rows of `floor.floor_changes`."""

    @staticmethod
    def empty(count: int) -> Columns:
        """Returns so many columns in which nothing was compared."""
        return Columns(
            bands=np.zeros((3, 5, count)),
            shift=np.zeros((7, 3, count)),
            spot=np.full((4, count), np.nan),
            compared=np.zeros((2, count)),
            hidden=np.zeros((3, count)),
            floor=np.full((3, count), np.nan),
        )

    def set(self, columns: slice | np.ndarray, other: Columns) -> None:
        """Overwrites some of the columns with those of `other`."""
        for name, values in vars(self).items():
            values[..., columns] = getattr(other, name)


def compare_cells(earlier: Tile, later: Tile, grid: Grid, floor: bool) -> Cells | None:
    """Returns the change in each cell between two surveys of a tile, or None if they share no lining."""
    base, means, noise = earlier.labelled.surface, [], np.zeros(1)
    earlier_spacing, later_spacing = earlier.corridor.spacing, later.corridor.spacing
    lead = _LEAD * grid.along if max(earlier_spacing, later_spacing) > 0 else 0.0
    roughness, miss = np.zeros((2, grid.columns, grid.rows))
    for tile in (earlier, later):
        labelled = tile.labelled
        kinds = (*surface.WALL, surface.FLOOR) if floor else surface.WALL
        recessed = (labelled.kind == surface.RECESS) & ~labelled.on_floor
        wanted = np.flatnonzero(surface.one_of(labelled.kind, *kinds) | recessed)
        points = labelled.points[wanted]
        if tile is later:
            round_about, away = base.separation(points)
        else:
            round_about, away = labelled.round_about[wanted], labelled.separation()[wanted]
        cells, away = grid.cells(tile.chainage(points.run) + lead, round_about), away.astype(float)
        # Each survey rounds off the floor's corners in its own way, and so keeps other points there.
        cells[np.isnan(away) | base.is_crease(points, round_about)] = UNCOUNTED
        cells[base.is_at_a_change(points) | labelled.surface.is_at_a_change(points)] = UNCOUNTED
        # A bolt pocket looks other from each place. But a recess where the wall was plain before is a spall.
        recesses = np.flatnonzero(recessed[wanted])
        if tile is earlier:
            pockets = np.pad(largest_around(grid.sums(cells[recesses]) > 0, 3), ((1, 1), (0, 0))).ravel()
        cells[recesses[pockets.take(cells[recesses])]] = UNCOUNTED

        count, total, squares = (grid.sums(cells, weights) for weights in (None, away, away * away))
        if not (count > 1).any():
            return None
        scatter = ratio(squares - total * ratio(total, count), count - 1)
        well_filled = count >= min(_FEWEST_FOR_SCATTER, count.max())
        usual = max(float(np.median(scatter[well_filled])), _LEAST_SCATTER)
        means.append(np.where(count > 1, ratio(total, count), np.nan))
        noise = noise + ratio(np.maximum(scatter, _SMOOTHEST * usual), count)
        if tile is later and earlier_spacing:
            bridging, miss = (ratio(grid.sums(cells, values), count) for values in base.doubt(points))
            roughness = np.maximum(roughness, bridging)
        elif tile is earlier and later_spacing > max(2 * earlier_spacing, grid.round):
            roughness = np.sqrt(np.maximum(scatter, usual))  # A later profile meets just one line of the cell.
    return Cells(means[1] - means[0], noise, roughness, miss, np.isfinite(means[0]), np.isfinite(means[1]))


class Spots(NamedTuple):
    """This is the local change and its sigma, by column and row."""

    change: np.ndarray
    sigma: np.ndarray


def spots(cells: Cells, grid: Grid) -> Spots:
    """Returns the mean change round each cell, and its sigma. They are NaN where most of those cells are empty."""
    along, about = (max(round(SPOT / size), 1) | 1 for size in (grid.along, grid.round))
    about = max(about, _FEWEST_SPOT_ROWS)
    terms = ndimage.uniform_filter1d(cells.terms, about, axis=2, mode="constant") * about
    terms[3] **= 2
    weight, total, noise, rough, count = ndimage.uniform_filter1d(terms, along, axis=1, mode="constant") * along
    weight[(count < _FILLED_SPOT * along * about) | np.isnan(cells.change)] = 0
    change, sigma = ratio(total, weight), ratio(np.sqrt(np.maximum(noise + rough, 0)), weight)
    # A bump between two earlier profiles was never seen before. It is a change only if the next profile bears it out.
    beside = np.nan_to_num([np.roll(change, step, axis=0) * np.sign(change) for step in (-1, 1)]).max(axis=0)
    alone = (rough > noise) & (beside < _BORNE_OUT * np.abs(change))
    return Spots(change, np.where(alone, np.maximum(sigma, np.abs(change) / 2), sigma))


def rank(change: np.ndarray, sigma: np.ndarray) -> np.ndarray:
    """Returns each spot's rank: above 1 by its size if proven, else from 0 by how nearly it is; and -1 in a gap."""
    size, level = np.abs(change), PROOF_SIGMAS * sigma
    return np.nan_to_num(np.where(size > level, 1 + size, size / np.maximum(level, 1e-9)), nan=-1)


def read_columns(
    cells: Cells, change: np.ndarray, sigma: np.ndarray, hidden: np.ndarray, opening: Opening, grid: Grid
) -> Columns:
    """Returns what each column says of the crown, the sides, the shift and the worst spot.

    The cells lie on one opening. `change` and `sigma` are those of their spots.
    """
    terms, rounds, in_band = cells.terms, grid.rounds, _bands(opening, grid)
    bands = (terms @ in_band.T).transpose(2, 0, 1)
    bands[:, 3] **= 2

    outward, exists = opening.normals(rounds), np.abs(rounds) <= opening.perimeter / 2
    wall = exists & ~opening.is_floor(rounds)
    design = np.array([outward.real, outward.imag, np.ones(grid.rows)]) * wall
    shift = np.zeros((7, 3, len(change)))
    shift[:3] = (design[:, None] * design) @ terms[0].T
    shift[3] = design @ terms[1].T
    pulls = design @ (terms[0] * np.nan_to_num(cells.miss)).T
    filled = terms[4].any(axis=1)
    shift[4:] = (pulls @ pulls.T / max(filled.sum(), 1))[..., None] * filled

    # In a corner, each survey may give the same points to a different face.
    change = np.where(opening.is_corner(rounds), np.nan, change)
    row, column = np.argmax(rank(change, sigma), axis=1), np.arange(len(change))
    spot = np.array([change[column, row], sigma[column, row], *opening.at(rounds[row]).T])

    seen = np.isfinite(cells.change)
    accounted = ndimage.maximum_filter(seen, 3) | hidden
    compared = np.array([seen[:, exists].mean(axis=1), accounted[:, wall].mean(axis=1)])
    hidden_bands = in_band @ hidden.T / in_band.sum(axis=1, keepdims=True)
    return Columns(bands, shift, spot, compared, hidden_bands, np.full((3, len(change)), np.nan))


def _bands(opening: Opening, grid: Grid) -> np.ndarray:
    """Returns 1 for the rows of the crown, the left side and the right. A side is where the wall is most upright."""
    fine = np.linspace(-opening.perimeter / 2, opening.perimeter / 2, _OUTLINE_PLACES)
    fine = fine[~opening.is_floor(fine)]
    ahead = (opening.at(fine + _HALF_CHORD) - opening.at(fine - _HALF_CHORD)) @ [1, 1j]
    rightward = (1j * ahead / np.abs(ahead)).real
    sides = [np.median(fine[outward >= outward.max() - _UPRIGHT]) for outward in (-rightward, rightward)]
    from_middle = np.abs(grid.rounds - np.array([0.0, *sides])[:, None])
    return (from_middle <= max(_BAND, grid.round) + 1e-6).astype(float)
