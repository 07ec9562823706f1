from dataclasses import replace

import numpy as np
import pytest

from tunnel_survey.core.geometry.bends import curvature
from tunnel_survey.core.inspection.limits import LIMITS
from tunnel_survey.core.simulate.furnished import faults
from tunnel_survey.core.simulate.furnished.bodies import cuboid, places_of
from tunnel_survey.core.simulate.furnished.casting import END_WALL, ScanPlan, cast
from tunnel_survey.core.simulate.furnished.equipment import BED, RAIL, VEHICLE_GAUGE, WIRE
from tunnel_survey.core.simulate.furnished.sites import furnished_site
from tunnel_survey.core.simulate.site import WALL

SOUND_SEEDS = range(0, 2 * len(faults.TYPES), 2)


def exact(site, per_metre=10_000):
    """Returns a site's scan with no noise and no strays."""
    return replace(site, plan=replace(site.plan, per_metre=per_metre, noise=0, stray_share=0)).survey()


def faulty(name):
    return furnished_site(2 * list(faults.FAULTS).index(name) + 1)


def deviations(site, points):
    design = replace(site.design, cant=site.cant, upright=tuple(part.rings is None for part in site.works.stretches))
    return design.measure(site.first_chainage + points[:, 0], points[:, 1], points[:, 2])[1]


def clearances(site, points):
    places = places_of(points) / site.works.turn
    return VEHICLE_GAUGE.measure(places.real, places.imag).distance


def rail_shift(site, along, side):
    """Returns how far the fault alone has moved a rail's head."""
    return site.works.rail_shifts[-1](np.array([along]), np.array([side * 0.75 + 0j]))[0]


@pytest.mark.parametrize(
    ("size", "limit"),
    [
        (faults.DEVIATION, "under_tolerance"),
        (faults.DEVIATION, "over_tolerance"),
        (faults.MOVEMENT, "alarm_limit"),
        (faults.STEP, "limit_step"),
        (1000 * faults.OVALITY, "limit_ovality"),
        (faults.WIDENING, "limit_wide"),
        (faults.TWIST, "limit_twist"),
        (faults.STAGGER, "limit_stagger"),
    ],
)
def test_a_fault_is_twice_its_default_limit(size, limit):
    assert size == pytest.approx(2 * LIMITS[limit].default)


@pytest.mark.parametrize("seed", SOUND_SEEDS)
def test_a_sound_site_is_clear_of_the_gauge_and_near_its_design(seed):
    site = furnished_site(seed)
    scan = exact(site)
    assert clearances(site, scan.points).min() > 1.8 * faults.MIN_CLEARANCE
    lining = deviations(site, scan.points[scan.source == WALL])
    assert lining.min() > -0.021
    in_pockets = 0.05 if any(part.rings for part in site.works.stretches) else 0
    assert np.mean(lining > 0.021) <= in_pockets
    assert (scan.source == END_WALL).any() <= (site.kind == faults.TRANSITION)


def test_the_cant_raises_the_outer_rail():
    for site in map(furnished_site, SOUND_SEEDS):
        middle = np.array([site.works.length / 2])
        bend, cant = curvature(site.line, middle, 10.0)[0], site.cant.at(site.first_chainage + middle)[0]
        assert cant == pytest.approx(32.5 * bend, rel=0.25, abs=1e-4)


@pytest.mark.parametrize("tripods", [[], [3.0]])
def test_culling_loses_no_hit(tripods):
    works, rng = furnished_site(8).works, np.random.default_rng(0)
    (beams,) = ScanPlan([0.2 + 1.4j], tripods, 300, 0, 0).beams((0, 12), rng)
    plain = cast(works.stretches, [], beams).distance
    for body in works.bodies:
        enter, leave = body.solid.crossed(beams.origins, beams.directions)
        plain = np.where((enter > 0) & (enter < leave), np.minimum(enter, plain), plain)
    assert cast(works.stretches, works.bodies, beams).distance == pytest.approx(plain)


