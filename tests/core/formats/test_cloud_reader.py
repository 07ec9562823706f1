import laspy
import numpy as np
import pye57
import pytest
from cloud_samples import ATTRIBUTES, PTX, RNG, XYZ, everything

from tunnel_survey.core.errors import Cancelled, InputError, MissingDependency, OutputError
from tunnel_survey.core.formats import e57, las, pdal
from tunnel_survey.core.formats.cloud import Chunk, JoinedCloud
from tunnel_survey.core.formats.cloud_reader import open_scans, read_cloud
from tunnel_survey.core.formats.cloud_writer import write_cloud
from tunnel_survey.core.runtime.progress import Progress


@pytest.fixture
def no_lazrs(monkeypatch):
    monkeypatch.setattr(las, "handles_laz", lambda: False)


@pytest.mark.parametrize("name", ["a.ply", "a.csv"])
def test_other_formats_keep_the_attributes(tmp_path, name):
    write_cloud(tmp_path / name, [Chunk(XYZ, ATTRIBUTES)])
    found, _ = everything(tmp_path / name)
    assert np.abs(found.xyz - XYZ).max() < 0.000051
    for attribute, values in ATTRIBUTES.items():
        assert found.attributes[attribute] == pytest.approx(values, abs=1e-6)


@pytest.mark.parametrize("point_format", range(11))
def test_every_las_point_format_keeps_its_fields(tmp_path, point_format):
    source = laspy.create(point_format=point_format, file_version="1.4")
    source.add_extra_dim(laspy.ExtraBytesParams("triple", "3i2"))
    source.add_extra_dim(laspy.ExtraBytesParams("scaled", "i4", scales=np.array([0.01]), offsets=np.array([5.0])))
    source.x = source.y = source.z = np.arange(2.0)
    names = [name for name in source.point_format.standard_dimension_names if name not in ("X", "Y", "Z")]
    for name in names:
        source[name] = np.array([0, 1])
    source.triple, source.scaled = np.array([[1, 2, 3], [4, 5, 6]]), np.array([5.25, 6.5])
    source.write(tmp_path / "in.las")
    with read_cloud(tmp_path / "in.las") as cloud:
        write_cloud(tmp_path / "out.las", cloud.chunks(), dimensions=cloud.dimensions)
    copy = laspy.read(tmp_path / "out.las")
    for name in {*names, "triple", "scaled"} - {"scan_angle_rank"}:
        assert np.array_equal(copy[name], source[name])
    assert copy.scan_angle[1] == (1 if point_format > 5 else round(1 / 0.006))


@pytest.mark.parametrize(
    ("text", "intensity"),
    [
        ("1 2 3 7\n4  5 6 900\n", [7, 900]),
        ("//X Y Z R G B Intensity\r\n1 2 3 0 0 0 0.25\r\n4 5 6 0 0 0 1.0\r\n", [16384, 65535]),
        ("\ufeffi;z;y;x\n-2000;3;2;1\n500;6;5;4\n\n", [0, 65535]),
        ("1,0;2,0;3,0\n4,0;5,0;6,0\n", [0, 0]),
        ("\ufeff1 2 3\n4 5 6\n", [0, 0]),
        ("2\n1\t2\t3\n4\t5\t6", [0, 0]),
    ],
)
def test_text_clouds(tmp_path, text, intensity):
    (tmp_path / "a.xyz").write_bytes(text.encode())
    found, _ = everything(tmp_path / "a.xyz")
    assert found.xyz == pytest.approx(np.array([[1, 2, 3], [4, 5, 6]]))
    assert list(found.attributes["intensity"]) == intensity
    assert ("RawIntensity" in found.attributes) == (intensity[1] == 65535)


@pytest.mark.parametrize("text", ["1 2 3\n4 5\n", "1 2 3\n4 five 6\n", "words\n"])
def test_a_damaged_text_cloud_is_refused(tmp_path, text):
    (tmp_path / "a.xyz").write_text(text)
    with pytest.raises(InputError, match=r"a\.xyz"):
        everything(tmp_path / "a.xyz")


