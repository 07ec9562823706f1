import os

import pytest

from tunnel_survey.core.errors import OutputError
from tunnel_survey.core.formats.staging import Staging


@pytest.mark.parametrize("from_the_start", [True, False])
def test_one_locked_output_leaves_all_as_they_were_and_loses_no_work(tmp_path, monkeypatch, from_the_start):
    replace, done = os.replace, []

    def locked(source, destination):
        if tmp_path / "b" in (source, destination) and source.suffix != ".earlier" and (from_the_start or done):
            raise PermissionError(13, "in use")
        replace(source, destination)

    def write():
        with Staging(planned=[tmp_path / name for name in "abc"]) as staging:
            for name in "abc":
                staging.path(tmp_path / name).write_text("new")
            done.append(True)

    for name in "ab":
        (tmp_path / name).write_text("old")
    monkeypatch.setattr(os, "replace", locked)
    with pytest.raises(OutputError, match="b cannot be replaced") as caught:
        write()
    assert {path.name: path.read_text() for path in tmp_path.iterdir() if path.is_file()} == {"a": "old", "b": "old"}
    saved = {path.name: path.read_text() for path in tmp_path.glob("*/*") if str(path.parent) in str(caught.value)}
    assert (saved, len(list(tmp_path.iterdir()))) == (({}, 2) if from_the_start else (dict.fromkeys("abc", "new"), 3))
