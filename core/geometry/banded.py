"""Normal equations of a long chain of poses, solved with their covariances in time that grows with its length."""

from __future__ import annotations

import numpy as np

from ..runtime.lazy import csgraph, linalg, sparse


class ChainSystem:
    """A symmetric matrix of 6 × 6 blocks, reordered so that it is block tridiagonal, and factorised.

    Raises LinAlgError if it is not positive definite.
    """

    def __init__(self, count: int, rows: np.ndarray, columns: np.ndarray, blocks: np.ndarray) -> None:
        """Blocks at the same place add up. Both triangles must be given."""
        graph = sparse.coo_matrix((np.ones(len(rows)), (rows, columns)), shape=(count, count)).tocsr()
        self._place = np.argsort(csgraph.reverse_cuthill_mckee(graph, symmetric_mode=True))
        self._width = max(int(np.abs(self._place[rows] - self._place[columns]).max()), min(count, 8))
        groups, size = -(-count // self._width), 6 * self._width
        bands: np.ndarray = np.zeros((groups, 3, self._width, self._width, 6, 6))
        np.add.at(bands, self._index(rows, columns), blocks)
        spare = np.arange(count, groups * self._width) % self._width
        bands[-1, 1, spare, spare] = np.eye(6)
        bands = bands.transpose(0, 1, 2, 4, 3, 5).reshape(groups, 3, size, size)
        self._factors: list[tuple[np.ndarray, bool]] = []
        self._gains: list[np.ndarray] = []
        for group in range(groups):
            pivot = bands[group, 1] - (bands[group, 0] @ self._gains[-1] if group else 0)
            self._factors.append(linalg.cho_factor(pivot, check_finite=False))
            self._gains.append(linalg.cho_solve(self._factors[-1], bands[group, 2], check_finite=False))

    def solve(self, right: np.ndarray) -> np.ndarray:
        """For one row of six values a pose."""
        values = np.zeros((len(self._gains) * self._width, 6))
        values[self._place] = right
        parts = values.reshape(len(self._gains), -1)
        for group in range(1, len(parts)):
            parts[group] -= self._gains[group - 1].T @ parts[group - 1]
        for group in reversed(range(len(parts))):
            parts[group] = linalg.cho_solve(self._factors[group], parts[group], check_finite=False)
            if group + 1 < len(parts):
                parts[group] -= self._gains[group] @ parts[group + 1]
        return values[self._place]

    def log_determinant(self) -> float:
        return float(sum(2 * np.log(np.diag(factor)).sum() for factor, _ in self._factors))

    def inverse(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Blocks of the inverse, at places where the matrix itself has one."""
        groups, size = len(self._gains), 6 * self._width
        bands = np.zeros((groups, 3, size, size))
        for group in reversed(range(groups)):
            bands[group, 1] = linalg.cho_solve(self._factors[group], np.eye(size), check_finite=False)
            if group + 1 < groups:
                bands[group, 2] = -self._gains[group] @ bands[group + 1, 1]
                bands[group + 1, 0] = bands[group, 2].T
                bands[group, 1] -= self._gains[group] @ bands[group + 1, 0]
        blocks = bands.reshape(groups, 3, self._width, 6, self._width, 6).transpose(0, 1, 2, 4, 3, 5)
        return blocks[self._index(rows, columns)]

    def _index(self, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, ...]:
        (group, row), (other, column) = (np.divmod(self._place[some], self._width) for some in (rows, columns))
        return group, other - group + 1, row, column
