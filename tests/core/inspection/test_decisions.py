"""Decisions on a few rows: how they are read, which findings they reach, and what they leave open."""

import csv
from dataclasses import replace
from datetime import date

import measured_rows as sound
import numpy as np
import pytest

from tunnel_survey.core.errors import InputError
from tunnel_survey.core.formats.xlsx import SheetColumn, write_workbook
from tunnel_survey.core.inspection import deciding
from tunnel_survey.core.inspection.decisions import NO_MATCH, OF_THE_INPUTS, WORSE, Ruling, Subject
from tunnel_survey.core.inspection.findings import Decision
from tunnel_survey.core.inspection.issues import Issue, read_issue, write_issue
from tunnel_survey.core.inspection.measured import Inspection, Measured, patch_table
from tunnel_survey.core.inspection.reissuing import reissued
from tunnel_survey.core.inspection.storing import save_inspection
from tunnel_survey.core.inspection.summary import in_short, issue_warnings
from tunnel_survey.core.inspection.tables import write_tables
from tunnel_survey.core.inspection.verdict import judge
from tunnel_survey.core.printing.language import ENGLISH, chinese
from tunnel_survey.core.tunnel.cover import HIDDEN
from tunnel_survey.core.tunnel.patches import Patch

FLAGMAN, BRACKET = (2.3, 2.6, -1.2, -0.35), (7.0, 7.1, 1.45, -0.1)
"""A thing in the gauge has its start, its end, its offset and its clearance."""
BRACKETS = [(start, start + 0.1, 1.45, -0.1 + start / 1000) for start in (1, 3, 5, 7)]
DISMISSED, ACCEPTED = Decision("dismissed", "A flagman", "QA", "2026-03-15"), Decision("accepted", "Concession 14")


def tunnel(*things, gaps=(), shadow=slice(0)):
    """Returns an inspection with some things in the gauge, and with gaps in the sections at some chainages."""
    clearance, sections, patches = sound.clearance(), sound.sections(), []
    parts = clearance.tables["parts"]
    for start, end, offset, depth in things:
        place = np.array([offset, 1.5])
        patches.append(Patch(start, end, place, place, np.append((start + end) / 2, place), depth, 100))
        parts["clearance"][(parts["start"] < end) & (parts["end"] > start)] = depth
    parts["reason"][np.array(gaps, int) + 1] = "gap"
    sections.maps["wall"].bands["cover"][shadow, 20:40] = HIDDEN
    clearance.tables.update(intrusions=patch_table(patches), ignored=sound.table(0, chainage=0, clearance=0))
    return Inspection(sound.premises(), [clearance, sections])


def rulings_on(inspection, *decisions, **limits):
    """Returns the rulings of one decision on each finding in turn. None leaves a finding undecided."""
    findings = zip(judge(inspection, limits).findings, decisions)
    return [Ruling(Subject.of(part), decision) for found, decision in findings if decision for part in found.parts]


def decided(inspection, *decisions, **limits):
    return judge(inspection, limits, rulings_on(inspection, *decisions, **limits))


def standing(judgement):
    return [(f.wording.code, f.start, f.end) for f in judgement.findings if f.counts and f.status != "to review"]


def issued(folder, judgement, language=ENGLISH):
    """Writes the files of an issue that decisions need, and returns the folder."""
    folder.mkdir(exist_ok=True)
    save_inspection(folder / "measured.zip", judgement.inspection)
    write_issue(folder, Issue.of(judgement, {}))
    write_tables(folder / "tables.xlsx", replace(judgement, assessments=[]), [("Issue", "1")], language)
    return folder


def type_into(folder, row, **cells):
    """Changes a row of the sheet of findings, by the English names of its columns."""
    table = deciding.read_decisions(folder / "tables.xlsx")
    say = (ENGLISH if "Key" in table.headers else chinese()).say
    columns = dict(zip(table.headers, map(list, zip(*table.rows))))
    for name, text in cells.items():
        columns[say(name.replace("_", " "))][row] = text
    write_workbook(folder / "tables.xlsx", [(say("Findings"), [SheetColumn(*column) for column in columns.items()])])


@pytest.fixture
def folder(tmp_path):
    return issued(tmp_path / "first", judge(tunnel(FLAGMAN, BRACKET), {}))


def with_table(folder, text=None, encoding="utf-8"):
    path = folder.parent / "mine.csv"
    path.write_bytes((text or "").encode(encoding))
    return reissued(folder, path if text else None, {}, {}).judgement


def choices(judgement):
    return [finding.decision and finding.decision.choice for finding in judgement.findings]