def test_e57_scans_come_in_their_own_frames_or_merged(tmp_path, monkeypatch):
    points, path = RNG.uniform(-9, 9, (50, 3)), tmp_path / "job.e57"
    with pye57.E57(str(path), mode="w") as file:
        for name, east in (("S1", 100.0), ("S2", 200.0)):
            fields = {
                **dict(zip(("cartesianX", "cartesianY", "cartesianZ"), points.T)),
                "intensity": np.linspace(0, 1, 50),
            }
            file.write_scan_raw(
                fields, name=name, rotation=np.array([0.0, 0, 0, 1]), translation=np.array([east, 0, 0])
            )
    scans = open_scans(path, tmp_path)
    assert [scan.name for scan in scans] == ["S1", "S2"]
    second = Chunk.joined(scans[1].chunks())
    assert second.xyz == pytest.approx(points, abs=1e-5)
    assert second.attributes["intensity"][-1] == 65535
    merged = np.vstack([points * [-1, -1, 1] + [east, 0, 0] for east in (100, 200)])
    assert everything(path)[0].xyz == pytest.approx(merged, abs=1e-5)
    monkeypatch.setattr(e57, "is_available", lambda: False)
    assert everything(path)[0].xyz == pytest.approx(merged, abs=1e-4)
    with pytest.raises(MissingDependency, match="2 scans, which only pye57"):
        open_scans(path, tmp_path)


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("simple.copc.laz", 1065),
        ("extrabytes.las", 1065),
        ("1_4_w_evlr.laz", 1000),
        ("test.pts", 19),
        ("utm17_1.txt", 10),
        ("simple_binary.ply", 3),
        ("bunnyInt32.e57", 30571),
        ("simple.laz", 1065),
        ("autzen-utm.pcd", 1065),
        ("no-color.ptx", 15),
        ("multiple-and-transform.ptx", 8),
        ("A_moved_B.e57", 6),
        ("tiny_spherical.e57", 180),
    ],
)
def test_files_of_other_programs(shared, tmp_path, name, count):
    found, cloud = everything(shared / "data" / "formats" / name)
    assert len(found) == count
    write_cloud(tmp_path / "copy.laz", [found], dimensions=cloud.dimensions)
    assert np.abs(laspy.read(tmp_path / "copy.laz").xyz - found.xyz).max() < 0.000051


@pytest.mark.parametrize("name", ["a.las", "a.laz", "a.e57", "a.ply", "a.unknown"])
def test_damaged_files_are_named(tmp_path, name):
    path = tmp_path / name
    path.write_bytes(b"not a cloud" * 99)
    with pytest.raises(InputError, match=name):
        everything(path)
    if ".la" in name:
        write_cloud(path, [Chunk(XYZ, ATTRIBUTES)])
        path.write_bytes(path.read_bytes()[:-2000])
        with pytest.raises(InputError, match="cut short"):
            everything(path)


@pytest.mark.parametrize("with_pye57", [True, False])
def test_a_stored_e57_pose_is_applied_once_or_not_at_all(tmp_path, monkeypatch, with_pye57):
    points, path = RNG.uniform(-9, 9, (50, 3)), tmp_path / "S1.e57"
    with pye57.E57(str(path), mode="w") as file:
        fields = dict(zip(("cartesianX", "cartesianY", "cartesianZ"), points.T))
        fields["cartesianInvalidState"] = 2 * (np.arange(50) < 5).astype(np.int8)
        file.write_scan_raw(fields, rotation=np.array([1.0, 0, 0, 1]) / np.sqrt(2), translation=np.array([100.0, 0, 0]))
    monkeypatch.setattr(e57, "is_available", lambda: with_pye57)
    (scan,) = open_scans(path, tmp_path)
    assert Chunk.joined(scan.chunks()).xyz == pytest.approx(points[5:], abs=1e-4)
    assert everything(path)[0].xyz == pytest.approx(points[5:, [1, 0, 2]] * [-1, 1, 1] + [100, 0, 0], abs=1e-4)


