"""An inspection in parts, against the single run."""

import re
import shutil
from pathlib import Path

import pytest
from helpers import Log, refused, rows

from tunnel_survey.core.inspection import parts
from tunnel_survey.core.tunnel import corridor

SAME = ("report.html", "sections.dxf", "deviation.tif", "change.tif", "lining.tif")


class Told(Log):
    def __init__(self):
        super().__init__()
        self.told = []

    def pushInfo(self, text):
        self.told.append(text)


@pytest.fixture(scope="module")
def given(run, tmp_path_factory):
    made = run("sample", KIND=3, LENGTH=30, OUTPUT=tmp_path_factory.mktemp("sample"))
    files = {name: made[name] for name in ("ALIGNMENT", "CANT", "DESIGN", "GAUGE", "REFERENCE")}
    return {"INPUT": made["CLOUD"], **files, "FINDINGS": "memory:"}


def test_the_parts_join_into_the_single_runs_files(run, given, tmp_path, monkeypatch):
    """With no context, a part finds other joints and rails than the whole does, so those tiles are measured again."""
    monkeypatch.setattr(corridor, "_READ_WHOLE", 0)
    monkeypatch.setattr(parts, "_CONTEXT", 0)
    values = {**given, "RINGS": True, "TRACK": True, "IMAGE": True, "PIXEL": 0.02, "HEIGHTS": "1", "FROM": 12_303.4}
    single = run("inspect", **values, OUTPUT=tmp_path / "single")
    for part in (2, 1):
        assert run("inspect", **values, PARTS=2, PART=part, OUTPUT=tmp_path / "joined")["VERDICT"] == "incomplete"
    assert [path.name for path in (tmp_path / "joined").iterdir()] == ["parts"]
    joined = run("inspect", Told(), **values, PARTS=2, OUTPUT=tmp_path / "joined")
    assert re.search("measured again: [1-9]", " ".join(joined.log.told))
    assert (joined["VERDICT"], joined["CHECKED"], joined.log.warnings) == (
        "fail",
        single["CHECKED"],
        single.log.warnings,
    )
    assert len(rows(joined["FINDINGS"])) == len(rows(single["FINDINGS"])) > 4
    for name in SAME:
        assert (tmp_path / "joined" / name).read_bytes() == (tmp_path / "single" / name).read_bytes(), name


def test_parts_that_do_not_belong_together_are_refused(run, given, tmp_path):
    cloud = shutil.copy(given["INPUT"], tmp_path / "cloud.las")
    values = {"INPUT": cloud, "ALIGNMENT": given["ALIGNMENT"], "FINDINGS": "memory:", "TO": 12_308, "OUTPUT": tmp_path}
    with refused("no part 3 of 2"):
        run("inspect", **values, PARTS=2, PART=3)
    with refused("needs an alignment"):
        run("inspect", **{**values, "ALIGNMENT": None}, PARTS=2, PART=1)
    run("inspect", **values, PARTS=2, PART=1)
    with refused("these are missing: 2"):
        run("inspect", **values, PARTS=2)
    run("inspect", **values, PARTS=2, PART=2)
    with refused("part-1-of-2.work was made from other inputs or settings"):
        run("inspect", **values, PARTS=2, INTERVAL=2)
    assert "measured again: 0" in " ".join(run("inspect", Told(), **values, PARTS=2, PROJECT="Any title").log.told)
    (tmp_path / "parts" / "part-2-of-2.work").write_bytes(b"cut short")
    with refused("part-2-of-2.work is damaged"):
        run("inspect", **values, PARTS=2)
    shutil.copy2(given["REFERENCE"], Path(cloud))
    with refused("other inputs or settings"):
        run("inspect", **values, PARTS=2)
