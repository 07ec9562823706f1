"""The verdict on whole furnished tunnels, where the scan is the point."""

import numpy as np
import pytest

from tunnel_survey.benchmarks.verdict import FOUND, inspected
from tunnel_survey.core.inspection.findings import PASS
from tunnel_survey.core.simulate.furnished.faults import FAULTS
from tunnel_survey.core.simulate.furnished.sites import furnished_site

EYE = 1.5j


def seed_of(fault):
    return 2 * list(FAULTS).index(fault) + 1


@pytest.mark.parametrize(
    "seed",
    [36, 118, 10, 230],
    ids=["a box on a cabinet", "a trough across the corner", "a joint at a trough", "rails on blocks"],
)
def test_a_sound_tunnel_passes_with_its_equipment_in(seed):
    assert inspected(seed).outcome == PASS


@pytest.mark.parametrize("seed", [17, 73], ids=["a short heave", "from tripods"])
def test_a_floor_that_heaved_is_found(seed):
    assert inspected(seed).outcome == FOUND


@pytest.mark.parametrize("fault", ["bulge", "spall", "box_in_gauge", "settlement", "ring_step", "wide_gauge"])
def test_taking_away_the_points_round_a_fault_never_gives_a_pass(fault):
    """They go in a stretch that is too long to be a shadow: all round, or in the rays towards the fault."""
    seed = seed_of(fault)
    built, rng = furnished_site(seed).fault, np.random.default_rng(seed)
    first, last = np.add(built.along, [-rng.uniform(0.5, 1.5), rng.uniform(0.5, 1.5)])

    def drop(scan):
        along, offset, height = scan.points.T
        turn = 0 if built.place is None else np.angle((offset + 1j * height - EYE) / (built.place - EYE))
        return (along > first) & (along < last) & (np.abs(turn) < 0.5)

    assert inspected(seed, drop).judgement.verdict != PASS
