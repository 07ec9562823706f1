"""The track through QGIS, and its line and cant as other tools' inputs."""

import numpy as np
import pytest
from helpers import columns, refused, rows
from landxml_samples import xyzm
from track_samples import GAUGE, covered_track

from tunnel_survey.benchmarks.track import LENGTH, Scene
from tunnel_survey.core.formats.cloud import Chunk
from tunnel_survey.core.formats.cloud_writer import write_cloud
from tunnel_survey.core.formats.text import write_table
from tunnel_survey.core.simulate.convex import pipe
from tunnel_survey.core.simulate.site import SimulatedSite, bore
from tunnel_survey.core.simulate.track import BED, rail, rails
from tunnel_survey.core.tunnel.cant import Cant
from tunnel_survey.core.tunnel.measures.track import RAILS


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("track")
    return folder, covered_track(folder)


def test_through_the_toolbox_with_a_design(run, site, tmp_path):
    folder, truth = site
    write_table(tmp_path / "cant.csv", ("chainage", "cant"), [(1000 + s, float(truth.cant(s))) for s in range(25)])
    given = {"INPUT": folder / "cloud.las", "ALIGNMENT": folder / "line.csv", "CANT": tmp_path / "cant.csv"}
    result = run(
        "track", **given, SUMMARY="memory:", BRIDGED="memory:", REPORT=tmp_path / "r.html", LIMIT_POSITION=0.045
    )
    table = rows(result["SUMMARY"])
    along, twist, slew = (columns(table, "chainage", "twist", "slew") - [1000, 0, 0]).T
    known = np.isfinite(twist)
    assert twist[known] == pytest.approx((truth.cant(along + 1.5) - truth.cant(along - 1.5))[known], abs=0.001)
    assert 10 < known.sum() < 17
    uncertainty = 1.96 * columns(table, "sigma_slew")[:, 0]
    assert [row["beyond"] == "slew" for row in table] == list(slew + uncertainty < -0.045)
    assert (table[11]["status"], np.isnan(slew[11])) == ("failed", True)
    assert result["NOT_MEASURED"] == sum(row["status"] != "ok" for row in table)
    assert columns(rows(result["BRIDGED"]), "start", "end") == pytest.approx(np.array([[1009, 1013]]), abs=1)
    line = xyzm(rows(result["OUTPUT"])[0])
    at, offset, height = truth.design(LENGTH).project(line[:, :3]).T
    misses = np.hypot(offset - truth.slew(at), height - truth.lift(at))
    assert misses[np.abs(at - 11) > 3].max() < 0.001
    assert "Slew (beyond limit)" in result.log.text
    assert "<td>Slew</td>" in (tmp_path / "r.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("suffix", "passed"), [("gpkg", "ALIGNMENT"), ("shp", "ALIGNMENT"), ("csv", "ALIGNMENT"), ("csv", "CANT")]
)
def test_clearance_is_not_checked_where_the_line_is_bridged(run, site, tmp_path, suffix, passed):
    given = {"INPUT": site[0] / "cloud.las", "ALIGNMENT": site[0] / "line.csv"}
    result = run("track", **given, OUTPUT=tmp_path / f"a.{suffix}", MEASURED_CANT=tmp_path / f"b.{suffix}")
    given[passed] = result["OUTPUT" if passed == "ALIGNMENT" else "MEASURED_CANT"]
    write_table(tmp_path / "small.csv", ("offset", "height"), np.multiply(GAUGE, 0.8) + np.array([0, 0.3]))
    statuses = [
        row["status"]
        for row in rows(run("clearance", **given, GAUGE=tmp_path / "small.csv", SUMMARY="memory:")["SUMMARY"])
    ]
    assert set(statuses[9:14]) == {"not checked"}
    assert set(statuses[1:8] + statuses[15:24]) == {"clear"}


def test_the_model_needs_no_design(run, site):
    outputs = dict.fromkeys(("track:Centre line", "track:Track by chainage", "clearance:Intrusions"), "memory:")
    outputs["clearance:Clearance by chainage"] = "memory:"
    result = run("cloudtoclearance", INPUT=site[0] / "cloud.las", GAUGE=site[0] / "gauge.csv", **outputs)
    table = rows(result["clearance:Clearance by chainage"])
    assert 16 <= sum(row["status"] == "clear" for row in table) <= 20
    assert np.abs(columns(table, "cant")).min() > 0.08
    assert rows(result["clearance:Intrusions"]) == []
    assert np.isnan(columns(rows(result["track:Track by chainage"]), "slew")).all()


