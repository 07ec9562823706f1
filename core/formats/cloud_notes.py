"""Warnings of what a cloud's file holds, for whoever measures in it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ..errors import listing
from ..phrases import phrase
from .cloud import Cloud

_COARSE = 0.0011
"""Coordinates in steps of more than a millimetre."""


def opening_warnings(clouds: Sequence[Cloud]) -> Iterator[str]:
    """Those that show as the files are opened."""
    yield from (note for cloud in clouds for note in cloud.notes)
    if coarse := [cloud for cloud in clouds if cloud.resolution > _COARSE]:
        yield (
            phrase(
                "{}: coordinates are rounded to {:g} mm. For millimetre work, export LAS with a scale of 0.0001, or "
                "text with four decimals.",
                listing(cloud.name for cloud in coarse),
                max(cloud.resolution for cloud in coarse) * 1000,
            )
        )


def reading_warnings(cloud: Cloud) -> Iterator[str]:
    """Those that show once its points have been read."""
    withheld, noise = cloud.marked
    if withheld:
        yield phrase("{:,} points of {} are marked as withheld, and are left out.", withheld, cloud.name)
    if noise:
        yield (
            phrase(
                "{:,} points of {} are classed as noise, and count like any other. To leave them out, mark them as "
                "withheld or delete them.",
                noise,
                cloud.name,
            )
        )
