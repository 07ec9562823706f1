from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

from ...core.errors import OutputError
from ...core.formats.cloud import Chunk
from ...core.formats.cloud_writer import default_suffix
from ...core.phrases import Verbatim, phrase
from ...core.runtime.progress import Progress
from ...core.stations.frames import FrameCheck
from ...core.stations.placing import PlacedScan, pair_scans
from ..support import inputs, outputs
from ..support import parameters as p
from ..support.base import Algorithm
from ..support.clouds import write_cloud
from ..support.job import Job

SOURCE_FIELDS = {"station": str, "source_id": int, "points": int}


class ApplyPoses(Algorithm):
    """Moves each scan into the map by its station's pose, and writes one merged cloud, one cloud per scan, or both.

    A scan belongs to the station that has its file's name. The scan of a failed station is left out, with a warning.
    Without a table of poses, those that an E57 or PTX file stores are applied.

    Every attribute is kept, except that each point's source id becomes its station's number: 7 for S07, or the row in
    the poses table if the names have no distinct numbers. Coordinates are stored to 0.1 mm.

    Example: give S01.laz and S02.laz, and poses whose stations are S01 and S02.
    """

    title = "Apply poses to scans"
    keywords = ("merge", "transform", "georeference", "point cloud")

    def declare(self) -> Iterable[Any]:
        yield p.scans()
        yield from p.poses()
        yield p.crs()
        help = "Raises each point by the earth's curvature at its range: 0.2 mm at 50 m, and 0.8 mm at 100 m."
        yield p.flag("CURVATURE", "Correct heights for earth curvature", help, False, advanced=True)
        yield p.encoding()
        yield from p.cloud_output("Merged cloud", "All scans in one file. Skip it if you want only one per scan.", True)
        yield p.folder_output("FOLDER", "Folder for one cloud per scan", "Each file is named after its station.")
        yield p.sink("SOURCES", "Source ids", "Each station's source id and number of points.", "table", False)
        yield p.files_output("CLOUDS", "The clouds in that folder")
        yield p.number_output("POINTS", "Number of points")

    def execute(self, job: Job) -> None:
        scans = inputs.scans(job, job.step("Opening the scans", 0, 0.1))
        stations, system = inputs.poses(job, scans)
        placed, warnings = pair_scans(scans, stations)
        job.warn(warnings)
        curvature, check = job.flag("CURVATURE"), FrameCheck()
        wanted = [name for name in ("OUTPUT", "FOLDER") if job.given(name)]
        if not wanted:
            raise OutputError(
                "There is nowhere to write. Give a merged cloud, a folder for one cloud per scan, or both."
            )
        counts: dict[str, int] = {}

        def moved(items: list[PlacedScan], progress: Progress) -> Iterable[Chunk]:
            for item, part in progress.parts(items):
                counts[item.scan.name] = 0
                for chunk in item.chunks(curvature, part, check):
                    counts[item.scan.name] += len(chunk)
                    yield chunk

        for name, share in job.step("Placing the scans", 0.1, 1).parts(wanted):
            target = job.destination(name)
            files = [(target, placed)]
            if name == "FOLDER":
                files = [(target / (re.sub(r'[<>:"/\\|?*]', "_", i.scan.name) + default_suffix()), [i]) for i in placed]
                job.results["CLOUDS"] = [str(path) for path, _ in files]
            for (path, items), part in share.parts(files):
                sources = [item.scan for item in items]
                write_cloud(job, path, moved(items, part.part(0, 0.9)), sources, system, part.part(0.9, 1))
        job.warn(check.warnings({item.scan.name: item.pose.position for item in placed}))
        rows = [{"station": i.scan.name, "source_id": i.source_id, "points": counts[i.scan.name]} for i in placed]
        for row in rows:
            job.info(
                phrase("{}: {:,} points, source id {}.", Verbatim(row["station"]), row["points"], row["source_id"])
            )
        outputs.write_layer(job, "SOURCES", SOURCE_FIELDS, rows)
        job.results["POINTS"] = sum(counts.values())
