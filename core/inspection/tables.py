"""An inspection's tables, in the units that surveyors use. The workbook has every row, and the report a choice."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..formats.xlsx import BEYOND, DOUBTFUL, SheetColumn, write_workbook
from ..geometry.design import label
from ..phrases import phrase
from ..printing.language import Language
from ..tunnel.measures.offsets import SIDES
from ..tunnel.records import column
from . import findings
from .findings import TOOLS, Judgement
from .judging import TRACK_TITLES
from .measuring import Results

Columns = Mapping[str, np.ndarray]
_MARKS = {"fouled": BEYOND, "alarm": BEYOND, findings.BEYOND: BEYOND, "ok": 0, "clear": 0}


@dataclass(frozen=True)
class Worksheet:
    title: str
    printed: Sequence[SheetColumn]
    further: Sequence[SheetColumn] = ()
    """In the workbook alone."""
    interest: np.ndarray | None = None
    """Where only some rows can be printed, the higher are chosen."""


def sheets_of(results: Results) -> Iterator[Worksheet]:
    """A table for each measure that ran."""
    if results.clearance:
        yield _clearance(results.clearance.summary, results.brief.limits["min_clearance"])
    if results.deviation:
        yield _deviation(results, results.deviation.summary)
    if results.change:
        yield _change(results.change.summary, results.brief.limits)
    if results.track:
        yield _track(results, results.track.summary)
    if results.ring_records:
        yield _rings(results)
        yield _joints(results)
    if results.offsets:
        yield _offsets(results.offsets.columns)
    yield _sections(results)


def write_tables(
    path: Path, results: Results, judgement: Judgement, facts: Sequence[tuple[str, str]], language: Language
) -> None:
    """Writes the workbook, with the facts, the findings and each measure's rows."""
    summary = Worksheet(
        "Summary", [SheetColumn(header, cells) for header, cells in zip(("Item", "Value"), zip(*facts))]
    )
    book = []
    for sheet in (summary, _findings(judgement), *sheets_of(results)):
        columns = [
            replace(
                own,
                header=language.say(own.header),
                values=[language.say(v) if isinstance(v, str) else v for v in own.values],
            )
            for own in (*sheet.printed, *sheet.further)
        ]
        book.append((language.say(sheet.title), columns))
    write_workbook(path, book)


def extremes(results: Results) -> np.ndarray:
    """For each section of the deviation: the least and the greatest of the map's cells that it stands for."""
    if results.deviation is None:
        return np.empty((2, 0))
    chainages, grid, values = results.deviation.summary["chainage"], results.deviation.grid, results.deviation.values
    section = np.searchsorted((chainages[1:] + chainages[:-1]) / 2, grid.chainages + 1e-6)
    found = np.full((2, len(chainages)), np.nan)
    np.fmin.at(found[0], section, np.fmin.reduce(values, axis=1))
    np.fmax.at(found[1], section, np.fmax.reduce(values, axis=1))
    return found


def _chainage(chainages: np.ndarray) -> SheetColumn:
    return SheetColumn("Chainage", list(map(label, chainages)))


def _metres(chainages: np.ndarray) -> SheetColumn:
    return SheetColumn("Chainage (m)", chainages, 3)


def _mm(title: str, values: np.ndarray, beyond: np.ndarray | None = None, decimals: int = 1) -> SheetColumn:
    return SheetColumn(phrase("{} (mm)", title), 1000 * values, decimals, None if beyond is None else BEYOND * beyond)


def _status(values: Sequence[str] | np.ndarray) -> SheetColumn:
    return SheetColumn("Status", list(map(str, values)), 0, np.array([_MARKS.get(value, DOUBTFUL) for value in values]))


def _remark(values: Sequence[str] | np.ndarray) -> SheetColumn:
    return SheetColumn("Remark", list(map(str, values)))


def _place(rows: Columns) -> list[SheetColumn]:
    return [SheetColumn("Offset (m)", rows["offset"], 3), SheetColumn("Height (m)", rows["height"], 3)]


