"""Rails against a simulated truth and on Globoko's points, and what must not pass for rails."""

from dataclasses import replace

import numpy as np
import pytest
from track_samples import SHEET, covered_track

from tunnel_survey.benchmarks.track import LENGTH, SCENES, Scene, errors, globoko_halves
from tunnel_survey.core.formats.bridged import read_stretches, spelled
from tunnel_survey.core.formats.cloud import Chunk
from tunnel_survey.core.formats.cloud_reader import open_cloud
from tunnel_survey.core.formats.cloud_writer import write_cloud
from tunnel_survey.core.geometry.alignment import Alignment
from tunnel_survey.core.simulate.convex import block
from tunnel_survey.core.simulate.site import bore
from tunnel_survey.core.simulate.track import BED, rail, rails
from tunnel_survey.core.tunnel.measures.track import RAILS, Head, TrackSettings, find_track


def ok_between(track, first, last):
    along = track.summary["chainage"] - 1000
    return (track.summary["status"] == "ok")[(along >= first) & (along <= last)]


def assert_true_where_ok(track, truth, tolerance=0.0012):
    assert np.abs(errors(track, truth)[0][:, :4]).max() < tolerance


@pytest.mark.parametrize("name", SCENES)
def test_the_measures_are_true_and_within_their_sigmas(name):
    misses, sigmas = errors(*SCENES[name].measured(5))
    assert len(misses) >= 19
    assert np.isfinite(misses[:, 4]).sum() >= 18
    if name.startswith(("Noise", "Sparse", "Tripods", "Worn")):
        assert (np.sqrt(np.nanmean(misses**2, axis=0)) < [0.001, 0.001, 0.001, 0.001, 0.003]).all()
    else:
        assert (np.nanmax(np.abs(misses), axis=0) < [0.001, 0.001, 0.001, 0.001, 0.005]).all()
    assert np.nanmax(np.abs(misses / sigmas)) < 4


@pytest.mark.parametrize(
    "cover",
    [
        [SHEET],
        [block((9, 13), (-1.6, -0.79), (-1, 0)), block((9, 13), (-0.67, 0.67), (-1, 0))],
        [block((9, 13), (0.7, 0.8), (-1, 0.03))],
        [block((9, 13), (0.722, 0.788), (0, 0.012))],
        [block((9, 13), (0.69, 0.73), (-1, 0))],
    ],
    ids=["sheet", "level crossing", "plank", "strip as wide as the head", "blade"],
)
def test_a_covered_rail_is_not_ok(cover):
    track, truth = Scene([*rails(), *cover], per_metre=12_000).measured(1)
    assert not ok_between(track, 9.5, 12.5).any()
    assert ok_between(track, 1, 7).all()
    assert ok_between(track, 15, 23).all()
    assert_true_where_ok(track, truth)
    assert track.bridged - 1000 == pytest.approx(np.array([[9, 13]]), abs=1.8)
    assert np.isnan(track.summary["wire_height"]).all()


def test_a_switch_is_not_ok_and_the_line_keeps_to_the_main_track():
    branch = rails(centre=-0.66, skew=0.11, along=(6, 99))
    track, truth = Scene([*rails(), *branch], spaces=bore(4.5, bed=BED), per_metre=20_000).measured(2)
    assert not ok_between(track, 7, 21).any()
    assert ok_between(track, 0, 3).all()
    assert_true_where_ok(track, truth)
    assert np.abs(truth.design(LENGTH).project(track.vertices)[:, 1]).max() < 0.1


def test_the_other_track_does_not_stand_in_for_a_hidden_one():
    hidden = block((6, 99), (-1.1, 1.1), (-1, 0.03))
    track, truth = Scene([*rails(), *rails(centre=3.4), hidden], spaces=bore(5.5, bed=BED), per_metre=30_000).measured(
        3
    )
    assert ok_between(track, 1, 4).all()
    assert not ok_between(track, 7, 24).any()
    assert_true_where_ok(track, truth)
    assert track.chainage[[0, -1]] == pytest.approx([1000, 1024])


def test_rails_beside_the_alignment_are_doubted():
    track, _ = Scene(rails(centre=1.6), spaces=bore(4, bed=BED), per_metre=30_000).measured(3)
    assert not ok_between(track, 0, 24).any()
    assert "may be another track's" in " ".join(track.warnings())


def test_wear_on_a_face_that_was_not_seen_is_not_passed():
    worn = Scene([*rail(-1), *rail(1, wear=(0.007, 0))], tripods=1.6, per_metre=40_000)
    misses, sigmas = errors(*worn.measured(0))
    assert (np.abs(misses[:, 0]) < 3 * sigmas[:, 0]).all()


def test_ballast_and_fastenings_are_no_rails():
    rng = np.random.default_rng(0)
    stones = [
        block((s, s + 0.3), (u, u + 0.06), (-1, BED + h))
        for s, u, h in rng.uniform([0, -1.6, 0.02], [24, 1.6, 0.1], (60, 3))
    ]
    clips = [block(offsets=(u - 0.025, u + 0.025), heights=(-1, -0.09)) for u in (-0.88, -0.63, 0.63, 0.88)]
    track, truth = Scene([*rails(), *stones, *clips], per_metre=12_000).measured(4)
    assert ok_between(track, 1, 23).all()
    assert_true_where_ok(track, truth)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("track")
    return folder, covered_track(folder)


