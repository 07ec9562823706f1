"""Splitting the plan into elements: RANSAC in tangent space, then every change that pays for itself."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...geometry.smoothing import savitzky_golay, window_weights
from ...runtime.progress import Progress
from .plan import ARC, KINDS, LINE, TRANSITION, Chain, ChainFit, UnrolledPlan, fit_chain

SHORTEST = 5.0
"""An element is at least so many metres long. Centres a metre apart cannot show a shorter one."""
_PRICE = 20.0
"""An unknown must lower the weighted square sum by this much to be worth having."""
_TIE_BREAK = 0.1
"""Each element costs this much more, so that of two equal chains the shorter wins."""
_SWEEPS = 12
"""The chain is gone through at most so many times, in case its changes never end."""
_WINDOW_BEHIND = 2
"""A change is fitted with so many elements before it, which can give way. The rest of the chain is left alone."""
_WINDOW_AHEAD = 4
"""The fit takes so many elements from the change onwards: the three that it may replace, and one more."""
_SAME_JOINT = 2
"""A change is not tried again while the joints round it are the same to so many metres."""
_FEWEST_CENTRES = 4
"""Fewer centres cannot fix even one transition, which is a cubic."""
_SPARE_CENTRES = 6
"""A chain may grow only if it has more than two centres for each unknown, and so many to spare."""
_KEPT_SHARE = 0.7
"""Where an element is split at its end, the new joint starts at this share of its length."""
_NEW_SHARE = 0.3
"""Where it is split at its start, the new joint starts at this share."""
_WINDOW = 11
"""A bearing is the slope of a cubic through so many values. RANSAC looks at no shorter stretch."""
_INLIER_SIGMAS = 3
"""A bearing lies on an element if it misses by no more than so many of its sigmas."""
_TRIALS = 80
"""RANSAC makes so many tries for each kind, over spans from half a window to the whole stretch."""
_FREER_RATIO = 1.3
"""A kind with one more unknown must find a run this many times as long, since it always fits as well."""


def segment(data: UnrolledPlan, grid: np.ndarray, filled: np.ndarray, progress: Progress) -> ChainFit:
    """Returns the chain of elements that explains the centres best.

    `filled` is the unrolled plan on an even `grid`, with its gaps bridged.
    """
    chain = _from_tangents(grid, filled, 1 / float(np.median(data.weight)))
    settled: set[tuple[object, ...]] = set()
    for sweep in range(_SWEEPS):
        changed, index = False, 0
        while index < len(chain.kinds):
            progress(1 - 0.5**sweep * (1 - 0.5 * index / len(chain.kinds)))
            first, last = max(index - _WINDOW_BEHIND, 0), min(index + _WINDOW_AHEAD, len(chain.kinds))
            window = Chain(chain.kinds[first:last], chain.knots[first : last + 1])
            state = (index - first, window.kinds, *np.round(window.knots / _SAME_JOINT))
            better = None if state in settled else _improved(data, window, index - first)
            settled.add(state)
            if better is not None:
                changed |= better.kinds != window.kinds
                knots = np.concatenate([chain.knots[:first], better.knots, chain.knots[last + 1 :]])
                chain = Chain(chain.kinds[:first] + better.kinds + chain.kinds[last:], knots)
            # After elements were merged, the same place is tried again.
            if better is None or len(better.kinds) >= len(window.kinds):
                index += 1
        if not changed:
            break
    return fit_chain(data, chain, SHORTEST)


def _improved(data: UnrolledPlan, window: Chain, index: int) -> Chain | None:
    """Returns the cheapest of the window as it is and its changes at one element. It is None with too few centres."""
    data = data.between(window.knots[0], window.knots[-1])
    if len(data.along) < _FEWEST_CENTRES:
        return None
    present = fit_chain(data, window, SHORTEST)
    # More elements cannot pay where even a perfect fit would save less than they cost.
    may_grow = present.square_sum > _PRICE and len(data.along) > 2 * present.unknowns + _SPARE_CENTRES
    changed = [fit_chain(data, chain, SHORTEST) for chain in _changes(present.chain, index, may_grow)]
    return min([present, *changed], key=_cost).chain


def _cost(fit: ChainFit) -> float:
    return fit.square_sum + _PRICE * fit.unknowns + _TIE_BREAK * len(fit.chain.kinds)


def _changes(chain: Chain, index: int, may_grow: bool) -> Iterator[Chain]:
    """Yields the chains that differ from this one at an element."""
    kinds, knots = chain.kinds, chain.knots

    def replaced(count: int, new: tuple[str, ...], joints: list[float]) -> Iterator[Chain]:
        """Yields the chain with `count` elements replaced, unless nothing changes or two lines would meet."""
        result = kinds[:index] + new + kinds[index + count :]
        if index + count <= len(kinds) and result != kinds and (LINE, LINE) not in zip(result, result[1:]):
            yield Chain(result, np.concatenate([knots[: index + 1], joints, knots[index + count :]]))

    # Up to three elements become one.
    for count in (1, 2, 3):
        for kind in KINDS:
            yield from replaced(count, (kind,), [])
    if not may_grow:
        return

    # The element gives up one of its ends to another, or becomes a line or an arc between two transitions.
    start, length = knots[index], knots[index + 1] - knots[index]
    if length > 2 * SHORTEST:
        for other in KINDS:
            yield from replaced(1, (kinds[index], other), [start + _KEPT_SHARE * length])
            yield from replaced(1, (other, kinds[index]), [start + _NEW_SHARE * length])
    if length > 3 * SHORTEST:
        for middle in (LINE, ARC):
            yield from replaced(1, (TRANSITION, middle, TRANSITION), [start + length / 3, start + 2 * length / 3])

    # A new element is put in at the next joint.
    if index + 1 < len(kinds):
        joint, half = knots[index + 1], min(length, knots[index + 2] - knots[index + 1]) / 3
        if half > SHORTEST / 2:
            for kind in KINDS:
                yield from replaced(2, (kinds[index], kind, kinds[index + 1]), [joint - half, joint + half])


def _from_tangents(grid: np.ndarray, filled: np.ndarray, sigma: float) -> Chain:
    """Returns a first chain, by taking the longest element out of the bearings again and again.

    Against length, the bearing of a line is level, that of an arc slopes, and that of a transition is a parabola.
    """
    if len(grid) < 2 * _WINDOW:
        return Chain((LINE,), grid[[0, -1]])
    step = grid[1] - grid[0]
    bearing = savitzky_golay(filled, _WINDOW, 3, derivative=1) / step
    noise_gain = float(np.linalg.norm(window_weights(_WINDOW, 3, derivative=1)[_WINDOW // 2]))
    tolerance = _INLIER_SIGMAS * sigma * noise_gain / step
    rng = np.random.default_rng(0)
    runs, open_spans = [], [(0, len(grid))]
    while open_spans:
        start, end = open_spans.pop()
        if end - start >= _WINDOW:
            kind, first, last = _longest_run(bearing[start:end], tolerance, rng)
            runs.append((start + first, start + last, kind))
            open_spans += [(start, start + first), (start + last, end)]
    runs.sort()
    joints = [(grid[before[1] - 1] + grid[after[0]]) / 2 for before, after in zip(runs, runs[1:])]
    # Two lines cannot meet without a break in the bearing, so the second becomes an arc.
    kinds = [kind for _, _, kind in runs]
    kinds = [ARC if index and kind == kinds[index - 1] == LINE else kind for index, kind in enumerate(kinds)]
    return Chain(tuple(kinds), np.array([grid[0], *joints, grid[-1]]))


def _longest_run(bearing: np.ndarray, tolerance: float, rng: np.random.Generator) -> tuple[str, int, int]:
    """Returns the kind, the start and the end of the longest unbroken run of inliers."""
    count = len(bearing)
    place = np.linspace(-1, 1, count)
    best, best_score = (TRANSITION, 0, count), 0.0
    for degree, kind in enumerate(KINDS):
        for span in np.geomspace(_WINDOW / 2, count, _TRIALS).astype(int):
            picks = rng.integers(count - span + 1) + np.round(np.linspace(0, span - 1, degree + 1)).astype(int)
            miss = np.abs(np.polyval(np.polyfit(place[picks], bearing[picks], degree), place) - bearing)
            breaks = np.concatenate([[-1], np.flatnonzero(miss > tolerance), [count]])
            widest = int(np.argmax(np.diff(breaks)))
            first, last = int(breaks[widest]) + 1, int(breaks[widest + 1])
            score = (last - first) / _FREER_RATIO**degree
            if score > best_score and last - first >= _WINDOW / 2:
                best, best_score = (kind, first, last), score
    return best
