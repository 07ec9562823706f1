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

_BAND = 0.4
"""The crown and the two sides are each read over this much wall to either hand."""
SPOT = 0.3
"""The least size of a local change."""
PROOF_SIGMAS = 4.0
"""A section has hundreds of spots, and a real wall has outliers. A change must stand out by this much to be proven."""


@dataclass(frozen=True)
class Cells:
    """By column and row. NaN where either survey has too few points."""

    change: np.ndarray
    noise: np.ndarray
    """The variance that is a cell's own."""
    roughness: np.ndarray
    miss: np.ndarray
    """A sample of the error that the roughness makes, with its pattern round the section."""

    def __getitem__(self, columns: slice | np.ndarray) -> Cells:
        return Cells(self.change[columns], self.noise[columns], self.roughness[columns], self.miss[columns])

    @property
    def variance(self) -> np.ndarray:
        return self.noise + self.roughness**2

    @property
    def terms(self) -> np.ndarray:
        """With w = 1 / variance, and 0 in an empty cell: w, w c, w² times the noise, w r, and 1 for each cell."""
        weight = np.nan_to_num(1 / self.variance) * np.isfinite(self.change)
        values = [weight, weight * self.change, weight**2 * self.noise, weight * self.roughness, weight > 0]
        return np.nan_to_num(np.array(values))


@dataclass(frozen=True)
class Columns:
    """One entry for each column, on the last axis."""

    bands: np.ndarray
    """For the crown, the left and the right: the sums of `Cells.terms`, with that of w r squared."""
    shift: np.ndarray
    """For c = right · n_right + up · n_up + growth, with the wall's normal n: the three rows of the normal matrix, its
    right side, and the three rows of the covariance that the roughness gives that side."""
    spot: np.ndarray
    """Of the spot that changed most: its change, sigma, offset and height. One that is beyond chance comes first."""
    compared: np.ndarray
    """This has the share of the outline that was compared, and that of the wall that was compared or is hidden."""
    hidden: np.ndarray
    """This has the shares of the crown, the left and the right that equipment hides for good."""
    floor: np.ndarray
    """This has the rows of `floor.floor_changes`."""

    @staticmethod
    def empty(count: int) -> Columns:
        sums = np.zeros((3, 5, count)), np.zeros((7, 3, count))
        shares = np.zeros((2, count)), np.zeros((3, count))
        return Columns(*sums, np.full((4, count), np.nan), *shares, np.full((3, count), np.nan))

    def set(self, columns: slice | np.ndarray, other: Columns) -> None:
        for name, values in vars(self).items():
            values[..., columns] = getattr(other, name)


def compare_cells(earlier: Tile, later: Tile, grid: Grid, floor: bool) -> Cells | None:
    """The change in each cell between two surveys of a tile. None if they share no lining."""
    base, means, noise = earlier.labelled.surface, [], np.zeros(1)
    spacings = earlier.corridor.spacing, later.corridor.spacing
    # Profiles at round chainages must not lie on the edges of cells.
    lead = 0.03 * grid.along * (max(spacings) > 0)
    roughness, miss = np.zeros((2, grid.columns, grid.rows))
    for tile in (earlier, later):
        labelled = tile.labelled
        kinds = (*surface.WALL, surface.FLOOR) if floor else surface.WALL
        recessed = (labelled.kind == surface.RECESS) & ~labelled.on_floor
        wanted = np.flatnonzero(surface.one_of(labelled.kind, *kinds) | recessed)
        points = labelled.points[wanted]
        round_about, away = (
            base.separation(points) if tile is later else (labelled.round_about[wanted], labelled.separation()[wanted])
        )
        cells, away = grid.cells(tile.chainage(points.run) + lead, round_about), away.astype(float)
        # Each survey rounds off the floor's corners in its own way, and so keeps other points there.
        cells[np.isnan(away) | base.is_crease(points, round_about)] = UNCOUNTED
        # A bolt pocket looks other from each place. But a recess where the wall was plain before is a spall.
        recesses = np.flatnonzero(recessed[wanted])
        if tile is earlier:
            pockets = np.pad(largest_around(grid.sums(cells[recesses]) > 0, 3), ((1, 1), (0, 0))).ravel()
        cells[recesses[pockets.take(cells[recesses])]] = UNCOUNTED
        count, total, squares = (grid.sums(cells, weights) for weights in (None, away, away * away))
        if not (count > 1).any():
            return None
        scatter = ratio(squares - total * ratio(total, count), count - 1)
        # A few points can agree by chance, so no cell is taken to be smoother than is usual.
        usual = max(float(np.median(scatter[count >= min(4, count.max())])), 1e-8)
        means.append(np.where(count > 1, ratio(total, count), np.nan))
        noise = noise + ratio(np.maximum(scatter, 1.4 * usual), count)
        if tile is later and spacings[0]:
            bridging, miss = (ratio(grid.sums(cells, values), count) for values in base.doubt(points))
            roughness = np.maximum(roughness, bridging)
        elif tile is earlier and spacings[1] > max(2 * spacings[0], grid.round):
            roughness = np.sqrt(np.maximum(scatter, usual))  # A later profile meets just one line of the cell.
    return Cells(means[1] - means[0], noise, roughness, miss)


class Spots(NamedTuple):
    """By column and row."""

    change: np.ndarray
    sigma: np.ndarray


def spots(cells: Cells, grid: Grid) -> Spots:
    """The mean change round each cell, and its sigma. NaN where most of those cells are empty."""
    along, about = (max(round(SPOT / size), 1) | 1 for size in (grid.along, grid.round))
    about = max(about, 3)
    terms = ndimage.uniform_filter1d(cells.terms, about, axis=2, mode="constant") * about
    terms[3] **= 2
    weight, total, noise, rough, count = ndimage.uniform_filter1d(terms, along, axis=1, mode="constant") * along
    weight[(count < 0.6 * along * about) | np.isnan(cells.change)] = 0
    change, sigma = ratio(total, weight), ratio(np.sqrt(np.maximum(noise + rough, 0)), weight)
    # A bump between two earlier profiles was never seen before. It is a change only if the next profile bears it out.
    beside = np.nan_to_num([np.roll(change, step, axis=0) * np.sign(change) for step in (-1, 1)]).max(axis=0)
    alone = (rough > noise) & (beside < 0.5 * np.abs(change))
    return Spots(change, np.where(alone, np.maximum(sigma, np.abs(change) / 2), sigma))


def rank(change: np.ndarray, sigma: np.ndarray) -> np.ndarray:
    """Proven spots rank above 1 by their size, the others from 0 by how nearly they are proven, and gaps below 0."""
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
    shift[3], pulls, filled = (
        design @ terms[1].T,
        design @ (terms[0] * np.nan_to_num(cells.miss)).T,
        terms[4].any(axis=1),
    )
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
    """Which rows stand for the crown, the left side and the right. A side is where the wall is most upright."""
    fine = np.linspace(-opening.perimeter / 2, opening.perimeter / 2, 2001)
    fine = fine[~opening.is_floor(fine)]
    # Short chords take out the facets of the opening.
    ahead = (opening.at(fine + 0.3) - opening.at(fine - 0.3)) @ [1, 1j]
    outward = (1j * ahead / np.abs(ahead)).real
    sides = [np.median(fine[hand * outward >= (hand * outward).max() - 0.03]) for hand in (-1, 1)]
    return (np.abs(grid.rounds - np.array([0.0, *sides])[:, None]) <= max(_BAND, grid.round) + 1e-6).astype(float)
