"""The layers that a tunnel tool and the whole inspection both write."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ...core.geometry.design import label
from ...core.reports.figures import BLUE, ORANGE, STATUS_COLOURS
from ...core.tunnel.design import DesignProfile
from ...core.tunnel.measures.image import Image
from ...core.tunnel.measures.offsets import Offsets
from ...core.tunnel.measures.rings.fitting import Joint
from ...core.tunnel.measures.sections import Section
from ...core.tunnel.records import RING_FIELDS as RING_FIGURES
from ...core.tunnel.records import SUMMARY_FIELDS, joint_record
from . import outputs
from .outputs import Layer
from .site import PATCH_FIELDS, PLACE_FIELDS, Site

_SHARED = ("chainage", "x", "y", "z", "offset", "rise", "bearing", "gradient", "shape", "coverage", "status")
OUTLINE_FIELDS = {
    **{name: SUMMARY_FIELDS[name] for name in _SHARED},
    **{"filled": int, "label": str, "radius": float, "deviation": float, "worst": float},
}
RING_FIELDS = {**PLACE_FIELDS, **RING_FIGURES}
JOINT_FIELDS = {
    **PLACE_FIELDS,
    "kind": str,
    **dict.fromkeys(("step", "sigma", "angle", "mean_step", "coverage"), float),
}
STAIN_FIELDS = {**PATCH_FIELDS, **dict.fromkeys(("round", "area", "brightness"), float), "status": str}


def outlines(
    sections: Iterable[Section], records: Sequence[outputs.Row], design: DesignProfile | None, fill: bool = False
) -> Layer:
    style = ("sections", '"worst"', 0.025 if design else 0.01)
    return Layer(OUTLINE_FIELDS, _outline_rows(sections, records, design, fill), outputs.MULTI_LINES, style)


def _outline_rows(
    sections: Iterable[Section], records: Sequence[outputs.Row], design: DesignProfile | None, fill: bool
) -> Iterator[outputs.Row]:
    usual = np.median([record["radius"] for record in records if "radius" in record] or [np.nan])
    for section, record in zip(sections, records):
        measured = section.measured_parts()
        distances = design.of_outline(section.chainage, np.vstack(measured))[2] if design and measured else [np.nan]
        axes = [record.get(name, record.get("radius", np.nan)) - usual for name in ("semi_major", "semi_minor")]
        # The larger of the inward and the outward extreme, with its sign. A few odd vertices do not count.
        worst = max(np.percentile(distances, [2, 98]) if design else axes, key=abs)
        for filled, parts in enumerate((measured, section.filled_parts() if fill else [])):
            if parts:
                yield {
                    **record,
                    "filled": filled,
                    "label": label(section.chainage),
                    "deviation": np.mean(distances),
                    "worst": worst,
                    "geometry": outputs.multi_line(
                        np.split(section.to_map(np.vstack(parts)), np.cumsum(list(map(len, parts[:-1])), dtype=int))
                    ),
                }


def rings(here: Site, records: Sequence[outputs.Row]) -> Layer:
    places = here.places(np.array([[row["chainage"], *row["centre"]] for row in records]).reshape(-1, 3))
    rows = [{**record, **place} for record, place in zip(records, places)]
    return Layer(RING_FIELDS, rows, outputs.POINTS, ("rising", "semi_major - semi_minor", [0.005, 0.01, 0.02, 0.04]))


def joints(here: Site, found: Iterable[Joint]) -> Layer:
    def row(joint: Joint) -> outputs.Row:
        place = next(here.places(np.array([[joint.chainage, *joint.line[:, 1:].mean(axis=0)]])))
        return {**joint_record(joint), **place, "geometry": outputs.line(here.to_map(joint.line))}

    return Layer(JOINT_FIELDS, map(row, found), outputs.LINES, ("rising", "abs(step)", [0.002, 0.005, 0.01, 0.015]))


def ignored(here: Site, points: np.ndarray) -> Layer:
    """From rows of chainage, offset, height and clearance."""
    names = ("offset", "height", "clearance")
    rows = ({**place, **dict(zip(names, row[1:]))} for place, row in zip(here.places(points), points))
    return Layer({**PLACE_FIELDS, **dict.fromkeys(names, float)}, rows, outputs.POINTS)


def offsets(here: Site, result: Offsets) -> Layer:
    columns = result.columns
    places = here.to_map(np.column_stack([columns["chainage"], 0 * columns["height"], columns["height"]]))
    return _placed({**columns, **dict(zip("xyz", places.T))}, ("categories", "message = ''", {"1": BLUE, "0": ORANGE}))


def track(columns: Mapping[str, np.ndarray]) -> Layer:
    return _placed(columns, ("categories", "status", STATUS_COLOURS))


def stains(here: Site, image: Image) -> Layer:
    rows = (
        {**here.patch_row(own.patch), "round": own.round_about, "area": own.patch.size}
        | {"brightness": own.patch.value, "status": "to review"}
        for own in image.stains
    )
    return Layer(STAIN_FIELDS, rows, outputs.POLYGONS, ("categories", "status", {"to review": BLUE}))


def _placed(columns: Mapping[str, np.ndarray], style: Any) -> Layer:
    """Points from columns that begin with the chainage, and have x, y and z."""
    fields = {**PLACE_FIELDS, **{name: str if own.dtype.kind == "U" else float for name, own in columns.items()}}
    rows = ({**dict(zip(columns, values)), "label": label(values[0])} for values in zip(*columns.values()))
    return Layer(fields, rows, outputs.POINTS, style)
