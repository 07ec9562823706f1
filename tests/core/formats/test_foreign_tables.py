"""Observations, alignments and outlines as instruments and offices write them."""

import numpy as np
import pytest
from cant_samples import landxml

from tunnel_survey.core.formats import logs
from tunnel_survey.core.formats.landxml import read_landxml
from tunnel_survey.core.formats.tables import Column, Table
from tunnel_survey.core.formats.text import parse_table


@pytest.mark.parametrize(("unit", "degrees"), [("Grad", 100), ("grad", 90)])
def test_grad_in_a_log(tmp_path, unit, degrees):
    path = tmp_path / "attitude.csv"
    path.write_text(f"time,roll,pitch,heading,Temp\ns,{unit},{unit},{unit},\n1,0,0,100,21.5\n2,0,0,100,21.6\n")
    assert np.degrees(logs.read_attitude(path).values[0, 2]) == pytest.approx(degrees)
    grad, unknown = logs.log_warnings(path)
    assert ("German" in grad, "'Temp'" in unknown) == (degrees == 100, True)


@pytest.mark.parametrize(
    "text",
    [
        "id,e,n,h\n,m,m,m\n{}Total,10,20,30\n",
        "id,e,n,h\n-,[m],[m],[m]\n{}合计,10,20,30\n平均,2.5,5,7.5\n",
        "Control of line 4\nid,e,n,h\n{}All,10,20,30\n",
    ],
)
@pytest.mark.parametrize("between", [",", " "])
def test_rows_of_units_and_totals(text, between):
    text = text.format("".join(f"P{k},{k},{2 * k},{3 * k}\n" for k in range(1, 5))).replace(",", between)
    table = parse_table(text, "control.csv")
    assert table.numbers(Column("h")).tolist() == [3, 6, 9, 12]
    assert "Taken for totals" in table.notes[0]


def test_a_chainage_keeps_its_sign():
    table = Table("line", ["chainage"], [["-K0+020.5"], ["K1+5"], [""]])
    assert table.chainages(Column("chainage"), True) == pytest.approx([-20.5, 1005, np.nan], nan_ok=True)


@pytest.mark.parametrize("written", [0.12, 120])
@pytest.mark.parametrize(("pivot", "lift"), [("left", 0.06), ("rightRail", -0.06), ("insideRail", 0.06), ("center", 0)])
def test_landxml_cant(tmp_path, written, pivot, lift):
    stations = "".join(f'<CantStation station="{at}" appliedCant="{written}" curvature="ccw"/>' for at in (0, 400))
    file = read_landxml(
        landxml(tmp_path / "a.xml", more=f'<Cant gauge="1.524" rotationPoint="{pivot}">{stations}</Cant>')
    )
    assert file.designs[0].cant[0][1:] == pytest.approx((-0.12, lift))
    assert "gauge is 1.524 m" in file.warnings[0]
    assert any("taken as metres" in warning for warning in file.warnings) == (written < 1)
