"""This module prints a document as one HTML file that needs no other. All text is escaped here."""

from __future__ import annotations

import base64
import io
from collections.abc import Callable, Iterator, Mapping
from html import escape
from pathlib import Path

from .. import dependencies
from ..runtime.progress import SILENT, Progress
from . import document as d
from .language import Language
from .lettering import PLOT_DPI, png_of, release

_FIGURE_DPI = 100
"""A ready figure, which is 10 inches wide, then has about as many pixels as the page is wide on the screen."""
_STYLE = """
body { font: 15px/1.45 "Segoe UI", "DejaVu Sans", sans-serif; color: #1c2730; background: #fff;
       max-width: 1000px; margin: 2em auto; padding: 0 1em }
h1 { font-size: 1.6em; border-bottom: 3px solid #1f5f8b; padding-bottom: .2em }
h1 img { float: right; max-height: 3em; max-width: 12em }
h2 { font-size: 1.2em; color: #1f5f8b; margin-top: 1.6em }
table { border-collapse: collapse; margin: .6em 0; font-size: .88em; width: 100% }
th, td { padding: .25em .7em; border-bottom: 1px solid #d5dde3; text-align: left; vertical-align: top }
th { background: #eef3f7; min-width: 2.2em }
.number { text-align: right; font-variant-numeric: tabular-nums }
td.number { white-space: nowrap }
p[class] { padding: .4em .7em; margin: .3em 0 }
figure { margin: 1em 0 }
figure img { width: 100% }
figcaption { font-size: .88em; color: #52616c }
.banner { padding: .8em 1em; margin: 1em 0 }
.banner b { font-size: 1.6em; display: block }
.sign td { height: 4em; width: 50%; border: 1px solid #d5dde3 }
""" + "".join(f".{tone} {{ background: {colour} }}\n" for tone, colour in d.TONES.items() if tone)


def write_html(
    path: Path,
    document: d.Document,
    language: Language,
    progress: Progress = SILENT,
    pictures: Mapping[d.Plot, bytes] | None = None,
) -> None:
    """Writes the page block by block. A plot is drawn only if `pictures`, from `write_pdf`, lacks it."""
    with path.open("w", encoding="utf-8", errors="replace") as file:
        file.writelines(html_lines(document, language, progress, pictures))


def html_lines(
    document: d.Document,
    language: Language,
    progress: Progress = SILENT,
    pictures: Mapping[d.Plot, bytes] | None = None,
) -> Iterator[str]:
    """Yields the text of the page in pieces, each of which ends a line."""
    head = f'<meta charset="utf-8"><title>{escape(language.say(document.title))}</title><style>{_STYLE}</style>'
    yield f'<!DOCTYPE html>\n<html lang="{language.code}"><head>{head}</head><body>\n'
    for block in progress.each(document.blocks):
        yield _block(block, language, pictures or {}) + "\n"
    yield "</body></html>\n"


def _block(block: d.Block, language: Language, pictures: Mapping[d.Plot, bytes]) -> str:
    def said(text: str) -> str:
        return escape(language.say(text))

    if isinstance(block, d.Title):
        return f"<h1>{_logo(block)}{said(block.text)}</h1>"
    if isinstance(block, d.Heading):
        return f"<h2>{said(block.text)}</h2>"
    if isinstance(block, d.Paragraph):
        return f"<p{_classes(block.tone)}>{said(block.text)}</p>"
    if isinstance(block, d.Banner):
        return f"<div{_classes('banner', block.tone)}><b>{said(block.text)}</b>{said(block.detail)}</div>"
    if isinstance(block, d.Signatures):
        cells = "".join(f"<td>{said(role)}<br>{said(name)}</td>" for role, name in block.roles)
        return f'<table class="sign"><tr>{cells}</tr></table>'
    if isinstance(block, d.ReportTable):
        return _table(block, said)
    if isinstance(block, d.Plot):
        png = pictures.get(block) or _plotted(block, language)
    else:
        png = png_of(block.figure, language, _FIGURE_DPI)
    return f"<figure>{_image(png, said(block.caption))}<figcaption>{said(block.caption)}</figcaption></figure>"


def _classes(*names: str) -> str:
    """Returns the attribute that gives an element these classes. Empty names are skipped."""
    return f' class="{escape(" ".join(filter(None, names)))}"' if any(names) else ""


def _table(table: d.ReportTable, said: Callable[[str], str]) -> str:
    alignments = ["number" if numeric else "" for numeric in table.numeric_columns()]
    lines = ["".join(f"<th{_classes(side)}>{said(header)}</th>" for side, header in zip(alignments, table.headers))]
    for row, cells in enumerate(table.rows):
        lines.append("")
        for column, cell in enumerate(cells):
            tag = "td" if table.headers or column % 2 else "th"
            lines[-1] += f"<{tag}{_classes(alignments[column], table.tone(row, column))}>{said(cell)}</{tag}>"
    return "<table>" + "\n".join(f"<tr>{line}</tr>" for line in lines if line) + "</table>"


def _logo(title: d.Title) -> str:
    if title.logo is None:
        return ""
    file = io.BytesIO()
    dependencies.require("matplotlib.image", "Drawing a report").imsave(file, title.logo, format="png")
    return _image(file.getvalue(), "")


def _plotted(plot: d.Plot, language: Language) -> bytes:
    figure = dependencies.require("matplotlib.figure", "Drawing a report").Figure((d.WIDTH / 25.4, plot.height / 25.4))
    plot.draw(d.Canvas(figure, 0, 0, plot.height))
    png = png_of(figure, language, PLOT_DPI)
    release(figure)
    return png


def _image(png: bytes, description: str) -> str:
    return f'<img src="data:image/png;base64,{base64.b64encode(png).decode()}" alt="{description}">'
