"""From the targets table to adjusted poses."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...errors import InputError, listing
from ...formats.control import Control, sigmas
from ...formats.targets import Targets
from ...geometry.pose import Pose, fit_rigid, spread
from ...phrases import Verbatim, phrase, sentences
from ...runtime.lazy import csgraph, sparse, spatial
from ...runtime.progress import SILENT, Progress
from ..matching import Survey, identify
from ..matching.naming import misnamed
from ..scale import GridScale
from . import anchoring, assumptions
from .adjustment import UNKNOWN, Network, NetworkSolution, State, adjust, allowing_for, difference
from .blunders import rivals, without_blunders
from .bodies import LEAST_SPREAD, Body, assemble
from .results import Registration, RegistrationNotes, conclude, why_unplaced

_KNOCKED = 0.08
"""Views this near each other are of one target, which may have been knocked."""
_LOOSE_TILT = 0.02
"""In radians: enough to keep a levelled scanner upright, and too loose to hide that it leans."""
_LEAST_SIGMA, _FIXED = 0.0001, 1e-6
"""In metres. A target's fit and a listed point may both claim a sigma of 0, which would be an infinite weight."""


@dataclass(frozen=True)
class RegistrationSettings:
    match: bool = True
    levelled: bool = False
    station_by_station: bool = False
    sigma_target: float = 0.001
    """For views that state none. The adjustment rescales the targets' sigmas to fit their residuals."""
    sigma_control: float = 0.001
    """For points that state none."""
    match_tolerance: float = 0.007
    grid_scale: float = 1.0
    base: str = ""
    """Without control, the station whose frame is the map's. "" for the first of the largest group."""
    max_sigma: float = 0.005
    sigma_level: float | None = None
    """Of the compensator, in radians. None if it is not known."""
    crs_scale: float | None = None
    """The grid scale that follows from the CRS and the height, where they are known."""
    curvature: bool = True


_USUAL = RegistrationSettings()


def register(
    targets: Targets,
    control: Control | None = None,
    settings: RegistrationSettings = _USUAL,
    progress: Progress = SILENT,
) -> Registration:
    """The pose of each station, from the targets that the stations share and from any control.

    A station that cannot be tied in is marked as failed. It is an error only if none can.
    """
    control = control or {}
    if settings.base and settings.base not in targets.stations:
        raise InputError(
            phrase("There is no station {}. Choose one of {}.", Verbatim(settings.base), listing(targets.stations))
        )
    targets = replace(targets, sigma=np.nan_to_num(targets.sigma, nan=settings.sigma_target))
    scales = settings.grid_scale, settings.crs_scale
    survey = Survey.of(targets, control, settings.sigma_control, settings.match_tolerance, settings.levelled, scales)
    findings, listed = RegistrationNotes(), survey.listed
    if settings.match:
        found = identify(survey, progress.part(0, 0.4))
        findings = RegistrationNotes(found.ambiguous, found.by_order, found.warnings)
        pairs, on_control = found.pairs, found.on_control
    else:
        pairs, on_control = _pairs_of_equals(targets.name), survey.named
    point = _identities(pairs, on_control, len(listed))
    first = targets.stations.index(settings.base) if settings.base else 0
    bodies = assemble(targets, point, settings.levelled, first)
    if control:
        findings.misnamed = _misnamed(survey, bodies, on_control)
        on_control = np.where(np.isin(np.arange(len(point)), list(findings.misnamed)), -1, on_control)
        pairs = pairs[~np.isin(pairs, list(findings.misnamed)).any(axis=1) | (on_control[pairs] >= 0).all(axis=1)]
        point = _identities(pairs, on_control, len(listed))
        bodies = assemble(targets, point, settings.levelled, first)
        poses, base = anchoring.place(bodies, dict(enumerate(listed)), settings.levelled), None
    else:
        poses = (bodies[0] if settings.base else max(bodies, key=lambda body: len(body.poses))).poses
        base = next(iter(poses))
    findings.unplaced = why_unplaced(targets, point, bodies, set(poses), bool(control), settings.levelled, findings)
    if len(poses) < (1 if control else 2):
        reasons = [
            phrase("{}: {}", Verbatim(targets.stations[s]), why) for s, why in list(findings.unplaced.items())[:2]
        ]
        raise InputError(
            sentences(
                [
                    phrase("No station could be registered ({}).", listing(targets.stations)),
                    *findings.warnings,
                    *reasons,
                ]
            )
        )
    try:
        return _solve(targets, point, poses, base, control, settings, findings, progress.part(0.45, 1))
    except np.linalg.LinAlgError:
        raise InputError("The targets do not fix the poses. Check the names and the control, or add targets.") from None


