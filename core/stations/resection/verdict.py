"""A station's final pose, its sigmas and its status."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...errors import InputError, listing
from ...formats.control import Control
from ...geometry.pose import ARCSEC, FAILED, OK, WARNING, Pose, Station, plan_correlation
from ...phrases import Verbatim, phrase, sentences
from ..status import USELESS_SIGMA, WORKING_RANGE
from .diagnosis import lacking
from .model import SCALE, TILTS, Equations, LinearSolution, Setup
from .screening import Account, critical
from .sides import is_on_side, stated_side

_FAILING_RESIDUAL = 5.0
"""A multiple of the tolerance. A weak pose states its own error, whereas unexplained residuals mean an unknown one."""
_NEGLIGIBLE = 0.001
"""A scale or a lean that moves the furthest target by less is not worth a warning."""
_NAMING_DISTANCE = 0.05
"""In metres. A sight that lands so near another control point was probably given the wrong name."""


@dataclass(frozen=True)
class Tolerances:
    """A station beyond one gets a warning. It fails far beyond one, or at once if `strict`."""

    position: float = 0.002
    """For the sigma of points at the working range."""
    heading: float = 30 * ARCSEC
    residual: float = 0.005
    strict: bool = False


@dataclass(frozen=True)
class Doubts:
    """What the whole survey adds to each station's sigmas."""

    factor: float
    """For the stated variances."""
    scale: float
    tilt: float
    """The sigmas of what was held."""


@dataclass(frozen=True)
class Residual:
    station: str
    target: str
    point: np.ndarray
    """The control point as listed."""
    difference: np.ndarray
    """Sighted minus listed, in the map."""
    misclosure: np.ndarray
    """Measured minus computed hz, zenith (radians) and distance."""
    rejected: bool
    known: tuple[bool, ...] = (True, True, True)
    """Which coordinates are listed. For the others, `point` is as sighted and `difference` is 0."""


@dataclass(frozen=True)
class StationSolution:
    """The adjustment as the user set it up, on the targets that the best account keeps."""

    setup: Setup
    accounts: list[Account]
    pose: Pose
    estimate: LinearSolution
    scale: float
    """The grid scale that this station's control asks for."""
    sigma_scale: float
    equations: Equations

    @property
    def reach(self) -> float:
        return float(np.linalg.norm(self.setup.prisms - self.pose.position, axis=1).max())

    @property
    def used(self) -> np.ndarray:
        return self.accounts[0].used

    def residuals(self) -> list[Residual]:
        setup, sights = self.setup, self.setup.sights
        points = setup.prisms - np.outer(sights.target_height, [0, 0, 1])
        differences, rejected = setup.differences(self.pose), ~self.used[setup.target_index]
        columns = (sights.station.tolist(), sights.target.tolist(), points, differences, setup.misclosure(self.pose))
        return [Residual(*values) for values in zip(*columns, rejected.tolist(), map(tuple, np.isfinite(setup.sigma)))]


def solve(setup: Setup, accounts: list[Account]) -> StationSolution:
    """One station's solution, by the cheapest of its accounts."""
    best = accounts[0]
    extra = TILTS if _leans(setup, best) else ()
    adjusted = setup.adjust(best.basis.pose, best.used, extra)
    if adjusted is None:
        raise InputError(lacking(setup))
    pose, equations = adjusted
    scaled = equations.solve(best.used, tuple({*best.unknowns, *SCALE}))
    sigma = math.sqrt(scaled.covariance[6, 6]) if scaled.determined else math.inf
    estimate = equations.solve(best.used, setup.settings.unknowns + extra)
    return StationSolution(setup, accounts, pose, estimate, pose.scale + scaled.step[6], sigma, equations)


def _leans(setup: Setup, best: Account) -> bool:
    """Whether a levelled scanner leans more than its compensator explains, and enough to matter."""
    reach = float(np.linalg.norm(setup.prisms - best.pose.position, axis=1).max())
    return setup.settings.levelled and TILTS[0] in best.unknowns and best.pose.tilt * reach > _NEGLIGIBLE


def judge(
    name: str, solution: StationSolution, doubts: Doubts, tolerances: Tolerances, control: Control, notes: list[str]
) -> Station:
    """The station with its sigmas, its status and its message.

    A station that clearly fits worse than the survey's variance factor gets its own.
    """
    estimate, factor = solution.estimate, doubts.factor
    if estimate.redundancy and estimate.square_sum / factor > critical(estimate.redundancy, 0.001):
        factor = estimate.square_sum / estimate.redundancy
    follows = solution.equations.following(solution.used, estimate, TILTS + SCALE)
    follows = follows * [doubts.tilt, doubts.tilt, doubts.scale]
    covariance = estimate.covariance * factor + follows @ follows.T
    sigma = np.sqrt(np.diag(covariance)[:6])
    findings = [(WARNING, note) for note in [*notes, *_rejections(solution, control), *_contradictions(solution)]]
    findings += _rivals(solution, tolerances)
    findings += _excesses(solution, Station(name, solution.pose, sigma), tolerances)
    status = FAILED if any(level == FAILED for level, _ in findings) else WARNING if findings else OK
    return Station(
        name,
        solution.pose,
        sigma,
        status,
        sentences(message for _, message in findings),
        plan_correlation(covariance),
    )


