import re

import pytest

from tunnel_survey.core.printing import pdf, typeface
from tunnel_survey.core.printing.document import Banner, Document, Paragraph, ReportTable, Signatures
from tunnel_survey.core.printing.language import ENGLISH
from tunnel_survey.core.printing.numbers import fixed
from tunnel_survey.core.printing.pdf import wrapped
from tunnel_survey.core.reports.figures import new_figure
from tunnel_survey.core.reports.page import Report


def test_lines_of_text_fit_their_room():
    for text in ("word " * 40, "x" * 300, "隧道，" * 50, "a\tb\x00c"):
        lines = wrapped(text, 40, 8)
        assert max(typeface.width(line, 8) for line in lines) <= 40
        assert "".join(lines).replace(" ", "") == re.sub(r"[\s\x00]", "", text)


WORDS = [f"w{number}" for number in range(4000)]
LONG = " ".join(WORDS)


@pytest.mark.parametrize(
    "block",
    [
        Paragraph(LONG),
        Paragraph(LONG, "warning"),
        Banner("Verdict", LONG, "failed"),
        ReportTable(["No.", "Remark"], [["1", "short"], ["2", LONG]]),
        ReportTable((), [["Remark", LONG]]),
    ],
)
def test_a_text_longer_than_a_page_is_printed_whole_and_within_the_margins(block):
    layout = pdf._Layout(ENGLISH)
    layout.add(block, None)
    lines = [line for page in layout.pages for line in page.texts]
    assert len(layout.pages) > 1
    assert re.findall(r"w\d+", " ".join(line[2] for line in lines)) == WORDS
    assert all(pdf._TOP < line[1] <= pdf._BOTTOM for line in lines)
    assert all(box[3] > 0 for page in layout.pages for box in page.boxes)


def test_a_long_name_is_printed_whole_above_its_signature():
    layout = pdf._Layout(ENGLISH)
    layout.add(Signatures([("Surveyor", " ".join(WORDS[:60])), ("Checker", "")]), None)
    assert re.findall(r"w\d+", " ".join(line[2] for line in layout.pages[0].texts)) == WORDS[:60]


def test_numbers_stay_on_one_line_in_a_crowded_table():
    layout = pdf._Layout(ENGLISH)
    headers = ["Northing", *["The sigma (mm)"] * 11]
    layout.add(ReportTable(headers, [[fixed(3381196.1496, 4), *[fixed(0.6, 1)] * 11]]), None)
    assert "3381196.1496" in [line[2] for line in layout.pages[0].texts]


def test_a_single_tools_report_prints_as_pdf(tmp_path):
    report = Report("Mesh")
    report.facts([])
    report.table(["Point", "x (mm)"], [])
    report.figure(new_figure(height=30)[0], "It is taller than a page.")
    pdf.write_pdf(tmp_path / "report.pdf", Document(report.title, LONG, report.blocks), ENGLISH)
    printed = (tmp_path / "report.pdf").read_bytes()
    assert b"/Subtype /Image" in printed
    assert b"/Count 1" in printed
