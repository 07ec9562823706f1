import pytest

from tunnel_survey.core.tunnel.measures.offsets import parse_heights


@pytest.mark.parametrize("text", ["0.4, 1.85", "1.85 0.4", "0,4; 1,85", "0.4，1.85", "0.4、1.85、0.4"])
def test_lists_of_heights(text):
    assert parse_heights(text) == [0.4, 1.85]
