from xml.etree import ElementTree

import numpy as np
import pytest
from helpers import columns, refused, rows
from landxml_samples import LINE, clothoid, landxml, spiral, xyzm


def test_the_line_follows_a_clothoid_and_a_parabola_in_height(run, tmp_path):
    profile = '<PVI>1000 10</PVI><ParaCurve length="80">1090 11.8</ParaCurve><PVI>1160 11.1</PVI>'
    file = landxml(tmp_path / "a.xml", LINE + spiral(), f"<Profile><ProfAlign>{profile}</ProfAlign></Profile>")
    result = run("importalignment", INPUT=file, ELEMENTS="memory:")
    line, chainage = xyzm(rows(result["OUTPUT"])[0]), np.arange(1000, 1160, 0.01)
    plan = np.where(chainage < 1100, chainage - 1100, clothoid(chainage - 1100))
    past = np.clip(chainage - 1050, 0, None)
    height = 10 + 0.02 * (chainage - 1000) - 0.03 * np.where(past < 80, past**2 / 160, past - 40)
    errors = [
        np.interp(chainage, line[:, 3], line[:, k]) - true for k, true in enumerate((plan.real, plan.imag, height))
    ]
    assert np.linalg.norm(errors, axis=0).max() < 0.0002
    elements = [(row["kind"], row["radius"], row["end_label"]) for row in rows(result["ELEMENTS"])]
    assert elements == [("line", None, "K1+100.000"), ("transition", 300, "K1+160.000")]


def test_feet_become_metres(run, tmp_path):
    result = run("importalignment", INPUT=landxml(tmp_path / "a.xml", LINE, units='Imperial linearUnit="foot"'))
    assert xyzm(rows(result["OUTPUT"])[0])[0] == pytest.approx([-30.48, 0, 0, 304.8])
    assert "no vertical profile" in result.log.text


@pytest.mark.parametrize(("ahead", "spans"), [(2000, [[1000, 2060]]), (1020, [[1000, 1040], [1020, 1080]])])
def test_station_equations(run, tmp_path, ahead, spans):
    file = landxml(tmp_path / "a.xml", LINE, f'<StaEquation staInternal="1040" staAhead="{ahead}"/>')
    assert columns(rows(run("importalignment", INPUT=file)["OUTPUT"]), "start", "end").tolist() == spans


@pytest.mark.parametrize(
    ("elements", "message"),
    [
        (spiral("radioid"), "unsupported transition of the type 'radioid'"),
        (spiral(end=50 + 2j), "too short|its ends are"),
        (LINE + LINE, "gap of 100.000 m"),
        ("<Line><Start>a b</Start></Line>", "no valid number"),
    ],
)
def test_what_cannot_be_followed_is_refused(run, tmp_path, elements, message):
    with refused(message):
        run("importalignment", INPUT=landxml(tmp_path / "a.xml", elements))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE a [<!ENTITY b "c">]><LandXML>&b;</LandXML>', "DOCTYPE"),
        ("<a>" * 100, "nested more than 64"),
        ("<LandXML><Alignments>" + "<a/>" * 500_001, "over 500000 elements"),
        ('<LandXML a="' + "b" * 10_000_000, "over 8 MB"),
        ("<LandXML><Alignments>", "not readable XML"),
    ],
    ids=range(5),
)
def test_the_limits_of_xml(run, tmp_path, text, message):
    (tmp_path / "a.xml").write_text(text)
    with refused(message):
        run("importalignment", INPUT=tmp_path / "a.xml")


def test_a_file_in_gb2312(run, tmp_path):
    text = landxml(tmp_path / "a.xml", LINE, name="左线").read_text(encoding="utf-8")
    (tmp_path / "a.xml").write_bytes(('<?xml version="1.0" encoding="GB2312"?>' + text).encode("gbk"))
    assert rows(run("importalignment", INPUT=tmp_path / "a.xml", NAME="左线")["OUTPUT"])[0]["name"] == "左线"
    with refused("Choose one of: 左线"):
        run("importalignment", INPUT=tmp_path / "a.xml", NAME="B")


@pytest.mark.parametrize("name", ["sbb", "stn01", "stn02"])
def test_every_element_end_is_on_the_line(run, shared, name):
    file = shared / "data" / "landxml" / f"{name}.xml"
    result = run("importalignment", INPUT=file, CANT="memory:", ELEMENTS="memory:")
    lines = {row["name"]: xyzm(row) for row in rows(result["OUTPUT"])}
    for node in ElementTree.parse(file).findall(".//{*}Alignment"):
        for end in node.findall(".//{*}End"):
            north, east = map(float, end.text.split()[:2])
            assert np.hypot(*(lines[node.get("name")][:, :2] - [east, north]).T).min() < 0.001
    if name == "stn02":
        cant = columns(rows(result["CANT"]), "chainage", "cant", "lift")
        arcs = columns([row for row in rows(result["ELEMENTS"]) if row["kind"] == "arc"], "start", "end")
        assert np.interp(arcs, cant[:, 0], cant[:, 1]).ravel() == pytest.approx([-0.06, -0.06, 0.06, 0.06, 0.05, 0.05])
        assert cant[:, 2] == pytest.approx(np.abs(cant[:, 1]) / 2)
