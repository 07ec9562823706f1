"""The grid scale and the levelling that a set of poses rests on, as facts for a report."""

from __future__ import annotations

from collections.abc import Iterator

from ..geometry.pose import ARCSEC
from ..stations.levelling import Compensator
from ..stations.scale import GridScale


def assumption_facts(scale: GridScale | None, compensator: Compensator | None) -> Iterator[tuple[str, str]]:
    if scale is not None:
        source = "estimated" if scale.warning else "as given, and not contradicted"
        yield "Grid scale", f"{scale.value:.6f} ± {scale.sigma * 1e6:.1f} ppm, {source}"
    if compensator is None:
        yield "Tilts", "free"
    elif compensator.held:
        yield "Tilts", f"held level; the residuals leave room for {compensator.sigma / ARCSEC:.1f}″"
    else:
        source = "from the residuals" if compensator.warning else "as given"
        yield "Tilts", f"levelled to {compensator.sigma / ARCSEC:.1f}″, {source}"
