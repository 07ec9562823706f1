from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ...core.inspection.topics.sections import obstruction_layer
from ...core.phrases import phrase
from ...core.reports.lining import classes_report
from ...core.tunnel.measures.classes import CLASSES, Classifier
from ...core.tunnel.measures.obstructions import DOUBTFUL, obstruction_warnings
from ..support import inputs, site, topics
from ..support import parameters as p
from ..support.base import Algorithm
from ..support.clouds import write_cloud
from ..support.job import Job


class Classify(Algorithm):
    """Classes each point as lining (64), floor (2), fitting (65) or noise (7), in a tunnel of any section.

    The lining and the floor are what bounds the free space round the alignment. Bolt pockets count as lining, and solid
    walkways as floor. Cables, rails, ducts and machines are fittings, and isolated returns are noise. Reflections,
    passages and other bores get class 1. All other attributes are kept.

    Example: classify a merged cloud, then filter it to class 64 for a model of the bare lining.
    """

    title = "Classify tunnel points"
    keywords = ("lining", "floor", "fittings", "noise", "filter", "clean")

    def declare(self) -> Iterable[Any]:
        yield from p.clouds()
        yield from p.alignment("Without one, the tunnel's axis is found first.", optional=True)
        yield from site.common_parameters()
        yield from p.cloud_output("Classified cloud", "With FROM or TO, only the points between them.")
        yield site.obstructions_parameter()
        yield p.report()
        for name in ("lining", "floor", "fittings", "noise"):
            yield p.number_output(name.upper(), f"Points of {name}")

    def execute(self, job: Job) -> None:
        here = site.open_site(job)
        target, step = job.destination("OUTPUT"), job.step("Growing the lining", here.done, 0.75)
        result = Classifier(here.cloud, here.projector(), inputs.stretch(job), job.scratch, step)
        chunks = result.chunks(job.step("Writing the cloud", 0.75, 0.93))
        write_cloud(job, target, chunks, [here.cloud], here.crs, job.progress.part(0.93, 0.98))
        if other := result.counts[CLASSES["other"]]:
            job.warn(phrase("{:,} points lie outside the tunnel or beyond the alignment, and have class 1.", other))
        job.warn(obstruction_warnings([item for item in result.obstructions if item.kind == DOUBTFUL]))
        topics.write(here, obstruction_layer(here.alignment, result.obstructions), "OBSTRUCTIONS")
        job.results.update({name.upper(): result.counts[code] for name, code in CLASSES.items() if name != "other"})
        job.write_report(lambda: classes_report(result, here.facts, job.warnings))
