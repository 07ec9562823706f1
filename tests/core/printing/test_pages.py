import io
import shutil
import subprocess

import matplotlib
import numpy as np
import pypdf
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.areaPen import AreaPen
from fontTools.pens.t2CharStringPen import T2CharStringPen
from fontTools.ttLib import TTFont
from matplotlib.figure import Figure
from matplotlib.image import imread

from tunnel_survey.core.printing import embedding, pages, typeface
from tunnel_survey.core.printing.document import Document, Paragraph, Plot, ReadyFigure, ReportTable, Title
from tunnel_survey.core.printing.language import ENGLISH
from tunnel_survey.core.printing.pdf import write_pdf
from tunnel_survey.core.reports.figures import new_figure

TEXTS = ["A flagman stood here", "AVATAR To Yo. Type L-T", "Σήραγγα με ρωγμή", "Тоннель осмотрен", "二号线 隧道 3 m² 𝔸"]


def poppler(program, *arguments):
    if not shutil.which(program):
        pytest.skip("poppler-utils is not installed")
    done = subprocess.run([program, *map(str, arguments)], capture_output=True, check=True)
    assert not done.stderr
    return done.stdout


def by_pypdf(path):
    return "\n".join(page.extract_text() for page in pypdf.PdfReader(path, strict=True).pages)


def by_poppler(path):
    return poppler("pdftotext", "-enc", "UTF-8", path, "-").decode()


def page_of(*texts):
    figure = Figure((3, 3))
    for row, text in enumerate(texts):
        figure.text(0.05, 0.05 + 0.15 * row, text, size=14, rotation=3 * row, color="#14508c")
    return figure


def break_embedding(monkeypatch, step):
    def fail(*arguments):
        raise KeyError("glyf")

    monkeypatch.setattr(embedding.Fonts, step, fail)


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    def draw(canvas):
        for row, text in enumerate(TEXTS):
            canvas.axes(30 * row + 15, 5, 10, 60).set(ylabel=f"{text} in a plot")

    ready, panels = new_figure(len(TEXTS), height=5)
    for panel, text in zip(panels, TEXTS):
        panel.set_xlabel(f"{text} in a picture")
    blocks = [
        *(Title(f"{text} in bold") for text in TEXTS),
        *(Paragraph(f"{text} in the body") for text in TEXTS),
        ReportTable(["No.", "Remark"], [["1", f"{text} in a table"] for text in TEXTS]),
        Plot(70, draw),
        ReadyFigure(ready, ""),
    ]
    path = tmp_path_factory.mktemp("pages") / "report.pdf"
    write_pdf(path, Document("Report", "", blocks), ENGLISH)
    return path


@pytest.mark.parametrize("read", [by_pypdf, by_poppler])
def test_every_script_can_be_searched_everywhere(report, read):
    printed = read(report)
    places = ("bold", "the body", "a table", "a plot", "a picture")
    counts = {f"{text} in {place}": printed.count(f"{text} in {place}") for text in TEXTS for place in places}
    assert counts == dict.fromkeys(counts, 1)


def test_the_settings_of_other_plugins_are_neither_changed_nor_heeded(tmp_path):
    seen = []

    def figures():
        yield page_of(TEXTS[3])
        seen.append(matplotlib.rcParams["pdf.fonttype"])

    with matplotlib.rc_context({"pdf.fonttype": 3, "pdf.compression": 0, "savefig.bbox": "tight"}):
        pages.write_pages(tmp_path / "a.pdf", figures, "", ENGLISH)
    assert seen == [3]
    assert by_pypdf(tmp_path / "a.pdf").strip() == TEXTS[3]


@pytest.mark.parametrize("step", ["operators", "embed"])
def test_a_page_is_printed_and_looks_the_same_if_the_fonts_cannot_be_embedded(tmp_path, monkeypatch, step):
    def ink(name):
        pages.write_pages(tmp_path / name, lambda: [page_of(*TEXTS[:4])], "", ENGLISH)
        return 1 - imread(io.BytesIO(poppler("pdftoppm", "-png", "-r", 600, tmp_path / name)))[..., 0]

    embedded = ink("embedded.pdf")
    break_embedding(monkeypatch, step)
    drawn = ink("drawn.pdf")
    assert b"/Type3" in (tmp_path / "drawn.pdf").read_bytes()
    assert b"/Type3" not in (tmp_path / "embedded.pdf").read_bytes()
    assert np.abs(embedded - drawn).sum() < 0.25 * drawn.sum()


def test_a_font_with_cubic_outlines_keeps_its_shapes(tmp_path, monkeypatch):
    pen = T2CharStringPen(1000, None)
    pen.moveTo((100, 0))
    pen.curveTo((100, 800), (900, 800), (900, 0))
    pen.closePath()
    builder, names = FontBuilder(1000, isTTF=False), [".notdef", "arch"]
    builder.setupGlyphOrder(names)
    builder.setupCharacterMap({ord("隧"): "arch"})
    builder.setupCFF("Arch", {}, {name: pen.getCharString() for name in names}, {})
    builder.setupHorizontalMetrics(dict.fromkeys(names, (1000, 100)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": "Arch", "styleName": "Regular"})
    builder.setupPost()
    builder.save(tmp_path / "arch.otf")
    monkeypatch.setattr(typeface, "chinese_font", lambda: str(tmp_path / "arch.otf"))
    pages.write_pages(tmp_path / "a.pdf", lambda: [page_of("隧")], "", ENGLISH)
    assert by_pypdf(tmp_path / "a.pdf").strip() == "隧"
    (font,) = pypdf.PdfReader(tmp_path / "a.pdf").pages[0]["/Resources"]["/Font"].values()
    descriptor = font.get_object()["/DescendantFonts"][0].get_object()["/FontDescriptor"]
    embedded, area = TTFont(io.BytesIO(descriptor["/FontFile2"].get_data())), AreaPen()
    embedded.getGlyphSet()[embedded.getBestCmap()[ord("隧")]].draw(area)
    assert abs(area.value) / embedded["head"].unitsPerEm ** 2 == pytest.approx(0.6 * 0.8 * 0.8, rel=0.005)
