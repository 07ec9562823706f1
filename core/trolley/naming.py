"""Naming targets from the control list by their pattern alone, while the trajectory is not yet placed.

Every way to lay two targets on two control points is followed along the line at once. Each step predicts the next
target from the last one that matched, so drift does not add up. The accounts that survive are then compared.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..errors import InputError, listing
from ..formats.control import Control, describe_unknown
from ..phrases import Verbatim, phrase
from ..runtime.lazy import spatial
from ..runtime.progress import SILENT, Progress
from .placement import LEAST_BASE, plan, with_height

_GATE, _GATE_PER_METRE = 0.15, 0.02
_SIGMA, _SIGMA_PER_METRE = 0.006, 1.5e-4
_SIGMA_SCALE, _SIGMA_SLOPE = 0.005, 0.002
_MEMORY = 0.7
_REWARD = 12.0
"""What a match is worth, in the units of the misfit (twice the log of a likelihood ratio)."""
_CLEAR = 14.0
_SEEDS = 6
_NORTH = np.radians(5)


@dataclass(frozen=True)
class NamingAccount:
    match: np.ndarray
    """For each target, its row in the control list, or -1."""
    score: float
    turn: float

    def contradicts(self, other: NamingAccount) -> bool:
        both = (self.match >= 0) & (other.match >= 0)
        return not both.any() or bool(np.mean(self.match[both] != other.match[both]) > 0.3)


class TargetNames(NamedTuple):
    names: list[str]
    warnings: list[str]


def name_targets(
    centres: np.ndarray,
    control: Control,
    first_target: str = "",
    north_known: bool = False,
    progress: Progress = SILENT,
) -> TargetNames:
    """The name of each centre, in order of time, with "" for one that is not in the list; and warnings."""
    if first_target and first_target not in control:
        raise InputError(phrase("The first target is not known. {}", describe_unknown([first_target], control)))
    ids = [name for name, xyz in control.items() if np.isfinite(xyz[0])]
    listed = np.array([control[name] for name in ids])
    if first_target and first_target not in ids:
        raise InputError(
            phrase("The first target, {}, is known in height only. Give the next one instead.", Verbatim(first_target))
        )
    if np.isnan(listed).any():
        centres, listed = centres * [1, 1, 0], np.nan_to_num(listed) * [1, 1, 0]
    if len(centres) == 1:
        if not first_target:
            raise InputError("Only one target was found, which makes no pattern. Give its id as FIRST_TARGET.")
        return TargetNames([first_target], ["Only one target was found. An adjustment needs control in two places."])
    accounts = _accounts(centres, listed - listed.mean(axis=0), progress.part(0, 0.5))
    mirrored = _accounts(centres, (listed - listed.mean(axis=0))[:, [1, 0, 2]], progress.part(0.5, 1))
    best_score = accounts[0].score if accounts else 0.0
    if mirrored and mirrored[0].score > best_score + _CLEAR:
        raise InputError(
            "The targets fit a mirror image of the control list. Either its easting and northing are swapped, or "
            "an axis of the scanner is reversed."
        )
    if not accounts or (accounts[0].match >= 0).sum() < min(len(centres), len(ids), 3):
        raise InputError(
            phrase(
                "{} targets were found, but their pattern is not in the control list. Check that the list is for "
                "this line and in metres, and check the calibration and the odometer's scale.",
                len(centres),
            )
        )

    def first(account: NamingAccount) -> str:
        return ids[account.match[account.match >= 0][0]]

    fitting, warnings = [account for account in accounts if account.score > best_score - _CLEAR], []
    if first_target:
        fitting = [a for a in accounts if _starts_at(a, centres, ids.index(first_target))]
        if not fitting or fitting[0].score < best_score - _CLEAR - 2 * _REWARD:
            raise InputError(
                phrase(
                    "The targets do not fit the control list if {} is the first (FIRST_TARGET); they fit with {} "
                    "first. Give the first target that was scanned, or leave it empty.",
                    Verbatim(first_target),
                    first(accounts[0]),
                )
            )
        fitting = [account for account in fitting if account.score > fitting[0].score - _CLEAR]
    if _rivals(fitting) and (north_known or first_target):
        fitting = [account for account in fitting if abs(account.turn) < _NORTH] or fitting
        if not north_known and not _rivals(fitting):
            warnings.append(
                "The targets fit in both directions along the line, so the trajectory's own heading decided."
            )
    if _rivals(fitting) and first_target:
        fitting = [account for account in fitting if first(account) == first_target] or fitting
        warnings.append(
            phrase(
                "The targets fit in both directions, so it matters that {} came before its partner.",
                Verbatim(first_target),
            )
        )
    if _rivals(fitting):
        choices = listing(dict.fromkeys(first(account) for account in fitting))
        remedy = "Shorten the control list to the points of this run" if first_target else "Give its id as FIRST_TARGET"
        raise InputError(
            phrase(
                "The targets fit the control list in more than one way, since its pattern repeats. The first target "
                "that was scanned could be {}. {}.",
                choices,
                remedy,
            )
        )
    names = [ids[row] if row >= 0 else "" for row in fitting[0].match]
    if "" in names:
        warnings.append(
            phrase(
                "{} of the {} targets match no control point, and are left out. They are in the report; add them to "
                "the control list if they were surveyed.",
                names.count(""),
                len(names),
            )
        )
    return TargetNames(names, warnings)


def _rivals(accounts: list[NamingAccount]) -> bool:
    return any(account.contradicts(accounts[0]) for account in accounts[1:])


def _starts_at(account: NamingAccount, centres: np.ndarray, row: int) -> bool:
    """Either point of the first pair will do."""
    rows = np.flatnonzero(account.match >= 0)
    near = rows[np.cumsum(np.linalg.norm(centres[rows] - centres[rows[0]], axis=1) > 2 * LEAST_BASE) == 0]
    return row in account.match[near]


def _accounts(centres: np.ndarray, listed: np.ndarray, progress: Progress) -> list[NamingAccount]:
    """Best first."""
    tree, matches = spatial.cKDTree(listed), []
    anchors = np.unique(np.linspace(0, len(centres) - 1, _SEEDS).astype(int))
    for anchor, part in progress.parts(anchors.tolist()):
        distances = np.linalg.norm(centres - centres[anchor], axis=1)
        far = np.flatnonzero(distances >= min(LEAST_BASE, distances.max()))
        for partner in part.each([int(row) for row in far[np.argsort(distances[far])][:3]]):
            matches.append(_follow(centres, listed, tree, anchor, partner))
    match = np.unique(np.vstack(matches), axis=0)
    counts = (match >= 0).sum(axis=1)
    accounts = [_judge(centres, listed, row) for row in match[counts >= max(counts.max(initial=0) // 2, 2)]]
    return sorted((account for account in accounts if account.score > 0), key=lambda account: -account.score)


def _follow(centres: np.ndarray, listed: np.ndarray, tree: spatial.cKDTree, anchor: int, partner: int) -> np.ndarray:
    """One row of matches for each pair of control points that could be these two targets."""
    base = centres[partner] - centres[anchor]
    length = float(np.linalg.norm(base))
    gate = _GATE + _GATE_PER_METRE * length
    pairs = tree.query_pairs(length + gate, output_type="ndarray")
    pairs = np.vstack([pairs, pairs[:, ::-1]])
    steps = listed[pairs[:, 1]] - listed[pairs[:, 0]]
    likely = (np.abs(np.abs(plan(steps)) - abs(plan(base))) < gate) & (np.abs(steps[:, 2] - base[2]) < gate)
    pairs, steps = pairs[likely], steps[likely]
    match = np.full((len(pairs), len(centres)), -1, np.int32)
    if not len(pairs) or abs(plan(base)) < _GATE:
        return match[:0]
    match[:, anchor] = pairs[:, 0]
    for order in (range(anchor + 1, len(centres)), range(anchor - 1, -1, -1)):
        last: np.ndarray
        last_row: np.ndarray
        last, last_row = np.full(len(pairs), anchor), pairs[:, 0].copy()
        product = plan(steps) * np.conj(plan(base))
        weight: np.ndarray = np.full(len(pairs), abs(plan(base)) ** 2)
        for target in order:
            step = centres[target] - centres[last]
            reach = np.abs(plan(step))
            guess = listed[last_row] + with_height(plan(step) * product / weight, step[:, 2])
            miss, row = tree.query(guess)
            hit = miss < np.minimum(_GATE + _GATE_PER_METRE * reach, 2.0 + 0.005 * reach)
            match[hit, target] = row[hit]
            turn = plan(listed[row] - listed[last_row]) * np.conj(plan(step))
            product, weight = (
                np.where(hit, _MEMORY * product + turn, product),
                np.where(hit, _MEMORY * weight + reach**2, weight),
            )
            last, last_row = np.where(hit, target, last), np.where(hit, row, last_row)
    return match


def _judge(centres: np.ndarray, listed: np.ndarray, match: np.ndarray) -> NamingAccount:
    """Drops the matches that lie far from where both their neighbours put them, and scores the rest."""
    match = match.copy()
    while True:
        rows = np.flatnonzero(match >= 0)
        misses, prior, turn = _misfit(centres[rows], listed[match[rows]])
        usual = max(float(np.median(misses)), 1.0)
        own = np.minimum(np.append(misses, np.inf), np.append(np.inf, misses))
        # A point that has moved a little keeps its name: the adjustment will report it.
        if len(rows) <= 3 or own.max() < 40 * usual or usual > 3:
            break
        match[rows[np.argmax(own)]] = -1
    # The tails are heavy, and the noise may be larger than usual at a price.
    cost = min(np.sum(7 * np.log1p((misses / factor) ** 2 / 4) + 4 * np.log(factor)) for factor in (1, 2, 4, 8))
    return NamingAccount(match, _REWARD * len(misses) - float(cost) - prior, turn)


def _misfit(found: np.ndarray, listed: np.ndarray) -> tuple[np.ndarray, float, float]:
    """Each step's miss in sigmas after a common turn, scale and slope; the price of that scale and slope; and the
    turn.
    """
    ours, theirs = np.diff(found, axis=0), np.diff(listed, axis=0)
    steps, lengths = plan(ours), np.abs(plan(ours))
    sigma = _SIGMA + _SIGMA_PER_METRE * lengths
    weights, rises = 1 / sigma**2, theirs[:, 2] - ours[:, 2]
    for _ in range(4):
        total = max(float(np.sum(weights * lengths**2)), 1e-9)
        ratio = np.sum(weights * plan(theirs) * steps.conj()) / total
        slope = np.sum(weights * rises * lengths) / (total + _SIGMA_SLOPE**-2)
        misses = np.hypot(np.abs(plan(theirs) - ratio * steps), rises - slope * lengths) / sigma
        weights = 1 / sigma**2 / (1 + misses**2 / 4)
    prior = 2 * np.log1p(((abs(ratio) - 1) / _SIGMA_SCALE) ** 2) + 2 * np.log1p((slope / _SIGMA_SLOPE) ** 2)
    return misses, float(prior), float(np.angle(ratio))
