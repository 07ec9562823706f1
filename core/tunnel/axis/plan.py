"""A chain of lines, arcs and transitions, fitted to the unrolled plan.

With s the length along the line, θ its bearing in radians and κ its curvature in 1/m, positive to the right, the
unrolled plan is, in metres:

    u(s) = ∫ θ ds = u₀ + θ₀ s + ∫∫ κ ds ds

A centre that lies e to the right of the line observes u(s) + e. κ is 0 on a line, constant on an arc, and changes
evenly on a transition. So u is straight, a parabola or a cubic there, however far the tunnel turns. Once the joints
are placed, u is linear in u₀, θ₀ and the curvatures at the elements' ends.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

LINE, ARC, TRANSITION = "line", "arc", "transition"
KINDS = (LINE, ARC, TRANSITION)
"""They are in the order of the degree of their bearing against length."""
_MOST_STEPS = 25
"""The joints are moved in at most so many steps."""
_LONGEST_MOVE = 0.5
"""In one step, a joint moves by at most this share of the longest element, since the model is not linear in it."""
_DAMPINGS = (1.0, 0.3, 0.08)
"""These shares of a step are tried in turn, until one lowers the square sum."""
_LEAST_GAIN = 0.05
"""The fit ends when a step lowers the weighted square sum by less, which is far below the price of an unknown."""
_LEAST_GAIN_SHARE = 0.002
"""It also ends when a step lowers it by less than this share."""
_SINGULAR = 1e-13
"""A singular value below this share of the greatest is only rounding, as that of a joint between like elements."""


@dataclass(frozen=True)
class UnrolledPlan:
    """These are the observations of u(s), one for each centre."""

    along: np.ndarray
    value: np.ndarray
    weight: np.ndarray
    """This is one over each value's sigma."""

    def between(self, start: float, end: float) -> UnrolledPlan:
        """Returns the observations from one value of `along` to another."""
        inside = (self.along >= start) & (self.along <= end)
        return UnrolledPlan(self.along[inside], self.value[inside], self.weight[inside])


@dataclass(frozen=True)
class Chain:
    """This is a row of elements. The bearing never breaks, and the curvature does not at either end of a transition."""

    kinds: tuple[str, ...]
    knots: np.ndarray
    """These are the start, each joint, and the end."""

    @property
    def ties(self) -> np.ndarray:
        """Returns the matrix that gives each element's start and end curvature from the free curvatures."""
        # Element i starts at place 2i and ends at 2i + 1. Places that must have the same curvature share a group.
        group = np.arange(2 * len(self.kinds))
        for index, kind in enumerate(self.kinds):
            if index and TRANSITION in (kind, self.kinds[index - 1]):
                group[2 * index] = group[2 * index - 1]
            if kind != TRANSITION:
                group[2 * index + 1] = group[2 * index]
        straight = {group[2 * index] for index, kind in enumerate(self.kinds) if kind == LINE}
        free = np.array(sorted(set(group) - straight), int)
        return (group[:, None] == free).astype(float)

    def responses(self, along: np.ndarray) -> np.ndarray:
        """Returns the unrolled plan that a unit curvature at each element's start, and at its end, would give."""
        lengths, past = np.diff(self.knots), along[:, None] - self.knots[:-1]
        # The outer elements run on beyond the ends.
        run = np.clip(past, np.append(-np.inf, np.zeros(len(lengths) - 1)), np.append(lengths[:-1], np.inf))
        beyond = np.maximum(past - run, 0)
        rising = run**2 / lengths * (run / 6 + beyond / 2)
        falling = run * (run / 2 + beyond) - rising
        return np.stack([falling, rising], axis=2).reshape(len(along), -1)


@dataclass(frozen=True)
class ChainFit:
    """This is a chain with the curvatures that suit the observations best."""

    chain: Chain
    line: np.ndarray
    """This has the value and the slope at the start."""
    curvatures: np.ndarray
    """Each element has one at its start and one at its end. They are positive to the right."""
    square_sum: float

    @property
    def unknowns(self) -> int:
        """Returns the number of free curvatures and joints."""
        return self.chain.ties.shape[1] + len(self.chain.kinds) - 1

    def values(self, along: np.ndarray) -> np.ndarray:
        """Returns the model's u at these values of `along`."""
        straight = self.line[0] + self.line[1] * (along - self.chain.knots[0])
        return straight + self.chain.responses(along) @ self.curvatures.ravel()


