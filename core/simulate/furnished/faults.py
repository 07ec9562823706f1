"""Each fault here is twice the default limit of its kind, and lies where the scanner can see it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..convex import Span
from ..site import Scan
from .bodies import BoundedBody, about, bar, cuboid, places_of, points_at, prism
from .casting import ScanPlan
from .equipment import TRACK_PARTS, VEHICLE_GAUGE
from .linings import BOX, CAST, SEGMENTAL, SPRAYED
from .works import CANT_BASE, TunnelWorks

TRANSITION = "transition"
TYPES = SEGMENTAL, CAST, SPRAYED, BOX, TRANSITION
MIN_CLEARANCE = 0.05
"""The sites are meant for this least clearance, in metres, since the default of 0 has no double."""
INTRUSION = 0.05
"""A thing reaches this far into the gauge, in metres, and so misses the least clearance by twice its size."""
DEVIATION = 0.1
"""This is twice the lining's default tolerance, in metres."""
MOVEMENT = 0.02
"""This is twice the default alarm limit of change, in metres."""
STEP = 0.03
"""This is twice the default limit of a step at a joint, in metres."""
OVALITY = 0.024
"""This is twice the default limit of the difference of a ring's axes over its diameter."""
WIDENING = 0.016
"""This is twice the default limit of a wide track gauge, in metres."""
TWIST = 0.018
"""This is twice the default limit of twist, in metres."""
STAGGER = 0.7
"""This is twice the default limit of the wire's stagger, in metres."""
_TWIST_BASE = 3.0
"""Twist is measured over this length by default, in metres."""
_FROM_THE_ENDS = 1.5
"""A fault keeps this far from the line's ends, in metres, and one in the lining also from an end wall."""
_MOSTLY_SEEN = 0.85
"""At least this share of a patch of faulty lining is in sight, so that a thin cable may still cross it."""
_TRIES = 300
"""So many places are tried for a fault. The roof is nearly bare, so a few are enough."""
_PIECE = 0.12
"""A rib or a block is built of flat pieces this wide, in metres, which stay within 1 mm of an arch."""
_OVAL_RINGS = 2.5
"""An oval fades with a sigma of so many rings, so that the steps between them stay within their limit."""


@dataclass(frozen=True)
class BuiltFault:
    works: TunnelWorks
    """This is the tunnel with the fault in it."""
    along: Span
    place: complex | None = None
    """This is its middle in the section, unless it has no one place there."""
    reach: float = 0.0
    """It extends this far from `place`."""
    moved: Callable[[Scan], np.ndarray] | None = None
    """This gives how far each point of the earlier survey has moved in the section since."""


@dataclass(frozen=True)
class FaultSort:
    build: Callable[[TunnelWorks, ScanPlan, np.random.Generator], BuiltFault]
    topic: str
    codes: Sequence[str]
    """A finding of this topic should report it, with one of these codes, or with any if there are none."""
    types: Sequence[str] = TYPES


def _somewhere(works: TunnelWorks, length: float, rng: np.random.Generator) -> float:
    return rng.uniform(_FROM_THE_ENDS + length / 2, works.length - _FROM_THE_ENDS - length / 2)


def _bell(along: np.ndarray, middle: float, sigma: float) -> np.ndarray:
    return np.exp(-0.5 * ((along - middle) / sigma) ** 2)


