import pytest

from tunnel_survey.core.errors import Cancelled, InputError
from tunnel_survey.core.runtime.parallel import blocks, each_in_threads, memory_advice, workers
from tunnel_survey.core.runtime.progress import Progress


def test_cancel_reaches_a_busy_worker():
    with pytest.raises(Cancelled):
        list(each_in_threads(lambda _: sum(1 for _ in blocks(10**18)), [1, 2], Progress(lambda fraction: True)))


def test_the_memory_setting_limits_the_cores(monkeypatch):
    monkeypatch.setenv("TUNNEL_SURVEY_CORES", "16")
    for memory, count in (("", 2), ("100", 1), ("2500", 8), ("64000", 16)):
        monkeypatch.setenv("TUNNEL_SURVEY_MEMORY", memory)
        assert workers() == count
        assert ("to 4500 MB" in memory_advice()) == (count < 16)
    monkeypatch.setenv("TUNNEL_SURVEY_MEMORY", "4 GB")
    with pytest.raises(InputError, match="no whole number"):
        workers()
