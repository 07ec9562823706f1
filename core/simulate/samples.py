"""The kinds of sample survey, in the order that saved models rely on."""

from __future__ import annotations

from collections.abc import Callable

from ..progress import Progress
from . import inspection_sample, sighted, sphere_sample, trolley_sample
from .folder import SampleFolder

KINDS: dict[str, Callable[[SampleFolder, float, int, Progress], None]] = {
    "Control points": sighted.write_sample,
    "Spheres": sphere_sample.write_sample,
    "Trolley": trolley_sample.write_sample,
    "Inspection": inspection_sample.write_sample,
}