def test_equipment_casts_a_shadow():
    site = furnished_site(2)
    works = replace(site.works, fittings=[cuboid("sign", (5, 6), (1.9, 2.0), (1.0, 1.8))])
    scan = works.scanned(ScanPlan([1.4j], [], 5000, 0, 0), np.random.default_rng(0))
    along, offset, height = scan.points[scan.source == WALL].T
    behind = (offset > 0) & (np.abs(height - 1.4) < offset * 0.4 / 1.9 - 0.01)
    assert not (behind & (np.abs(along - 5.5) < 0.5)).any()
    assert (behind & (np.abs(along - 6.5) < 0.5)).sum() > 100


@pytest.mark.parametrize(("name", "sign"), [("bulge", -1), ("thick_block", -1), ("rib", -1), ("spall", 1)])
def test_a_fault_of_the_lining_has_its_size(name, sign):
    site = faulty(name)
    scan = exact(site, 20_000)
    start, end = site.fault.along
    on = ((scan.source == WALL) | site.works.is_of(scan.source, name)) & (scan.points[:, 0] >= start)
    on &= scan.points[:, 0] <= end
    if site.fault.place is not None:
        on &= np.abs(places_of(scan.points) - site.fault.place) < site.fault.reach
    assert np.quantile(sign * deviations(site, scan.points[on]), 0.97) == pytest.approx(faults.DEVIATION, abs=0.015)


@pytest.mark.parametrize("name", ["box_in_gauge", "hanging_cable"])
def test_an_intruder_reaches_into_the_gauge(name):
    site = faulty(name)
    assert clearances(site, exact(site, 30_000).points).min() == pytest.approx(-faults.INTRUSION, abs=0.01)


@pytest.mark.parametrize(("name", "bed_moves"), [("settlement", -1), ("convergence", 0), ("heave", 1)])
def test_a_movement_has_its_size(name, bed_moves):
    site = faulty(name)
    scan = exact(site)
    moved = site.fault.moved(scan)
    assert np.abs(moved).max() == pytest.approx(faults.MOVEMENT, rel=0.01)
    rise = np.imag(moved[site.works.is_of(scan.source, BED)])
    assert rise[np.argmax(np.abs(rise))] == pytest.approx(bed_moves * faults.MOVEMENT, rel=0.01)


def ring_fit(site, scan, along):
    """Returns a ring's shift to the right, and half of the difference of its half axes."""
    points = scan.points[(scan.source == WALL) & (np.abs(scan.points[:, 0] - along) < 0.1)]
    places = places_of(points) - site.works.stretches[0].rings.centre
    angle = np.angle(places)
    terms = np.column_stack([np.cos(angle), np.cos(2 * angle), np.sin(angle), np.ones(len(angle))])
    return np.linalg.lstsq(terms, np.abs(places), rcond=None)[0][:2]


def test_a_ring_is_pushed_aside():
    site = faulty("ring_step")
    assert abs(ring_fit(site, exact(site), np.mean(site.fault.along))[0]) == pytest.approx(faults.STEP, abs=0.003)


def test_a_ring_is_oval():
    site = faulty("oval_ring")
    oval = ring_fit(site, exact(site), np.mean(site.fault.along))[1]
    assert 2 * oval / site.works.stretches[0].design.radius == pytest.approx(faults.OVALITY, abs=0.002)


def test_the_track_is_too_wide():
    site = faulty("wide_gauge")
    scan, middle = exact(site, 60_000), np.mean(site.fault.along)
    on = site.works.is_of(scan.source, RAIL) & (np.abs(scan.points[:, 0] - middle) < 0.3)
    offsets = (places_of(scan.points[on]) / site.works.turn).real
    heads = (places_of(scan.points[on]) / site.works.turn).imag > -0.03
    gauge = offsets[heads & (offsets > 0)].min() - offsets[heads & (offsets < 0)].max()
    assert gauge == pytest.approx(1.435 + faults.WIDENING, abs=0.003)


def test_the_track_is_twisted():
    site = faulty("twist")
    before, after = ((rail_shift(site, at, -1) - rail_shift(site, at, 1)).imag for at in site.fault.along)
    assert abs(after - before) == pytest.approx(faults.TWIST)


def test_the_wire_is_aside():
    site = faulty("wire_aside")
    scan = exact(site, 30_000)
    staggers = (places_of(scan.points[site.works.is_of(scan.source, WIRE)]) / site.works.turn).real
    assert np.abs(staggers).max() == pytest.approx(faults.STAGGER, abs=0.02)