def _solve(
    targets: Targets,
    point: np.ndarray,
    poses: dict[int, Pose],
    base: int | None,
    control: Control,
    settings: RegistrationSettings,
    findings: RegistrationNotes,
    progress: Progress,
) -> Registration:
    placed = np.array(sorted(poses))
    rows = np.flatnonzero(np.isin(targets.station, placed))
    origin = np.round(poses[placed[0]].position)
    positions, rotations = np.array([poses[s].position for s in placed]), np.array([poses[s].rotation for s in placed])
    start = State(positions - origin, rotations, settings.grid_scale)
    ids, listed = list(control), np.reshape(list(control.values()), (-1, 3)) - origin
    listed_sigma = np.clip(sigmas(control, ids, settings.sigma_control), _FIXED, UNKNOWN)
    views = Network(
        np.searchsorted(placed, targets.station[rows]),
        point[rows],
        targets.xyz[rows],
        np.outer(np.maximum(targets.sigma[rows], _LEAST_SIGMA), np.ones(3)),
        np.broadcast_to(targets.height, len(point))[rows],
        None if base is None else int(np.searchsorted(placed, base)),
        _LOOSE_TILT if settings.levelled else np.inf,
        settings.grid_scale,
        free_scale=base is None,
        # Without control or levelling, the map is the base station's own flat frame.
        curvature=settings.curvature and (base is None or settings.levelled),
    )
    network, which = _with_control(views, start, listed, listed_sigma)
    solution = without_blunders(network, start, _plausible(network, start), progress.part(0, 0.4))
    for part in (progress.part(0.4 + 0.04 * n, 0.44 + 0.04 * n) for n in range(12 if settings.match else 0)):
        merged = _merged(network, solution, which, listed)[network.point[: len(rows)]]
        if np.array_equal(merged, views.point):
            break
        # A view that joins a point starts without weight, and gets it only if it fits.
        used, views = solution.weighting.used[: len(rows)] & (merged == views.point), replace(views, point=merged)
        network, which = _with_control(views, solution.state, listed, listed_sigma)
        used = np.append(used, np.ones(len(network.point) - len(rows), bool))
        solution = without_blunders(network, solution.state, used, part)
    levelling = None
    if settings.levelled:
        levelling = assumptions.check_levelling(network, solution, settings.sigma_level)
        findings.leaning = {int(placed[index]): tilt for index, tilt in levelling.leaning.items()}
        findings.compensator = levelling.compensator if levelling.upright.any() else None
        network = levelling.applied(network, levelling.compensator.sigma)
        solution = adjust(network, solution.state, solution.weighting)
    findings.rivals = rivals(network, solution)
    progress(0.95)
    if base is None:
        findings.scale = assumptions.check_scale(network, solution, settings.crs_scale)
    solution = assumptions.with_scale(network, solution, findings.scale or GridScale(settings.grid_scale), levelling)
    for rival in findings.rivals:
        solution = allowing_for(solution, rival.poses, rival.points)
    if settings.station_by_station:
        solution = _chained(network, solution, replace(start, scale=solution.state.scale))
    names = [ids[w] if w < len(ids) else "" for w in which]
    return conclude(
        targets, rows, placed, network, solution, names, origin, findings, settings.match, settings.max_sigma
    )


def _with_control(views: Network, state: State, listed: np.ndarray, sigma: np.ndarray) -> tuple[Network, np.ndarray]:
    """The scanners' views, followed by the control points that they see; and the identity of each of its points."""
    which, first, compact = np.unique(views.point, return_index=True, return_inverse=True)
    sighted = which[which < len(listed)]
    # What the list lacks has no weight, and any value will do that is not far off.
    filled = np.where(np.isnan(listed[sighted]), views.seen(state)[first[: len(sighted)]], listed[sighted])
    network = replace(
        views,
        station=np.append(views.station, np.full(len(sighted), -1)),
        point=np.append(compact, np.arange(len(sighted))),
        xyz=np.vstack([views.xyz, filled]),
        sigma=np.vstack([views.sigma, sigma[sighted]]),
        height=np.append(views.height, np.zeros(len(sighted))),
    )
    return network, which


