"""The figures of sections, rings and joints, under the field names of their layers."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ..phrases import sentences
from .measures.rings.fitting import Joint, Ring
from .measures.rings.numbering import UNSURE, Numbers
from .measures.sections import Section

SUMMARY_FIELDS: dict[str, type] = {
    **dict.fromkeys(("chainage", "x", "y", "z", "radius", "rms", "coverage", "width", "height", "area"), float),
    **dict.fromkeys(("status", "message", "shape"), str),
    **dict.fromkeys(("semi_major", "semi_minor", "tilt", "ovality", "offset", "rise"), float),
    **dict.fromkeys(("sigma_radius", "sigma_offset", "sigma_rise", "bearing", "gradient", "thickness", "shift"), float),
    "points": int,
}
RING_FIELDS: dict[str, type] = {
    **dict.fromkeys(("start", "end", "width", "radius", "semi_major", "semi_minor", "tilt", "ovality"), float),
    **dict.fromkeys(("sigma_ovality", "rms", "coverage"), float),
    "ring": int,
    **dict.fromkeys(("diameter", "offset", "rise", "sigma_diameter", "sigma_offset", "sigma_rise"), float),
    "message": str,
}
_FITTED = "A side is hidden at the centre's height, so the diameter is that of the fitted ellipse."


def summary_record(section: Section) -> dict[str, Any]:
    """Returns a section under the fields of `SUMMARY_FIELDS`. A figure that was not measured is NaN or absent."""
    frame = section.frame
    east, north, up = frame.forward
    record: dict[str, Any] = {
        "chainage": section.chainage,
        "status": section.status,
        "message": section.message,
        "points": section.points,
        "coverage": section.coverage,
        "bearing": math.degrees(math.atan2(east, north)) % 360,
        "gradient": up / math.hypot(east, north),
    }
    sizes, lining = section.sizes, section.lining
    if sizes is not None and section.shape is not None:
        record.update(zip("xyz", frame.to_map(*section.centre)))
        record.update(offset=section.centre[0], rise=section.centre[1], shape=section.shape.value, rms=section.rms)
        record.update(vars(sizes), thickness=section.thickness, shift=section.shift)
    if lining is not None:
        record.update(zip(("sigma_offset", "sigma_rise", "sigma_radius"), lining.sigmas), radius=lining.radius)
        if lining.elliptic:
            major, minor = lining.semi_axes
            record.update(semi_major=major, semi_minor=minor, tilt=lining.tilt, ovality=(major - minor) / lining.radius)
    return record


def ring_records(
    rings: Sequence[Ring], numbers: Numbers, designed_centre: Callable[[float], np.ndarray] | None
) -> list[dict[str, Any]]:
    """Returns each ring under the fields of `RING_FIELDS`. `designed_centre` gives that centre by chainage.

    Each record also has its measured centre, and the two flags that its message spells.
    """
    records = []
    for ring, number, unsure in zip(rings, numbers.numbers, numbers.unsure):
        lining, middle = ring.lining, (ring.start + ring.end) / 2
        record: dict[str, Any] = {"chainage": middle, "start": ring.start, "end": ring.end, "ring": int(number)}
        record.update(width=ring.end - ring.start, coverage=ring.coverage, centre_offset=0.0, centre_height=0.0)
        record.update(unsure=unsure, fitted=lining is not None and not ring.diameter.seen)
        if lining is not None:
            major, minor = lining.semi_axes
            record.update(radius=lining.radius, semi_major=major, semi_minor=minor, tilt=lining.tilt, rms=lining.rms)
            record.update(centre_offset=lining.centre[0], centre_height=lining.centre[1])
            record.update(ovality=(major - minor) / lining.radius)
            record.update(sigma_ovality=np.sqrt(np.diag(lining.covariance)[3:5].max()))
            record.update(diameter=ring.diameter.value, sigma_diameter=ring.diameter.sigma)
            if designed_centre is not None:
                record.update(zip(("offset", "rise"), lining.centre - designed_centre(middle)))
                record.update(zip(("sigma_offset", "sigma_rise"), lining.sigmas))
        records.append({**record, "message": ring_message(record["unsure"], record["fitted"])})
    return records


def ring_message(unsure: bool, fitted: bool) -> str:
    """Returns the remarks on a ring whose number is unsure, or whose diameter is only fitted."""
    return sentences([UNSURE if unsure else "", _FITTED if fitted else ""])


def joint_record(joint: Joint) -> dict[str, Any]:
    """Returns a joint with its largest step."""
    record: dict[str, Any] = {"chainage": joint.chainage, "kind": joint.kind, "coverage": joint.coverage}
    if len(joint.steps):
        sizes = np.abs(joint.steps[:, 1])
        record.update(zip(("angle", "step", "sigma"), joint.steps[np.argmax(sizes)]), mean_step=sizes.mean())
    return record


def column(records: Sequence[Mapping[str, Any]], name: str) -> np.ndarray:
    """Returns one figure of each record, or NaN where a record lacks it."""
    return np.array([record.get(name, np.nan) for record in records], float)
