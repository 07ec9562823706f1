"""What a registration found, with each station's status in words."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ...errors import listing
from ...formats.targets import Targets
from ...geometry.pose import ARCSEC, FAILED, OK, WARNING, Pose, Station, plan_correlation
from ...geometry.robust import rms
from ..resection.verdict import WORKING_RANGE
from .adjustment import Network, Solution
from .bodies import LEAST_SPREAD, Body, spread

_WEAK_SPREAD = 0.15
_FAILING_MISS = 0.025
_USELESS_SIGMA = 25.0


@dataclass
class Findings:
    """Gathered along the way. Stations and views go by their numbers in the targets table."""

    ambiguous: dict[int, set[int]] = field(default_factory=dict)
    misnamed: set[int] = field(default_factory=set)
    control_repeats: bool = False
    unplaced: dict[int, str] = field(default_factory=dict)
    leaning: dict[int, float] = field(default_factory=dict)

    def note_leaning(self, placed: np.ndarray, solution: Solution) -> None:
        tilts = solution.rotations[:, :2, 2][:, ::-1]
        sigmas = np.sqrt(solution.covariances[:, [3, 4], [3, 4]])
        leaning = np.any(np.abs(tilts) > np.maximum(4.5 * sigmas, 10 * ARCSEC), axis=1)
        self.leaning = dict(zip(map(int, placed[leaning]), map(float, np.hypot(*tilts[leaning].T))))


@dataclass(frozen=True)
class View:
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
    """Adjusted minus listed, for a control point."""


@dataclass(frozen=True)
class Registration:
    stations: list[Station]
    views: list[View]
    points: list[Point]
    rms: float
    """Of the 3D residuals of the views that are used and checked."""
    sigma_scale: float
    warnings: list[str]


def why_unplaced(
    targets: Targets,
    point: np.ndarray,
    bodies: list[Body],
    placed: set[int],
    has_control: bool,
    levelled: bool,
    findings: Findings,
) -> dict[int, str]:
    needed, reasons = 2 if levelled else 3, {}
    for body in (body for body in bodies if not placed & body.poses.keys()):
        inside = np.isin(targets.station, list(body.poses))
        shared = np.array([body.points[which] for which in np.intersect1d(point[inside], point[~inside])]).reshape(
            -1, 3
        )
        rivals = set().union(*(findings.ambiguous.get(station, ()) for station in body.poses)) - body.poses.keys()
        group = (
            f"The stations {listing(targets.stations[s] for s in sorted(body.poses))} form a group of their own. "
            * (len(body.poses) > 1)
        )
        if inside.sum() < needed:
            cause = f"Too few targets: {inside.sum()}, and {needed} are needed. Scan it again with more."
        elif rivals:
            cause = (
                f"The match with {listing(targets.stations[s] for s in sorted(rivals))} is ambiguous: "
                "the targets fit in more "
                "than one way. Name them and untick the matching, or set them out less evenly."
            )
        elif len(shared) >= needed and spread(shared, levelled) <= LEAST_SPREAD:
            cause = "The shared targets are collinear, so the turn about their line is unknown. Add one to the side."
        elif has_control and findings.control_repeats:
            cause = (
                "The control's pattern repeats, so the match to it is ambiguous. Give three control points their names."
            )
        else:
            ties = "the other stations or the control" if has_control else "the other stations"
            cause = f"Too few targets are shared with {ties}: it is disconnected. Add targets between them, or control."
        reasons.update(dict.fromkeys(body.poses, group + cause))
    return reasons


def conclude(
    targets: Targets,
    rows: np.ndarray,
    placed: np.ndarray,
    network: Network,
    solution: Solution,
    names: list[str],
    origin: np.ndarray,
    findings: Findings,
    matched: bool,
    max_sigma: float,
) -> Registration:
    """`names` has each point's control id, or ""; `rows` are the table's rows behind the network's views."""
    point, count = network.point[: len(rows)], len(rows)
    views_of, kept = np.bincount(network.point), np.bincount(network.point, solution.used)
    # Of two views that disagree, neither can be called the right one.
    rejected = ~solution.used | ((kept < 2) & (views_of > 1))[network.point]
    listed = network.point[count:]
    moved = dict(zip(listed.tolist(), rejected[count:].tolist()))
    rejected[:count] |= np.array([moved.get(which, False) for which in point.tolist()])
    first = np.unique(point, return_index=True)[1]
    names = [
        name or (f"{targets.stations[targets.station[row]]}/" * matched + targets.name[row])
        for name, row in zip(names, rows[first])
    ]
    shifts = np.full((len(names), 3), np.nan)
    shifts[listed] = -solution.residuals[count:]
    sigmas = np.sqrt(np.diagonal(solution.point_covariances, axis1=1, axis2=2))
    kinds = np.where(np.isfinite(shifts[:, 0]), "control", np.where(views_of > 1, "tie", "single"))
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
        View(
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
    stations = [
        Station(name, None, status=FAILED, message=findings.unplaced.get(number, ""))
        for number, name in enumerate(targets.stations)
    ]
    for index, number in enumerate(map(int, placed)):
        pose = Pose(solution.positions[index] + origin, solution.rotations[index], network.scale)
        stations[number] = _judged(
            Station(
                targets.stations[number],
                pose,
                np.sqrt(np.diag(solution.covariances[index])),
                correlation=plan_correlation(solution.covariances[index]),
            ),
            notes[number],
            max_sigma,
        )
    scatter = rms(np.linalg.norm(differences[checked], axis=1)) if checked.any() else float("nan")
    return Registration(
        stations, views, points, scatter, solution.sigma_scale, list(_warnings(targets, points, findings, solution))
    )


def _station_notes(
    targets: Targets, rows: np.ndarray, network: Network, solution: Solution, views: list[View], findings: Findings
) -> dict[int, list[tuple[str, str]]]:
    notes = defaultdict(list)
    owner = targets.station[rows]
    listed = {view.point for view, on in zip(views, np.isin(network.point, network.point[len(rows) :])) if on}
    for row, number, view in zip(rows.tolist(), owner.tolist(), views):
        miss = float(np.linalg.norm(view.difference))
        if row in findings.misnamed:
            notes[number].append((WARNING, f"{view.target} is not where the list has that point. Check its name."))
        elif view.weight and miss > _FAILING_MISS:
            notes[number].append(
                (FAILED, f"{view.target} misses by {miss * 1000:.0f} mm. Check the settings and the control.")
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
    for number, tilt in findings.leaning.items():
        notes[number].append(
            (WARNING, f"The targets contradict the levelling: it leans by {tilt / ARCSEC:.0f}″. Untick 'levelled'.")
        )
    first, second = network.pairs
    both = (
        (network.station[first] >= 0)
        & (network.station[second] > network.station[first])
        & solution.used[first]
        & solution.used[second]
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
                        f"Weak link: the targets shared with {targets.stations[other]} {cause}. Add one to the side.",
                    )
                )
    return notes


def _judged(station: Station, notes: list[tuple[str, str]], max_sigma: float) -> Station:
    sigma = station.sigma_at(WORKING_RANGE)
    if sigma > max_sigma:
        message = f"Points at {WORKING_RANGE:g} m have a sigma of {sigma * 1000:.1f} mm. Add control nearby."
        useless = np.linalg.norm(station.sigma[3:]) * WORKING_RANGE > _USELESS_SIGMA * max_sigma
        notes = [*notes, (FAILED if useless else WARNING, message)]
    status = FAILED if any(level == FAILED for level, _ in notes) else WARNING if notes else OK
    return replace(station, status=status, message=" ".join(message for _, message in notes))


def _warnings(targets: Targets, points: list[Point], findings: Findings, solution: Solution) -> Iterator[str]:
    by_reason = defaultdict(list)
    for number, reason in findings.unplaced.items():
        by_reason[reason].append(targets.stations[number])
    yield from (f"Not registered: {listing(names)}. {reason}" for reason, names in by_reason.items())
    for point in points:
        if point.kind == "control" and point.rejected:
            miss = np.linalg.norm(point.shift) * 1000
            yield f"Control point {point.name} is rejected: it is {miss:.1f} mm from its listed place. Check it."
    knocked = [point.name for point in points if point.kind == "tie" and point.rejected]
    if knocked:
        yield f"These targets moved between scans, and carry no weight: {listing(knocked)}."
    if findings.leaning:
        names = listing(targets.stations[number] for number in findings.leaning)
        yield f"The targets and the control contradict the levelling of {names}, so their tilts were left free."
    if solution.sigma_scale > 2:
        yield f"The residuals are {solution.sigma_scale:.1f} times the stated sigmas. The reported ones allow for it."
