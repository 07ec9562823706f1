"""Choosing the CRS to work in, and bringing inputs into it."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem as Crs
from qgis.core import QgsCoordinateTransform, QgsCsException, QgsPointXY, QgsUnitTypes

from ...core.errors import InputError
from ...core.formats.cloud import Cloud
from ...core.geometry import earth
from ...core.geometry.pose import Pose, Station, levelled_rotation, plan_correlation
from ...core.phrases import Verbatim, phrase
from .job import Job


def known(crs: Crs) -> Crs:
    """Invalid for the placeholders that a GeoPackage gives to a layer without a CRS."""
    return Crs() if "Undefined " in crs.toWkt()[:40] else crs


def parse(definition: str) -> Crs:
    if not definition:
        return Crs()
    return Crs(definition) if definition.startswith("EPSG:") else known(Crs.fromWkt(definition))


def name(crs: Crs) -> str:
    if not crs.isValid():
        return "local grid"
    return Verbatim(" ".join(filter(None, (crs.authid(), crs.description())))) or "a custom CRS"


def working(job: Job, *inputs: Crs) -> Crs:
    """The CRS parameter; else that of the first input that has one; else a local grid, which is an invalid CRS."""
    return _in_metres(next((crs for crs in (_chosen(job), *inputs) if crs.isValid()), Crs()))


def of_cloud(job: Job, cloud: Cloud, *others: Crs, loose: np.ndarray | None = None) -> Crs:
    """The CRS parameter overrules a cloud's header, unless it is there for `loose`: the vertices of an alignment that
    has no CRS, and that meets the cloud only when it is reprojected from the one to the other.
    """
    own, chosen = parse(cloud.crs), _in_metres(_chosen(job))
    if cloud.crs and not own.isValid() and not chosen.isValid():
        job.warn(phrase("QGIS does not understand the CRS of {}, so it is ignored. Set the CRS parameter.", cloud.name))
    if own.isValid() and chosen.isValid() and not _same(own, chosen) and not _meets(job, loose, chosen, cloud):
        job.warn(
            phrase(
                "{} says that it is in {}, but is taken to be in {}, as the CRS parameter says. Its coordinates are "
                "not changed. If the header is right, leave the parameter empty.",
                cloud.name,
                name(own),
                name(chosen),
            )
        )
        return chosen
    return of_fixed(job, own, cloud.name, *others)


def _meets(job: Job, vertices: np.ndarray | None, system: Crs, cloud: Cloud) -> bool:
    transform = QgsCoordinateTransform(system, parse(cloud.crs), job.context.transformContext())
    first = None if vertices is None or not transform.isValid() else next(cloud.chunks(), None)
    if vertices is None or first is None:
        return False
    some = vertices[:: len(vertices) // 500 + 1]
    try:
        moved = _apply(transform, some, "vertices")
    except InputError:
        return False
    before, after = (np.linalg.norm(xyz[:, :2] - first.xyz[0, :2], axis=1).min() for xyz in (some, moved))
    return bool(after < before / 2)


def require_one(job: Job, clouds: list[Cloud]) -> None:
    """Clouds are not reprojected, so those that are used together must agree, or be overruled by the CRS parameter."""
    stated = [(cloud, system) for cloud in clouds if (system := parse(cloud.crs)).isValid()]
    for cloud, system in stated[1:]:
        if not _same(system, stated[0][1]):
            conflict = phrase(
                "{} is in {}, but {} is in {}.", cloud.name, name(system), stated[0][0].name, name(stated[0][1])
            )
            if not _chosen(job).isValid():
                raise InputError(
                    phrase("{} Reproject one of them, or set the CRS parameter if a header is wrong.", conflict)
                )
            job.warn(phrase("{} Both are taken to be in {}, and neither is reprojected.", conflict, name(_chosen(job))))


def of_fixed(job: Job, own: Crs, what: str, *others: Crs) -> Crs:
    """A cloud or a trajectory is not reprojected, so its own CRS comes first."""
    chosen = _in_metres(_chosen(job))
    if not own.isValid():
        return working(job, *others)
    if chosen.isValid() and not _same(chosen, own):
        job.warn(
            phrase(
                "{} is in {}, and so are the results. {} serves for inputs without a CRS.",
                what,
                name(own),
                name(chosen),
            )
        )
    return _in_metres(own)


def reproject(job: Job, xyz: np.ndarray, source: Crs, target: Crs, what: str) -> np.ndarray:
    """Points in the working CRS. Heights stay as they are."""
    transform = _transform(job, source, target, what)
    return xyz if transform is None else _apply(transform, xyz, what)


def reproject_stations(job: Job, stations: list[Station], source: Crs, target: Crs) -> list[Station]:
    """Grid north and grid scale differ between the two systems, so each pose is turned and rescaled too."""
    transform = _transform(job, source, target, "poses")
    if transform is None:
        return stations
    _in_metres(transform.sourceCrs())
    moved = []
    for station in stations:
        if (pose := station.pose) is not None:
            south, centre, north = _apply(transform, pose.position + np.outer([-50, 0, 50], [0, 1, 0]), "poses")
            step = (north - south) / 100
            turn = levelled_rotation(math.atan2(step[0], step[1]))
            station = replace(station, pose=Pose(centre, turn @ pose.rotation, pose.scale * math.hypot(*step[:2])))
            if np.isfinite(station.sigma[:2]).all():
                plan = turn[:2, :2] @ station.covariance[:2, :2] @ turn[:2, :2].T
                sigma = np.append(np.sqrt(np.diag(plan)), station.sigma[2:])
                station = replace(station, sigma=sigma, correlation=plan_correlation(plan))
        moved.append(station)
    return moved


def site(job: Job, points: np.ndarray, system: Crs) -> earth.Site | None:
    """The latitude, grid north and grid scale amid these map points. None in a local grid."""
    if not system.isValid():
        return None
    east, north, height = (np.nanmin(points, axis=0) + np.nanmax(points, axis=0)) / 2
    transform = QgsCoordinateTransform(system, parse("EPSG:4326"), job.context.transformContext())
    if not transform.isValid():
        return None
    try:
        south_end, north_end = (transform.transform(QgsPointXY(east, north + step)) for step in (-50, 50))
    except QgsCsException:
        raise InputError(phrase("The control does not lie within {}. Correct its CRS.", name(system))) from None
    latitude = math.radians((south_end.y() + north_end.y()) / 2)
    northwards, eastwards = (radius + height for radius in earth.radii(latitude))
    ahead = math.radians(north_end.y() - south_end.y()) * northwards
    aside = math.radians(north_end.x() - south_end.x()) * eastwards * math.cos(latitude)
    return earth.Site(latitude, float(height), math.atan2(aside, ahead), 100 / math.hypot(ahead, aside))


def possible_site(job: Job, points: np.ndarray, system: Crs) -> earth.Site | None:
    """`site`, or None if the CRS cannot be that of these points."""
    try:
        found = site(job, points, system)
    except InputError:
        return None
    return found if found and found.grid_scale and abs(found.grid_scale - 1) < 0.01 else None


def _chosen(job: Job) -> Crs:
    if not job.given("CRS"):
        return Crs()
    crs = job.algorithm.parameterAsCrs(job.parameters, "CRS", job.context)
    if not crs.isValid() and isinstance(job.value("CRS"), str):
        raise InputError(phrase("QGIS does not know the CRS '{}'. Give a code such as EPSG:4547.", job.value("CRS")))
    return crs


def _in_metres(crs: Crs) -> Crs:
    unit = QgsUnitTypes.encodeUnit(crs.mapUnits())
    if crs.isValid() and (crs.isGeographic() or unit not in ("meters", "<unknown>")):
        raise InputError(
            phrase(
                "The CRS {} is in {}, and distances and angles can be worked only in a projected or local CRS in "
                "metres. Set the CRS parameter to one (a cloud must be reprojected beforehand). If the coordinates "
                "are metres already, correct the input's CRS.",
                name(crs),
                "degrees" if crs.isGeographic() else unit,
            )
        )
    return crs


def _same(first: Crs, second: Crs) -> bool:
    return bool(first == second or (first.authid() and first.authid() == second.authid()))


def _transform(job: Job, source: Crs, target: Crs, what: str) -> QgsCoordinateTransform | None:
    source = source if source.isValid() else _chosen(job)
    if not source.isValid() or not target.isValid() or _same(source, target):
        return None
    transform = QgsCoordinateTransform(source, target, job.context.transformContext())
    if not transform.isValid():
        raise InputError(
            phrase("The {} cannot be reprojected from {} to {}. Use one CRS for all.", what, name(source), name(target))
        )
    job.warn(
        phrase(
            "The {} were reprojected from {} to {}, with heights unchanged. If the two have different datums, check "
            "that the project's transformation is good to the millimetre.",
            what,
            name(source),
            name(target),
        )
    )
    return transform


def _apply(transform: QgsCoordinateTransform, xyz: np.ndarray, what: str) -> np.ndarray:
    try:
        points = [transform.transform(QgsPointXY(float(x), float(y))) for x, y in xyz[:, :2]]
    except QgsCsException:
        raise InputError(
            phrase(
                "The {} do not lie within {}, so they cannot be reprojected. Correct the layer's CRS.",
                what,
                name(transform.sourceCrs()),
            )
        ) from None
    return np.column_stack([[point.x() for point in points], [point.y() for point in points], xyz[:, 2]])
