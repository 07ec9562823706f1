"""The files of each released format still open. `inspection-2` is a second issue on 8.5 m of the sample survey."""

import json
import re
import shutil
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from places import STORED

from tunnel_survey.core.errors import InputError
from tunnel_survey.core.inspection.findings import Decision
from tunnel_survey.core.inspection.issues import read_issue
from tunnel_survey.core.inspection.limits import read_limits
from tunnel_survey.core.inspection.reissuing import reissued
from tunnel_survey.core.inspection.report import compose
from tunnel_survey.core.inspection.showing import view_of
from tunnel_survey.core.inspection.views import SectionView
from tunnel_survey.core.printing.document import Signatures
from tunnel_survey.core.printing.language import ENGLISH
from tunnel_survey.core.printing.pdf import write_pdf

FOLDER = STORED / "inspection-2"


def test_stored_limits_and_views_open():
    assert read_limits(STORED / "limits-1.json")["min_clearance"] == 0.15
    text = (STORED / "view-1.json").read_text(encoding="utf-8")
    view = SectionView.unpacked(text)
    assert (view.chainage, set(view.shapes)) == (12_326, {"measured", "points", "earlier", "design", "gauge"})
    assert np.ptp(view.shapes["design"][0], axis=0) == pytest.approx(5.5, abs=0.001)
    assert SectionView.unpacked(text[:500]) is None


def test_a_stored_inspection_opens_whole_and_is_reissued_with_the_same_findings():
    issue, again = read_issue(FOLDER), reissued(FOLDER, None, {}, {})
    judgement = again.judgement
    assert (judgement.issue, judgement.verdict, judgement.inspection.title.project) == (3, "fail", "二号线")
    assert (again.limits["limit_step"], read_limits(FOLDER / "limits.json")) == (0.012, issue.limits)
    assert [found.decision for found in judgement.findings] == [
        Decision("accepted", "Concession 14", "QA", "2026-03-15"),
        None,
        None,
    ]
    for listed, found in zip(issue.findings, judgement.findings):
        assert [(part.key, part.status, part.start, part.end, part.value) for part in found.parts] == [
            pytest.approx((part.key, part.status, part.start, part.end, part.value), abs=1e-6) for part in listed.parts
        ]
    layers = {
        layer.name: len(list(layer.rows)) for topic, assessed in judgement.topics() for layer in topic.layers(assessed)
    }
    assert all(layers[name] for name in ("sections", "clearance", "deviation", "compare", "track", "rings", "offsets"))
    assert set(view_of(judgement, 0).shapes) >= {"measured", "points", "earlier", "design", "gauge"}
    titles = {getattr(block, "text", "") for block in compose(judgement).blocks}
    assert {"Decisions", "Unrolled maps", "Table: Rings"} <= titles
    assert "orthoimage" in {found.kind for found in judgement.findings}


def cut_short(path):
    path.write_bytes(path.read_bytes()[:-200])


def from_a_later_version(path):
    if path.suffix == ".json":
        path.write_text(json.dumps({"version": 2}))
    else:
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("index.json", json.dumps({"version": 2}))


def with_a_changed_byte(path):
    content = bytearray(path.read_bytes())
    with zipfile.ZipFile(path) as archive:
        largest = max(archive.infolist(), key=lambda member: member.compress_size * (member.compress_type == 0))
    content[largest.header_offset + largest.compress_size // 2] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize(
    ("name", "spoil", "message"),
    [
        ("measured.zip", cut_short, "measured.zip is damaged"),
        ("measured.zip", with_a_changed_byte, "measured.zip is damaged"),
        ("measured.zip", from_a_later_version, "measured.zip is from a later version"),
        ("measured.zip", lambda path: path.unlink(), "has lost its measured.zip"),
        ("issue.json", cut_short, "issue.json is damaged"),
        ("issue.json", from_a_later_version, "issue.json is from a later version"),
        ("issue.json", lambda path: path.unlink(), "issue.json is damaged"),
    ],
)
def test_a_damaged_or_later_file_is_named(tmp_path, name, spoil, message):
    folder = shutil.copytree(FOLDER, tmp_path / "copy")
    spoil(folder / name)
    with pytest.raises(InputError, match=message):
        reissued(folder, None, {}, {})


def test_page_one_holds_its_signatures_with_many_findings_and_long_titles(tmp_path):
    limits = {name: 0.1 * limit for name, limit in read_issue(FOLDER).limits.items()} | {"min_clearance": 0.4}
    (tmp_path / "mine.csv").write_text("key,decision,remark\nclearance.fouled.1,accepted,x")
    title = dict.fromkeys(("project", "client", "line"), "Northern extension of the second metro line. " * 2)
    judgement = reissued(FOLDER, tmp_path / "mine.csv", limits, title).judgement
    document = compose(judgement)
    end = next(index for index, block in enumerate(document.blocks) if isinstance(block, Signatures))
    write_pdf(tmp_path / "one.pdf", replace(document, blocks=document.blocks[: end + 1]), ENGLISH)
    assert len(judgement.findings) > 10
    assert len(re.findall(rb"/Type\s*/Page\b", (tmp_path / "one.pdf").read_bytes())) == 1
