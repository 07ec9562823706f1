from tunnel_survey.core.stations.placing import source_ids


def test_source_ids_fall_back_on_the_row():
    assert source_ids(["A1", "B1", "portal"]) == {"A1": 1, "B1": 2, "portal": 3}
