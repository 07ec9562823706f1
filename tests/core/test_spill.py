import numpy as np
import pytest

from tunnel_survey.core.runtime import spill


@pytest.mark.parametrize("numbers", [[], [7, 7, 7], [3, -200, 3, 70_000, -200, 0]])
def test_rows_come_back_under_their_numbers_in_their_order(tmp_path, monkeypatch, numbers):
    monkeypatch.setattr(spill, "_READ_ROWS", 3)
    numbers, parked = np.array(numbers, int), spill.Spill(tmp_path, np.float32, 2)
    rows = np.arange(2.0 * len(numbers)).reshape(-1, 2)
    for _ in range(2):
        for number, own in spill.groups(numbers):
            parked.append(number, rows[own])
    assert list(parked.counts) == sorted(set(numbers))
    for number in parked.counts:
        assert np.array_equal(np.vstack(list(parked.parts(number))), np.tile(rows[numbers == number], (2, 1)))
    assert list(parked.parts(99)) == []
