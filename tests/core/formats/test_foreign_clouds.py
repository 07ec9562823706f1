"""Clouds as other programs write them: whatever they hold is used, or is named."""

import json
import sys
import tracemalloc

import numpy as np
import pye57
import pytest
from pye57 import libe57

from tunnel_survey.core import dependencies
from tunnel_survey.core.errors import InputError, MissingDependency
from tunnel_survey.core.formats import e57, las, pdal, records, text_clouds
from tunnel_survey.core.formats.cloud import Chunk
from tunnel_survey.core.formats.cloud_reader import read_cloud
from tunnel_survey.core.formats.cloud_writer import write_cloud

RNG = np.random.default_rng(0)
XYZ = np.round(RNG.uniform(-50, 50, (200, 3)), 4)

SHADE, RGB = np.round(np.linspace(0, 1, 200)[RNG.permutation(200)], 4), RNG.integers(0, 256, (200, 3))


def read(path, content=None):
    if content is not None:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    with read_cloud(path) as cloud:
        points = Chunk.joined(cloud.chunks())
        write_cloud(path.with_name("copy of it.las"), [points], dimensions=cloud.dimensions)
        return points, " ".join(cloud.notes)


def lines(*columns, between=" ", end="\n"):
    return "".join(between.join(f"{value:.10g}" for value in row) + end for row in np.column_stack(columns))


def assert_whole(points, shaded=True, coloured=True):
    assert points.xyz == pytest.approx(XYZ, abs=1e-5)
    if shaded:
        assert np.corrcoef(points.attributes["intensity"], SHADE)[0, 1] > 0.9999
    if coloured:
        assert np.array_equal([points.attributes[name] for name in ("red", "green", "blue")], RGB.T * 257)


WHOLE, SIGNED = np.rint(SHADE * 4000), np.rint(SHADE * 4095) - 2048
TEXTS = {
    "blocks.pts": f"120\n{lines(XYZ[:120], SIGNED[:120], RGB[:120])}80\n{lines(XYZ[120:], SIGNED[120:], RGB[120:])}",
    "no count.pts": lines(XYZ, SHADE, RGB),
    "windows.xyz": lines(XYZ, WHOLE, RGB, end=" \r\n") + "\r\n\x1a",
    "colour first.txt": lines(XYZ, RGB, SHADE, between="\t"),
    "whole colour first.txt": lines(XYZ, RGB, WHOLE),
    "trailing.csv": "X,Y,Z,Reflectance [dB],R,G,B,\n" + lines(XYZ, SHADE * 20 - 25, RGB, between=",", end=",\n"),
    "german.asc": "Scan vom 1.5.2024\n\n" + lines(XYZ, SHADE, RGB, between=";").replace(".", ","),
    "joined.txt": "".join(
        f"//X Y Z Intensity R G B\n{lines(XYZ[k], WHOLE[k], RGB[k])}" for k in np.split(np.arange(200), 2)
    ),
    "numbered.txt": lines(np.arange(1, 201), XYZ, WHOLE, RGB),
    "named.txt": "".join(f"P{k} {line}" for k, line in enumerate(lines(XYZ, WHOLE, RGB).splitlines(True))),
    "units.csv": "东坐标,北坐标,高程,强度,r,g,b\nm,m,m,,,,\n" + lines(XYZ, WHOLE, RGB, between=","),
}


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize("at_once", [7, 100_000])
def test_text_keeps_its_points_shades_and_colours(tmp_path, monkeypatch, name, at_once):
    monkeypatch.setattr(text_clouds, "_LINES_AT_ONCE", at_once)
    monkeypatch.setattr(pdal, "find", lambda: None)
    assert_whole(read(tmp_path / name, TEXTS[name])[0])


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (f"150\n{lines(XYZ)}", "says that it has 150 points, and has 200"),
        (lines(XYZ) + "0 0 0\n" * 5, "5 points at 0, 0, 0"),
        ("x y z Echo\n" + lines(XYZ, WHOLE), "no intensity, but has Echo"),
        (lines(XYZ, WHOLE, 4e5 + np.arange(200) / 7), "taken as x, y, z, intensity, gps_time"),
    ],
    ids=["count", "zeros", "unknown", "guessed"],
)
def test_what_is_odd_in_a_text_is_named(tmp_path, content, note):
    points, notes = read(tmp_path / "a.pts", content)
    assert_whole(points, False, False)
    assert note in notes


