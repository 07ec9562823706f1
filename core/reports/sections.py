"""The report of a run of sections."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..phrases import joined, phrase
from ..printing.numbers import fixed, mm
from ..tunnel.measures.sections import Section
from .figures import BLUE, GREEN, GREY, ORANGE, STATUS_COLOURS, new_figure
from .page import Report, status_counts

_DRAWN = 6


def sections_report(
    sections: Sequence[Section],
    records: Sequence[Mapping[str, Any]],
    facts: Sequence[tuple[str, str]],
    warnings: Sequence[str],
) -> Report:
    def column(name: str) -> np.ndarray:
        return np.array([record.get(name, np.nan) for record in records], float)

    report = Report("Tunnel sections")
    shapes = Counter(section.shape.value for section in sections if section.shape)
    report.facts(
        [
            *facts,
            ("Chainage", phrase("{:.2f} to {:.2f}", sections[0].chainage, sections[-1].chainage)),
            ("Sections", status_counts(section.status for section in sections)),
            ("Shapes", joined(", ", (phrase("{} × {}", count, shape) for shape, count in shapes.most_common()))),
        ]
    )
    report.warnings(warnings)
    rows = []
    for label, name, factor, decimals in (
        ("Radius (m)", "radius", 1, 4),
        ("Ovality of ellipses (‰)", "ovality", 1000, 1),
        ("Width (m)", "width", 1, 3),
        ("Height (m)", "height", 1, 3),
        ("Area (m²)", "area", 1, 2),
        ("RMS of the points (mm)", "rms", 1000, 1),
        ("Sigma of the radius (mm)", "sigma_radius", 1000, 2),
        ("Coverage (%)", "coverage", 100, 0),
    ):
        values = column(name)[np.isfinite(column(name))] * factor
        if len(values):
            rows.append([label, len(values), *(fixed(v, decimals) for v in np.percentile(values, [0, 50, 100]))])
    report.table(["Figure", "Sections", "Least", "Median", "Greatest"], rows)
    report.paragraph("The sigmas are those of the fit. The error of the scans' own poses comes on top of them.")

    report.heading("Along the tunnel")
    figure, (size, centre, coverage) = new_figure(3, height=6.5, sharex=True)
    chainage = column("chainage")
    fitted = np.isfinite(column("radius")).mean() > 0.5
    for name, colour in (("radius", BLUE),) if fitted else (("width", BLUE), ("height", ORANGE)):
        size.plot(chainage, column(name), ".-", color=colour, markersize=2, linewidth=0.8, label=name)
    for name, label, colour in (("offset", "right of the alignment", BLUE), ("rise", "above the alignment", GREEN)):
        middle = float(np.nanmedian(column(name)))
        centre.plot(
            chainage,
            (column(name) - middle) * 1000,
            color=colour,
            linewidth=0.8,
            label=phrase("{} (0 is {} m)", label, fixed(middle, 4)),
        )
    coverage.scatter(chainage, column("coverage") * 100, s=6, c=[STATUS_COLOURS[s.status] for s in sections])
    size.set_ylabel("Size (m)")
    centre.set_ylabel("Centre (mm)")
    coverage.set(xlabel="Chainage (m)", ylabel="Coverage (%)", ylim=(-4, 104))
    for panel in (size, centre):
        panel.legend(fontsize=8)
    report.figure(figure, "Coverage is the share of the directions round the centre in which the surface was measured.")

    report.heading("Outlines")
    report.figure(_outlines(sections), "Looking towards rising chainage. Blue is measured; the fitted shape is dotted.")
    report.heading("All sections")
    report.table(
        [
            "Chainage",
            "Shape",
            "Radius (m)",
            "RMS (mm)",
            "Width (m)",
            "Height (m)",
            "Area (m²)",
            "Coverage (%)",
            "Message",
        ],
        [
            [
                fixed(r["chainage"], 2),
                r.get("shape", ""),
                fixed(r.get("radius"), 4),
                mm(r.get("rms")),
                fixed(r.get("width"), 3),
                fixed(r.get("height"), 3),
                fixed(r.get("area"), 2),
                fixed(100 * r["coverage"]),
                r["message"],
            ]
            for r in records
        ],
        [section.status for section in sections],
    )
    return report


def _outlines(sections: Sequence[Section]) -> Any:
    measured = [section for section in sections if section.outline is not None]
    chosen = [measured[index] for index in np.unique(np.linspace(0, len(measured) - 1, _DRAWN).astype(int))]
    figure, panels = new_figure(2, _DRAWN // 2, height=6.4)
    for panel, section in zip(panels, chosen):
        if section.lining is not None:
            panel.plot(*section.lining.vertices(360).T, ":", color=GREY, linewidth=1)
        for part in section.measured_parts():
            panel.plot(*part.T, color=BLUE, linewidth=1.4)
        panel.plot(*section.centre, "+", color="black")
        panel.set_title(phrase("Chainage {:.2f}", section.chainage), fontsize=10)
        panel.set_aspect("equal", adjustable="datalim")
    for panel in panels[len(chosen) :]:
        panel.set_visible(False)
    figure.supxlabel("Offset (m)", fontsize=10)
    figure.supylabel("Height (m)", fontsize=10)
    return figure
