from tunnel_survey.benchmarks.targets import detection_errors, sphere_scan
from tunnel_survey.core.geometry.robust import rms
from tunnel_survey.core.stations.detection import find_checkers, find_spheres


def test_every_sphere_and_nothing_else():
    scan, truth = sphere_scan(7, 0.004)
    misses, false = detection_errors(find_spheres(scan, 0.0725), truth)
    assert (len(misses), false) == (6, 0)
    assert rms(misses) < 0.0006
    assert find_checkers(scan) == []