def test_a_flagman_is_dismissed_to_a_pass_and_what_is_confirmed_still_fails():
    judgement = decided(tunnel(FLAGMAN, shadow=slice(23, 27)), DISMISSED)
    assert (judgement.verdict, judgement.measured_verdict, judgement.checked()) == ("pass", "fail", 1)
    assert decided(tunnel(FLAGMAN), Decision("confirmed", "It is a cabinet")).verdict == "fail"


@pytest.mark.parametrize(
    ("inspection", "limits", "left"),
    [
        (tunnel((2, 6, 0, -1.0)), {}, [("behind", 2, 6)]),
        (tunnel(FLAGMAN, shadow=slice(23, 45)), {}, [("behind", 2.25, 4.45)]),
        (tunnel(FLAGMAN, (2.4, 2.5, 1.45, -0.1)), {}, [("fouled", 2.4, 2.5)]),
        (tunnel(FLAGMAN, gaps=[3]), {}, [("gap", 2.5, 3.5)]),
        (tunnel(FLAGMAN), {"min_clearance": 0.1}, [("next_nearest", 1.5, 3.5)]),
    ],
    ids=["a wagon", "a long shadow", "a second thing", "a gap", "a least clearance"],
)
def test_dismissing_a_thing_does_not_clear_what_it_hid(inspection, limits, left):
    judgement = decided(inspection, DISMISSED, **limits)
    assert [(code, round(start, 2), round(end, 2)) for code, start, end in standing(judgement)] == left
    assert judgement.verdict != "pass"


def test_what_is_left_open_comes_last_has_a_key_of_its_own_and_can_be_decided(tmp_path):
    second = decided(tunnel((1, 5, 0, -1.0), BRACKET, gaps=[2, 4]), DISMISSED, ACCEPTED)
    assert [finding.key for finding in second.findings[:2]] == ["clearance.fouled.3", "clearance.fouled.7R"]
    assert sorted(part.key for part in second.findings[2].parts) == [
        "clearance.fouled.3.behind",
        "clearance.fouled.3.gap",
    ]
    third = with_table(issued(tmp_path / "second", second), "number,decision,remark\n3,accepted,Gauged by hand")
    assert (third.verdict, third.unapplied, third.checked()) == ("pass", [], pytest.approx(0.6))


def test_no_decision_makes_a_pass_of_what_was_never_held_against_a_limit():
    in_millimetres = decided(tunnel(), ACCEPTED, min_clearance=100)
    assert (in_millimetres.verdict, in_millimetres.unapplied[0][1]) == ("incomplete", OF_THE_INPUTS)
    assert decided(Inspection(sound.premises(), [sound.sections()]), ACCEPTED).verdict == "incomplete"
    no_rings = Measured("rings", failure="No rings were found.")
    assert decided(Inspection(sound.premises(), [sound.sections(), no_rings]), DISMISSED).verdict == "incomplete"
    assert decided(Inspection(sound.premises(), [sound.clearance(), no_rings]), DISMISSED).verdict == "pass"


@pytest.mark.parametrize(
    ("later", "reasons"),
    [
        ((7.02, 7.12, 1.45, -0.103), []),
        ((7.45, 7.6, 1.44, -0.1), []),
        ((7.0, 7.1, 1.5, -0.05), []),
        ((7.0, 7.1, 1.43, -0.12), [WORSE]),
        ((6.0, 8.2, 1.45, -0.1), [WORSE]),
        ((7.0, 7.1, -1.45, -0.1), [NO_MATCH]),
        ((9.0, 9.1, 1.45, -0.1), [NO_MATCH]),
    ],
    ids=["noise", "another key", "better", "deeper", "longer", "other side", "elsewhere"],
)
def test_a_decision_follows_its_finding_unless_that_has_grown_worse(later, reasons):
    judgement = judge(tunnel(later), {}, rulings_on(tunnel(BRACKET), ACCEPTED))
    assert [reason for _, reason in judgement.unapplied] == reasons
    assert (judgement.verdict, len(list(issue_warnings(judgement)))) == ("fail" if reasons else "pass", len(reasons))


def test_an_accepted_gap_does_not_answer_for_one_of_its_length_further_on():
    rulings = rulings_on(tunnel(gaps=[1, 2, 3, 4]), ACCEPTED)
    assert judge(tunnel(gaps=[2, 3, 4, 5]), {}, rulings).verdict == "pass"
    assert judge(tunnel(gaps=[4, 5, 6, 7]), {}, rulings).verdict == "incomplete"


