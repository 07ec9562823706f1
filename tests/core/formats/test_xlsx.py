import math
import zipfile
from xml.etree import ElementTree

import numpy as np
import pytest

from tunnel_survey.core.errors import InputError
from tunnel_survey.core.formats import xlsx, xlsx_reader
from tunnel_survey.core.formats.xlsx import SheetColumn, write_workbook
from tunnel_survey.core.formats.xlsx_reader import read_sheet

RELATION = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "表 1.xlsx"


def part(path, name):
    with zipfile.ZipFile(path) as book:
        return ElementTree.fromstring(book.read(f"xl/{name}.xml"))


def tags(element):
    return [child.tag.rpartition("}")[2] for child in element]


def save_as_excel(path, rows, texts="", settings="", method=zipfile.ZIP_DEFLATED):
    """Writes a workbook laid out as Excel's are. Its sheet 'Rings' is not XML, so it must not be opened."""

    def relations(**targets):
        links = (
            f'<Relationship Id="{key}" Type="{RELATION}/{key.rstrip("12")}" Target="{target}"/>'
            for key, target in targets.items()
        )
        return f"<Relationships>{''.join(links)}</Relationships>"

    formats = ["yyyy&quot;年&quot;m&quot;月&quot;d&quot;日&quot;", "[Red]0.0&quot; mm a day&quot;", "General"]
    custom = "".join(f'<numFmt numFmtId="{176 + n}" formatCode="{code}"/>' for n, code in enumerate(formats))
    styles = "".join(f'<xf numFmtId="{number}"/>' for number in (0, 14, 31, 176, 177, 178))
    parts = {
        "_rels/.rels": relations(officeDocument="xl/workbook.xml"),
        "xl/_rels/workbook.xml.rels": relations(
            worksheet1="worksheets/sheet1.xml",
            worksheet2="/xl/worksheets/sheet2.xml",
            styles="styles.xml",
            sharedStrings="sharedStrings.xml",
        ),
        "xl/workbook.xml": f'<workbook xmlns:r="{RELATION}"><workbookPr {settings}/><sheets>'
        '<sheet name="Rings" r:id="worksheet1"/><sheet name="问题" r:id="worksheet2"/></sheets></workbook>',
        "xl/styles.xml": f"<styleSheet><numFmts>{custom}</numFmts><cellXfs>{styles}</cellXfs></styleSheet>",
        "xl/sharedStrings.xml": f"\ufeff<sst>{texts}</sst>",
        "xl/worksheets/sheet1.xml": "<<<",
        "xl/worksheets/sheet2.xml": f"<worksheet><sheetData>{rows}</sheetData></worksheet>",
    }
    with zipfile.ZipFile(path, "w", method) as book:
        for name, text in parts.items():
            book.writestr(name, text)


def test_the_view_that_the_sheets_name_is_defined_and_one_sheet_is_selected(path):
    write_workbook(path, [(name, [SheetColumn("No.", [1])]) for name in "AB"])
    book = part(path, "workbook")
    assert tags(book) == ["bookViews", "sheets"]
    assert tags(book[0]) == ["workbookView"]
    views = [part(path, f"sheet{number}").find(".//{*}sheetView").attrib for number in (1, 2)]
    assert [(view["workbookViewId"], view["tabSelected"]) for view in views] == [("0", "1"), ("0", "0")]


def test_sheets_get_names_and_lengths_that_excel_allows(path, monkeypatch):
    monkeypatch.setattr(xlsx, "_MOST_ROWS", 2)
    column = SheetColumn("No.", np.arange(3), marks=np.array([0, 1, 2]))
    write_workbook(path, [("a/b", [column]), ("x" * 40, [column])])
    sheets = read_sheet(path)
    assert list(sheets) == ["a b", "a b (2)", "x" * 31, "x" * 27 + " (2)"]
    assert sheets["a b (2)"] == [(1, ["No."]), (2, ["2"])]


def test_a_column_offers_its_choices(path):
    def sheet(rows):
        return [SheetColumn("No.", np.arange(rows)), SheetColumn("Decision", [""] * rows, choices=["a & b", "接受"])]

    write_workbook(path, [("Some", sheet(3)), ("None", sheet(0))])
    assert tags(part(path, "sheet1")) == ["dimension", "sheetViews", "cols", "sheetData", "dataValidations"]
    (rule,) = part(path, "sheet1")[-1]
    assert (rule.get("type"), rule.get("sqref"), rule[0].text) == ("list", "B2:B4", '"a & b,接受"')
    assert "dataValidations" not in tags(part(path, "sheet2"))