def _rejections(solution: StationSolution, control: Control) -> Iterator[str]:
    worst = {
        r.target: r for r in sorted(solution.residuals(), key=lambda r: np.linalg.norm(r.difference)) if r.rejected
    }
    for target, residual in worst.items():
        miss, landing = float(np.linalg.norm(residual.difference)), residual.point + residual.difference
        nearest = min(control, key=lambda name: float(np.linalg.norm(control[name] - landing)))
        if nearest != target and np.linalg.norm(control[nearest] - landing) < _NAMING_DISTANCE:
            yield phrase("{} is rejected: its sight ends on {}. Correct its name.", Verbatim(target), Verbatim(nearest))
        else:
            size = phrase("{:.1f} mm", miss * 1000) if miss < 1 else phrase("{:.2f} m", miss)
            yield phrase(
                "{} is rejected: it is {} from its listed place. Check the point and its target height.",
                Verbatim(target),
                size,
            )


def _contradictions(solution: StationSolution) -> Iterator[str]:
    setup, best = solution.setup, solution.accounts[0]
    if SCALE[0] in best.unknowns and abs(solution.scale - solution.pose.scale) * solution.reach > _NEGLIGIBLE:
        yield (
            phrase(
                "The control contradicts the grid scale: it asks for {:.6f} (± {:.0f} ppm). Set the grid scale, or "
                "check the distances' corrections.",
                solution.scale,
                solution.sigma_scale * 1000000.0,
            )
        )
    if _leans(setup, best):
        yield (
            phrase(
                "The control contradicts the levelling: the scanner leans by {:.0f}″, so its tilt was left free. "
                "Untick 'The scanner is levelled', or check its compensator.",
                best.pose.tilt / ARCSEC,
            )
        )
    if len(setup.targets) == 2 or solution.used.sum() == 2:
        yield "Weak geometry: with only two control points, a moved or misnamed one can pass unseen. Sight a third."
    side = stated_side(setup)
    if side and is_on_side(setup, solution.pose, side) is False:
        yield phrase(
            "The directions do not put the scanner on the side '{}'. Check that the names are not swapped.", side
        )


def _rivals(solution: StationSolution, tolerances: Tolerances) -> list[tuple[str, str]]:
    best = solution.accounts[0]
    rivals = [account for account in solution.accounts if account.rivals(best)]
    if not rivals:
        return []
    ring = WORKING_RANGE * np.vstack([np.eye(3), -np.eye(3)])
    spread = max(math.sqrt(np.sum((rival.pose.to_map(ring) - best.pose.to_map(ring)) ** 2) / 6) for rival in rivals)
    doubtful = np.any([rival.used != best.used for rival in rivals], axis=0)
    names = listing(np.array(solution.setup.targets)[doubtful])
    cause = (
        phrase("One of {} is wrong, and the sights cannot tell which", names) if names else "The sights fit two places"
    )
    message = phrase("{}; the choice moves the scan by {:.1f} mm. Sight more control points.", cause, spread * 1000)
    return [(FAILED if spread > tolerances.position else WARNING, message)]


def _excesses(solution: StationSolution, station: Station, tolerances: Tolerances) -> Iterator[tuple[str, str]]:
    def level(value: float, limit: float, failing_multiple: float) -> str:
        return FAILED if tolerances.strict or value > failing_multiple * limit else WARNING

    remedy = "Sight more points, on both sides and in both directions."
    of_points, of_heading = station.sigma_at(WORKING_RANGE), station.sigma[5]
    if of_points > tolerances.position:
        cause = phrase(
            "Weak geometry: points at {:g} m have a sigma of {:.1f} mm, beyond the tolerance of {:g} mm.",
            WORKING_RANGE,
            of_points * 1000,
            tolerances.position * 1000,
        )
        yield level(of_points, tolerances.position, USELESS_SIGMA), sentences([cause, remedy])
    if of_heading > tolerances.heading:
        cause = phrase(
            "Weak geometry: the heading has a sigma of {:.1f}″, beyond the tolerance of {:g}″.",
            of_heading / ARCSEC,
            tolerances.heading / ARCSEC,
        )
        yield level(of_heading, tolerances.heading, USELESS_SIGMA), sentences([cause, remedy])
    # A point that states a larger sigma than the usual one may miss by as much more.
    setup = solution.setup
    beyond_usual = np.maximum(np.where(np.isinf(setup.sigma), 0.0, setup.sigma) - setup.settings.sigma_control, 0.0)
    excess, miss, target = max(
        (float(np.linalg.norm(r.difference) - allowed), float(np.linalg.norm(r.difference)), r.target)
        for r, allowed in zip(solution.residuals(), 3 * np.linalg.norm(beyond_usual, axis=1))
        if not r.rejected
    )
    if excess > tolerances.residual:
        explained = SCALE[0] in solution.accounts[0].unknowns
        yield (
            level(excess, tolerances.residual, USELESS_SIGMA if explained else _FAILING_RESIDUAL),
            phrase(
                "The residual at {} is {:.1f} mm, beyond the tolerance of {:g} mm. Check the control and the sights.",
                Verbatim(target),
                miss * 1000,
                tolerances.residual * 1000,
            ),
        )
