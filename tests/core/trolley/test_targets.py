import numpy as np
import pytest

from tunnel_survey.core.errors import InputError
from tunnel_survey.core.formats.cloud import Chunk, MemoryCloud
from tunnel_survey.core.geometry.trajectory import Calibration, Trajectory
from tunnel_survey.core.simulate.route import Route, RouteElement
from tunnel_survey.core.simulate.scanner import Scanner
from tunnel_survey.core.simulate.solids import on_stem
from tunnel_survey.core.simulate.tunnel import Tunnel
from tunnel_survey.core.trolley.georeferencing import Profiles
from tunnel_survey.core.trolley.naming import name_targets
from tunnel_survey.core.trolley.targets import find_targets


def northwards(time):
    return Trajectory(time, np.outer(time - time[0], [0, 1.0, 0]), np.zeros((len(time), 3)))


def test_spheres_in_profiles():
    centres = np.array([[2.2, 4, -0.5], [-2.0, 7.3, -1.5]])
    tunnel = Tunnel(
        Route([RouteElement(12)], (0.0, 0.0, 0.0), 0.0),
        solids=[solid for centre in centres for solid in on_stem(centre)],
    )
    time = np.linspace(0.5, 10.5, 500_000)
    rays = np.column_stack([np.sin(time * 100 * np.pi), 0 * time, np.cos(time * 100 * np.pi)])
    returns, hit = Scanner().measure(tunnel, np.outer(time, [0, 1, 0]), rays, np.random.default_rng(0))
    path = northwards(np.linspace(0, 11, 111))
    cloud = MemoryCloud(Chunk(path.to_scanner(time[hit], returns.xyz, Calibration()), {"gps_time": time[hit]}))
    found = find_targets(Profiles(cloud, path, Calibration()), True, 0.145)
    assert np.array([item.centre for item in found]) == pytest.approx(centres, abs=0.001)


def test_a_repeating_pattern_asks_for_the_first_target():
    control = {
        f"{301 + i}": np.array([2.7 * (-1) ** i, 60.0 * (i // 2) + 0.3 * (i % 2), 0.004 * 60 * (i // 2)])
        for i in range(12)
    }
    centres = np.array(list(control.values()))[2:8] + 100
    with pytest.raises(InputError, match="FIRST_TARGET"):
        name_targets(centres, control)
    assert name_targets(centres, control, "303")[0] == list(control)[2:8]