def _coverage(values: np.ndarray) -> SheetColumn:
    return SheetColumn("Coverage (%)", 100 * values)


def _findings(judgement: Judgement) -> Worksheet:
    found = judgement.findings
    rows = {
        name: np.array([getattr(own, name) for own in found], float) for name in ("start", "end", "offset", "height")
    }
    status = _status([own.status for own in found])
    columns = [
        SheetColumn("No.", np.arange(1, len(found) + 1)),
        status,
        SheetColumn("Measure", [TOOLS[own.kind] for own in found]),
        SheetColumn("Finding", [own.what for own in found]),
        SheetColumn("From (m)", rows["start"], 2),
        SheetColumn("To (m)", rows["end"], 2),
        SheetColumn("Value", [own.shown(own.value)[0] for own in found], 1, status.marks),
        SheetColumn("Limit", [own.shown(own.limit)[0] for own in found], 1),
        SheetColumn("Unit", [own.shown(0)[1] * bool(np.isfinite(own.value)) for own in found]),
    ]
    return Worksheet("Findings", [*columns, *_place(rows), _remark([own.message for own in found])])


def _clearance(rows: Columns, least: float) -> Worksheet:
    printed = [
        _chainage(rows["chainage"]),
        _mm("Clearance", rows["clearance"], rows["clearance"] < least, 0),
        *_place(rows),
    ]
    printed += [_mm("Cant", rows["cant"], decimals=0), _coverage(rows["coverage"]), _status(rows["status"])]
    further = [_metres(rows["chainage"]), _mm("In the rails' zone", rows["rail_clearance"], decimals=0)]
    return Worksheet("Clearance", printed, [*further, _remark(rows["message"])], -rows["clearance"])


def _deviation(results: Results, rows: Columns) -> Worksheet:
    (least, most), limits = extremes(results), results.brief.limits
    printed = [
        _chainage(rows["chainage"]),
        _mm("Mean", rows["mean"]),
        _mm("Furthest in", least, least < -limits["under_tolerance"]),
        _mm("Furthest out", most, most > limits["over_tolerance"]),
        _mm("RMS", rows["rmse"]),
        SheetColumn("Overbreak (m³)", rows["overbreak"], 3),
        SheetColumn("Underbreak (m³)", rows["underbreak"], 3),
        _coverage(rows["coverage"]),
    ]
    return Worksheet("Deviation", printed, [_metres(rows["chainage"])], np.fmax(-least, most))


def _change(rows: Columns, limits: Mapping[str, float]) -> Worksheet:
    names = {
        "Crown": ("crown_change", "crown_lod"),
        "Width": ("width_change", "width_lod"),
        "Shift right": ("shift_offset", "shift_lod"),
        "Shift up": ("shift_height", "shift_lod"),
        "Worst spot": ("max_change", "max_lod"),
    }
    printed, further, moved = (
        [_chainage(rows["chainage"])],
        [_metres(rows["chainage"])],
        np.isin(rows["status"], ("alarm", "warning")),
    )
    for title, (name, level) in names.items():
        size = np.where(moved & (np.abs(rows[name]) > rows[level]), np.abs(rows[name]), 0)
        marks = np.select([size >= limits["alarm_limit"], size >= limits["warning_limit"]], [BEYOND, DOUBTFUL])
        printed.append(replace(_mm(title, rows[name]), marks=marks))
        further.append(_mm(phrase("{}: level of detection", title), rows[level]))
    further += [*_place(rows), _remark(rows["message"])]
    return Worksheet(
        "Change", [*printed, _coverage(rows["coverage"]), _status(rows["status"])], further, np.abs(rows["max_change"])
    )


