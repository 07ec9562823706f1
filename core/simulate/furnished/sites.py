"""A seed gives a site here: its tunnel, its fault if it has one, its surveys, and what its user would give."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...geometry.alignment import Alignment
from ...tunnel.cant import LEVEL, Cant
from ...tunnel.design import DesignProfile
from ..site import Scan
from .bodies import places_of, points_at
from .casting import ScanPlan
from .equipment import CONDUCTOR_RAIL, THIRD_RAIL, WIRE, PowerSupply, trackwork, wall_equipment
from .faults import FAULTS, TRANSITION, TYPES, BuiltFault
from .linings import BOX, CAST, SEGMENTAL, LinedStretch, lined
from .works import CANT_BASE, OVERRUN, Shift, TunnelWorks

_BUILT_BEYOND = 3.0
"""The tunnel is built this far beyond each end of the line, in metres, which is past all that is surveyed."""
_TIE = 0.0008
"""Two surveys that are tied to the same control differ by up to this on each axis, in metres."""
_DENSE_FOR_RAILS = 30_000
"""From so many points a metre, tripods leave enough on the rail heads between them. A trolley always does."""


@dataclass(frozen=True)
class FurnishedSite:
    seed: int
    kind: str
    works: TunnelWorks
    plan: ScanPlan
    route: Alignment
    """This runs `_BUILT_BEYOND` further than the line at each end."""
    with_earlier: bool
    with_track: bool
    fault_name: str = ""
    fault: BuiltFault | None = None

    @property
    def line(self) -> Alignment:
        along = _BUILT_BEYOND + np.linspace(0, self.works.length, round(4 * self.works.length) + 1)
        return Alignment(self.route.frames(along).origin, self.route.chainage(along))

    @property
    def first_chainage(self) -> float:
        return float(self.route.chainage(np.array([_BUILT_BEYOND]))[0])

    @property
    def cant(self) -> Cant:
        cant = -self.works.turn.imag * CANT_BASE
        ends = self.first_chainage + np.array([-OVERRUN, self.works.length + OVERRUN])
        return Cant(np.column_stack([ends, [cant, cant], [0, 0]]), CANT_BASE) if cant else LEVEL

    @property
    def design(self) -> DesignProfile:
        """This leaves it to the inspection to find whether an outline stands upright."""
        return DesignProfile([(self.first_chainage + part.along[0], part.design) for part in self.works.stretches])

    def survey(self) -> Scan:
        return self.works.scanned(self.plan, np.random.default_rng([self.seed, 1]))

    def earlier_survey(self) -> Scan:
        """Returns a scan from other set-ups. It has the same fault, unless that is a movement."""
        rng = np.random.default_rng([self.seed, 2])
        scan = self.works.scanned(ScanPlan.random(self.works.length, self.works.turn, rng), rng)
        moved = self.fault.moved(scan) if self.fault and self.fault.moved else 0
        points = points_at(scan.points[:, 0], places_of(scan.points) - moved)
        return Scan(points + rng.uniform(-_TIE, _TIE, 3), scan.source)

    def to_map(self, points: np.ndarray) -> np.ndarray:
        return self.route.to_map(points + np.array([_BUILT_BEYOND, 0, 0]))

    def description(self) -> dict[str, object]:
        """Returns what was drawn, in plain values. Places along the tunnel are chainages."""
        works, start = self.works, self.first_chainage
        described: dict[str, object] = {
            "seed": self.seed,
            "linings": [(part.kind, round(start + max(part.along[0], 0), 2)) for part in works.stretches],
            "end": round(start + works.length, 2),
            "cant": round(-works.turn.imag * CANT_BASE, 3),
            "tripods": [round(float(start + at), 1) for at in self.plan.tripods],
            "per_metre": self.plan.per_metre,
            "noise": round(self.plan.noise, 4),
            "equipment": sorted({body.name for body in works.bodies}),
            "earlier": self.with_earlier,
            "track": self.with_track,
        }
        if self.fault:
            described["fault"] = self.fault_name, *(round(float(start + at), 2) for at in self.fault.along)
            if self.fault.place is not None:
                described["place"] = round(self.fault.place.real, 2), round(self.fault.place.imag, 2)
        return described


def furnished_site(seed: int) -> FurnishedSite:
    """Returns the site of a seed. Even seeds are sound, of each type in turn. Odd ones have each fault in turn."""
    rng = np.random.default_rng([seed, 0])
    name = list(FAULTS)[seed // 2 % len(FAULTS)] if seed % 2 else ""
    sort = FAULTS.get(name)
    kind = str(rng.choice(sort.types)) if sort else TYPES[seed // 2 % len(TYPES)]
    length = float(rng.integers(12, 17))
    bend = float(rng.choice([0, -1, 1]) / rng.uniform(300, 900))
    roll = float(np.arcsin(bend * rng.uniform(25, 40) / CANT_BASE))
    supplies = [WIRE, CONDUCTOR_RAIL] if name == "wire_aside" else [WIRE, CONDUCTOR_RAIL, THIRD_RAIL]
    works = _works(kind, length, roll, str(rng.choice(supplies)), rng)
    plan, needed = ScanPlan.random(length, works.turn, rng), sort.topic if sort else ""
    while needed == "track" and not _shows_rails(plan):
        plan = ScanPlan.random(length, works.turn, rng)
    route, with_earlier = _route(length, bend, rng), rng.random() < 0.4 or needed == "compare"
    fault = sort.build(works, plan, rng) if sort else None
    built = fault.works if fault else works
    return FurnishedSite(seed, kind, built, plan, route, with_earlier, _shows_rails(plan), name, fault)


def _shows_rails(plan: ScanPlan) -> bool:
    return not plan.tripods or plan.per_metre >= _DENSE_FOR_RAILS


def _works(kind: str, length: float, roll: float, supply: str, rng: np.random.Generator) -> TunnelWorks:
    along, turn = (-_BUILT_BEYOND, length + _BUILT_BEYOND), complex(np.exp(-1j * roll))
    stretches = _transition(length, roll, rng) if kind == TRANSITION else [lined(kind, along, roll, rng)]
    track, bed = trackwork(along, rng)
    fittings = [body.turned(turn) for body in track]
    fittings += [body for stretch in stretches for body in wall_equipment(stretch, bed, turn, rng)]
    return TunnelWorks(length, turn, stretches, fittings, PowerSupply.random(supply, along, rng), (), [_tamped(rng)])


def _transition(length: float, roll: float, rng: np.random.Generator) -> list[LinedStretch]:
    """Returns a bore or a horseshoe and the larger box that it opens into, in either order."""
    change, kinds = length * rng.uniform(0.35, 0.65), rng.permutation([rng.choice([SEGMENTAL, CAST]), BOX])
    spans = (-_BUILT_BEYOND, change), (change, length + _BUILT_BEYOND)
    return [lined(str(kind), along, roll, rng, larger_by=0.8) for kind, along in zip(kinds, spans)]


def _tamped(rng: np.random.Generator) -> Shift:
    """Returns the errors of good track: 1 mm in the gauge, 1.5 mm in the cant, and 4 mm in the slew and the lift."""
    phases, waves = rng.uniform(0, 2 * np.pi, 4), rng.uniform(2, 5, 4)

    def shift(along: np.ndarray, places: np.ndarray) -> np.ndarray:
        gauge, cant, slew, lift = np.sin(along[:, None] / waves + phases).T * [[0.001], [0.0015], [0.004], [0.004]]
        return np.sign(places.real) * gauge / 2 - 1j * places * cant / CANT_BASE + slew + 1j * lift

    return shift


def _route(length: float, bend: float, rng: np.random.Generator) -> Alignment:
    """Returns an arc on a gradient, in map coordinates. A positive bend turns to the right."""
    along = np.arange(-_BUILT_BEYOND, length + _BUILT_BEYOND + 0.1, 0.25)
    plan = 1j * (np.exp(-1j * bend * along) - 1) / bend if bend else along + 0j
    plan = plan * np.exp(1j * rng.uniform(0, 2 * np.pi)) + complex(5e5, 34e5)
    vertices = np.column_stack([plan.real, plan.imag, 20 + rng.uniform(-0.025, 0.025) * along])
    return Alignment(vertices, 1000 + along)
