"""The reports of deviations and of changes, with their unrolled maps."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence

import numpy as np

from ..geometry.design import label
from ..phrases import phrase
from ..printing.numbers import fixed, mm
from ..tunnel.grid import Grid
from ..tunnel.measures.change.comparing import Change, ChangeSettings
from ..tunnel.measures.deviation import Deviation
from ..tunnel.measures.image import Image
from ..tunnel.patches import Patch
from .figures import BLUE, GREEN, GREY, ORANGE, RED, by_chainage, diverging_map, new_figure
from .obstructions import list_obstructions
from .page import Facts, Report, started

CHANGE_COLOURS = {"ok": BLUE, "warning": ORANGE, "alarm": RED, "not measured": GREY}
_MOST_STRIPS, _MOST_COLUMNS = 6, 900
_MEANS = (("mean", "Mean", BLUE), ("mae", "MAE", ORANGE), ("rmse", "RMSE", RED))
_CHANGES = (
    ("Crown", "crown_lod", ["crown_change"]),
    ("Width", "width_lod", ["width_change"]),
    ("Shift", "shift_lod", ["shift_offset", "shift_height"]),
    ("Worst spot", "max_lod", ["max_change"]),
)


def colour_limit(values: np.ndarray) -> float:
    """Returns a round figure that holds nearly all of the values."""
    some = np.abs(values[:: len(values) // 2000 + 1])
    wanted = np.percentile(some[np.isfinite(some)], 98) if np.isfinite(some).any() else 0
    return next(
        (step * 10.0**power for power in range(-3, 2) for step in (2, 5, 10) if step * 10.0**power >= wanted), 100
    )


def _unrolled(report: Report, grid: Grid, values: np.ndarray, limit: float | None, caption: str) -> None:
    """Adds an unrolled map, in millimetres up to `limit`, or else in shades of grey."""
    strips = min(math.ceil(grid.columns * grid.along / 120), _MOST_STRIPS)
    figure, panels = new_figure(strips, height=0.7 + 2.3 * strips)
    shades = (
        np.nanpercentile(values[:: len(values) // 2000 + 1], [1, 99])
        if limit is None
        else (-1000 * limit, 1000 * limit)
    )
    colours = "gray" if limit is None else diverging_map()
    for panel, columns in zip(panels, np.array_split(np.arange(grid.columns), strips)):
        part, step = grid.part(slice(columns[0], columns[-1] + 1)), len(columns) // _MOST_COLUMNS + 1
        shown = np.pad(values[columns], ((0, -len(columns) % step), (0, 0)), constant_values=np.nan)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            shown = np.nanmean(shown.reshape(-1, step, grid.rows), axis=1) * (1 if limit is None else 1000)
        options = {"origin": "lower", "aspect": "auto", "interpolation": "nearest", "extent": part.bounds}
        image = panel.imshow(shown.T, colours, vmin=shades[0], vmax=shades[1], **options)
        panel.set(ylabel="Left – crown – right (m)", facecolor="#b9c0c6")
        panel.grid(False)
        by_chainage(panel)
    if limit is not None:
        figure.colorbar(
            image, ax=panels, label="mm, positive outwards", extend="both", aspect=12 * strips + 8, pad=0.01
        )
    report.figure(figure, caption)


def deviation_report(result: Deviation, patches: Sequence[Patch], facts: Facts, warned: Sequence[str]) -> Report:
    totals, rows = result.totals, result.summary
    figures: list[tuple[str, str]] = [(phrase("{} (mm)", title), mm(totals[name.upper()])) for name, title, _ in _MEANS]
    for name, title in (("OVERBREAK", "Overbreak"), ("UNDERBREAK", "Underbreak")):
        volume = phrase(
            "{:.3f} m³, over the {:.0%} of the design outline that was measured", totals[name], totals["COVERAGE"]
        )
        figures.append((title, volume))
    report = started("Deviation from the design", [*facts, *figures], warned, rows["chainage"])
    caption = phrase(
        "The lining unrolled, in cells of {:g} × {:g} m. Grey was not measured.", result.grid.along, result.grid.round
    )
    _unrolled(report, result.grid, result.raster, colour_limit(result.raster), caption)
    if result.intensity is not None:
        _unrolled(report, result.grid, result.intensity, None, "Intensity. Wet patches are dark.")
    figure, panels = new_figure(3, height=6.5, sharex=True)
    for name, title, colour in _MEANS:
        panels[0].plot(rows["chainage"], 1000 * rows[name], color=colour, label=title, linewidth=1)
    for name, title, colour in (("over_area", "Overbreak", RED), ("under_area", "Underbreak", BLUE)):
        panels[1].plot(rows["chainage"], rows[name], color=colour, label=title, linewidth=1)
    panels[2].plot(rows["chainage"], 100 * rows["coverage"], color=GREY)
    for panel, name in zip(panels, ("Deviation (mm)", "Area (m²)")):
        panel.set_ylabel(name)
        panel.legend(fontsize=8, ncol=3)
    panels[2].set(ylabel="Coverage (%)", ylim=(0, 102))
    by_chainage(panels[2])
    report.figure(figure, "By chainage.")
    report.heading(phrase("Patches out of tolerance: {}", len(patches)))
    if patches:
        worst = sorted(patches, key=lambda patch: -patch.volume)[:100]
        cells = [
            [
                label(p.start),
                label(p.end),
                *(fixed(v, 2) for v in p.worst[1:]),
                mm(p.value, 0),
                fixed(p.size, 2),
                fixed(p.volume, 3),
            ]
            for p in worst
        ]
        report.paragraph(phrase("The {} of greatest volume.", len(worst)))
        report.table(("From", "To", "Offset (m)", "Height (m)", "Worst (mm)", "Area (m²)", "Volume (m³)"), cells)
    list_obstructions(report, result.obstructions)
    return report


def image_report(image: Image, facts: Facts, warned: Sequence[str]) -> Report:
    figures = [("Pixel", f"{1000 * image.grid.along / image.factor:g} mm"), ("Dark patches", len(image.stains))]
    report = started("Picture of the lining", [*facts, *figures], warned, image.grid.chainages)
    step = image.grid.columns // (_MOST_STRIPS * _MOST_COLUMNS * 2) + 1
    some = image.coarse[::step]
    grid = Grid(image.grid.along * step, image.grid.round, image.grid.first // step, *some.shape)
    _unrolled(
        report, grid, np.where(some > 0, some, np.float32(np.nan)), None, "A reduced copy. Blue-grey was not seen."
    )
    cells = [
        [
            *map(label, (stain.patch.start, stain.patch.end)),
            *(fixed(v, 2) for v in (stain.round_about, stain.patch.size)),
            fixed(100 * stain.patch.value),
        ]
        for stain in image.stains
    ]
    if cells:
        report.heading("Dark patches, to review")
        report.table(("From", "To", "Round from the crown (m)", "Area (m²)", "Brightness (%)"), cells)
    return report


def change_report(result: Change, settings: ChangeSettings, facts: Facts, warned: Sequence[str]) -> Report:
    rows = result.summary
    figures = [
        ("Registration error assumed (mm)", mm(settings.registration)),
        (
            "Usual level of detection (mm)",
            mm(float(np.nanmedian(result.detection[:: len(result.detection) // 2000 + 1]))),
        ),
        ("Cells with a significant change", f"{result.share:.1%}"),
        ("Outline compared", f"{rows['coverage'].mean():.0%}"),
    ]
    report = started("Change between two surveys", [*facts, *figures], warned, rows["chainage"])
    caption = (
        "Significant change along the normal. Cells below their level of detection are blank; grey was not compared."
    )
    _unrolled(report, result.grid, result.values * result.significant, settings.alarm, caption)
    figure, panels = new_figure(4, height=8.5, sharex=True)
    for panel, (title, lod, names) in zip(panels, _CHANGES):
        level = 1000 * rows[lod]
        panel.fill_between(rows["chainage"], -level, level, color=GREY, alpha=0.3, label="level of detection")
        for name, colour in zip(names, (BLUE, GREEN)):
            panel.plot(rows["chainage"], 1000 * rows[name], ".-", color=colour, markersize=3, linewidth=1)
        for limit, colour, name in ((settings.warning, ORANGE, "warning"), (settings.alarm, RED, "alarm")):
            panel.axhline(1000 * limit, color=colour, linewidth=0.8, label=name)
            panel.axhline(-1000 * limit, color=colour, linewidth=0.8)
        panel.set_ylabel(phrase("{} (mm)", title))
    panels[0].legend(fontsize=8, ncol=3)
    by_chainage(panels[-1])
    caption = (
        "Settlement of the crown and convergence of the walls are negative. The shift is blue to the right and green "
        "upwards."
    )
    report.figure(figure, caption)
    marked = np.flatnonzero(rows["status"] != "ok")
    report.heading(phrase("Sections past a limit, or not measured: {}", len(marked)))
    if len(marked):
        fields = ("crown_change", "width_change", "shift_offset", "shift_height", "max_change")
        cells = [
            [label(rows["chainage"][i]), *(mm(rows[name][i]) for name in fields), rows["status"][i], rows["message"][i]]
            for i in marked
        ]
        statuses = [{"alarm": "failed", "warning": "warning"}.get(rows["status"][i], "") for i in marked]
        sizes = [phrase("{} (mm)", name) for name in ("Crown", "Width", "Shift right", "Shift up", "Worst spot")]
        report.table(("Chainage", *sizes, "Status", "Reason"), cells, statuses)
    list_obstructions(report, result.obstructions)
    return report