def test_a_rough_line_with_corners_and_an_equation_leads_the_way(site, tmp_path):
    folder, truth = site
    design, along = truth.design(LENGTH), np.array([0, 5, 16, 16, 19, 24.0])
    corners = design.to_map(np.column_stack([along, [0.1, -0.1, 0.1, 0.1, 0, 0.1], [0, 0.05, 0, 0, 0, 0.05]]))
    rough = Alignment(corners, along + 500 * (np.arange(6) > 2))
    track = find_track(open_cloud(folder / "cloud.las", tmp_path), rough, TrackSettings(), tmp_path)
    ok = track.summary["status"] == "ok"
    assert ok.sum() >= 17
    at, offset, height = design.project(np.column_stack([track.summary[axis][ok] for axis in "xyz"])).T
    assert np.hypot(offset - truth.slew(at), height - truth.lift(at)).max() < 0.001
    assert track.summary["gauge"][ok] == pytest.approx(truth.gauge(at), abs=0.001)
    assert Alignment(track.vertices, track.chainage).equations == pytest.approx([16], abs=0.05)


def test_a_gap_in_the_cloud_stays_a_gap(site, tmp_path):
    folder, truth = site
    points = Chunk.joined(open_cloud(folder / "cloud.las", tmp_path).chunks()).xyz
    local = truth.design(LENGTH).project(points)
    line = Alignment(np.array([[-50.0, 0, 0], [150, 0, 0]]))
    write_cloud(tmp_path / "gap.las", [Chunk(np.vstack([local, local + np.array([60, 0, 0])]) * [1, -1, 1])])
    track = find_track(open_cloud(tmp_path / "gap.las", tmp_path), line, TrackSettings(), tmp_path)
    table = track.summary
    assert table["chainage"][[0, -1]] == pytest.approx([50, 134], abs=1)
    missing = (table["chainage"] > 74) & (table["chainage"] < 110)
    assert set(table["status"][missing]) == {"failed"}
    assert np.isnan(table["gauge"][missing]).all()
    assert (table["status"] == "ok").sum() >= 36
    assert np.abs(track.vertices[:, 1]).max() < 0.08


def test_a_step_in_the_cloud_is_not_ok(site, tmp_path):
    folder, truth = site
    points, design = Chunk.joined(open_cloud(folder / "cloud.las", tmp_path).chunks()).xyz, truth.design(LENGTH)
    points[design.project(points)[:, 0] > 18.2, 2] += 0.015
    write_cloud(tmp_path / "step.las", [Chunk(points)])
    track = find_track(
        open_cloud(tmp_path / "step.las", tmp_path), design, replace(TrackSettings(), wire=False), tmp_path
    )
    assert not ok_between(track, 18, 18).any()


def test_a_text_that_was_cut_short_leaves_the_rest_in_doubt():
    stretches = np.arange(60.0).reshape(-1, 2) + 12_000
    assert read_stretches(spelled(stretches)) == pytest.approx(stretches)
    assert len(read_stretches(spelled(stretches[:0]))) == 0
    for length in range(230, 255):
        assert read_stretches(spelled(stretches)[:length])[-1, 1] > 1e8


@pytest.mark.parametrize(("name", "width"), [("60E1", 72), ("CN 60", 70.8), ("CN 50", 70), ("54E1", 70), ("49E1", 67)])
def test_the_heads_have_their_standards_widths(name, width):
    assert -2000 * Head(RAILS[name].outline()).landmarks(np.zeros(1), 0.014)[1] == pytest.approx(width, abs=0.2)


def test_our_60e1_is_the_published_one(shared):
    published = Head(np.loadtxt(shared / "data/outlines/rail_60e1.csv", delimiter=",", skiprows=1)).outline
    assert np.abs(Head(RAILS["60E1"].outline()).distance(published)[0]).max() < 0.00005


def test_globoko(shared, tmp_path):
    cloud = open_cloud(shared / "data/globoko-tunnel/globoko.laz", tmp_path)
    table = find_track(cloud, Alignment(np.array([[0.0, 0, 0], [235, 0, 0]])), TrackSettings(), tmp_path).summary
    ok = table["status"] == "ok"
    assert ok.mean() > 0.95
    assert np.percentile(table["gauge"][ok], [10, 90]) == pytest.approx(1.439, abs=0.005)
    assert np.abs(table["cant"][ok]).max() < 0.005
    assert np.nanpercentile(table["wire_height"], [0, 100]) == pytest.approx(5.0, abs=0.04)


def test_globokos_odd_and_even_profiles_agree_within_their_sigmas(shared):
    for name, (apart, sigma) in globoko_halves().items():
        assert len(apart) > 200
        assert np.std(apart / sigma) < 1.5, name
        assert np.std(apart) / np.sqrt(2) < (0.005 if "wire" in name else 0.0013), name