@pytest.mark.parametrize(
    ("content", "pattern"),
    [
        (f"100\n{lines(XYZ[:100])}150\n{lines(XYZ[100:])}", "200 of its 250 points"),
        (lines(XYZ) + "1 2\n", "line 201: '1 2'"),
        ("x y z\n1 2 three\n" + lines(XYZ), "line 2: '1 2 three'"),
        ("x,y,z\n" + "500,123.4,3,378,400.1,21.5\n" * 3, "thousands separators"),
        ("x[ft] y[ft] z[ft]\n" + lines(XYZ), "headed as ft"),
    ],
    ids=["short", "broken", "broken at once", "thousands", "feet"],
)
def test_what_is_wrong_in_a_text_is_refused(tmp_path, content, pattern):
    with pytest.raises(InputError, match=pattern):
        read(tmp_path / "a.pts", content)


@pytest.mark.parametrize("kind", ["ascii", "binary_little_endian", "binary_big_endian"])
def test_ply(tmp_path, kind):
    fields = [*((axis, "double") for axis in "xyz"), ("scalar_Intensity", "float")]
    fields += [(f"diffuse_{colour}", "uchar") for colour in ("red", "green", "blue")]
    header = f"ply\r\nformat {kind} 1.0\r\nelement camera 1\r\nproperty uchar eye\r\nelement vertex 200\r\n"
    header += "".join(f"property {own} {name}\r\n" for name, own in fields)
    header += "element face 1\r\nproperty list uchar int vertex_indices\r\nend_header\r\n"
    if kind == "ascii":
        body = f"7\n{lines(XYZ, SHADE, RGB)}3 0 1 2\n".encode()
    else:
        formats = [("<" if "little" in kind else ">") + code for code in "dddfBBB"]
        body = b"\7" + np.rec.fromarrays([*XYZ.T, SHADE, *RGB.T], formats=formats).tobytes() + bytes(13)
    points, notes = read(tmp_path / "a.ply", header.encode() + body)
    assert_whole(points)
    assert "is a mesh" in notes
    with pytest.raises(InputError, match="cut short"):
        read(tmp_path / "a.ply", header.encode() + body[: body.rfind(b"\n", 0, 900) + 1])


@pytest.mark.parametrize("kind", ["ascii", "binary"])
def test_pcd_with_a_packed_colour(tmp_path, kind):
    packed = (RGB @ [65536, 256, 1]).astype(np.uint32).view(np.float32)
    header = "FIELDS x y z intensity rgb\nSIZE 8 8 8 4 4\nTYPE F F F F F\n"
    header += f"VIEWPOINT 5 0 0 1 0 0 0\nPOINTS 200\nDATA {kind}\n"
    body = np.rec.fromarrays([*XYZ.T, SHADE, packed], formats=list("dddff")).tobytes()
    points, notes = read(
        tmp_path / "a.pcd", header.encode() + (lines(XYZ, SHADE, packed).encode() if kind == "ascii" else body)
    )
    assert_whole(points)
    assert "VIEWPOINT" in notes


def test_ply_is_never_held_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(records, "CHUNK_POINTS", 10_000)
    chunk = Chunk(RNG.uniform(1, 9, (10_000, 3)))
    tracemalloc.start()
    write_cloud(tmp_path / "a.ply", (chunk for _ in range(100)))
    with read_cloud(tmp_path / "a.ply") as cloud:
        assert sum(map(len, cloud.chunks())) == 1_000_000
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < (tmp_path / "a.ply").stat().st_size / 4


