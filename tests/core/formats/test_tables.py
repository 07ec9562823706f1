import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from places import STORED

from tunnel_survey.core.errors import InputError
from tunnel_survey.core.formats.control import describe_unknown, read_control
from tunnel_survey.core.formats.names import respelled
from tunnel_survey.core.formats.poses import read_poses
from tunnel_survey.core.formats.text import column_order, guard, parse_table, read_table, unguard
from tunnel_survey.core.geometry.pose import ARCSEC

PLAIN = "id,easting,northing,height\n0301,38500444.2127,3381181.898,-13.733\nPü2,1.5,2,3\n"
EXPECTED = {"0301": [38500444.2127, 3381181.898, -13.733], "Pü2": [1.5, 2, 3]}


def control(text):
    return {name: list(xyz) for name, xyz in read_control(parse_table(text, "control.csv")).items()}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(tmp_path, encoding):
    path = tmp_path / "control.csv"
    path.write_bytes(PLAIN.encode(encoding))
    assert list(read_control(read_table(path, "cp1252"))) == list(EXPECTED)


@pytest.mark.parametrize(
    ("encoding", "header", "name"),
    [("gbk", "点号,东坐标,北坐标,高程", "左线2"), ("cp1252", "Punkt,Rechtswert,Hochwert,Höhe", "Größe2")],
)
def test_a_code_page_is_recognised_and_named(tmp_path, encoding, header, name):
    path = tmp_path / "control.csv"
    path.write_bytes(PLAIN.replace("id,easting,northing,height", header).replace("Pü2", name).encode(encoding))
    table = read_table(path)
    assert {key: list(xyz) for key, xyz in read_control(table).items()} == dict(zip(("0301", name), EXPECTED.values()))
    assert ("GBK" if encoding == "gbk" else "Windows-1252") in table.notes[0]


@pytest.mark.parametrize(
    "header", ["点号,X(北),Y(东),高程H", "Name,N,E,H", "点名,北坐标X(m),东坐标Y(m),高程(m)", "id,X (N),Y (E),Z"]
)
def test_words_outrank_the_letters_x_and_y(header):
    table = parse_table(f"{header}\nA,2,1,3\n", "control")
    assert [list(read_control(table, swap)["A"]) for swap in (False, True)] == [[1, 2, 3]] * 2


@pytest.mark.parametrize("order", ["PNEZ", "id, northing, easting, height", "name n e h"])
@pytest.mark.parametrize("title", ["", "List of all points\n"])
def test_a_table_without_a_header(order, title):
    assert list(read_control(parse_table(f"{title}A 2 1 3\nB 5 4 6", "t", column_order(order)))["A"]) == [1, 2, 3]


def test_ids_are_matched_only_where_that_is_unambiguous():
    names, warnings = respelled(
        ["301", "302.0", "7", "8", "08", "9"], ["0000301", "0000302", "07", "007", "008", "9", "09"]
    )
    assert names == ["0000301", "0000302", "7", "8", "08", "9"]
    assert "301 as 0000301" in warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        PLAIN.replace("\n", "\r\n\r\n"),
        PLAIN.replace("\n", ",,\r"),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", "   "),
        "sep=;\n" + PLAIN.replace(",", ";").replace(".", ","),
        "CPIII network, line 4\nSurveyed 2024\n\n" + PLAIN + "# the end\n",
        PLAIN.replace("id,easting,northing,height", '"Point ID", E (m) ,N [m],Elevation_m'),
        PLAIN.replace("38500444.2127", '"38,500,444.2127"').replace("-13", "−13"),
        "h,Y,X,name\n-13.733,3381181.898,38500444.2127,0301\n3,2,1.5,Pü2",
    ],
)
def test_as_people_save_it(text):
    assert control(text) == EXPECTED


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        (PLAIN.split("\n")[0], "has no rows"),
        (PLAIN.split("\n", 1)[1], "has no header"),
        (PLAIN.replace("height", "remark"), "no column 'height'.*Its columns are: id, easting, northing, remark"),
        (PLAIN.replace("height", "height (mm)"), "headed as mm"),
        (PLAIN.replace("1.5", "1.5x"), "line 3: '1.5x' in the column 'easting' is not a number"),
        (PLAIN.replace("1.5", "inf"), "is not a number"),
        (PLAIN.replace("1.5", '"1,500"'), "is not a number"),
        (PLAIN.replace("1.5", ""), "line 3: 'easting' is empty"),
        (PLAIN.replace("1.5", "1,5"), "line 3 has 5 values under 4 column names"),
        (PLAIN + "0301,0,0,0\n", "0301 is listed twice"),
    ],
)
def test_a_doubtful_table_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        control(text)


def test_lost_zeros_are_pointed_out():
    assert "has '0301', not '301'" in describe_unknown(["301"], EXPECTED)


@given(st.text("=+-@'a1"))
def test_guarded_text_is_no_formula_and_reads_back(text):
    assert not guard(text).startswith(("=", "+", "-", "@"))
    assert unguard(guard(text)) == text


def test_stored_poses_open_whole():
    first, second, failed = read_poses(read_table(STORED / "poses-1.csv"))
    assert (first.name, first.status, first.pose.scale) == ("S01", "ok", 0.9996)
    assert first.pose.to_map(np.array([0.0, 10, 1])) == pytest.approx([500374.8247, 3381151.4194, 14.3623], abs=1e-6)
    assert first.sigma == pytest.approx([0.0005, 0.0004, 0.0003, 8 * ARCSEC, 2 * ARCSEC, 1.2 * ARCSEC])
    assert (second.name, second.status, second.message) == ("=2", "warning", "0000305 is rejected.")
    assert not failed.usable


@pytest.mark.parametrize(
    ("row", "message"), [("S1,0,0,0,0,0,1,1", "length 1.41421"), ("S1,0,0,,0,0,0,1", "lacks a coordinate")]
)
def test_doubtful_poses_are_refused(row, message):
    with pytest.raises(InputError, match=message):
        read_poses(parse_table(f"station,x,y,z,qx,qy,qz,qw\n{row}", "poses"))
