"""Why a station's sights do not fit its control."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...formats.observations import from_dms
from ...phrases import phrase
from .model import Setup
from .screening import Basis
from .starts import find_starts

MIRRORED = (
    "The sights fit only a mirror image of the control. Easting and northing look swapped: if X is the northing, "
    "set the axis order. Or else the directions run anticlockwise."
)
HORIZONTAL = (
    "The distances fit as horizontal ones, and not as slope distances. Head their column 'horizontal_distance', or "
    "export the slope distances."
)
_FAR_BETTER = 25.0
"""The square sum must fall by this much, as for a fault of five sigmas, before a mistake is named."""


def fits_as_horizontal(setup: Setup, basis: Basis) -> bool:
    """Whether the distances fit better if they are taken as horizontal.

    Sights in a tunnel are nearly level, so the mistake is small, and would pass for moved points.
    """
    everything, unknowns = np.ones(len(setup.targets), bool), setup.settings.unknowns
    as_slope = basis.equations.solve(everything, unknowns)
    if as_slope.square_sum < _FAR_BETTER or not as_slope.redundancy:
        return False
    adjusted = _as_horizontal(setup).adjust(basis.pose, everything)
    if adjusted is None:
        return False
    square_sum = adjusted[1].solve(everything, unknowns).square_sum
    return square_sum < min(as_slope.square_sum - _FAR_BETTER, as_slope.square_sum / 4)


def _as_horizontal(setup: Setup) -> Setup:
    hz, zenith, distance = setup.sights.polar.T
    slope = distance / np.clip(np.nan_to_num(np.sin(zenith), nan=1.0), 0.05, 1.0)
    return replace(setup, sights=replace(setup.sights, polar=np.column_stack([hz, zenith, slope])))


def systematic_cause(setup: Setup, agreeing: int) -> str:
    """A mistake common to all sights that, undone, lets more than `agreeing` targets fit. "" if there is none."""
    best, cause = agreeing, ""
    for message, variant in _variants(setup):
        count = max((int(start.agreeing.sum()) for start in find_starts(variant)), default=0)
        # A free tilt has more freedom, so one more target may fit by chance.
        needed = 4 if variant.settings.levelled != setup.settings.levelled and len(setup.targets) > 3 else 2
        if count > best and count >= needed and 4 * count >= 3 * len(setup.targets):
            best, cause = count, message
    return cause


def _variants(setup: Setup) -> Iterator[tuple[str, Setup]]:
    angles, distance = setup.sights.polar[:, :2], setup.sights.polar[:, 2:]

    def measured(new_angles: np.ndarray, new_distance: np.ndarray = distance) -> Setup:
        return replace(setup, sights=replace(setup.sights, polar=np.hstack([new_angles, new_distance])))

    yield MIRRORED, replace(setup, prisms=setup.prisms[:, [1, 0, 2]])
    yield "The angles fit as gon. Set the angle unit to gon.", measured(angles * 0.9)
    yield "The angles fit as degrees. Set the angle unit to degrees.", measured(angles / 0.9)
    sexagesimal = np.radians(from_dms(np.degrees(angles)))
    if np.array_equal(np.isnan(sexagesimal), np.isnan(angles)):
        yield "The angles fit as D.MMSS. Set the angle unit to D.MMSS.", measured(sexagesimal)
    yield "The angles fit as radians. Convert them to degrees.", measured(np.degrees(angles))
    elevations = np.column_stack([angles[:, 0], np.pi / 2 - angles[:, 1]])
    yield "The zenith column holds elevation angles. Subtract them from a right angle.", measured(elevations)
    yield HORIZONTAL, _as_horizontal(setup)
    for unit, metres in (("feet", 0.3048), ("millimetres", 0.001)):
        yield phrase("The distances fit as {}. Convert them to metres.", unit), measured(angles, distance * metres)
    yield "The control fits as millimetres. Convert it to metres.", replace(setup, prisms=setup.prisms / 1000)
    if setup.settings.levelled:
        message = "The sights fit only a tilted scanner. Untick 'The scanner is levelled'."
        yield message, replace(setup, settings=replace(setup.settings, levelled=False))


def lacking(setup: Setup) -> str:
    """What the sights lack for fixing a pose."""
    measured, count = np.isfinite(setup.sights.polar), len(setup.targets)
    if not measured[:, 0].any():
        return "No sight has a direction, so the orientation is unknown. Give hz for at least one."
    if not measured[:, 1].any():
        return "No sight has a zenith angle, so the height is unknown. Give one."
    if not measured[:, 2].all() and count < 3:
        return "Two control points need a distance and a zenith angle each. Add them, or sight a third point."
    return (
        "The geometry is too weak to fix the pose: the control points stand in one line (with the station, if only "
        "one has a direction). Sight a point to the side."
    )