def _seen_patch(
    works: TunnelWorks, plan: ScanPlan, length: float, width: float, rng: np.random.Generator
) -> tuple[float, float, complex]:
    """Returns the middle of a patch of lining in sight: its `along`, its distance round the outline, and its place."""
    ahead, beside = (steps.ravel() for steps in np.meshgrid(np.linspace(-0.5, 0.5, 7), np.linspace(-0.5, 0.5, 15)))
    bodies = works.bodies
    for _ in range(_TRIES):
        at = _somewhere(works, length, rng)
        stretch = works.stretch_at(at)
        if min(at - stretch.along[0], stretch.along[1] - at) < length / 2 + _FROM_THE_ENDS / 2:
            continue
        middle = rng.uniform(-0.5, 0.5) * stretch.outline.perimeter
        targets = np.column_stack([at + length * ahead, stretch.outline.at(middle + width * beside)])
        seen = plan.sees(works.stretches, bodies, targets)
        if seen.mean() >= _MOSTLY_SEEN and seen[len(seen) // 2]:
            return at, middle, complex(places_of(targets)[len(seen) // 2])
    raise RuntimeError("no_place_in_sight")


def _bulge(works: TunnelWorks, plan: ScanPlan, rng: np.random.Generator) -> BuiltFault:
    sigma = rng.uniform(0.3, 0.8)
    at, _, middle = _seen_patch(works, plan, 2.4 * sigma, 2.4 * sigma, rng)

    def relief(along: np.ndarray, places: np.ndarray) -> np.ndarray:
        return -DEVIATION * _bell(np.hypot(along - at, np.abs(places - middle)), 0, sigma)

    return BuiltFault(replace(works, reliefs=[relief]), about(at, 2.4 * sigma), middle, 1.2 * sigma)


def _spall(works: TunnelWorks, plan: ScanPlan, rng: np.random.Generator) -> BuiltFault:
    """Builds an oval crater with a flat bottom, whose sides slope over the outer third of its radius."""
    length, width = rng.uniform(0.5, 1.1, 2)
    at, _, middle = _seen_patch(works, plan, length, width, rng)

    def relief(along: np.ndarray, places: np.ndarray) -> np.ndarray:
        share = 2 * np.hypot((along - at) / length, np.abs(places - middle) / width)
        return DEVIATION * np.clip(3 * (1 - share), 0, 1)

    return BuiltFault(replace(works, reliefs=[relief]), about(at, length), middle, width / 2)


def _thickened(works: TunnelWorks, name: str, along: Span, round_about: Span) -> TunnelWorks:
    """Returns the works with a part of the lining brought in, between two distances round the outline."""
    outline = works.stretch_at(along[0]).outline
    edges = np.linspace(*round_about, int((round_about[1] - round_about[0]) / _PIECE) + 2)
    backs, pieces = outline.at(edges) @ [1, 1j], []
    for start, end in zip(backs, backs[1:]):
        forward = (end - start) / abs(end - start)
        inward = -1j * forward * DEVIATION
        # Neighbours overlap a little behind the face, so that no ray slips between them.
        start, end = start - 0.002 * forward, end + 0.002 * forward
        pieces.append(prism(name, along, [start - inward, end - inward, end + inward, start + inward]))
    return replace(works, fittings=[*works.fittings, *pieces])


def _thick_block(works: TunnelWorks, plan: ScanPlan, rng: np.random.Generator) -> BuiltFault:
    """Builds one pour whose shutter stood too far in: all round the tunnel, or on a part of a wall or the roof."""
    length, width = rng.uniform(1.5, 3.5), rng.uniform(1.5, 3.0)
    at, middle, place = _seen_patch(works, plan, length, width, rng)
    along = about(at, length)
    if rng.random() < 0.3:
        return BuiltFault(
            _thickened(works, "thick_block", along, about(0, works.stretch_at(at).outline.perimeter)), along
        )
    return BuiltFault(_thickened(works, "thick_block", along, about(middle, width)), along, place, width / 2)


def _rib(works: TunnelWorks, plan: ScanPlan, rng: np.random.Generator) -> BuiltFault:
    length = rng.uniform(0.12, 0.3)
    at = _seen_patch(works, plan, length, 2.0, rng)[0]
    along = about(at, length)
    return BuiltFault(_thickened(works, "rib", along, about(0, works.stretch_at(at).outline.perimeter)), along)


def _intruding(
    works: TunnelWorks, plan: ScanPlan, bodies: Sequence[BoundedBody], at: float, tip: complex
) -> TunnelWorks | None:
    """Returns the works with some bodies of the track's frame, or None if their tip is out of sight."""
    if not plan.sees(works.stretches, works.bodies, points_at(np.array([at]), np.array([tip * works.turn])))[0]:
        return None
    return replace(works, fittings=[*works.fittings, *(body.turned(works.turn) for body in bodies)])


def _box_in_gauge(works: TunnelWorks, plan: ScanPlan, rng: np.random.Generator) -> BuiltFault:
    """Builds a signal's box on an arm from the wall."""
    length, tall = rng.uniform(0.25, 0.6, 2)
    for _ in range(_TRIES):
        at, side, height = _somewhere(works, length, rng), rng.choice([-1, 1]), rng.uniform(1.3, 2.7)
        tip = complex(side * (VEHICLE_GAUGE.high[0] - INTRUSION), height)
        box = cuboid("intruder", about(at, length), (tip.real, tip.real + side * 0.3), about(height, tall))
        arm = bar("arm", (at, at), tip + side * 0.3, tip + side * 3, 0.03)
        if built := _intruding(works, plan, [box, arm], at, tip):
            return BuiltFault(built, about(at, length), tip * works.turn, tall / 2)
    raise RuntimeError("no_place_in_sight")


def _hanging_cable(works: TunnelWorks, plan: ScanPlan, rng: np.random.Generator) -> BuiltFault:
    """Builds a cable that has come off the roof: a loop, or an end that dangles."""
    radius, length = rng.uniform(0.01, 0.016), rng.choice([0, rng.uniform(1.5, 3)])
    for _ in range(_TRIES):
        at = _somewhere(works, length, rng)
        tip = complex(rng.choice([-1, 1]) * rng.uniform(0.45, 0.85), VEHICLE_GAUGE.high[1] - INTRUSION)
        drop = works.stretch_at(at).roof((tip * works.turn).real) - tip.imag + 0.2
        bodies = [bar("intruder", (at, at), tip, tip + 1j * drop, radius)]
        if length:
            shares = np.linspace(-1, 1, 17)
            run, places = at + shares * length / 2, tip + 1j * (radius + drop * shares**2)
            bodies = [bar("intruder", *link, radius) for link in zip(zip(run, run[1:]), places, places[1:])]
        if built := _intruding(works, plan, bodies, at, tip):
            return BuiltFault(built, about(at, length / 2), tip * works.turn, 0.1)
    raise RuntimeError("no_place_in_sight")


def _moving(works: TunnelWorks, rng: np.random.Generator, share: Callable[[Scan], np.ndarray]) -> BuiltFault:
    """Builds a movement that has brought the tunnel to its design, so that nothing but the change is at fault."""
    at, sigma = _somewhere(works, 2, rng), rng.uniform(1.2, 2.5)
    return BuiltFault(
        works, about(at, 2 * sigma), moved=lambda scan: MOVEMENT * _bell(scan.points[:, 0], at, sigma) * share(scan)
    )


def _settlement(works: TunnelWorks, plan: ScanPlan, rng: np.random.Generator) -> BuiltFault:
    return _moving(works, rng, lambda scan: np.full(len(scan.source), -1j))


def _convergence(works: TunnelWorks, plan: ScanPlan, rng: np.random.Generator) -> BuiltFault:
    """Builds walls that have each come in, with what hangs on them, beside a track that has stayed."""
    half_width = min(stretch.wall(side, 2.0) for stretch in works.stretches for side in (-1, 1))

    def share(scan: Scan) -> np.ndarray:
        return np.where(works.is_of(scan.source, *TRACK_PARTS), 0, -np.clip(scan.points[:, 1] / half_width, -1, 1))

    return _moving(works, rng, share)


def _heave(works: TunnelWorks, plan: ScanPlan, rng: np.random.Generator) -> BuiltFault:
    return _moving(works, rng, lambda scan: np.where(works.is_of(scan.source, *TRACK_PARTS), 1j, 0))


def _spoilt_ring(works: TunnelWorks, rng: np.random.Generator, oval: bool) -> BuiltFault:
    (stretch,) = works.stretches
    rings = stretch.rings
    if rings is None:
        raise ValueError("Only a segmental lining has a ring to spoil.")
    segments = rings.segments
    number = rings.number(_somewhere(works, 2 * segments.width, rng))
    if oval:
        more = OVALITY * segments.radius / 2 - segments.ovals[number]
        ovals = segments.ovals + more * _bell(np.arange(len(segments.ovals)), number, _OVAL_RINGS)
        segments = replace(segments, ovals=ovals)
    else:
        shifts = segments.shifts.copy()
        shifts[number, 0] += rng.choice([-1, 1]) * STEP
        segments = replace(segments, shifts=shifts)
    stretch = replace(stretch, rings=replace(rings, segments=segments))
    return BuiltFault(replace(works, stretches=[stretch]), about(rings.middle(number), segments.width))


def _wide_gauge(works: TunnelWorks, plan: ScanPlan, rng: np.random.Generator) -> BuiltFault:
    at, sigma = _somewhere(works, 2, rng), rng.uniform(1.0, 2.0)

    def shift(along: np.ndarray, places: np.ndarray) -> np.ndarray:
        return np.sign(places.real) * WIDENING / 2 * _bell(along, at, sigma)

    return BuiltFault(replace(works, rail_shifts=[*works.rail_shifts, shift]), about(at, 2 * sigma))


def _twist(works: TunnelWorks, plan: ScanPlan, rng: np.random.Generator) -> BuiltFault:
    """Builds a cant that is too low and then too high. No twist of this size leaves the cant within its own limit."""
    at, hand, half = _somewhere(works, _TWIST_BASE, rng), rng.choice([-1, 1]), _TWIST_BASE / 2

    def shift(along: np.ndarray, places: np.ndarray) -> np.ndarray:
        cant = hand * TWIST / 2 * (along - at) / half * _bell(along, at, half) * np.exp(0.5)
        return -1j * places * cant / CANT_BASE

    return BuiltFault(replace(works, rail_shifts=[*works.rail_shifts, shift]), about(at, _TWIST_BASE))


def _wire_aside(works: TunnelWorks, plan: ScanPlan, rng: np.random.Generator) -> BuiltFault:
    """Builds a support that holds the wire too far aside, and its two neighbours half as far."""
    at, supply = _somewhere(works, 0, rng), works.supply
    number = int(np.argmin(np.abs(supply.supports - at)))
    share = np.maximum(1 - np.abs(np.arange(len(supply.supports)) - number) / 2, 0)
    staggers = supply.staggers + share * (rng.choice([-1, 1]) * STAGGER - supply.staggers)
    supply = replace(supply, supports=supply.supports + at - supply.supports[number], staggers=staggers)
    return BuiltFault(replace(works, supply=supply), about(at, 2))


FAULTS = {
    "bulge": FaultSort(_bulge, "deviation", ["inside"], (CAST, SPRAYED, BOX, TRANSITION)),
    "thick_block": FaultSort(_thick_block, "deviation", ["inside"], (CAST, BOX)),
    "rib": FaultSort(_rib, "deviation", ["inside"], (CAST, SPRAYED)),
    "spall": FaultSort(_spall, "deviation", ["outside"]),
    "box_in_gauge": FaultSort(_box_in_gauge, "clearance", ["fouled"]),
    "hanging_cable": FaultSort(_hanging_cable, "clearance", ["fouled"]),
    "settlement": FaultSort(_settlement, "compare", []),
    "convergence": FaultSort(_convergence, "compare", []),
    "heave": FaultSort(_heave, "compare", ["floor"]),
    "ring_step": FaultSort(lambda works, _, rng: _spoilt_ring(works, rng, False), "rings", ["step"], (SEGMENTAL,)),
    "oval_ring": FaultSort(lambda works, _, rng: _spoilt_ring(works, rng, True), "rings", ["ovality"], (SEGMENTAL,)),
    "wide_gauge": FaultSort(_wide_gauge, "track", ["gauge"]),
    "twist": FaultSort(_twist, "track", ["twist"]),
    "wire_aside": FaultSort(_wire_aside, "track", ["wire_stagger"]),
}