@pytest.mark.parametrize("choice", ["a,b", 'a"b', "a" * 256])
def test_a_list_that_excel_would_misread_is_refused(path, choice):
    with pytest.raises(ValueError, match="drop-down"):
        write_workbook(path, [("A", [SheetColumn("Decision", [""], choices=[choice])])])


def test_what_was_written_is_read_back(path):
    texts = ["=1+1", "007", "_x0041_ <&> 隧道\nЖ", ""]
    wide = [SheetColumn(f"c{number}", [number]) for number in range(30)]
    columns = [SheetColumn("Text", texts), SheetColumn("Value", [1, 12304.25, math.nan, -0.5], 2)]
    write_workbook(path, [("Wide", wide), ("Findings", columns)])
    rows = [["Text", "Value"], *map(list, zip(texts, ["1", "12304.25", "", "-0.5"]))]
    assert read_sheet(path, ["FINDINGS", "问题"]) == {"Findings": list(enumerate(rows, 1))}
    assert read_sheet(path)["Wide"][1] == (2, [str(number) for number in range(30)])


@pytest.mark.parametrize(
    ("cell", "text"),
    [
        ('t="s"><v>0</v>', "A flagman"),
        ('t="s"><v>1</v>', "one\ntwo"),
        ('t="inlineStr"><is><r><t>张</t></r><r><t>三</t></r></is>', "张三"),
        ('t="str"><f>A1</f><v>kept</v>', "kept"),
        ('t="e"><v>#N/A</v>', "#N/A"),
        ('t="b"><v>1</v>', "TRUE"),
        ("><v>1.1000000000000001</v>", "1.1"),
        ('t="d"><v>2026-03-15T00:00:00</v>', "2026-03-15"),
        *((f's="{style}"><v>46096.75</v>', "2026-03-15") for style in (1, 2, 3)),
        *((f's="{style}"><v>46096</v>', "46096") for style in (4, 5)),
        ('s="1"><v>20260315</v>', "20260315"),
    ],
)
def test_each_kind_of_cell_reads_as_the_user_sees_it(path, cell, text):
    texts = (
        "<si><r><t>A </t></r><r><rPr><b/></rPr><t>flagman </t></r><rPh><t>guide</t></rPh></si>"
        "<si><t>one_x000D_\ntwo</t></si>"
    )
    save_as_excel(path, f'<row r="2"><c r="A2" s="1"/></row><row r="7"><c r="C7" {cell}</c></row>', texts)
    assert read_sheet(path, ["问题"]) == {"问题": [(7, ["", "", text])]}


def test_dates_may_count_from_1904_and_cells_need_not_give_their_places(path):
    save_as_excel(path, '<row><c/><c s="1"><v>44634</v></c></row><row><c><v>1</v></c></row>', settings='date1904="1"')
    assert read_sheet(path, ["问题"])["问题"] == [(1, ["", "2026-03-15"]), (2, ["1", ""])]


@pytest.mark.parametrize(
    "rows", ["<row>", '<row><c t="s"><v>-1</v></c></row>', "<row><c><v>x</v></c></row>", '<row><c r="7"/></row>']
)
def test_a_damaged_sheet_is_refused(path, rows):
    save_as_excel(path, rows, "<si><t>a</t></si>")
    with pytest.raises(InputError, match=r"表 1\.xlsx is damaged"):
        read_sheet(path, ["问题"])


def test_a_changed_byte_is_refused_or_changes_nothing(path):
    write_workbook(path, [("A", [SheetColumn("No.", [1, 2])])])
    whole, rows, refused = path.read_bytes(), read_sheet(path), 0
    for place in range(0, len(whole), 5):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 0xFF]) + whole[place + 1 :])
        try:
            assert read_sheet(path) == rows
        except InputError:
            refused += 1
    assert refused


def test_a_missing_file_is_named(path):
    with pytest.raises(InputError, match="cannot be opened"):
        read_sheet(path)


@pytest.mark.parametrize(
    ("row", "count"), [(" ", 4_000_000), ('<row><c r="XFD1"><v>1</v></c></row>', 400), ("<row/>", 500_001)]
)
def test_a_small_file_cannot_fill_the_memory(path, monkeypatch, row, count):
    monkeypatch.setattr(xlsx_reader, "_MOST_UNPACKED", 3_500_000)
    save_as_excel(path, row * count)
    with pytest.raises(InputError, match="holds too much"):
        read_sheet(path, ["问题"])


def test_a_packing_that_no_spreadsheet_uses_is_refused(path):
    save_as_excel(path, "", method=zipfile.ZIP_BZIP2)
    with pytest.raises(InputError, match="not an XLSX workbook"):
        read_sheet(path, ["问题"])
