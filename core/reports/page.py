"""A report: one HTML file that needs no other. All text is escaped here."""

from __future__ import annotations

import base64
import io
import math
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from typing import Any

from ..geometry.design import label
from ..phrases import Verbatim, phrase

STYLE = """
body { font: 15px/1.45 "Segoe UI", "DejaVu Sans", sans-serif; color: #1c2730; background: #fff;
       max-width: 1000px; margin: 2em auto; padding: 0 1em }
h1 { font-size: 1.6em; border-bottom: 3px solid #1f5f8b; padding-bottom: .2em }
h2 { font-size: 1.2em; color: #1f5f8b; margin-top: 1.6em }
table { border-collapse: collapse; margin: .6em 0; font-size: .88em }
th, td { padding: .25em .7em; border-bottom: 1px solid #d5dde3; text-align: left; vertical-align: top }
th { background: #eef3f7 }
.number { text-align: right; font-variant-numeric: tabular-nums }
td.number { white-space: nowrap }
tr.warning, p.warning { background: #fff4d6 }
tr.failed, p.failed { background: #fde2df }
p.warning, p.failed { padding: .4em .7em; margin: .3em 0 }
img { max-width: 100% }
figure { margin: 1em 0 }
figcaption { font-size: .88em; color: #52616c }
"""
MOST_ROWS = 2000


class Number(Verbatim):
    """A formatted number, which a table aligns to the right."""


def fixed(value: float | None, decimals: int = 0) -> Number:
    """A dash stands for a value that was not measured."""
    if value is None or not math.isfinite(value):
        return Number("–")
    return Number(f"{round(value, decimals) + 0.0:.{decimals}f}")


def mm(metres: float | None, decimals: int = 1) -> Number:
    return fixed(None if metres is None else metres * 1000, decimals)


class Report:
    def __init__(self, title: str) -> None:
        self.title = title
        self._parts = [f"<h1>{escape(title)}</h1>"]

    def heading(self, text: str) -> None:
        self._parts.append(f"<h2>{escape(text)}</h2>")

    def paragraph(self, text: str, status: str = "") -> None:
        """A `status` of "warning" or "failed" colours it."""
        self._parts.append(f'<p class="{escape(status)}">{escape(text)}</p>')

    def warnings(self, messages: Iterable[str]) -> None:
        for message in messages:
            self.paragraph(message, "warning")

    def facts(self, pairs: Iterable[tuple[str, object]]) -> None:
        rows = "".join(f"<tr><th>{escape(name)}</th><td>{escape(str(value))}</td></tr>" for name, value in pairs)
        self._parts.append(f"<table>{rows}</table>")

    def table(self, headers: Sequence[str], rows: Sequence[Sequence[object]], statuses: Sequence[str] = ()) -> None:
        """`statuses`, one for each row, colour them."""
        first = rows[0] if rows else headers
        styles = [' class="number"' if isinstance(cell, (Number, int)) else "" for cell in first]

        def line(tag: str, cells: Sequence[object], status: str = "") -> str:
            inner = "".join(f"<{tag}{style}>{escape(str(cell))}</{tag}>" for style, cell in zip(styles, cells))
            return f'<tr class="{escape(status)}">{inner}</tr>'

        body = [line("td", row, statuses[i] if statuses else "") for i, row in enumerate(rows[:MOST_ROWS])]
        self._parts.append("\n".join(["<table>", line("th", headers), *body, "</table>"]))
        if len(rows) > MOST_ROWS:
            self.paragraph(
                phrase("These are the first {} of {} rows. The output layer has them all.", MOST_ROWS, len(rows))
            )

    def figure(self, figure: Any, caption: str) -> None:
        """Embeds a matplotlib figure."""
        image = io.BytesIO()
        figure.savefig(image, format="png", dpi=100)
        source = f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"
        self._parts.append(
            f'<figure><img src="{source}" alt="{escape(caption)}"><figcaption>{escape(caption)}</figcaption></figure>'
        )

    def html(self) -> str:
        head = f'<meta charset="utf-8"><title>{escape(self.title)}</title><style>{STYLE}</style>'
        return "\n".join(
            ["<!DOCTYPE html>", f'<html lang="en"><head>{head}</head><body>', *self._parts, "</body></html>"]
        )

    def write(self, path: Path) -> None:
        path.write_text(self.html(), encoding="utf-8")


Facts = Sequence[tuple[str, object]]


def started(title: str, facts: Facts, warnings: Iterable[str], chainages: Any = ()) -> Report:
    """A report that opens with its facts and its warnings."""
    report = Report(title)
    span = [("Chainage", f"{label(chainages[0])} to {label(chainages[-1])}")] if len(chainages) else []
    report.facts([*facts[:3], *span, *facts[3:]])
    report.warnings(warnings)
    return report
