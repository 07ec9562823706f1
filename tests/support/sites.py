"""The tunnel tools on a simulated site, without QGIS."""

import numpy as np

from tunnel_survey.benchmarks.inspection import inspected
from tunnel_survey.core.formats.cloud import Chunk, MemoryCloud
from tunnel_survey.core.geometry.alignment import Alignment
from tunnel_survey.core.geometry.contour import Circle, Contour
from tunnel_survey.core.geometry.projection import Projector
from tunnel_survey.core.runtime.progress import SILENT
from tunnel_survey.core.simulate.route import Route, RouteElement
from tunnel_survey.core.tunnel.gauge import SweptGauge
from tunnel_survey.core.tunnel.measures import deviation, sections
from tunnel_survey.core.tunnel.measures.change import comparing as change
from tunnel_survey.core.tunnel.measures.classes import Classifier
from tunnel_survey.core.tunnel.measures.clearance import nearest
from tunnel_survey.core.tunnel.measures.clearance import sweep as clearance
from tunnel_survey.core.tunnel.records import summary_record
from tunnel_survey.core.tunnel.stretch import WHOLE

GAUGE = np.array([(-1.4, 0.1), (-1.55, 0.9), (-1.55, 3.1), (-1, 3.8), (1, 3.8), (1.55, 3.1), (1.55, 0.9), (1.4, 0.1)])
ROUND = Circle(2.75, (0, 1.85))
BORE_AREA = 2.75**2 * (np.pi - np.arccos(2.05 / 2.75)) + 2.05 * np.sqrt(2.75**2 - 2.05**2)


def arch(radius, wall):
    angles = np.linspace(-np.pi / 2, np.pi / 2, 361)
    return Contour(
        np.vstack([(-radius, 0), np.array([np.sin(angles), np.cos(angles)]).T * radius + (0, wall), (radius, 0)])
    )


def line_of(length, radius=-700):
    return Route([RouteElement(length, 1 / radius, 1 / radius)], gradient=0.015).alignment


def with_equation(line, at, jump):
    along = np.concatenate([line.along[line.along < at - 0.01], [at, at], line.along[line.along > at + 0.01]])
    after = np.arange(len(along)) > np.searchsorted(along, at)
    return Alignment(line.frames(along).origin, along + jump * after)


class Survey:
    def __init__(self, scan, length, line=None):
        self.line = line or line_of(length)
        self.scan = scan.without(lambda along, offset, height: (along < 0) | (along > length))
        self.cloud, self.projector = MemoryCloud(self.line.to_map(self.scan.points)), Projector(self.line, 20)

    def sections(self, **settings):
        """The summary, by field."""
        records = [
            summary_record(s)
            for s in sections.cut_sections(self.cloud, self.line, sections.SectionSettings(**settings))
        ]
        names = ("chainage", "status", "message", "width", "height", "area", "radius", "coverage")
        return {name: np.array([record.get(name, np.nan) for record in records]) for name in names}

    def deviation(self, design=ROUND, **settings):
        profile = deviation.DesignProfile([(-np.inf, design)]) if isinstance(design, Contour) else design
        return inspected(
            deviation.find_deviation, self.cloud, self.projector, profile, deviation.DeviationSettings(**settings)
        )

    def clearance(self, gauge=GAUGE, **settings):
        swept = SweptGauge(Contour(np.array(gauge)), self.line)
        return inspected(
            clearance.find_clearance, self.cloud, self.projector, swept, nearest.ClearanceSettings(**settings)
        )

    def change(self, earlier, **settings):
        return inspected(
            change.find_change, self.cloud, earlier.cloud, self.projector, change.ChangeSettings(**settings)
        )

    def classes(self):
        def classed(scratch):
            classifier = Classifier(self.cloud, self.projector, WHOLE, scratch, SILENT)
            return Chunk.joined(classifier.chunks(SILENT)).attributes["classification"]

        return inspected(classed)


def at(summary, first, last=None, field="status"):
    """A field of the sections from one chainage to another."""
    return summary[field][(summary["chainage"] >= first) & (summary["chainage"] <= (first if last is None else last))]
