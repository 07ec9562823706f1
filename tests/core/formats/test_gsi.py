"""Tables and instrument files as surveyors have them, through the tools."""

from field_samples import gsi

from tunnel_survey.core.formats.gsi import parse_gsi


def test_a_second_set_up_on_a_station_keeps_apart():
    occupations, warnings = parse_gsi(gsi(8, 2, 0) * 2, "a.gsi", "a")
    assert [occupation.station for occupation in occupations] == ["S1", "S1_2"]
    assert "S1_2" in warnings[0]
