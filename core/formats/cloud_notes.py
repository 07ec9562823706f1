"""Warnings of what a cloud's file holds, for whoever measures in it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ..errors import listing
from .cloud import Cloud

_COARSE = 0.0011
"""Coordinates in steps of more than a millimetre."""


def opening_warnings(clouds: Sequence[Cloud]) -> Iterator[str]:
    """Those that show as the files are opened."""
    yield from (note for cloud in clouds for note in cloud.notes)
    if coarse := [cloud for cloud in clouds if cloud.resolution > _COARSE]:
        yield (
            f"{listing(cloud.name for cloud in coarse)}: coordinates are rounded to "
            f"{max(cloud.resolution for cloud in coarse) * 1000:g} mm. "
            "For millimetre work, export LAS with a scale of 0.0001, or text with four decimals."
        )


def reading_warnings(cloud: Cloud) -> Iterator[str]:
    """Those that show once its points have been read."""
    withheld, noise = cloud.marked
    if withheld:
        yield f"{withheld:,} points of {cloud.name} are marked as withheld, and are left out."
    if noise:
        yield (
            f"{noise:,} points of {cloud.name} are classed as noise, and count like any other. "
            "To leave them out, mark them as withheld or delete them."
        )
