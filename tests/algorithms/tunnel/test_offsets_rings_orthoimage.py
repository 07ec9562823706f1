"""The offsets, the table of rings and the picture of the lining, against a simulated truth."""

import numpy as np
import pytest
from helpers import columns, refused, rows
from osgeo import gdal

from tunnel_survey.core.formats.cloud import Chunk
from tunnel_survey.core.formats.cloud_writer import write_cloud
from tunnel_survey.core.formats.text import write_table
from tunnel_survey.core.simulate.convex import block, pipe
from tunnel_survey.core.simulate.segments import Segmental
from tunnel_survey.core.simulate.site import SimulatedSite, bore, vault


def given(folder, points, length, **attributes):
    """The line runs north, so that offsets are eastings."""
    write_cloud(folder / "cloud.las", [Chunk(points[:, [1, 0, 2]], attributes)])
    write_table(folder / "line.csv", "xyzm", [(0.0, 0.0, 0.0, 100.0), (0.0, length, 0.0, 100.0 + length)])
    return {"INPUT": folder / "cloud.las", "ALIGNMENT": folder / "line.csv"}


def test_offsets_look_past_cables_and_leave_gaps_empty(run, tmp_path):
    cables = [pipe(-2.62, height, 0.025) for height in (1.85, 2.0)]
    scan = SimulatedSite(bore(centre=(0.05, 1.9)), cables).profiles(14, 15_000, np.random.default_rng(0))
    scan = scan.without(lambda s, u, v: (np.abs(s - 10) < 1) & (u > 1) & (v > 0))
    write_table(tmp_path / "gauge.csv", ("offset", "height"), [(-1.5, 0.1), (-1.5, 3.0), (1.5, 3.0), (1.5, 0.1)])
    inputs = {**given(tmp_path, scan.points, 14), "GAUGE": tmp_path / "gauge.csv", "REPORT": tmp_path / "r.html"}
    result = run("offsets", **inputs, HEIGHTS="0.5 1.85 4.3 5", INTERVAL=2, DESIGN_RADIUS=2.75, DESIGN_HEIGHT=1.85)
    table = rows(result["OUTPUT"])
    at, height, left, right, crown, invert, sigma, design, gauge = columns(
        table, "chainage", "height", "left", "right", "crown", "invert", "sigma_left", "design_left", "gauge_right"
    ).T
    assert np.isnan(left[height == 5]).all()
    assert np.isnan(right[at == 110]).all()
    assert all("right" in row["message"] for row in table if row["chainage"] == 110)
    own = (height < 5) & (at != 110)
    half = np.sqrt(2.75**2 - (height[own] - 1.9) ** 2)
    assert left[own] == pytest.approx(half - 0.05, abs=0.002)
    assert right[own] == pytest.approx(half + 0.05, abs=0.002)
    assert np.abs((left[own] - half + 0.05) / sigma[own]).max() < 5
    assert (crown, invert) == (pytest.approx(4.6495, abs=0.0015), pytest.approx(-0.2, abs=0.0015))
    assert design[own] == pytest.approx(left[own] - np.sqrt(2.75**2 - (height[own] - 1.85) ** 2), abs=0.0001)
    assert gauge[own] == pytest.approx(np.where(height < 3, right - 1.5, np.nan)[own], nan_ok=True)


def test_offsets_in_profiles_and_beside_a_walkway(run, tmp_path):
    site = SimulatedSite(vault(3, 2.5), [block(offsets=(2.0, 9), heights=(-1, 0.9))])
    scan = site.profiles(12, 6000, np.random.default_rng(1), (0, 1.6), spacing=0.5, first=0.2)
    table = rows(run("offsets", **given(tmp_path, scan.points, 12), HEIGHTS="0.5, 2", FROM=101, TO=111)["OUTPUT"])
    height, left, right = columns(table, "height", "left", "right").T
    assert left == pytest.approx(np.full(20, 3.0), abs=0.002)
    assert right == pytest.approx(np.where(height > 1, 3.0, np.nan), abs=0.002, nan_ok=True)


def test_heights_in_millimetres_are_refused(run, tmp_path):
    with refused("is no list of heights"):
        run("offsets", INPUT="a.las", ALIGNMENT="a.csv", HEIGHTS="400, 1850")


