"""Splitting the plan into elements: RANSAC in tangent space, then every change that pays for itself."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...geometry.smoothing import savitzky_golay, window_weights
from ...runtime.progress import Progress
from .plan import ARC, KINDS, LINE, TRANSITION, Chain, ChainFit, UnrolledPlan, fit_chain

SHORTEST = 5.0
"""In metres. Centres a metre apart cannot show a shorter element."""
_PRICE = 20.0
"""An unknown must lower the weighted square sum by this much to be worth having."""
_WINDOW = 11
_TRIALS = 80
_SWEEPS = 12


def segment(data: UnrolledPlan, grid: np.ndarray, filled: np.ndarray, progress: Progress) -> ChainFit:
    """The chain of elements that explains the centres best.

    `filled` is the unrolled plan on an even `grid`, with its gaps bridged.
    """
    chain = _from_tangents(grid, filled, 1 / float(np.median(data.weight)))
    settled: set[tuple[object, ...]] = set()
    for sweep in range(_SWEEPS):
        changed, index = False, 0
        while index < len(chain.kinds):
            progress(1 - 0.5**sweep * (1 - 0.5 * index / len(chain.kinds)))
            first, last = max(index - 2, 0), min(index + 4, len(chain.kinds))
            window = Chain(chain.kinds[first:last], chain.knots[first : last + 1])
            state = (index - first, window.kinds, *np.round(window.knots / 2))
            better = None if state in settled else _improved(data, window, index - first)
            settled.add(state)
            if better is not None:
                changed |= better.kinds != window.kinds
                knots = np.concatenate([chain.knots[:first], better.knots, chain.knots[last + 1 :]])
                chain = Chain(chain.kinds[:first] + better.kinds + chain.kinds[last:], knots)
            index += better is None or len(better.kinds) >= len(window.kinds)
        if not changed:
            break
    return fit_chain(data, chain, SHORTEST)


def _improved(data: UnrolledPlan, window: Chain, index: int) -> Chain | None:
    """The cheapest of the window as it is and its changes at one element."""
    data = data.between(window.knots[0], window.knots[-1])
    if len(data.along) < 4:
        return None
    fits = [fit_chain(data, window, SHORTEST)]
    # More elements cannot pay where even a perfect fit would save less than they cost.
    roomy = fits[0].square_sum > _PRICE and len(data.along) > 2 * fits[0].unknowns + 6
    fits += [fit_chain(data, chain, SHORTEST) for chain in _changes(fits[0].chain, index, roomy)]
    return min(fits, key=lambda fit: fit.square_sum + _PRICE * fit.unknowns + 0.1 * len(fit.chain.kinds)).chain


def _changes(chain: Chain, index: int, may_grow: bool) -> Iterator[Chain]:
    kinds, knots = chain.kinds, chain.knots

    def replaced(count: int, new: tuple[str, ...], joints: list[float]) -> Iterator[Chain]:
        result = kinds[:index] + new + kinds[index + count :]
        if index + count <= len(kinds) and result != kinds and (LINE, LINE) not in zip(result, result[1:]):
            yield Chain(result, np.concatenate([knots[: index + 1], joints, knots[index + count :]]))

    for count in (1, 2, 3):
        for kind in KINDS:
            yield from replaced(count, (kind,), [])
    start, length = knots[index], knots[index + 1] - knots[index]
    if may_grow and length > 2 * SHORTEST:
        for other in KINDS:
            yield from replaced(1, (kinds[index], other), [start + 0.7 * length])
            yield from replaced(1, (other, kinds[index]), [start + 0.3 * length])
    if may_grow and length > 3 * SHORTEST:
        for middle in (LINE, ARC):
            yield from replaced(1, (TRANSITION, middle, TRANSITION), [start + length / 3, start + 2 * length / 3])
    if may_grow and index + 1 < len(kinds):
        joint, half = knots[index + 1], min(length, knots[index + 2] - knots[index + 1]) / 3
        for kind in KINDS if half > SHORTEST / 2 else ():
            yield from replaced(2, (kinds[index], kind, kinds[index + 1]), [joint - half, joint + half])


def _from_tangents(grid: np.ndarray, filled: np.ndarray, sigma: float) -> Chain:
    """Against length, the bearing of a line is level, that of an arc slopes, and that of a transition is a parabola."""
    if len(grid) < 2 * _WINDOW:
        return Chain((LINE,), grid[[0, -1]])
    step = grid[1] - grid[0]
    bearing = savitzky_golay(filled, _WINDOW, 3, derivative=1) / step
    tolerance = 3 * sigma * float(np.linalg.norm(window_weights(_WINDOW, 3, derivative=1)[_WINDOW // 2])) / step
    rng = np.random.default_rng(0)
    found, open_spans = [], [(0, len(grid))]
    while open_spans:
        start, end = open_spans.pop()
        if end - start >= _WINDOW:
            kind, first, last = _longest_run(bearing[start:end], tolerance, rng)
            found.append((start + first, start + last, kind))
            open_spans += [(start, start + first), (start + last, end)]
    found.sort()
    joints = [(grid[before[1] - 1] + grid[after[0]]) / 2 for before, after in zip(found, found[1:])]
    kinds = [kind for _, _, kind in found]
    kinds = [ARC if index and kind == kinds[index - 1] == LINE else kind for index, kind in enumerate(kinds)]
    return Chain(tuple(kinds), np.array([grid[0], *joints, grid[-1]]))


def _longest_run(bearing: np.ndarray, tolerance: float, rng: np.random.Generator) -> tuple[str, int, int]:
    """The longest unbroken run of inliers. A freer kind must find a clearly longer one."""
    count = len(bearing)
    place = np.linspace(-1, 1, count)
    best = (TRANSITION, 0, count)
    longest = 0.0
    for degree, kind in enumerate(KINDS):
        for span in np.geomspace(_WINDOW / 2, count, _TRIALS).astype(int):
            picks = rng.integers(count - span + 1) + np.round(np.linspace(0, span - 1, degree + 1)).astype(int)
            miss = np.abs(np.polyval(np.polyfit(place[picks], bearing[picks], degree), place) - bearing)
            breaks = np.concatenate([[-1], np.flatnonzero(miss > tolerance), [count]])
            widest = int(np.argmax(np.diff(breaks)))
            first, last = int(breaks[widest]) + 1, int(breaks[widest + 1])
            if (last - first) / 1.3**degree > longest and last - first >= _WINDOW / 2:
                best, longest = (kind, first, last), (last - first) / 1.3**degree
    return best
