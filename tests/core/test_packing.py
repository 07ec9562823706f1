from pathlib import Path

import numpy as np
import pytest

from tunnel_survey.core.geometry.alignment import Alignment
from tunnel_survey.core.runtime.packing import NotPackable, pack, unpack
from tunnel_survey.core.tunnel.measures.sections import Section
from tunnel_survey.core.tunnel.shapes import Shape


def test_values_come_back_as_they_were():
    plain = {3: (None, True, -np.inf, "环", Shape.FREE), "b": [{1, 2}, slice(1, 4), Path("a b"), np.float32(0.1)]}
    assert unpack(pack(plain, []), []) == plain
    for array in (np.arange(12.0).reshape(3, 4).T, np.array(["ok", "警告"]), np.empty((0, 3), bool), np.array([1j])):
        back = unpack(pack(array, []), [])
        assert back.dtype == array.dtype
        assert np.array_equal(back, array)


def test_a_known_object_is_not_copied_and_a_cache_stays_behind():
    line = Alignment(np.array([[0, 0, 0], [100, 0, 1.0]]))
    line.project(np.ones((1, 3)))
    sections = [Section(1.0, line, "ok", ""), Section(2.0, line, "failed", "Why")]
    assert all(own.alignment is line for own in unpack(pack(sections, [line]), [line]))
    first, second = unpack(pack(sections, []), [])
    assert first.alignment is second.alignment
    assert np.array_equal(second.frame.origin, sections[1].frame.origin)


def test_nothing_foreign_goes_in_or_comes_out():
    for value in (print, object(), np.array([None]), ValueError()):
        with pytest.raises(NotPackable):
            pack(value, [])
    good = pack(Alignment(np.eye(3)), [])
    for data in (
        good[:-3],
        good[:20],
        b"",
        good.replace(b".geometry.alignment:Alignment", b".tunnel.track.survey:Iterator"),
    ):
        with pytest.raises(ValueError, match=r"."):
            unpack(data, [])