def write_e57(path, fields, turn=None, crs=""):
    """With no limits in its header, and the parts of its rotation in the order of `turn`."""
    with pye57.E57(str(path), mode="w") as file:
        image, scan, prototype = file.image_file, *(libe57.StructureNode(file.image_file) for _ in range(2))
        if turn:
            pose, rotation = libe57.StructureNode(image), libe57.StructureNode(image)
            for name, value in turn.items():
                rotation.set(name, libe57.FloatNode(image, float(value)))
            pose.set("rotation", rotation)
            scan.set("pose", pose)
        buffers, arrays = libe57.VectorSourceDestBuffer(), {name: np.array(own, float) for name, own in fields.items()}
        for name, values in arrays.items():
            prototype.set(name, libe57.FloatNode(image, 0.0))
            buffers.append(libe57.SourceDestBuffer(image, name, values, len(values), True, True))
        points = libe57.CompressedVectorNode(image, prototype, libe57.VectorNode(image, True))
        scan.set("points", points)
        file.data3d.append(scan)
        writer = points.writer(buffers)
        writer.write(len(values))
        writer.close()
    return path


def cartesian(xyz):
    return dict(zip(("cartesianX", "cartesianY", "cartesianZ"), xyz.T))


@pytest.mark.parametrize("shade", [SHADE, WHOLE, SIGNED], ids=["0 to 1", "whole", "signed"])
def test_e57_without_limits(tmp_path, shade):
    colours = dict(zip(("colorRed", "colorGreen", "colorBlue"), RGB.T))
    assert_whole(read(write_e57(tmp_path / "a.e57", {**cartesian(XYZ), "intensity": shade, **colours}))[0])


@pytest.mark.parametrize("with_pye57", [True, False])
def test_e57_rays_without_a_return(tmp_path, monkeypatch, with_pye57):
    with pye57.E57(str(tmp_path / "a.e57"), mode="w") as file:
        fields = {name: np.array(own) for name, own in cartesian(np.vstack([XYZ, np.zeros((9, 3))])).items()}
        file.write_scan_raw(fields, rotation=np.array([1.0, 0, 0, 0]), translation=np.array([0, 0, 1.4]))
    monkeypatch.setattr(e57, "is_available", lambda: with_pye57)
    assert read(tmp_path / "a.e57")[0].xyz == pytest.approx(XYZ + np.array([0, 0, 1.4]), abs=1e-4)


def test_e57_rotations_go_by_their_names(tmp_path):
    points, notes = read(write_e57(tmp_path / "a.e57", cartesian(XYZ), dict.fromkeys("wxyz", 0)))
    assert_whole(points, False, False)
    assert "rotation of all zeros" in notes
    points, notes = read(write_e57(tmp_path / "b.e57", cartesian(XYZ), {"x": 0, "y": 0, "z": 1, "w": 1}))
    assert (points.xyz, notes) == (pytest.approx(XYZ[:, [1, 0, 2]] * [-1, 1, 1]), "")


@pytest.mark.parametrize("can_link", [True, False])
def test_pdal_is_given_only_ascii_names(tmp_path, monkeypatch, can_link):
    """As some of its versions need on Windows."""
    folder, pipelines, real = tmp_path / "测量", [], pdal._run

    def watched(arguments, purpose, progress=pdal.SILENT, pipeline="", cwd=None):
        pipelines.extend(json.loads(pipeline)["pipeline"] if pipeline else [])
        return real(arguments, purpose, progress, pipeline, cwd)

    def no_link(*_):
        raise OSError

    folder.mkdir()
    monkeypatch.setattr(pdal, "_run", watched)
    monkeypatch.setattr(las, "handles_laz", lambda: False)
    for name in () if can_link else ("link", "symlink"):
        monkeypatch.setattr(pdal.os, name, no_link)
    write_cloud(folder / "隧道.laz", [Chunk(XYZ)])
    assert_whole(read(folder / "隧道.laz")[0], False, False)
    assert len(pipelines) == 4
    assert all(stage["filename"].isascii() for stage in pipelines)


def test_the_advice_on_windows(tmp_path, monkeypatch):
    path = write_e57(tmp_path / "a.e57", cartesian(XYZ))
    monkeypatch.setattr(e57, "is_available", lambda: False)
    monkeypatch.setattr(pdal, "has_driver", lambda name: False)
    with pytest.raises(MissingDependency, match="needs the package pye57") as caught:
        read(path)
    assert "PDAL" not in str(caught.value).partition("needs")[2]
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr(dependencies.Path, "exists", lambda path: False)
    assert dependencies.install_command("scipy") == "python -m pip install --user --no-deps scipy"
    assert dependencies.install_command("matplotlib").endswith(f"matplotlib numpy=={np.__version__}")
