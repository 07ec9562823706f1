import os
from contextlib import suppress

import numpy as np
import pytest
from cloud_samples import PTX
from field_samples import gsi
from hypothesis import given, settings
from hypothesis import strategies as st
from landxml_samples import LINE, landxml, spiral
from places import STORED

from tunnel_survey.core.errors import SurveyError
from tunnel_survey.core.formats import logs, outlines, text
from tunnel_survey.core.formats.calibration import read_calibration
from tunnel_survey.core.formats.cloud import Chunk
from tunnel_survey.core.formats.cloud_reader import read_cloud
from tunnel_survey.core.formats.cloud_writer import write_cloud
from tunnel_survey.core.formats.control import read_control
from tunnel_survey.core.formats.gsi import parse_gsi
from tunnel_survey.core.formats.landxml import read_landxml
from tunnel_survey.core.formats.observations import read_sights
from tunnel_survey.core.formats.poses import read_poses
from tunnel_survey.core.formats.sbet import read_sbet
from tunnel_survey.core.stations.rounds import reduce_rounds


def read_all(path):
    with read_cloud(path) as cloud:
        return [(chunk.xyz, dict(chunk.attributes)) for chunk in cloud.chunks()]


def cloud_bytes(path):
    write_cloud(path, [Chunk(np.arange(60.0).reshape(20, 3), {"echo": np.ones(20, np.float32)})], "LOCAL_CS[]")
    return path.read_bytes()


PCD = b"FIELDS x y z intensity\nSIZE 4 4 4 4\nTYPE F F F F\nCOUNT 1 1 1 1\nPOINTS 2\nDATA binary\n"
MORE = (
    '<StaEquation staInternal="1040" staAhead="2000"/><Profile><ProfAlign>'
    '<PVI>1000 1</PVI><CircCurve radius="900">1050 2'
    '</CircCurve><ParaCurve length="9">1110 1</ParaCurve><PVI>1160 2</PVI></ProfAlign></Profile>'
    '<Cant><CantStation station="1000" appliedCant="9" curvature="cw"/></Cant>'
)
PARSERS = {
    "control.csv": (b"id;e;n;h\nA;1,5;2;3\nB;4;5;6\n", lambda path: read_control(text.read_table(path))),
    "sights.csv": (b"station,target,hz,zenith,distance\nS,A,1,90,3\n", lambda path: read_sights(text.read_table(path))),
    "outline.txt": (b"0 0\n0 2\n2 2\n2 0\n", lambda path: outlines.read_outlines(text.read_table(path, "", "xy"), len)),
    "poses.csv": ((STORED / "poses-1.csv").read_bytes(), lambda path: read_poses(text.read_table(path))),
    "trajectory.csv": ((STORED / "trajectory-1.csv").read_bytes(), logs.read_trajectory),
    "calibration.json": ((STORED / "calibration-1.json").read_bytes(), read_calibration),
    "a.gsi": (
        gsi(8, 4, 0).encode(),
        lambda path: list(map(reduce_rounds, parse_gsi(path.read_text("latin-1"), "a", "a")[0])),
    ),
    "a.xml": (
        lambda path: landxml(path, LINE + spiral(), MORE).read_bytes(),
        lambda path: read_landxml(path).designs[0].polyline(),
    ),
    "a.sbet": ((np.arange(51.0) / 100).tobytes(), lambda path: read_sbet(path, lambda *both: np.column_stack(both))),
    "a.ptx": (PTX.encode(), read_all),
    "a.pcd": (PCD + np.arange(8, dtype="f4").tobytes(), read_all),
    "a.las": (cloud_bytes, read_all),
    "a.laz": (cloud_bytes, read_all),
}
SCRAPS = st.sampled_from([b"", b"\n", b'"', b"-", b"9", b"0", b"e99", b"nan", b"\xff\xff", b"\0", b","]) | st.binary(
    max_size=3
)


@pytest.mark.parametrize("name", PARSERS)
def test_damaged_input_gives_only_our_own_errors(tmp_path, name):
    path, (whole, read) = tmp_path / name, PARSERS[name]
    whole = whole(path) if callable(whole) else whole
    path.write_bytes(whole)
    assert read(path) is not None

    @settings(max_examples=int(os.environ.get("DAMAGED_EXAMPLES", 150)))
    @given(
        st.lists(
            st.tuples(st.integers(0, len(whole)), SCRAPS, st.sampled_from([None, None, None, 0, 1, 9999])), max_size=3
        )
    )
    def damaged(edits):
        data = whole
        for place, scrap, lost in edits:
            data = data[:place] + scrap + data[place + (len(scrap) if lost is None else lost) :]
        path.write_bytes(data)
        with suppress(SurveyError):
            read(path)

    damaged()