def test_rings_have_their_numbers_diameters_and_centres(run, tmp_path):
    rng = np.random.default_rng(2)
    lining = Segmental.random(24, rng)
    along, angle = rng.uniform([0.3, -2.3], [23.5, 2.3], (700_000, 2)).T
    radius = lining(along, angle) + rng.normal(0, 0.001, len(along))
    points = np.column_stack([along, radius * np.sin(angle), 1.85 + radius * np.cos(angle)])
    inputs = given(tmp_path, points[np.abs(along - 12) > 0.3], 24)
    write_table(tmp_path / "known.csv", ("环号", "里程"), [(880, "K0+103.0")])
    result = run("rings", **inputs, DESIGN_HEIGHT=1.84, KNOWN_RINGS=tmp_path / "known.csv", FALLING=True)
    at, number, diameter, offset, rise = columns(
        rows(result["OUTPUT"]), "chainage", "ring", "diameter", "offset", "rise"
    ).T
    ring = ((at - 100) // 1.2).astype(int)
    assert 14 <= len(ring) < np.ptp(ring) + 1
    assert number == pytest.approx(882 - ring)
    assert diameter == pytest.approx(lining.face(ring, np.pi / 2) + lining.face(ring, -np.pi / 2), abs=0.001)
    # The segments' own steps move the fitted centre.
    assert np.column_stack([offset, rise - 0.01]) == pytest.approx(lining.shifts[ring], abs=0.006)


def picture(path):
    file = gdal.Open(str(path))
    left, cell, _, top, _, _ = file.GetGeoTransform()
    values = file.ReadAsArray().astype(float)
    x, y = left + cell * (np.arange(file.RasterXSize) + 0.5), top - cell * (np.arange(file.RasterYSize) + 0.5)
    assert file.GetRasterBand(1).GetOverviewCount() > 0
    assert file.GetRasterBand(1).GetBlockSize() == [256, 256]
    return np.where(values > 0, values, np.nan), x, y


@pytest.mark.parametrize("source", ["intensity", "colour"])
def test_the_picture_from_tripods_is_even_and_keeps_its_hole(run, tmp_path, source):
    rng, eyes = np.random.default_rng(3), np.array([(4, 0.5, 1.4), (12, -0.3, 1.4)])
    points = SimulatedSite(bore()).tripods(eyes, 900_000, rng).points
    own = eyes[(points[:, 0] > 8).astype(int)]
    along, round_about = points[:, 0], 2.75 * np.arctan2(points[:, 1], points[:, 2] - 1.85)
    shade = 50_000 / np.sum((points - own) ** 2, axis=1) ** 0.8 * rng.normal(1, 0.03, len(points))
    shade *= np.where((np.abs(along - 10) < 1.5) & (np.abs(round_about - 2) < 0.5), 0.55, 1)
    kept = (along > 0) & (along < 16) & (np.hypot(along - 5, round_about + 3) > 0.15)
    attributes = dict.fromkeys(
        [source] if source == "intensity" else ("red", "green", "blue"), shade[kept].astype(np.uint16)
    )
    outputs = {"OUTPUT": tmp_path / "a.tif", "PATCHES": "memory:", "REPORT": tmp_path / "r.html"}
    result = run("orthoimage", **given(tmp_path, points[kept], 16, **attributes), CELL=0.01, **outputs)
    values, x, y = picture(result["OUTPUT"])
    wall = values[np.abs(y) < 5][:, np.abs(x - 108) < 7.5]
    assert np.isnan(wall).mean() < 0.01
    assert np.nanpercentile(wall, [5, 95]) == pytest.approx(128, rel=0.12)
    assert np.isnan(values[np.hypot(*np.meshgrid(x - 105, y + 3)) < 0.12]).all()
    (patch,) = (row for row in rows(result["PATCHES"]) if row["area"] > 0.2)
    assert [patch[name] for name in ("chainage", "round", "area", "brightness")] == pytest.approx(
        [110, 2, 3, 0.55], abs=0.2
    )
    assert patch["status"] == "to review"


def test_a_cloud_without_intensities_has_no_picture(run, tmp_path):
    with refused("no lining with intensities or colours"):
        run(
            "orthoimage", **given(tmp_path, SimulatedSite(bore()).profiles(5, 9000, np.random.default_rng(0)).points, 5)
        )
