import base64
import io
import re
from functools import partial

import numpy as np
from matplotlib.image import imread

from tunnel_survey.core.phrases import Verbatim, phrase
from tunnel_survey.core.printing.document import Banner, Document, Plot
from tunnel_survey.core.printing.html import html_lines, write_html
from tunnel_survey.core.printing.language import ENGLISH, Language
from tunnel_survey.core.printing.lettering import lettered
from tunnel_survey.core.printing.pdf import write_pdf
from tunnel_survey.core.reports.figures import new_figure
from tunnel_survey.core.reports.page import MOST_ROWS, Report

CATALOGUE = {"Rings": "管片环", "Ring": "环号", "Ring {}": "第 {} 环", "failed": "失败"}


def test_a_users_text_is_escaped_and_not_translated():
    report = Report("Rings")
    report.table(["Ring", "<i>"], [[Verbatim("failed"), "failed"], [Verbatim("<b>&"), ""]])
    page = report.html(Language("zh", CATALOGUE))
    assert "<h1>管片环</h1>" in page
    assert "<td>failed</td><td>失败</td>" in page
    assert "&lt;b&gt;&amp;" in page
    assert "<i>" not in page


def test_statuses_colour_rows_and_paragraphs_and_numbers_stand_to_the_right():
    report = Report("Rings")
    report.table(["Ring"], [[np.int64(1)], [2]], ["ok", "failed"])
    report.warnings(["Look."])
    report.blocks.append(Banner("Verdict", "All is well.", "good"))
    page = report.html()
    assert '<td class="number">1</td>' in page
    assert '<td class="number failed">2</td>' in page
    assert '<p class="warning">Look.</p>' in page
    assert '<div class="banner good">' in page


def test_a_table_that_is_cut_short_says_so():
    report = Report("Rings")
    report.table(["Ring"], [[number] for number in range(MOST_ROWS + 1)])
    assert f"the first {MOST_ROWS} of {MOST_ROWS + 1} rows" in report.html()


def test_a_figure_is_translated_only_while_it_is_printed():
    figure, (panel,) = new_figure()
    panel.plot([0, 1], label="failed")
    panel.set(title=phrase("Ring {}", 7), xlabel="Ring")
    panel.set_xticks([0, 1], ["Ring", "$x^$"])
    texts = [panel.title, panel.xaxis.label, *panel.legend().get_texts(), panel.text(0, 0, Verbatim("Ring"))]
    language = Language("zh", CATALOGUE)
    with lettered(figure, language):
        assert [text.get_text() for text in texts] == ["第 7 环", "环号", "失败", "Ring"]
        assert [text.get_text() for text in panel.get_xticklabels()] == ["Ring", "$x^$"]
    assert [text.get_text() for text in texts] == ["Ring 7", "Ring", "failed", "Ring"]
    report = Report("Rings")
    report.figure(figure, "")
    assert report.html(language).count("data:image/png") == 1
    assert language.missing == set()


def test_the_pdf_s_pictures_are_those_that_the_page_would_draw(tmp_path):
    drawn = []

    def draw(colour, canvas):
        drawn.append(colour)
        canvas.rows(1)[0].fill_between([0, 1], [0, 1], color=colour)

    # These heights are whole pixels, so that both pictures have the same grid.
    plots = [Plot(38.1, partial(draw, colour)) for colour in ("red", "blue")]
    document, pictures = Document("Rings", "", [Banner("Verdict", "All is well.", "good"), *plots]), {}
    write_pdf(tmp_path / "report.pdf", document, ENGLISH, pictures=pictures)
    write_html(tmp_path / "report.html", document, ENGLISH, pictures=pictures)
    assert drawn == ["red", "blue"]
    shared, alone = (
        np.array([imread(io.BytesIO(base64.b64decode(png))) for png in re.findall('base64,(.*?)"', page)])
        for page in ((tmp_path / "report.html").read_text(encoding="utf-8"), "".join(html_lines(document, ENGLISH)))
    )
    assert len(shared) == 2
    assert np.abs(shared - alone).mean() < 0.005
