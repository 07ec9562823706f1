"""The reports of the trolley's calibration, alignment and navigation."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..geometry.earth import DEGREE_PER_HOUR
from ..geometry.trajectory import Calibration, body_angles
from ..phrases import Verbatim, phrase
from ..printing.numbers import fixed, mm
from ..runtime.lazy import transform
from ..trolley.calibrating import ScannerFit
from ..trolley.navigation import Navigation
from ..trolley.north import AttitudeAtRest
from .figures import BLUE, new_figure, plan_figure
from .page import Report

_ANGLES = ("Roll", "Pitch", "Heading")
_MOST_PLOTTED = 3000


def calibration_report(fit: ScannerFit, calibration: Calibration, warnings: Sequence[str]) -> Report:
    report = Report("Trolley calibration")
    report.warnings(warnings)
    scanner, imu = (
        np.degrees(body_angles(transform.Rotation.from_matrix(m)))
        for m in (calibration.rotation, calibration.imu_rotation)
    )
    rows = (
        ("Scanner's lever arm (m)", calibration.lever_arm),
        ("its sigma (m)", fit.sigma[:3]),
        ("Scanner's rotation (°)", scanner),
        ("its sigma (°)", np.degrees(fit.sigma[3:])),
        ("IMU's mounting (°)", imu),
    )
    report.table(
        ["", "x, or roll", "y, or pitch", "z, or heading"],
        [[name, *(fixed(v, 4) for v in values)] for name, values in rows],
    )
    report.facts(
        [
            ("Inclinometer's zero", f"{math.degrees(calibration.inclinometer_zero):.4f}°"),
            ("Heading closure", f"{math.degrees(calibration.heading_closure):.4f}°"),
            ("Odometer's scale", f"{calibration.odometer_scale:.6f}"),
        ]
    )
    report.paragraph("A sensor for which no readings were given is taken as faultless.")
    for tie in fit.ties:
        report.heading(phrase("Residuals of the {}", tie.what))
        report.table(
            ["Point", "x (mm)", "y (mm)", "z (mm)"],
            [[Verbatim(n), *map(mm, r)] for n, r in zip(tie.names, tie.residuals)],
        )
    return report


def _attitude(report: Report, time: np.ndarray, angles: np.ndarray, caption: str) -> None:
    figure, panels = new_figure(3, height=5.5, sharex=True)
    some = slice(None, None, len(time) // _MOST_PLOTTED + 1)
    degrees = np.degrees(angles[some])
    degrees[:, 2] -= degrees[0, 2] // 360 * 360
    for panel, name, values in zip(panels, _ANGLES, degrees.T):
        panel.plot(time[some], values, color=BLUE, linewidth=0.8)
        panel.set_ylabel(phrase("{} (°)", name))
    panels[-1].set_xlabel("Time (s)")
    report.figure(figure, caption)


def alignment_report(result: AttitudeAtRest, warnings: Sequence[str]) -> Report:
    report = Report("IMU alignment")
    report.facts(
        [
            ("Standstill", phrase("{:.1f} to {:.1f} s", result.time[0], result.time[-1])),
            ("Coarse heading", f"{math.degrees(result.coarse_heading) % 360:.4f}°"),
        ]
    )
    report.warnings(warnings)
    last = np.degrees(result.angles[-1])
    last[2] %= 360
    report.table(
        ["At its end", "Degrees", "Sigma"],
        [[n, fixed(v, 4), fixed(s, 4)] for n, v, s in zip(_ANGLES, last, np.degrees(result.sigma))],
    )
    _attitude(
        report, result.time, result.angles, "The attitude through the standstill. The heading is from true north."
    )
    return report


def navigation_report(result: Navigation, facts: Sequence[tuple[str, str]], warnings: Sequence[str]) -> Report:
    report, path = Report("Dead reckoning"), result.trajectory
    report.facts(
        [
            *facts,
            ("Time", phrase("{:.1f} to {:.1f} s", path.time[0], path.time[-1])),
            ("Travelled", f"{path.travelled[-1]:.1f} m"),
            ("Odometer's scale, as applied", f"{result.odometer_scale:.6f}"),
        ]
    )
    report.warnings(warnings)
    for time, correction in result.ties:
        report.paragraph(
            phrase("At the time {:.0f} the inclinometer corrected the roll by {:.4f}°.", time, math.degrees(correction))
        )
    if result.findings:
        found, degree = result.findings, math.radians(1)
        estimates = [("Odometer's scale error (‰)", found.scale, 0.001), ("Odometer's delay (ms)", found.delay, 0.001)]
        estimates += [
            ("Mounting pitch (°)", found.mount_pitch, degree),
            ("Mounting heading (°)", found.mount_heading, degree),
        ]
        for name, values, unit in (
            ("Lever arm {} (m)", found.lever_arm, 1.0),
            ("Gyro bias {} (°/h)", found.gyro_bias, DEGREE_PER_HOUR),
            ("Accelerometer bias {} (mm/s²)", found.accelerometer_bias, 0.001),
        ):
            estimates += [(phrase(name, axis), value, unit) for axis, value in zip("xyz", values)]
        report.table(
            ["Found by the filter", "Value", "Sigma"],
            [[n, fixed(e.value / u, 4), fixed(e.sigma / u, 4)] for n, e, u in estimates],
        )
    figure, panel = plan_figure()
    panel.plot(*path.position[:: len(path.time) // _MOST_PLOTTED + 1, :2].T, color=BLUE)
    report.figure(figure, "The path starts at 0, 0, and is not yet placed on the control.")
    _attitude(report, path.time, path.angles, "The attitude. The heading is from grid north.")
    return report