def test_a_bulge_that_is_now_only_near_its_limit_has_not_grown_worse():
    def with_bulge(depth):
        measured = sound.deviation()
        measured.maps["lining"].bands["deviation"][40:45, 60:65] = depth
        return Inspection(sound.premises(), [measured])

    assert judge(with_bulge(-0.049), {}, rulings_on(with_bulge(-0.058), ACCEPTED)).verdict == "pass"
    assert judge(with_bulge(-0.053), {}, rulings_on(with_bulge(-0.051), ACCEPTED)).verdict == "fail"


@pytest.mark.parametrize("name", ["decisions.csv", "tables.xlsx"])
def test_a_new_bracket_does_not_hide_among_the_accepted_ones(tmp_path, name):
    earlier = issued(tmp_path / "earlier", decided(tunnel(*BRACKETS), ACCEPTED))
    later = tunnel(*BRACKETS, (4, 4.1, 1.45, -0.095))
    again = reissued(issued(tmp_path / "later", judge(later, {})), earlier / name, {}, {}).judgement
    assert standing(again) == [("fouled", 4, 4.1)]
    assert standing(judge(later, {}, deciding.carried_rulings(tmp_path / "new", earlier / name))) == standing(again)
    assert standing(judge(later, {}, deciding.carried_rulings(earlier, None))) == standing(again)


def test_a_row_from_another_survey_does_not_accept_a_gap_that_has_grown_about_the_same_middle(tmp_path):
    folder = issued(tmp_path / "later", judge(tunnel(gaps=range(2, 9)), {}))
    judgement = with_table(folder, "key,start,end,decision,remark\nclearance.gap.5,4.5,5.5,accepted,A niche")
    assert (judgement.verdict, judgement.unapplied[0][1]) == ("incomplete", WORSE)


def test_a_bare_key_in_a_new_run_is_followed_with_a_warning(tmp_path):
    (tmp_path / "mine.csv").write_text("key,decision,remark\nclearance.fouled.7R,accepted,Concession 14")
    judgement = judge(tunnel(BRACKET), {}, deciding.carried_rulings(tmp_path / "new", tmp_path / "mine.csv"))
    assert judgement.verdict == "pass"
    assert "not known whether its finding has grown worse" in "".join(issue_warnings(judgement))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("number,decision,remark\n1,dismissed,Müller\n2,confirmed,x", "utf-8"),
        ("No.;Decision;Remark;Value\r\n1;Dismissed ;Müller;-350 mm\r\n2;CONFIRMED;x, y;\r\n;;;\r\n", "cp1252"),
        ("key\tdecision\tremark\nclearance.fouled.2L\tdismissed\tMüller\nclearance.fouled.7R\tconfirmed\tx", "utf-16"),
        ("序号,处置,理由,处置人\n1,误报,Müller,张三\n2,确认,支架侵入限界,张三", "gbk"),
        ("编号,处置,备注\n1,误报,Müller\n2,确认,支架", "utf-8-sig"),
    ],
)
def test_a_table_is_read_as_people_save_it(folder, text, encoding):
    judgement = with_table(folder, text, encoding)
    assert (choices(judgement), list(issue_warnings(judgement))) == (["dismissed", "confirmed"], [])
    decision = judgement.findings[0].decision
    assert (decision.remark, decision.date) == ("Müller", date.today().isoformat())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("number,decision,remark\n1,dismissed, ", "line 2: a decision needs a remark"),
        ("number,decision\n1,dismissed", "needs a remark"),
        ("number,decision,remark\n1,ok,x", "'ok' is no decision. Give one of: dismissed, accepted, confirmed"),
        ("number,decision,remark\n3,dismissed,x", "issue 1 has no finding 3"),
        ("number,decision,remark\n0,dismissed,x", "has no finding 0"),
        ("number,decision,remark\n1.5,dismissed,x", "has no finding 1.5"),
        ("number,decision,remark\n,dismissed,x", "names no finding"),
        ("number,decision,remark\n1,dismissed,x\n1,confirmed,y", "line 3: this finding has another decision"),
        ("finding,decision,remark\n1,dismissed,x", "no column 'number'"),
        ("No.,Measure,Remark,Decision\n1,Clearance,The old sheet's message,dismissed", "needs a remark"),
    ],
)
def test_a_faulty_table_is_refused(folder, text, message):
    with pytest.raises(InputError, match=message):
        with_table(folder, text)


def test_a_key_that_matches_nothing_is_reported(folder):
    judgement = with_table(folder, "key,decision,remark\nclearance.fouled.40R,accepted,x\nnonsense,dismissed,y")
    assert (choices(judgement), list(issue_warnings(judgement))) == ([None] * 2, ["2 decisions match no finding."])


