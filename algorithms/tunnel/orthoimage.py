from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ...core.inspection.topics import ORTHOIMAGE
from ...core.reports.unrolled import image_report
from ...core.tunnel.measures.image import ImageSettings, make_image
from ..support import inputs, rasters, site, topics
from ..support import parameters as p
from ..support.base import Algorithm
from ..support.job import Job


class OrthoImage(Algorithm):
    """Unrolls the lining into a picture, from the points' intensity or colour, and lists the dark patches on it.

    The fading of the returns with range and angle is evened out, so that plain lining has the value 128 everywhere.
    Spaces between neighbouring points are closed, and holes stay open. A dark patch may be damp, soot, paint or a
    repair, so it is only listed for review.

    Example: give a trolley's cloud and the design alignment, and leave the pixel at 0.005 m.
    """

    title = "Make a picture of the lining"
    keywords = ("orthoimage", "orthophoto", "unroll", "intensity", "damp", "seepage", "stain")

    def declare(self) -> Iterable[Any]:
        usual = ImageSettings()
        yield from p.clouds()
        yield from p.alignment("Without one, the tunnel's axis is found first.", optional=True)
        yield p.number("CELL", "Pixel size (m)", "About the spacing of the points.", usual.cell, (0.002, 0.05))
        help = "Automatic takes the intensity, or the colour where there is none. The picture is grey either way."
        yield p.choice("SOURCE", "Brightness from", help, ["Automatic", "Intensity", "Colour"])
        help = "A patch is darker than this share of plain lining."
        yield p.number("DARKNESS", "Darkness of a patch", help, usual.darkness, (0.05, 0.95), decimals=2, advanced=True)
        help = "Smaller ones are not listed."
        yield p.number("MIN_AREA", "Smallest patch (m²)", help, usual.least_area, (0, 1000), advanced=True)
        yield from site.common_parameters()
        yield p.raster_output("Picture of the lining", "x is the chainage, and y the distance round from the crown.")
        yield p.sink("PATCHES", "Dark patches", "The footprint of each, with its area.", "polygon")
        yield p.report()

    def execute(self, job: Job) -> None:
        settings = ImageSettings(
            job.number("CELL"), job.number("DARKNESS"), job.number("MIN_AREA"), inputs.stretch(job)
        )
        here, colour = site.open_site(job), (None, False, True)[job.choice("SOURCE")]
        step = job.step("Unrolling the lining", here.done, 0.85)
        image = make_image(here.cloud, here.projector(), settings, job.scratch, step, colour)
        job.warn(image.warnings())
        rasters.write_image(job, "OUTPUT", image, job.progress.part(0.85, 0.98))
        topics.write_layers(here, topics.assess(here, ORTHOIMAGE.kept(image), {}), {ORTHOIMAGE.id: "PATCHES"})
        job.write_report(lambda: image_report(image, here.facts, job.warnings))
