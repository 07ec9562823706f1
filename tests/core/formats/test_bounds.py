"""A stretch of a cloud is read without the rest, and never without a point that it needs."""

import os
import struct

import numpy as np
import pytest

from tunnel_survey.core.formats import bounds, las
from tunnel_survey.core.formats.cloud import Chunk, Wanted
from tunnel_survey.core.formats.cloud_writer import write_cloud

XYZ = np.column_stack([np.arange(1000.0), np.ones(1000), np.zeros(1000)])


@pytest.fixture
def reads(tmp_path, monkeypatch):
    """The number of points in each reading from a file."""
    counts, read = [], las._Records.read
    monkeypatch.setattr(las, "CHUNK_POINTS", 100)
    monkeypatch.setattr(las._Records, "read", lambda own, points: counts.append(len(points)) or read(own, points))
    monkeypatch.setattr(bounds, "_folder", tmp_path / "bounds")
    return counts


def between(path, start, end):
    wanted = Wanted(["intensity"], lambda boxes: (boxes[:, 1, 0] >= start) & (boxes[:, 0, 0] <= end))
    chunks = list(las.LasCloud(path, "a").valid_chunks(wanted=wanted))
    return Chunk.joined(chunks) if chunks else Chunk(np.empty((0, 3)))


@pytest.mark.parametrize("name", ["a.las", "a.laz"])
def test_the_blocks_are_remembered_until_the_file_changes(tmp_path, reads, name):
    path, shades = tmp_path / name, np.arange(1000, dtype=np.uint16)
    write_cloud(path, [Chunk(XYZ, {"intensity": shades, "withheld": (shades == 450).astype(np.uint8)})])
    for total in (1000, 200):
        reads.clear()
        found = between(path, 420, 510)
        assert (
            found.xyz[:, 0].tolist() == found.attributes["intensity"].tolist() == [*range(400, 450), *range(451, 600)]
        )
        assert sum(reads) == total
    earlier = path.stat()
    write_cloud(path, [Chunk(XYZ[::-1] - [300, 0, 0])])
    os.utime(path, ns=(earlier.st_atime_ns, earlier.st_mtime_ns))
    assert sorted(between(path, 420, 510).xyz[:, 0].round()) == list(range(400, 600))


def test_a_file_is_passed_over_by_its_header_unless_that_is_stale(tmp_path, reads):
    write_cloud(path := tmp_path / "a.las", [Chunk(XYZ)])
    assert not len(between(path, 2000, 2100))
    assert sum(reads) == 200
    with path.open("r+b") as file:  # The greatest and the least x.
        file.seek(179)
        file.write(struct.pack("<2d", 5000, 4000))
    assert len(between(path, 420, 480)) == 100


def test_damaged_or_unwritable_bounds_cost_only_time(tmp_path, reads, monkeypatch):
    write_cloud(path := tmp_path / "a.las", [Chunk(XYZ)])
    between(path, 0, 1)
    next((tmp_path / "bounds").iterdir()).write_bytes(b"damaged!" * 7)
    assert len(between(path, 420, 480)) == 100
    monkeypatch.setattr(bounds, "_folder", path / "no folder")
    assert len(between(path, 420, 480)) == 100


def test_a_real_copc_is_read_by_its_own_index(shared, reads):
    path = shared / "data" / "formats" / "simple.copc.laz"
    whole = Chunk.joined(las.LasCloud(path, "a").chunks()).xyz
    start, end = np.percentile(whole[:, 0], [0, 10])
    reads.clear()
    found = between(path, start, end).xyz
    assert not reads
    assert len(found) < 0.7 * len(whole)
    assert sorted(map(tuple, found[found[:, 0] <= end])) == sorted(map(tuple, whole[whole[:, 0] <= end]))
