"""The grid scale and the levelling that a set of poses rests on, as facts for a report."""

from __future__ import annotations

from collections.abc import Iterator

from ..geometry.pose import ARCSEC
from ..phrases import phrase
from ..stations.levelling import Compensator
from ..stations.scale import GridScale


def assumption_facts(scale: GridScale | None, compensator: Compensator | None) -> Iterator[tuple[str, str]]:
    if scale is not None:
        source = "estimated" if scale.warning else "as given, and not contradicted"
        yield "Grid scale", phrase("{:.6f} ± {:.1f} ppm, {}", scale.value, scale.sigma * 1e6, source)
    if compensator is None:
        yield "Tilts", "free, as solved"
    elif compensator.held:
        yield "Tilts", phrase("held level; the residuals leave room for {:.1f}″", compensator.sigma / ARCSEC)
    else:
        source = "from the residuals" if compensator.warning else "as given"
        yield "Tilts", phrase("levelled to {:.1f}″, {}", compensator.sigma / ARCSEC, source)