def fit_chain(data: UnrolledPlan, chain: Chain, shortest: float) -> ChainFit:
    """Returns the least-squares curvatures and joints, by damped Gauss-Newton from the chain's own joints."""
    ties = chain.ties
    best = _fit_curvatures(data, chain, ties)
    if len(chain.kinds) < 2:
        return best
    for _ in range(_MOST_STEPS):
        misfit = (data.value - best.values(data.along)) * data.weight
        step = _solve(_design(data, best, ties), misfit)[2 + ties.shape[1] :]
        step *= min(1.0, _LONGEST_MOVE * np.diff(best.chain.knots).max() / max(np.abs(step).max(), 1e-9))
        for damping in _DAMPINGS:
            knots = _spaced(best.chain.knots + damping * np.concatenate([[0], step, [0]]), shortest)
            trial = _fit_curvatures(data, Chain(chain.kinds, knots), ties)
            if trial.square_sum < best.square_sum:
                break
        gain = best.square_sum - trial.square_sum
        if gain > 0:
            best = trial
        if gain < max(_LEAST_GAIN, _LEAST_GAIN_SHARE * best.square_sum):
            break
    return best


def curvature_sigmas(data: UnrolledPlan, fit: ChainFit) -> np.ndarray:
    """Returns the sigma of each element's start curvature, for weights that are true."""
    ties = fit.chain.ties
    design = _design(data, fit, ties)
    sizes = np.maximum(np.linalg.norm(design, axis=0), 1e-30)
    inverse = np.linalg.pinv(design / sizes, rcond=_SINGULAR) / sizes[:, None]
    return np.linalg.norm(ties[::2] @ inverse[2 : 2 + ties.shape[1]], axis=1)


def _fit_curvatures(data: UnrolledPlan, chain: Chain, ties: np.ndarray) -> ChainFit:
    """Returns the fit with the joints held where they are, which is linear."""
    columns = [np.ones(len(data.along)), data.along - chain.knots[0], chain.responses(data.along) @ ties]
    design = np.column_stack(columns) * data.weight[:, None]
    solution = _solve(design, data.value * data.weight)
    square_sum = float(np.sum((data.value * data.weight - design @ solution) ** 2))
    return ChainFit(chain, solution[:2], (ties @ solution[2:]).reshape(-1, 2), square_sum)


def _design(data: UnrolledPlan, fit: ChainFit, ties: np.ndarray) -> np.ndarray:
    """Returns the weighted derivatives by the start value, the start slope, the free curvatures and the joints."""
    knots, responses = fit.chain.knots, fit.chain.responses(data.along)
    rates = np.diff(fit.curvatures, axis=1)[:, 0] / np.diff(knots)
    jumps = fit.curvatures[:-1, 1] - fit.curvatures[1:, 0]
    by_joint = jumps * np.maximum(data.along[:, None] - knots[1:-1], 0)
    by_joint -= rates[:-1] * responses[:, 1:-1:2] + rates[1:] * responses[:, 2::2]
    columns = [np.ones(len(data.along)), data.along - knots[0], responses @ ties, by_joint]
    return np.column_stack(columns) * data.weight[:, None]


def _solve(design: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Returns the least-squares solution. The columns are scaled first, since they differ by powers of the length."""
    sizes = np.maximum(np.linalg.norm(design, axis=0), 1e-30)
    return np.linalg.lstsq(design / sizes, target, rcond=_SINGULAR)[0] / sizes


def _spaced(knots: np.ndarray, shortest: float) -> np.ndarray:
    """Returns the same ends, with the joints in order and no element shorter than `shortest`."""
    least = np.arange(len(knots)) * min(shortest, (knots[-1] - knots[0]) / (len(knots) - 1))
    slack = np.clip(knots - least, knots[0], knots[-1] - least[-1])
    pushed_on, pushed_back = np.maximum.accumulate(slack), np.minimum.accumulate(slack[::-1])[::-1]
    return (pushed_on + pushed_back) / 2 + least
