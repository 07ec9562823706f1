"""What a registration found, with each station's status in words."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ...errors import listing
from ...formats.targets import Targets
from ...geometry.pose import ARCSEC, FAILED, WARNING, Pose, Station, plan_correlation, spread
from ...geometry.robust import rms
from ...phrases import Verbatim, phrase, sentences
from ..levelling import Compensator
from ..scale import GridScale
from ..status import Note, judged
from .adjustment import UNKNOWN, Network, NetworkSolution
from .blunders import Rival
from .bodies import LEAST_SPREAD, Body

_WEAK_SPREAD = 0.15
"""In metres. Shared targets that lie so near to one line fix the turn about it only weakly."""
_FAILING_MISS = 0.025
"""In metres: many times a target's error, so that no noise explains it."""


@dataclass
class RegistrationNotes:
    """Gathered along the way. Stations and views go by their numbers in the targets table."""

    ambiguous: dict[int, str] = field(default_factory=dict)
    by_order: dict[int, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    misnamed: set[int] = field(default_factory=set)
    unplaced: dict[int, str] = field(default_factory=dict)
    leaning: dict[int, float] = field(default_factory=dict)
    compensator: Compensator | None = None
    scale: GridScale | None = None
    rivals: list[Rival] = field(default_factory=list)


@dataclass(frozen=True)
class TargetView:
    station: str
    target: str
    """Its name in the targets table."""
    point: str
    position: np.ndarray
    difference: np.ndarray
    """Seen minus adjusted, in the map."""
    weight: float
    rejected: bool


@dataclass(frozen=True)
class Point:
    name: str
    position: np.ndarray
    sigma: np.ndarray
    views: int
    kind: str
    """control, tie, or single for one that no second station saw."""
    rejected: bool
    shift: np.ndarray
    """Adjusted minus listed, for a control point. NaN for a coordinate that is not listed."""


@dataclass(frozen=True)
class Registration:
    stations: list[Station]
    views: list[TargetView]
    points: list[Point]
    rms: float
    """Of the 3D residuals of the views that are used and checked."""
    sigma_scale: float
    warnings: list[str]
    scale: GridScale | None = None
    """None without control."""
    compensator: Compensator | None = None
    """None unless the levelling is used."""


def why_unplaced(
    targets: Targets,
    point: np.ndarray,
    bodies: list[Body],
    placed: set[int],
    has_control: bool,
    levelled: bool,
    findings: RegistrationNotes,
) -> dict[int, str]:
    """The reason for each station that has no pose."""
    needed, reasons = 2 if levelled else 3, {}
    for body in (body for body in bodies if not placed & body.poses.keys()):
        inside = np.isin(targets.station, list(body.poses))
        shared = np.array([body.points[which] for which in np.intersect1d(point[inside], point[~inside])]).reshape(
            -1, 3
        )
        rivals = [findings.ambiguous[station] for station in sorted(body.poses) if station in findings.ambiguous]
        members = [targets.stations[station] for station in sorted(body.poses)]
        group = phrase("The stations {} form a group of their own.", listing(members)) if len(members) > 1 else ""
        if inside.sum() < needed:
            cause = phrase("Too few targets: {}, and {} are needed. Scan it again with more.", inside.sum(), needed)
        elif rivals:
            cause = rivals[0]
        elif len(shared) >= needed and spread(shared, levelled) <= LEAST_SPREAD:
            cause = "The shared targets are collinear, so the turn about their line is unknown. Add one to the side."
        else:
            ties = "the other stations or the control" if has_control else "the other stations"
            cause = phrase(
                "Too few targets are shared with {}: it is disconnected. Add targets between them, or control.", ties
            )
        reasons.update(dict.fromkeys(body.poses, sentences([group, cause])))
    return reasons


def conclude(
    targets: Targets,
    rows: np.ndarray,
    placed: np.ndarray,
    network: Network,
    solution: NetworkSolution,
    names: list[str],
    origin: np.ndarray,
    findings: RegistrationNotes,
    matched: bool,
    max_sigma: float,
) -> Registration:
    """Turns the adjustment into stations with statuses, residuals and warnings.

    `names` has each point's control id, or ""; `rows` are the table's rows behind the network's views.
    """
    point, count = network.point[: len(rows)], len(rows)
    used, state = solution.weighting.used, solution.state
    views_of, kept = np.bincount(network.point), np.bincount(network.point, used)
    # Of two views that disagree, neither can be called the right one.
    rejected = ~used | ((kept < 2) & (views_of > 1))[network.point]
    listed = network.point[count:]
    moved = dict(zip(listed.tolist(), rejected[count:].tolist()))
    rejected[:count] |= np.array([moved.get(which, False) for which in point.tolist()])
    first = np.unique(point, return_index=True)[1]
    names = [
        name or (f"{targets.stations[targets.station[row]]}/" * matched + targets.name[row])
        for name, row in zip(names, rows[first])
    ]
    shifts = np.full((len(names), 3), np.nan)
    shifts[listed] = np.where(network.sigma[count:] < UNKNOWN, -solution.residuals[count:], np.nan)
    sigmas = np.sqrt(np.diagonal(solution.point_covariances, axis1=1, axis2=2))
    kinds = np.where(np.isfinite(shifts).any(axis=1), "control", np.where(views_of > 1, "tie", "single"))
    spoilt = np.bincount(network.point, rejected) == views_of
    points = [
        Point(*values)
        for values in zip(
            names,
            solution.points + origin,
            sigmas,
            map(int, np.bincount(point)),
            kinds.tolist(),
            spoilt.tolist(),
            shifts,
        )
    ]
    # A view of a control point that has moved is shown against the listed place.
    differences = solution.residuals[:count] + np.where(spoilt[point, None], np.nan_to_num(shifts[point]), 0.0)
    checked = ~rejected[:count] & (views_of[point] > 1)
    views = [
        TargetView(
            targets.stations[targets.station[row]],
            str(targets.name[row]),
            names[which],
            points[which].position,
            difference,
            float(counts),
            bool(out or row in findings.misnamed),
        )
        for row, which, difference, counts, out in zip(rows.tolist(), point, differences, checked, rejected)
    ]
    notes = _station_notes(targets, rows, network, solution, views, findings)
    for rival in findings.rivals:
        for index, note in _undecided(network, solution, rival, names):
            notes[int(placed[index])].append(note)
    stations = [
        Station(name, None, status=FAILED, message=findings.unplaced.get(number, ""))
        for number, name in enumerate(targets.stations)
    ]
    for index, number in enumerate(map(int, placed)):
        pose = Pose(state.positions[index] + origin, state.rotations[index], state.scale)
        covariance = solution.covariances[index]
        station = Station(targets.stations[number], pose, np.sqrt(np.diag(covariance)))
        stations[number] = judged(replace(station, correlation=plan_correlation(covariance)), notes[number], max_sigma)
    scatter = rms(np.linalg.norm(differences[checked], axis=1)) if checked.any() else float("nan")
    warnings, sigma_scale = list(_warnings(targets, points, views, findings, solution)), solution.weighting.of_scanners
    return Registration(stations, views, points, scatter, sigma_scale, warnings, findings.scale, findings.compensator)


def _station_notes(
    targets: Targets,
    rows: np.ndarray,
    network: Network,
    solution: NetworkSolution,
    views: list[TargetView],
    findings: RegistrationNotes,
) -> dict[int, list[Note]]:
    notes = defaultdict(list)
    owner = targets.station[rows]
    listed = {view.point for view, on in zip(views, np.isin(network.point, network.point[len(rows) :])) if on}
    for row, number, view in zip(rows.tolist(), owner.tolist(), views):
        miss = float(np.linalg.norm(view.difference))
        if row in findings.misnamed:
            notes[number].append(
                (WARNING, phrase("{} is not where the list has that point. Check its name.", Verbatim(view.target)))
            )
        elif view.weight and miss > _FAILING_MISS:
            notes[number].append(
                (
                    FAILED,
                    phrase(
                        "{} misses by {:.0f} mm. Check the settings and the control.",
                        Verbatim(view.target),
                        miss * 1000,
                    ),
                )
            )
    astray = Counter(
        targets.station[row]
        for row, view in zip(rows.tolist(), views)
        if row in findings.misnamed and view.point not in listed
    )
    for number in (number for number, count in astray.items() if count > 1):
        notes[number].append(
            (FAILED, "Its control contradicts its targets. Check the names, and for a repeated layout.")
        )
    for number, message in findings.by_order.items():
        notes[number].append((WARNING, message))
    for number in set(owner.tolist()) if findings.scale and findings.scale.unexplained else ():
        notes[number].append((WARNING, "It rests on a scale that no grid has. Check the control and the units."))
    for number, tilt in findings.leaning.items():
        notes[number].append(
            (
                WARNING,
                phrase("The targets contradict the levelling: it leans by {:.0f}″. Untick 'levelled'.", tilt / ARCSEC),
            )
        )
    first, second = network.pairs
    both = (
        (network.station[first] >= 0)
        & (network.station[second] > network.station[first])
        & solution.weighting.used[first]
        & solution.weighting.used[second]
    )
    shared = defaultdict(list)
    for a, b in zip(first[both].tolist(), second[both].tolist()):
        shared[owner[a], owner[b]].append(a)
    for ends, common in shared.items():
        width = spread(network.xyz[common], network.levelled)
        if len(common) >= 3 and (
            width < _WEAK_SPREAD or (len(common) == 3 and solution.redundancies[common].sum() < 3)
        ):
            cause = "are nearly collinear" if width < _WEAK_SPREAD else "are only three"
            for number, other in (ends, ends[::-1]):
                notes[number].append(
                    (
                        WARNING,
                        phrase(
                            "Weak link: the targets shared with {} {}. Add one to the side.",
                            Verbatim(targets.stations[other]),
                            cause,
                        ),
                    )
                )
    return notes


def _undecided(
    network: Network, solution: NetworkSolution, rival: Rival, names: list[str]
) -> Iterator[tuple[int, Note]]:
    """For each station whose sigma is mostly due to a blunder that could not be pinned down, the nearest such one."""
    moves, pairs = np.linalg.norm(rival.poses[:, :3], axis=1), network.point[np.array(list(rival.swaps.items()))]
    variances = np.trace(solution.covariances[:, :3, :3], axis1=1, axis2=2)
    for index in map(int, np.flatnonzero((moves**2 > 0.4 * variances) & (moves > 0.002))):
        pair = pairs[np.linalg.norm(solution.points[pairs[:, 0]] - solution.state.positions[index], axis=1).argmin()]
        message = phrase(
            "One of {} is wrong, and the targets cannot tell which. The choice moves it by {:.1f} mm, which its "
            "sigmas allow for. Check both.",
            listing(names[point] for point in pair),
            moves[index] * 1000,
        )
        yield index, (FAILED if moves[index] > _FAILING_MISS else WARNING, message)


def _warnings(
    targets: Targets,
    points: list[Point],
    views: list[TargetView],
    findings: RegistrationNotes,
    solution: NetworkSolution,
) -> Iterator[str]:
    yield from findings.warnings
    yield from (test.warning for test in (findings.scale, findings.compensator) if test and test.warning)
    by_reason = defaultdict(list)
    for number, reason in findings.unplaced.items():
        by_reason[reason].append(targets.stations[number])
    yield from (phrase("Not registered: {}. {}", listing(names), reason) for reason, names in by_reason.items())
    for point in points:
        if point.kind == "control" and point.rejected:
            miss = np.median([np.linalg.norm(view.difference) for view in views if view.point == point.name]) * 1000
            yield phrase(
                "Control point {} is rejected: it is {:.1f} mm from its listed place. Check it.",
                Verbatim(point.name),
                miss,
            )
    if 0 < sum(point.kind == "control" and not point.rejected for point in points) < 4:
        yield "There are fewer than four control points, so one that has moved can pass unseen. Add another."
    knocked = [point.name for point in points if point.kind == "tie" and point.rejected]
    if knocked:
        yield phrase("These targets moved between scans, and carry no weight: {}.", listing(knocked))
    if findings.leaning:
        names = listing(targets.stations[number] for number in findings.leaning)
        yield phrase(
            "The targets and the control contradict the levelling of {}, so their tilts were left free.", names
        )
    for whose, scale in (("targets'", solution.weighting.of_scanners), ("control's", solution.weighting.of_control)):
        if scale > 2:
            yield phrase(
                "The {} residuals are {:.1f} times the stated sigmas. The reported ones allow for it.", whose, scale
            )
