"""The reports of a trolley's sightings and of its adjusted trajectory."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..geometry.pose import FAILED, WARNING
from ..geometry.robust import rms
from ..phrases import Verbatim, phrase
from ..printing.numbers import fixed, mm
from ..trolley.adjusted import LINING_RANGE, Adjustment, Clock, lining_sigma
from ..trolley.targets import Detection
from .figures import BLUE, GREY, RED, new_figure, plan_figure
from .page import Report

_ACROSS, _PER_FIGURE = 6, 24


def sightings_report(found: Sequence[Detection], names: Sequence[str], warnings: Sequence[str]) -> Report:
    report = Report("Targets in the profiles")
    report.warnings(warnings)
    for start in range(0, len(found), _PER_FIGURE):
        some = list(zip(found, names))[start : start + _PER_FIGURE]
        rows = -(-len(some) // _ACROSS)
        figure, panels = new_figure(rows, _ACROSS, 1.9 * rows)
        for panel in panels:
            panel.set_axis_off()
        for panel, (item, name) in zip(panels, some):
            panel.imshow(item.picture, cmap="gray", extent=(-1, 1, -1, 1))
            panel.plot(0, 0, "+", color=RED, markersize=14)
            panel.set_title(Verbatim(name) or "not named", fontsize=9)
        report.figure(figure, "Each target as seen from the trolley. The cross must be on its centre.")
    table = [
        [Verbatim(name) or "not named", fixed(item.time, 3), mm(item.sigma), item.points]
        for item, name in zip(found, names)
    ]
    report.table(
        ["Target", "Time (s)", "σ (mm)", "Number of points"], table, ["" if name else WARNING for name in names]
    )
    return report


def adjustment_report(result: Adjustment, facts: Sequence[tuple[str, str]], warnings: Sequence[str]) -> Report:
    report, profile = Report("Adjusted trajectory"), result.profile
    misses, along = result.left_out_sizes, profile.travelled_at(result.sightings.time)
    tested = ~result.rejected & np.isfinite(misses)
    report.facts(
        [
            *facts,
            (
                "Sightings",
                phrase(
                    "{} used, {} held back, {} rejected", result.used.sum(), result.check.sum(), result.rejected.sum()
                ),
            ),
            ("RMS of the residuals", f"{mm(rms(result.residual_sizes[result.used]))} mm"),
            ("RMS when each is left out", f"{mm(rms(misses[tested]) if tested.any() else None)} mm"),
            ("Scale applied", f"{result.scale:.6f} ± {result.scale_sigma:.6f}"),
            ("Odometer's scale", fixed(result.odometer_scale, 6)),
            ("Scanner's clock minus the trajectory's", _clock(result.clock)),
        ]
    )
    report.warnings(warnings)
    figure, (panel,) = new_figure()
    if profile.sigma is not None:
        panel.plot(
            profile.travelled,
            lining_sigma(profile.sigma) * 1000,
            color=BLUE,
            label=phrase("σ of points at {:g} m", LINING_RANGE),
        )
    panel.plot(along[tested], misses[tested] * 1000, "^", color=GREY, label="miss when left out")
    panel.set(xlabel="Travelled (m)", ylabel="mm", ylim=(0, None))
    panel.legend(fontsize=8)
    report.figure(figure, "More control helps most where the sigma peaks.")
    figure, panel = plan_figure()
    panel.plot(*profile.position[:, :2].T, color=BLUE)
    panel.scatter(
        *result.listed[:, :2].T,
        marker="^",
        c=[RED if out else "white" for out in result.rejected],
        edgecolors="black",
        zorder=3,
    )
    report.figure(figure, "The path and the sighted control. Rejected sightings are red.")
    uses = np.where(result.rejected, "rejected", np.where(result.check, "check", "used"))
    columns = zip(result.sightings.names, along, result.residuals, misses, result.left_out_sigma, uses)
    report.table(
        ["Target", "Travelled (m)", "East (mm)", "North (mm)", "Up (mm)", "Left out (mm)", "Its σ (mm)", "Use"],
        [
            [Verbatim(name), fixed(at, 1), *map(mm, xyz), mm(miss), mm(sigma), use]
            for name, at, xyz, miss, sigma, use in columns
        ],
        [FAILED if out else "" for out in result.rejected],
    )
    return report


def _clock(clock: Clock) -> str:
    if not clock.sigma:
        return "not estimated"
    return phrase(
        "{} ± {} ms, {}",
        mm(clock.offset),
        mm(clock.sigma),
        "applied" if clock.applied else "within its noise, not applied",
    )