def _identities(pairs: np.ndarray, on_control: np.ndarray, listed: int) -> np.ndarray:
    """The point of each view: its control point's number, or one from `listed` up."""
    count = len(on_control)
    group = csgraph.connected_components(
        sparse.coo_matrix((np.ones(len(pairs)), pairs.T), shape=(count, count)), directed=False
    )[1]
    inherited = np.full(count, -1)
    inherited[group[on_control >= 0]] = on_control[on_control >= 0]
    return np.where(on_control >= 0, on_control, np.where(inherited[group] >= 0, inherited[group], listed + group))


def _pairs_of_equals(names: np.ndarray) -> np.ndarray:
    _, first, which = np.unique(names, return_index=True, return_inverse=True)
    return np.column_stack([first[which], np.arange(len(names))])


def _misnamed(survey: Survey, bodies: list[Body], on_control: np.ndarray) -> set[int]:
    """The views whose names the geometry refutes."""
    targets, wrong = survey.targets, set()
    for body in bodies:
        rows = np.concatenate([targets.rows[station] for station in body.poses])
        seen = np.vstack([pose.to_map(targets.feet[targets.rows[station]]) for station, pose in body.poses.items()])
        named = survey.complete[on_control[rows]]
        wrong.update(rows[named][misnamed(seen[named], survey.listed[on_control[rows[named]]])].tolist())
    return wrong


def _plausible(network: Network, start: State) -> np.ndarray:
    """All views but those that the start values put far from their point's others, which would bend the first step."""
    scanned = np.flatnonzero(network.scanned)
    point, seen = network.point[scanned], network.seen(start)[scanned]
    first = seen[np.unique(point, return_index=True)[1]]
    used = np.ones(len(network.point), bool)
    used[scanned] = (np.linalg.norm(seen - first[point], axis=1) < 5 * _KNOCKED) | np.isin(
        point, network.point[network.station < 0]
    )
    return used


def _merged(network: Network, solution: NetworkSolution, which: np.ndarray, listed: np.ndarray) -> np.ndarray:
    """Each point's identity, once points at one place are one and those on a control point are that."""
    which = which.copy()
    viewers = [
        set(stations.tolist())
        for stations in np.split(network.station[np.argsort(network.point)], np.cumsum(np.bincount(network.point))[:-1])
    ]
    for a, b in sorted(spatial.cKDTree(solution.points).query_pairs(_KNOCKED)):
        if which[b] >= len(listed) and not viewers[a] & viewers[b]:
            which[b] = which[a]
            viewers[a] |= viewers[b]
    gates = np.minimum(_KNOCKED + 4 * np.sqrt(np.trace(solution.point_covariances, axis1=1, axis2=2)), 0.3)
    unseen = np.setdiff1d(np.flatnonzero(np.isfinite(listed[:, :1]).ravel()), which)
    for axes in (3, 2):
        numbers = unseen[np.isfinite(listed[unseen]).sum(axis=1) == axes]
        distances, nearest = spatial.cKDTree(solution.points[:, :axes]).query(listed[numbers, :axes], 2)
        for number, (distance, next_distance), candidate in zip(numbers, distances, nearest[:, 0]):
            if which[candidate] >= len(listed) and distance < min(gates[candidate], next_distance / 2):
                which[which == which[candidate]] = number
    return which


def _chained(network: Network, solution: NetworkSolution, start: State) -> NetworkSolution:
    """The baseline: the poses as they were joined one by one, moved as one onto the control."""
    used = solution.weighting.used
    listed = np.unique(network.point[~network.scanned & used])
    views = np.flatnonzero(network.scanned & used & np.isin(network.point, listed))
    if spread(solution.points[listed], network.levelled) > LEAST_SPREAD:
        motion = fit_rigid(network.seen(start)[views], solution.points[network.point[views]], network.levelled)
        start = State(motion.to_map(start.positions), motion.rotation @ start.rotations, start.scale)
    chained = adjust(network, start, solution.weighting, 0)
    # Its error is the adjustment's, plus its known departure from the adjustment.
    chained = replace(chained, covariances=solution.covariances, point_covariances=solution.point_covariances)
    return allowing_for(chained, difference(start, solution.state), chained.points - solution.points)