def test_a_number_decides_all_places_and_a_key_with_its_part_only_one(tmp_path):
    folder = issued(tmp_path / "first", judge(tunnel(*BRACKETS), {}))
    assert with_table(folder, "number,decision,remark\n1,accepted,x").verdict == "pass"
    one = with_table(folder, "key,decision,remark,part\nclearance.fouled.1R,accepted,x,1")
    assert (choices(one), list(issue_warnings(one))) == (["accepted", None, None, None], [])


@pytest.mark.parametrize(("language", "word"), [(ENGLISH, "dismissed"), (chinese(), "误报")])
def test_decisions_are_typed_into_the_workbook_and_taken_back_there(tmp_path, language, word):
    first = issued(tmp_path / "first", judge(tunnel(FLAGMAN, BRACKET), {}), language)
    type_into(first, 0, Decision=word, Reason_for_the_decision="A flagman", Decided_by="QA", Date="2026-03-15")
    second = issued(tmp_path / "second", with_table(first), language)
    assert [found.decision for found in read_issue(second).findings] == [DISMISSED, None]
    assert choices(with_table(second)) == ["dismissed", None]
    type_into(second, 0, Decision="")
    assert choices(with_table(second)) == [None, None]


def test_the_sheet_of_findings_serves_as_a_csv_file_with_its_rounded_figures(tmp_path):
    folder = issued(tmp_path / "first", judge(tunnel(*((a, b + 0.004, c, d - 4e-5) for a, b, c, d in BRACKETS)), {}))
    row = "1,beyond limit,Clearance,1.00,7.10,-99.0,mm,accepted,x,clearance.fouled.1R"
    headers = "No.,Status,Measure,From (m),To (m),Value,Unit,Decision,Reason for the decision,Key"
    assert with_table(folder, f"{headers}\n{row}").verdict == "pass"


def test_a_saved_decision_is_not_undone_by_the_unchanged_workbook_nor_lost_under_a_changed_one(tmp_path):
    folder = issued(tmp_path / "second", decided(tunnel(FLAGMAN, BRACKET), DISMISSED))
    deciding.decide(folder, read_issue(folder), 1, Decision("confirmed", "It is a cabinet"))
    type_into(folder, 1, Decision="accepted", Reason_for_the_decision="Concession 14")
    assert choices(with_table(folder)) == ["confirmed", "accepted"]
    with pytest.raises(InputError, match=r"Finding 2 was decided in tables\.xlsx"):
        deciding.decide(folder, read_issue(folder), 2, Decision("confirmed", "No concession"))
    assert choices(with_table(folder, "number,decision,remark\n2,undecided,")) == ["confirmed", None]


def test_a_limit_that_nothing_is_held_against_is_named(folder):
    (note,) = reissued(folder, None, {"limit_step": 0.01, "min_clearance": 0.05}, {}).judgement.notes
    assert note.endswith("nothing was measured for them: Step at a joint.")


def test_a_folder_without_findings_is_reissued(tmp_path):
    judgement = with_table(issued(tmp_path / "first", judge(tunnel(), {})))
    assert (judgement.issue, judgement.verdict) == (2, "pass")


@pytest.mark.parametrize("remark", ['=1+1, "a"; <b>', "-20 mm", "'=x", "@李", "# 14", "007", "Total"])
def test_a_remark_is_no_formula_and_reads_back_unchanged(folder, tmp_path, remark):
    decision, issue = Decision("dismissed", remark, "+QA", "15.03.2026"), read_issue(folder)
    deciding.decide(folder, issue, 1, decision)
    (row,) = csv.DictReader((folder / "decisions.csv").read_text(encoding="utf-8-sig").splitlines())
    assert not any(row[name].startswith(tuple("=+-@")) for name in ("remark", "by"))
    assert deciding.decisions_on(issue, deciding.waiting_rulings(folder, issue)) == [decision, None]
    second = issued(tmp_path / "second", with_table(folder))
    assert with_table(second).findings[0].decision == decision


@pytest.mark.parametrize(("count", "words"), [(6, "1 more finding stands"), (7, "2 more findings stand")])
def test_page_one_says_what_is_wrong_and_counts_the_rest(count, words):
    things = [(start, start + 0.1, 0, -0.05 * 1.5**start) for start in range(1, count + 1)]
    first, *_, last = in_short(judge(tunnel(*things), {}))
    assert first.startswith(f"No. {count}, K0+00{count}.")
    assert "The gauge is fouled" in first
    assert "remove it or obtain a concession" in first
    assert last.startswith(words)
