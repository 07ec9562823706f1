import re

import numpy as np
import pytest
from osgeo import ogr

from tunnel_survey.algorithms.support.dxf import write_drawing
from tunnel_survey.core.reports.drawing import PENS, Stroke, Text

CAD_BACKGROUND, PAPER = "212830", "ffffff"


@pytest.fixture
def drawing(tmp_path):
    strokes = [Stroke(layer, np.array([[-3.0, -200.0], [40.0, row]])) for row, layer in enumerate(PENS)]
    labels = [Text(layer, np.zeros(2), "ENTITIES", 0.1) for layer in PENS]
    write_drawing(tmp_path / "a.dxf", [*strokes, *labels, Text("text", np.array([0.0, 10.0]), "二号线" * 5, 1.0)])
    return tmp_path / "a.dxf"


def records(path):
    """Returns the values of each record and each variable of the header, by their group codes."""
    lines, found = path.read_text(encoding="latin-1").splitlines(), []
    for code, value in zip(map(int, lines[::2]), lines[1::2]):
        if code in (0, 9):
            found.append({})
        found[-1][code] = value.strip()
    return found


def numbers(path, code, name, codes):
    (record,) = (record for record in records(path) if record.get(code) == name)
    return np.array([float(record[wanted]) for wanted in codes])


def contrast(*colours):
    """Returns the ratio of two colours' luminances, as WCAG defines it."""
    channels = np.array([list(bytes.fromhex(colour)) for colour in colours]) / 255
    linear = np.where(channels <= 0.04045, channels / 12.92, ((channels + 0.055) / 1.055) ** 2.4)
    darker, lighter = np.sort(linear @ [0.2126, 0.7152, 0.0722] + 0.05)
    return lighter / darker


def test_a_drawing_opens_in_metres_on_all_its_lines_and_texts(drawing):
    low, high = (numbers(drawing, 9, name, (10, 20)) for name in ("$EXTMIN", "$EXTMAX"))
    assert (low <= [-7.5, -200]).all()
    assert (high >= [40, 10.5]).all()
    assert numbers(drawing, 1, "Model", (14, 24, 15, 25)) == pytest.approx([*low, *high])
    *centre, height, aspect = numbers(drawing, 2, "*Active", (12, 22, 40, 41))
    assert centre == pytest.approx((low + high) / 2)
    assert 1 < max((high - low) / [height * aspect, height]) ** -1 < 1.1
    assert numbers(drawing, 9, "$INSUNITS", [70]) == 6


def test_every_layer_shows_on_a_dark_screen_and_on_paper(drawing):
    layers = {record[2]: record[62] for record in records(drawing) if record.get(0) == "LAYER"}
    assert set(layers) == {"0", *map(str.upper, PENS)}
    swapping = {name for name, colour in layers.items() if colour == "7"}
    assert swapping == {"0", "MEASURED", "TEXT"}
    entities = [record for record in records(drawing) if record.get(0) in ("LWPOLYLINE", "MTEXT")]
    assert {record.get(62, "256") for record in entities} == {"256"}
    source = ogr.Open(str(drawing))
    features = [feature for feature in source.GetLayer(0) if feature["Layer"] not in swapping]
    assert len(features) == 2 * (len(PENS) - 2)
    for feature in features:
        colour = re.search(r"c:#(\w{6})", feature.GetStyleString())[1]
        assert min(contrast(colour, CAD_BACKGROUND), contrast(colour, PAPER)) > 2.8, feature["Layer"]


def test_texts_have_only_the_codes_that_every_program_reads(tmp_path):
    write_drawing(tmp_path / "a.dxf", [Text("text", np.zeros(2), "净空 299 mm", 0.1)])
    (label,) = (record for record in records(tmp_path / "a.dxf") if record.get(0) == "MTEXT")
    assert label[1] == r"\U+51C0\U+7A7A 299 mm"
    source = ogr.Open(str(tmp_path / "a.dxf"))
    assert [feature["Text"] for feature in source.GetLayer(0)] == ["净空 299 mm"]
