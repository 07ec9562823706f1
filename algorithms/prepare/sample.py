from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ...core.simulate.folder import SampleFolder
from ...core.simulate.route import SITE_CRS
from ...core.simulate.samples import KINDS
from ..support import compat, crs
from ..support import parameters as p
from ..support.base import Algorithm
from ..support.job import Job

_FILES = {
    "CONTROL": "Control points",
    "OBSERVATIONS": "Observations",
    "TARGETS": "Targets",
    "IMU": "IMU log",
    "ODOMETER": "Odometer log",
    "CALIBRATION": "Calibration",
    "PROFILES": "Profiles",
    "CLOUD": "Point cloud",
    "ALIGNMENT": "Alignment",
    "CANT": "Cant",
    "DESIGN": "Design outline",
    "GAUGE": "Gauge",
    "REFERENCE": "Earlier survey",
}


class Sample(Algorithm):
    """Simulates a survey of a curved metro tunnel with its track bed, cables, brackets and bolt pockets.

    The folder gets the inputs for the other tools, in EPSG:4547, and a README.txt that says what to run. Files named
    truth_* hold the right answers.

    Example: make one with control points, then run the model 'Control points to profiles' on its files.
    """

    title = "Make a sample survey"
    keywords = ("simulate", "demo", "example", "test data")

    def declare(self) -> Iterable[Any]:
        yield p.choice(
            "KIND",
            "Kind of survey",
            "How the scans are tied to the control network; or a finished cloud to inspect.",
            list(KINDS),
        )
        yield p.number("LENGTH", "Length (m)", "The length of the tunnel.", 130, (20, 20_000), decimals=1)
        yield p.number("SEED", "Seed", "The same seed gives the same survey.", 1, (0, 2**31 - 1), decimals=0)
        yield p.folder_output("OUTPUT", "Folder", "Files of the same names in it are replaced.")
        yield p.files_output("SCANS", "Scans")
        for name, label in _FILES.items():
            yield p.path_output(name, label)

    def execute(self, job: Job) -> None:
        write = list(KINDS.values())[job.choice("KIND")]
        folder = SampleFolder(job.destination("OUTPUT"), job.staging, compat.wkt(crs.parse(SITE_CRS)))
        write(folder, job.number("LENGTH"), job.integer("SEED"), job.step("Simulating the survey", 0, 1))
        job.results.update({path.stem.upper(): str(path) for path in folder.written if path.stem.upper() in _FILES})
        job.results["SCANS"] = [str(path) for path in folder.written if path.suffix in (".las", ".laz")]
