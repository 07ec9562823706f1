"""The kinds of sample survey, in the order that saved models rely on."""

from __future__ import annotations

from collections.abc import Callable

from ..runtime.progress import Progress
from .folder import SampleFolder

Writer = Callable[[SampleFolder, float, int, Progress], None]
"""It takes the folder, the tunnel's length and a seed."""


def _writer(module: str) -> Writer:
    """The simulator is imported only when a sample is made, since QGIS loads this file as it starts."""

    def write(folder: SampleFolder, length: float, seed: int, progress: Progress) -> None:
        __import__(f"{__package__}.{module}", fromlist=["_"]).write_sample(folder, length, seed, progress)

    return write


KINDS = {
    "Control points": _writer("sighted"),
    "Spheres": _writer("sphere_sample"),
    "Trolley": _writer("trolley_sample"),
    "Inspection": _writer("inspection_sample"),
}