def test_ptx_scans_come_in_their_own_frames_or_merged(tmp_path):
    (tmp_path / "job.ptx").write_text(PTX * 2)
    scans = open_scans(tmp_path / "job.ptx", tmp_path)
    assert [scan.name for scan in scans] == ["job_1", "job_2"]
    own = Chunk.joined(scans[1].chunks())
    assert (own.xyz.tolist(), list(own.attributes["red"]), own.attributes["intensity"][1]) == (
        [[1, 2, 3], [4, 5, 6]],
        [9 * 257, 257],
        65535,
    )
    assert everything(tmp_path / "job.ptx")[0].xyz.tolist() == [[98, 201, 8], [95, 204, 11]] * 2


def test_files_of_other_programs_hold_their_values(shared):
    folder = shared / "data" / "formats"
    moved = everything(folder / "multiple-and-transform.ptx")[0].xyz
    assert moved[:4] == pytest.approx(moved[4:])
    pcd, laz = (everything(folder / name)[0] for name in ("autzen-utm.pcd", "simple.laz"))
    for name in ("intensity", "gps_time", "red", "classification"):
        assert np.array_equal(pcd.attributes[name], laz.attributes[name])
    assert pcd.xyz[:, 2] == pytest.approx(laz.xyz[:, 2] * 0.3048, abs=0.01)
    with pytest.raises(InputError, match="no points"):
        everything(folder / "ZeroPoints.e57")


@pytest.mark.parametrize("name", ["隧道 a[1].ply", 'a"b #1.csv', "=1+1 <b>.laz"])
def test_names_stay_text_for_pdal(tmp_path, no_lazrs, name):
    path = tmp_path / "# [a] 测量" / name
    path.parent.mkdir()
    write_cloud(path.with_name(name.replace("[1]", "1")), [Chunk(XYZ[:5])])
    write_cloud(path, [Chunk(XYZ)])
    assert np.abs(everything(path)[0].xyz - XYZ).max() < 0.0001


def test_scans_of_different_point_formats_merge(tmp_path):
    for point_format in (0, 3, 6):
        source = laspy.create(point_format=point_format)
        source.x = source.y = source.z = np.array([1.0])
        source.intensity = [point_format]
        if point_format == 3:
            source.red = [7]
        source.write(tmp_path / f"{point_format}.las")
    joined = JoinedCloud([las.LasCloud(path, path.stem) for path in sorted(tmp_path.iterdir())])
    write_cloud(tmp_path / "all.las", joined.chunks(), dimensions=joined.dimensions)
    merged = laspy.read(tmp_path / "all.las")
    assert (list(merged.intensity), list(merged.red), merged.header.point_count) == ([0, 3, 6], [0, 7, 0], 3)
    assert list(merged.header.maxs) == [1, 1, 1]


def test_what_is_missing_is_named(tmp_path, monkeypatch, no_lazrs):
    write_cloud(tmp_path / "a.laz", [Chunk(XYZ)])
    monkeypatch.setattr(pdal, "find", lambda: None)
    with pytest.raises(MissingDependency, match=r"needs lazrs or PDAL.*pip install .* lazrs"):
        everything(tmp_path / "a.laz")
    with pytest.raises(MissingDependency, match="needs PDAL"):
        write_cloud(tmp_path / "a.csv", [Chunk(XYZ)])


def test_pdal_can_be_cancelled():
    endless = [{"type": "readers.faux", "count": 10**11, "mode": "constant"}, {"type": "writers.null"}]
    with pytest.raises(Cancelled):
        pdal.run_pipeline(endless, "Counting", Progress(lambda fraction: fraction > 0))


def test_too_wide_a_cloud_is_refused_and_not_wrapped(tmp_path):
    with pytest.raises(OutputError, match="214 km"):
        write_cloud(tmp_path / "a.las", [Chunk(XYZ), Chunk(XYZ + 300_000)])
