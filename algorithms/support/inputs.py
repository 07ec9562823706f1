"""Control, poses and clouds from parameters, in the working CRS."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Sequence

import numpy as np

from ...core.errors import InputError, listing
from ...core.formats import cloud_reader
from ...core.formats.cloud import Cloud, JoinedCloud
from ...core.formats.cloud_notes import opening_warnings
from ...core.formats.control import ControlList, complete, has_lettered_axes, read_control
from ...core.formats.names import respelled
from ...core.formats.poses import read_poses
from ...core.geometry.pose import Station
from ...core.phrases import phrase
from ...core.runtime.parallel import memory_advice
from ...core.runtime.progress import Progress
from ...core.stations.placing import stored_stations
from ...core.tunnel.stretch import Stretch
from . import crs
from .cloud_files import cloud_files
from .job import Job
from .tables import read_table

_LARGE = 50_000_000
"""Points. A job on fewer is over too soon for more cores to matter."""
_MILLIMETRES = 0.1
"""Control with larger sigmas than this is unlikely to have them in metres."""


def control(job: Job, others: Sequence[crs.Crs] = ()) -> tuple[ControlList, crs.Crs]:
    """The control points, of which some may lack their plan or their height, and the working CRS."""
    table, own = read_table(job, "CONTROL")
    system = crs.working(job, own, *others)
    points = read_control(table, x_is_north := job.choice("AXIS_ORDER") == 1, partial=True)
    xyz = np.array(list(points.values()))
    in_plan, in_height = np.isfinite(xyz[:, 0]), np.isfinite(xyz[:, 2])
    for known, what in ((in_plan, "an easting and a northing"), (in_height, "a height")):
        if not known.any():
            raise InputError(
                phrase("No point of {} has {}. Fill them in, or choose the right fields.", table.title, what)
            )
    for known, template in ((in_plan, "Known in height only: {}."), (in_height, "Known in plan only: {}.")):
        if not known.all():
            job.info(phrase(template, listing(np.array(list(points))[~known])))
    stated = np.array(list(points.sigma.values()))
    if np.isfinite(stated).any() and np.nanmedian(stated) >= _MILLIMETRES:
        job.warn(
            phrase(
                "The sigmas in {} are taken as metres. If they are millimetres, add (mm) to their header.", table.title
            )
        )
    if x_is_north and not has_lettered_axes(table):
        job.warn(phrase("The axis order is not applied, since {} says which column is the easting.", table.title))
    xyz[in_plan] = crs.reproject(job, xyz[in_plan], own, system, "control points")
    return ControlList(dict(zip(points, xyz)), points.sigma), system


def complete_control(job: Job, others: Sequence[crs.Crs] = ()) -> tuple[dict[str, np.ndarray], crs.Crs]:
    """`control` for a tool that needs all three coordinates of a point."""
    points, system = control(job, others)
    whole = complete(points)
    if not whole:
        raise InputError("No control point is known both in plan and in height, which this tool needs. Complete some.")
    if len(whole) < len(points):
        job.warn(
            phrase(
                "Left out, as they lack their plan or their height: {}.", listing(n for n in points if n not in whole)
            )
        )
    return whole, system


def as_listed(job: Job, names: Iterable[str], control: Collection[str]) -> list[str]:
    """Ids as the control list spells them."""
    found, warnings = respelled(map(str, names), control)
    job.warn(warnings)
    return found


def poses(job: Job, scans: Sequence[Cloud]) -> tuple[list[Station], crs.Crs]:
    """From the table, or else as the scans store them."""
    if not job.given("POSES"):
        stations = stored_stations(scans)
        job.info("The poses are those that the scans store. Nothing is known of their sigmas.")
        return stations, crs.of_cloud(job, scans[0])
    table, own = read_table(job, "POSES")
    system = crs.working(job, own)
    return crs.reproject_stations(job, read_poses(table), own, system), system


def cloud(job: Job, name: str, progress: Progress) -> Cloud:
    """The parameter's file or folder, with those of NAME_MORE."""
    files = dict([*cloud_files(job, name), *cloud_files(job, f"{name}_MORE")])
    parts = []
    for (path, layer), part in progress.parts(list(files.items())):
        parts.append(cloud_reader.open_cloud(path, job.scratch, part))
        if layer is not None and layer.crs().isValid():
            parts[-1].crs = layer.crs().toWkt()
    job.warn(opening_warnings(parts))
    crs.require_one(job, parts)
    job.clouds.append(parts[0] if len(parts) == 1 else JoinedCloud(parts))
    if len(job.clouds) == 1 and job.clouds[0].count > _LARGE and (advice := memory_advice()):
        job.info(advice)
    return job.clouds[-1]


def stretch(job: Job) -> Stretch:
    start, end = job.optional_number("FROM"), job.optional_number("TO")
    return Stretch(-np.inf if start is None else start, np.inf if end is None else end)


def scans(job: Job, progress: Progress) -> list[Cloud]:
    paths = [path for path, _ in cloud_files(job, "SCANS")]
    found = [s for path, part in progress.parts(paths) for s in cloud_reader.open_scans(path, job.scratch, part)]
    twice = [name for name, count in Counter(scan.name for scan in found).items() if count > 1]
    if twice:
        raise InputError(phrase("More than one scan is named {}. Give one scan for each station.", listing(twice)))
    if not found:
        raise InputError("The files hold no scans. Export them again.")
    job.warn(opening_warnings(found))
    job.clouds += found
    return found