def test_the_line_and_its_cant_serve_the_other_tools(run, site):
    given = {"INPUT": site[0] / "cloud.las"}
    track = run("track", **given, CANT_BASE=1.6, MEASURED_CANT="memory:")
    given |= {
        "ALIGNMENT": track["OUTPUT"],
        "CANT": track["MEASURED_CANT"],
        "DESIGN_RADIUS": 2.75,
        "DESIGN_HEIGHT": 1.85,
    }
    result = run("deviation", **given)
    assert result["RMSE"] < 0.002
    assert "bridged where the rails were not measured. Stretches: 1," in result.log.text
    assert "vertices" not in result.log.text
    assert np.abs(columns(rows(run("sections", **given)["OUTPUT"]), "worst")).max() < 0.005


def test_without_a_design_one_of_two_tracks_is_measured_and_the_other_named(run, tmp_path):
    scene = Scene([*rails(), *rails(centre=4.0)], spaces=bore(5.5, (2.1, 2.0), BED), per_metre=40_000)
    truth = scene.scanned(0, tmp_path / "cloud.las")
    result = run("track", INPUT=tmp_path / "cloud.las", SUMMARY="memory:")
    offsets = truth.design(LENGTH).project(columns(rows(result["SUMMARY"]), "x", "y", "z"))[:, 1]
    assert np.ptp(offsets) < 0.1
    assert result["NOT_MEASURED"] <= 2
    assert "A second track lies 4.0 m" in result.log.text


def test_stretches_give_the_rows_of_a_whole_run(run, site):
    given = {"INPUT": site[0] / "cloud.las", "ALIGNMENT": site[0] / "line.csv", "SUMMARY": "memory:", "INTERVAL": 0.4}
    parts = [run("track", **given, **span)["SUMMARY"] for span in ({}, {"TO": 1018}, {"FROM": 1018})]
    whole, *halves = (columns(rows(part), "chainage", "gauge", "cant", "twist") for part in parts)
    assert np.vstack(halves) == pytest.approx(whole, abs=0.0002, nan_ok=True)


def test_a_given_outline_and_a_wrong_nominal_gauge(run, site, tmp_path):
    given = {"INPUT": site[0] / "cloud.las", "ALIGNMENT": site[0] / "line.csv", "SUMMARY": "memory:"}
    write_table(tmp_path / "rail.csv", ("offset", "height"), RAILS["60E1"].outline() + np.array([0.1, 0.172]))
    own, listed = (
        rows(run("track", **given, **more)["SUMMARY"]) for more in ({"RAIL_OUTLINE": tmp_path / "rail.csv"}, {})
    )
    assert columns(own, "gauge") == pytest.approx(columns(listed, "gauge"), abs=0.0001, nan_ok=True)
    with refused("No rails were found"):
        run("track", **given, NOMINAL_GAUGE=1.0)
    with refused("upright rail in metres"):
        run("track", **given, RAIL_OUTLINE=site[0] / "gauge.csv")


def test_on_metre_gauge_cant_is_between_its_own_heads_and_a_wire_far_aside_is_found(run, tmp_path):
    narrowed = [body for side in (-1, 1) for body in rail(side, centre=-side * 0.435 / 2)]
    scan = SimulatedSite(bore(3.2, bed=BED), [*narrowed, pipe(0.8, 4.106, 0.006)]).profiles(
        8, 30_000, np.random.default_rng(0)
    )
    turned = Cant(np.array([[0, 0.07, 0]]), 1.0).turned(0, scan.points[:, 1:])
    write_cloud(tmp_path / "cloud.las", [Chunk(np.column_stack([scan.points[:, 0], -turned[:, 0], turned[:, 1]]))])
    write_table(tmp_path / "line.csv", "xyz", [(0, 0, 0), (8, 0, 0)])
    given = {"INPUT": tmp_path / "cloud.las", "ALIGNMENT": tmp_path / "line.csv", "SUMMARY": "memory:"}
    table = rows(run("track", **given, NOMINAL_GAUGE=1.0)["SUMMARY"])[2:-2]
    assert columns(table, "cant", "wire_stagger") == pytest.approx(np.tile([0.07 * 1.07, 0.8], (5, 1)), abs=0.003)
    assert {row["beyond"] for row in table} == {"wire_stagger"}
