"""Likely places of targets, from an image of the unrolled wall. It is cheap, and the fits have the last word."""

from __future__ import annotations

import numpy as np

from ..geometry.arrays import largest_around, limited, mean_around, median
from ..geometry.voxels import strongest_apart
from .strips import Strip

_FINEST = 0.006
_MOST = 16
_LEAST_CONTRAST = 5.0
"""In units of the wall's own unevenness in brightness."""
_LEAST_STAND_OFF = 0.2
"""As a share of a sphere's diameter."""
_LONGEST_REACH, _STRIP = 12.0, 6.0
"""Returns from further ahead of a strip of about that length, or behind it, are put on the image's edge."""
_COMPASS = ((1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1))


class WallImage:
    """Rows run along the track, and columns round the scanner."""

    def __init__(self, strip: Strip, scanner: np.ndarray, pixel: float) -> None:
        across, up = strip.body[:, 1] - np.float32(scanner[1]), np.float32(scanner[2]) - strip.body[:, 2]
        self.range = np.sqrt(across * across + up * up)
        pixel = max(pixel, _FINEST)
        # Targets hang on the walls, which are further off than the floor.
        wall = min(float(np.percentile(self.range[:: len(across) // 2000 + 1], 60)), _LONGEST_REACH)
        columns = max(round(2 * np.pi * wall / pixel), 32)
        along = limited(strip.along.copy(), -_LONGEST_REACH - _STRIP, _LONGEST_REACH + _STRIP)
        row = ((along - along.min()) * np.float32(1 / pixel)).astype(np.int32)
        column = limited(
            (np.arctan2(across, up) + np.float32(np.pi)) * np.float32(columns / (2 * np.pi)), 0, columns - 0.5
        )
        self.shape = (int(row.max()) + 1, columns)
        self._pixels = (row * np.int32(columns) + column.astype(np.int32)).astype(np.intp)
        self._counts = self._sums(None)

    def means(self, values: np.ndarray, widths: tuple[int, ...]) -> list[np.ndarray]:
        """Over squares of each width in pixels. NaN where there is no point."""
        sums, images = self._sums(values - values.mean()), []
        for width in widths:
            wrapped = (np.hstack([image[:, -width:], image, image[:, :width]]) for image in (sums, self._counts))
            total, count = (mean_around(image, width, "constant")[:, width:-width] for image in wrapped)
            images.append(total / np.where(count * width**2 > 0.5, count, np.nan))
        return images

    def peaks(self, score: np.ndarray, least: float, apart: int) -> list[np.ndarray]:
        """For each of the best peaks, the points in its pixel or else round it."""
        score = np.where(np.isfinite(score), score, np.float32(0))
        if score.max() <= least:
            return []
        found = np.flatnonzero((score > least) & (score == largest_around(score, 2 * apart + 1)))
        groups = []
        # A level top is a maximum in each of its pixels, and must not crowd out the next target.
        places = np.column_stack(np.unravel_index(found, self.shape))
        for pixel in found[strongest_apart(places, score.ravel()[found], apart)[:_MOST]]:
            for reach in range(3):
                steps = np.arange(-reach, reach + 1)
                near = pixel + (steps[:, None] * self.shape[1] + steps).ravel()
                if self._counts.take(near, mode="clip").any():
                    groups.append(self._points_in(near))
                    break
        return [group for group in groups if len(group)]

    def _points_in(self, pixels: np.ndarray) -> np.ndarray:
        some = np.flatnonzero((self._pixels >= pixels.min()) & (self._pixels <= pixels.max()))
        return some[np.isin(self._pixels[some], pixels)]

    def _sums(self, values: np.ndarray | None) -> np.ndarray:
        return np.bincount(self._pixels, values, self.shape[0] * self.shape[1]).reshape(self.shape).astype(np.float32)


def checkers(strip: Strip, scanner: np.ndarray, size: float) -> list[np.ndarray]:
    """The points at each likely black-and-white target.

    Where two opposite patches are both brighter than the two between them, upright or turned, at two sizes.
    """
    image = WallImage(strip, scanner, size / 16)
    score = np.zeros(image.shape, np.float32)
    for mean, (corner, side) in zip(image.means(strip.intensity, (3, 5)), ((2, 3), (4, 5))):
        around = _around(mean, corner, side)
        steps = np.abs(around[0] - around[2])[::3, ::3]
        steps = steps[np.isfinite(steps)]
        if not len(steps):
            continue
        unevenness = max(median(steps), 0.02 * float(np.ptp(strip.intensity)), 1e-9)
        for a, b, c, d in (around[0::2], around[1::2]):
            contrast = np.maximum(np.minimum(a, c) - np.maximum(b, d), np.minimum(b, d) - np.maximum(a, c))
            score = np.fmax(score, contrast / unevenness)
    return image.peaks(mean_around(score, 3), _LEAST_CONTRAST / 2, 8)


def spheres(strip: Strip, scanner: np.ndarray, diameter: float) -> list[np.ndarray]:
    """The points at each likely sphere.

    Where the range is shorter than in all directions round about, but for one in which the mount may lie.
    """
    image = WallImage(strip, scanner, diameter / 8)
    (mean,) = image.means(image.range, (3,))
    score = np.zeros(image.shape, np.float32)
    for corner, side in ((4, 6), (7, 10)):
        least, second = np.full((2, *image.shape), np.inf, np.float32)
        for other in _around(mean, corner, side, -np.inf):
            other = np.where(np.isnan(other), np.inf, other)
            least, second = np.minimum(least, other), np.minimum(second, np.maximum(least, other))
        # Dust stands out further than any sphere, but alone: the cap and the smoothing favour whole patches.
        score = np.fmax(score, np.minimum(second - mean, diameter / 2))
    return image.peaks(mean_around(score, 5), _LEAST_STAND_OFF * diameter, 8)


def _around(image: np.ndarray, corner: int, side: int, beyond: float = np.nan) -> list[np.ndarray]:
    """The image shifted to the eight points of the compass, with `beyond` past its first and last row."""
    padded = np.pad(np.pad(image, ((0, 0), (side, side)), mode="wrap"), ((side, side), (0, 0)), constant_values=beyond)
    shifts = [(side + x * (corner if x and y else side), side + y * (corner if x and y else side)) for x, y in _COMPASS]
    return [padded[row : row + image.shape[0], column : column + image.shape[1]] for row, column in shifts]