def _track(results: Results, rows: Columns) -> Worksheet:
    checks = [check for check in results.track_checks if np.isfinite(check.values).any()]
    printed = [
        _mm(TRACK_TITLES[check.name], check.values, (check.excess > 0) & (rows["status"] == "ok")) for check in checks
    ]
    further = [
        _metres(rows["chainage"]),
        *(_mm(phrase("{}: sigma", TRACK_TITLES[own.name]), own.sigma) for own in checks),
    ]
    further += [*_coordinates(rows), _remark(rows["message"])]
    interest = np.max([check.excess for check in checks], axis=0) if checks else None
    return Worksheet("Track", [_chainage(rows["chainage"]), *printed, _status(rows["status"])], further, interest)


def _coordinates(rows: Columns) -> list[SheetColumn]:
    return [SheetColumn(f"Centre: {name} (m)", rows[axis], 4) for name, axis in zip("ENH", "xyz")]


def _rings(results: Results) -> Worksheet:
    names = ("ring", "chainage", "width", "diameter", "ovality", "offset", "rise", "coverage", "sigma_diameter")
    rows, limits = {name: column(results.ring_records, name) for name in names}, results.brief.limits
    astray, ovality = np.hypot(rows["offset"], rows["rise"]) > limits["limit_centre"], 1000 * rows["ovality"]
    printed = [
        SheetColumn("Ring", rows["ring"]),
        _chainage(rows["chainage"]),
        _mm("Level diameter", rows["diameter"]),
        SheetColumn("Ovality (‰)", ovality, 1, BEYOND * (ovality > limits["limit_ovality"])),
        _mm("Centre to the right", rows["offset"], astray),
        _mm("Centre upwards", rows["rise"], astray),
        _coverage(rows["coverage"]),
    ]
    further = [
        _metres(rows["chainage"]),
        SheetColumn("Width (m)", rows["width"], 2),
        _mm("Level diameter: sigma", rows["sigma_diameter"]),
    ]
    return Worksheet("Rings", printed, [*further, _remark([own["message"] for own in results.ring_records])], ovality)


def _joints(results: Results) -> Worksheet:
    rows = {name: column(results.joint_records, name) for name in ("chainage", "angle", "step", "sigma")}
    further = [
        _metres(rows["chainage"]),
        SheetColumn("Between", [f"{own['kind']}s" for own in results.joint_records]),
        SheetColumn("Clockwise from the crown (°)", rows["angle"]),
        _mm("Step", rows["step"], np.abs(rows["step"]) > results.brief.limits["limit_step"]),
        _mm("Step: sigma", rows["sigma"]),
    ]
    return Worksheet("Joints", [], further)


def _offsets(rows: Columns) -> Worksheet:
    printed = [_chainage(rows["chainage"]), SheetColumn("Height (m)", rows["height"], 3)]
    printed += [_mm(side.capitalize(), rows[side], decimals=0) for side in SIDES]
    further = [_metres(rows["chainage"])]
    for name in ("design", "gauge"):
        margins = {f"{side.capitalize()}: margin to the {name}": rows[f"{name}_{side}"] for side in SIDES[:3]}
        further += [
            _mm(title, own, (own < 0) & (name == "gauge")) for title, own in margins.items() if np.isfinite(own).any()
        ]
    further += [_mm(phrase("{}: sigma", side.capitalize()), rows[f"sigma_{side}"]) for side in SIDES]
    return Worksheet("Offsets", printed, [*further, _remark(rows["message"])])


def _sections(results: Results) -> Worksheet:
    names = ("chainage", "radius", "width", "height", "area", "coverage", "rms", "offset", "rise", "x", "y", "z")
    rows = {name: column(results.records, name) for name in names}
    printed = [_chainage(rows["chainage"]), *(_mm(name.capitalize(), rows[name], decimals=0) for name in names[1:4])]
    printed += [SheetColumn("Area (m²)", rows["area"], 2), _coverage(rows["coverage"])]
    further = [
        _metres(rows["chainage"]),
        _mm("Centre to the right", rows["offset"]),
        _mm("Centre upwards", rows["rise"]),
    ]
    further += [*_coordinates(rows), _mm("RMS", rows["rms"]), _remark([own.message for own in results.sections])]
    return Worksheet("Sections", [*printed, _status([own.status for own in results.sections])], further)
