import numpy as np
import pytest
from cloud_samples import ATTRIBUTES, XYZ, everything

from tunnel_survey.core.formats import las
from tunnel_survey.core.formats.cloud import Chunk
from tunnel_survey.core.formats.cloud_writer import write_cloud


@pytest.fixture
def wkt(qgis_app):
    from qgis.core import QgsCoordinateReferenceSystem

    return QgsCoordinateReferenceSystem("EPSG:4526").toWkt()


@pytest.mark.parametrize(("name", "lazrs"), [("a.las", True), ("a.laz", True), ("a b ü.laz", False)])
def test_everything_survives_a_round_trip(tmp_path, monkeypatch, wkt, name, lazrs):
    monkeypatch.setattr(las, "handles_laz", lambda: lazrs)
    monkeypatch.setattr(las, "CHUNK_POINTS", 70)
    points = Chunk(XYZ, ATTRIBUTES)
    write_cloud(
        tmp_path / name, [points.select(slice(100)), points.select(slice(100, None))], wkt, standard_gps_time=True
    )
    found, cloud = everything(tmp_path / name)
    assert np.abs(found.xyz - XYZ).max() < 1e-6
    for attribute, values in ATTRIBUTES.items():
        assert np.array_equal(found.attributes[attribute], values)
    assert "4526" in cloud.crs
    assert cloud.standard_gps_time
    assert [path.name for path in tmp_path.iterdir()] == [name]
