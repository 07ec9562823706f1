"""Holds each measure's results against the limits. Whatever a measure did not reach is a finding too."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from ..phrases import phrase
from ..runtime.lazy import ndimage
from ..tunnel.grid import Grid
from ..tunnel.measures.obstructions import MEANINGS
from ..tunnel.measures.offsets import SIDES
from ..tunnel.measures.sections import NOT_CLOSED, SectionSettings
from ..tunnel.patches import Patch
from ..tunnel.records import column
from .findings import BEYOND, CHECKING, NOT_CHECKED, REVIEW, TOOLS, Finding, Judgement
from .limits import LIMITS
from .measuring import Results

_SLACK = 0.6
"""So much at an end of the line may go without a section."""
_NARROWEST_HOLE = 0.45
"""The shadows of cables and brackets are narrower."""
_UNCHECKED = "Not checked"
_UNREACHED = "The cloud shows no tunnel here. Scan it, or leave it out with FROM and TO."
_NO_LIMIT = (
    "Nothing was held against a limit. Give a design, a gauge or an earlier survey, or tick the rings or the track."
)
_UNSEEN = "Part of the lining is hidden or was not scanned. Add a scan, or inspect it by eye."
_MOVED = (
    "The rails lie further from the design than the clearance allows. Leave out the alignment to check from the rails."
)
_THINGS = {"obstruction": "Obstruction", "doubtful": "Rock or equipment", "opening": "Passage or niche"}
TRACK_TITLES = {
    **{"gauge": "Track gauge", "cant": "Cant", "twist": "Twist", "slew": "Slew", "lift": "Lift"},
    **{"wire_height": "Height of the wire", "wire_stagger": "Stagger of the wire"},
}


def judge(results: Results) -> Judgement:
    """Holds the results against the limits, and lists all that needs a person."""
    brief, judges = results.brief, _Judges(results)
    asked = (
        brief.gauge,
        brief.design,
        brief.reference,
        brief.track,
        brief.rings,
        True,
        brief.heights or None,
        brief.image,
    )
    tools = [tool for tool, given in zip(TOOLS, asked) if given is not None]
    found = [
        Finding(tool, NOT_CHECKED, _UNCHECKED, *judges.scope, message=why) for tool, why in results.failures.items()
    ]
    for tool in (tool for tool in tools if tool not in results.failures):
        found += getattr(judges, tool)()
    if not set(tools) & set(CHECKING):
        found.append(Finding("inspect", NOT_CHECKED, _UNCHECKED, *judges.scope, message=_NO_LIMIT))
    first, last = judges.scope
    found = [replace(own, start=min(max(own.start, first), last), end=max(min(own.end, last), first)) for own in found]
    return Judgement(sorted(found, key=lambda own: (own.start, own.rank)), tools, judges.scope, brief.line)


def _runs(keys: Sequence[Any] | np.ndarray) -> Iterator[tuple[Any, slice]]:
    """Of equal keys, but for those that are empty or false."""
    start = 0
    for key, run in groupby(keys):
        end = start + len(list(run))
        if key:
            yield key, slice(start, end)
        start = end


def _of_patch(kind: str, status: str, what: str, patch: Patch, **more: Any) -> Finding:
    place = dict(zip(("at", "offset", "height"), map(float, patch.worst)))
    return Finding(kind, status, what, patch.start, patch.end, **{"value": patch.value, **place, **more})


class _Judges:
    """One method for each tool, named after it."""

    def __init__(self, results: Results) -> None:
        self._results, self._brief, self._limits = results, results.brief, results.brief.limits
        line, stretch = results.brief.line, results.brief.stretch
        first, last = line.chainage(np.clip(stretch.along(line), 0, line.length))
        self._ends = float(first), float(last)
        # FROM and TO are what was ordered, even where the line stops short of them.
        self.scope = (
            float(stretch.start if first - 1e6 < stretch.start < first - 1 else first),
            float(stretch.end if last + 1 < stretch.end < last + 1e6 else last),
        )

    def _span(self, chainages: np.ndarray, run: slice) -> tuple[float, float]:
        """What a run of sections stands for."""
        half = self._brief.interval / 2
        return max(chainages[run][0] - half, self._ends[0]), min(chainages[run][-1] + half, self._ends[1])

    def _unchecked(self, kind: str, chainages: np.ndarray, reasons: Sequence[str] | np.ndarray) -> Iterator[Finding]:
        """The runs of sections that have a reason, and what lies before the first section and after the last."""
        for reason, run in _runs(reasons):
            yield Finding(kind, NOT_CHECKED, _UNCHECKED, *self._span(chainages, run), message=str(reason))
        first, last = self._span(chainages, slice(None))
        for start, end in ((self.scope[0], first), (last, self.scope[1])):
            if end - start > max(_SLACK, self._brief.interval / 2):
                yield Finding(kind, NOT_CHECKED, _UNCHECKED, start, end, message=_UNREACHED)

    def sections(self) -> Iterator[Finding]:
        sections, least = self._results.sections, SectionSettings().least_coverage
        chainages = column(self._results.records, "chainage")
        lacking = [own.outline is None or own.coverage < least or NOT_CLOSED in own.message for own in sections]
        reasons = [(own.message if own.outline is None else _UNSEEN) * gap for own, gap in zip(sections, lacking)]
        yield from self._unchecked("sections", chainages, reasons)
        listed = np.zeros(len(sections), bool)
        for item in self._results.obstructions:
            yield _of_patch("sections", REVIEW, _THINGS[item.kind], item.patch, message=MEANINGS[item.kind])
            listed |= (chainages > item.patch.start - 0.1) & (chainages < item.patch.end + 0.1)
        for message, run in _runs([own.message * (not gap) for own, gap in zip(sections, listed | lacking)]):
            yield Finding("sections", REVIEW, "Doubtful outline", *self._span(chainages, run), message=message)

    def clearance(self) -> Iterator[Finding]:
        result, least = self._results.clearance, self._limits["min_clearance"]
        if result is None:
            return
        rows, chainages = result.summary, result.summary["chainage"]
        for patch in result.intrusions:
            yield _of_patch("clearance", BEYOND, "The gauge is fouled", patch, limit=least)
        for _, run in _runs((rows["clearance"] >= 0) & (rows["clearance"] < least)):
            worst = run.start + int(np.argmin(rows["clearance"][run]))
            value, *place = (float(rows[name][worst]) for name in ("clearance", "at", "offset", "height"))
            finding = Finding("clearance", BEYOND, "Too little clearance", *self._span(chainages, run), value, least)
            yield replace(finding, at=place[0], offset=place[1], height=place[2])
        moved = (rows["status"] == "clear") & (rows["clearance"] - self._track_shift(chainages) < 0)
        yield from self._unchecked("clearance", chainages, np.where(moved, _MOVED, rows["message"]))

    def _track_shift(self, chainages: np.ndarray) -> np.ndarray:
        """How far a vehicle on the measured rails may stand from one on the design's."""
        track, gauge = self._results.track, self._brief.gauge
        if track is None or gauge is None or not self._brief.designed:
            return np.zeros(len(chainages))
        rows, cant = track.summary, self._brief.cant
        roll = np.abs(rows["cant"] - cant.at(rows["chainage"])) / cant.base
        shift = np.hypot(rows["slew"], rows["lift"] - cant.at(rows["chainage"], 2)) + roll * gauge.contour.high[1]
        return np.interp(chainages, rows["chainage"], np.nan_to_num(shift))

    def deviation(self) -> Iterator[Finding]:
        result = self._results.deviation
        if result is None or self._brief.design is None:
            return
        for patch in self._results.patches:
            name, sign = ("over_tolerance", 1) if patch.value > 0 else ("under_tolerance", -1)
            limit, message = sign * self._limits[name], phrase("It covers {:.2f} m².", patch.size)
            yield _of_patch("deviation", BEYOND, LIMITS[name].title, patch, limit=limit, message=message)
        chainages = result.summary["chainage"]
        yield from self._unchecked("deviation", chainages, np.zeros(len(chainages), bool))
        # The design's lower half may lie under the floor. Its upper half must be seen.
        grid, outline = result.grid, self._brief.design.outlines[0][1]
        upper = outline.at(grid.rounds)[:, 1] > (outline.low[1] + outline.high[1]) / 2
        upper &= np.abs(grid.rounds) < outline.perimeter / 2
        yield from self._holes("deviation", grid, np.isfinite(result.values), upper)

    def _holes(self, kind: str, grid: Grid, seen: np.ndarray, required: np.ndarray) -> Iterator[Finding]:
        """In an unrolled map: in the rows that are required, and in those where lining is usually seen."""
        exists = np.diff(grid.edges(self._brief.line)) > grid.along / 2
        exists &= (grid.chainages >= self.scope[0]) & (grid.chainages <= self.scope[1])
        missing = ~seen & (required | (seen[seen.any(axis=1)].mean(axis=0) > 0.6)) & exists[:, None]
        size = [math.ceil(_NARROWEST_HOLE / step) | 1 for step in (grid.along, grid.round)]
        holes = ndimage.maximum_filter(ndimage.minimum_filter(missing, size, mode="constant"), size)
        for _, run in _runs(holes.any(axis=1)):
            labels = ndimage.label(holes[run])[0]
            area = float(np.bincount(labels[labels > 0]).max() * grid.along * grid.round)
            if area > self._limits["max_unseen"]:
                start, end = grid.part(run).bounds[:2]
                yield Finding(
                    kind,
                    NOT_CHECKED,
                    _UNCHECKED,
                    start,
                    end,
                    area,
                    self._limits["max_unseen"],
                    "m²",
                    message=_UNSEEN,
                )

    def compare(self) -> Iterator[Finding]:
        if self._results.change is None:
            return
        rows = self._results.change.summary
        chainages, shift = rows["chainage"], np.hypot(rows["shift_offset"], rows["shift_height"])
        changes = np.array([rows["crown_change"], rows["width_change"], shift, rows["max_change"]])
        levels = np.array([rows[f"{name}_lod"] for name in ("crown", "width", "shift", "max")])
        # A change that is within its noise counts only if no other is beyond it.
        sizes = np.nan_to_num(np.abs(changes)) * np.where(np.abs(changes) > levels, 1, 1e-3)
        for _, run in _runs(np.isin(rows["status"], ("alarm", "warning"))):
            alarm = rows["status"][run] == "alarm"
            worst = run.start + int(np.argmax(sizes[:, run].max(axis=0) + alarm))
            which, limit = (
                int(np.argmax(sizes[:, worst])),
                self._limits["alarm_limit" if alarm.any() else "warning_limit"],
            )
            value, span = float(changes[which, worst]), self._span(chainages, run)
            finding = Finding(
                "compare",
                BEYOND if alarm.any() else REVIEW,
                "The lining has moved",
                *span,
                value,
                math.copysign(limit, value),
            )
            finding = replace(finding, at=float(chainages[worst]), message=str(rows["message"][worst]))
            yield (
                replace(finding, offset=rows["offset"][worst], height=rows["height"][worst]) if which == 3 else finding
            )
        yield from self._unchecked(
            "compare", chainages, np.where(rows["status"] == "not measured", rows["message"], "")
        )

    def track(self) -> Iterator[Finding]:
        if self._results.track is None:
            return
        rows = self._results.track.summary
        chainages, ok = rows["chainage"], rows["status"] == "ok"
        for check in self._results.track_checks:
            for _, run in _runs(ok & (check.excess > 0)):
                worst = run.start + int(np.argmax(check.excess[run]))
                value = float(check.values[worst])
                limit = check.low[worst] if value < check.low[worst] else check.high[worst]
                yield Finding(
                    "track",
                    BEYOND,
                    TRACK_TITLES[check.name],
                    *self._span(chainages, run),
                    value,
                    float(limit),
                    at=float(chainages[worst]),
                )
        wired = np.isfinite(rows["wire_height"])
        lost = ndimage.binary_opening(ok & ~wired, np.ones(3, bool)) & (wired.mean() > 0.3)
        yield from self._unchecked(
            "track", chainages, np.select([~ok, lost], [rows["message"], "The contact wire was not seen."], "")
        )

    def rings(self) -> Iterator[Finding]:
        rings, joints, found = self._results.ring_records, self._results.joint_records, self._results.rings
        for ring in rings:
            centre = math.hypot(ring.get("offset", math.nan), ring.get("rise", math.nan))
            for name, value, scale in (
                ("limit_ovality", ring.get("ovality", math.nan), 1000),
                ("limit_centre", centre, 1),
            ):
                if value > (limit := self._limits[name] / scale):
                    yield Finding(
                        "rings",
                        BEYOND,
                        LIMITS[name].title,
                        ring["start"],
                        ring["end"],
                        value,
                        limit,
                        "m" * (scale == 1),
                        message=phrase("Ring {}.", ring["ring"]),
                    )
        for joint, record in zip(found.joints if found else (), joints):
            if abs(step := record.get("step", 0.0)) > self._limits["limit_step"]:
                about = joint.line[:, 1:] - joint.line[:, 1:].mean(axis=0)
                nearest = np.argmin(
                    np.abs(np.angle((about[:, 1] + 1j * about[:, 0]) * np.exp(-1j * np.radians(record["angle"]))))
                )
                limit, (start, end) = (
                    math.copysign(self._limits["limit_step"], step),
                    np.percentile(joint.line[:, 0], [0, 100]),
                )
                yield Finding(
                    "rings",
                    BEYOND,
                    LIMITS["limit_step"].title,
                    start,
                    end,
                    step,
                    limit,
                    "m",
                    joint.chainage,
                    *joint.line[nearest, 1:],
                )
        width = found.width if found else 0.0
        usual = np.median(column(rings, "coverage")) if rings else 0.0
        whole = [ring for ring in rings if "ovality" in ring and ring["coverage"] > 0.8 * usual]
        edges = [edge for ring in whole for edge in (ring["start"], ring["end"])]
        # At each end of the scope there is part of a ring, and perhaps a joint that is only half seen.
        for index, (start, end) in enumerate(np.reshape([self.scope[0], *edges, self.scope[1]], (-1, 2))):
            if end - start > width * (1.5 if index in (0, len(edges) // 2) else 0.5):
                yield Finding("rings", NOT_CHECKED, _UNCHECKED, start, end, message="No whole ring was measured here.")

    def offsets(self) -> Iterator[Finding]:
        if self._results.offsets is None:
            return
        rows, count = self._results.offsets.columns, len(self._brief.heights)
        chainages = rows["chainage"][::count]
        empty = np.isnan([rows[side] for side in SIDES]).reshape(len(SIDES), -1, count)
        never = empty.all(axis=1, keepdims=True)
        yield from self._unchecked("offsets", chainages, np.where((empty & ~never).any(axis=(0, 2)), _UNSEEN, ""))
        if never.any():
            message = "At a stated height the lining is hidden all along, or it does not reach that height."
            yield Finding("offsets", REVIEW, "Empty offsets", *self.scope, message=message)

    def orthoimage(self) -> Iterator[Finding]:
        image = self._results.image
        for stain in image.stains if image else ():
            message = "It may be damp, soot, paint or a repair. Look at it."
            yield _of_patch(
                "orthoimage", REVIEW, "Dark patch", stain.patch, value=stain.patch.size, unit="m²", message=message
            )
        if image and image.is_sparse:
            message = "The points are too sparse for a picture."
            yield Finding("orthoimage", NOT_CHECKED, _UNCHECKED, *self.scope, message=message)
        elif image:
            seen = image.coarse[::2, ::2] > 0
            grid = Grid(2 * image.grid.along, 2 * image.grid.round, image.grid.first // 2, *seen.shape)
            yield from self._unchecked("orthoimage", grid.chainages[[0, -1]], ["", ""])
            yield from self._holes("orthoimage", grid, seen, np.zeros(grid.rows, bool))
