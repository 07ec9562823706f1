"""Writes the files of an issue that need no GIS: the report, the workbook, and all that the next issue is made from."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from ..printing import typeface
from ..printing.document import Plot
from ..printing.html import write_html
from ..printing.language import Language
from ..printing.pdf import write_pdf
from ..runtime.progress import SILENT, Progress
from . import report, storing
from .deciding import WORKBOOK
from .issues import DECISIONS, RECORD, Issue, write_issue
from .limits import Limits, write_limits
from .tables import write_tables
from .verdict import Judgement

LIMITS_FILE = "limits.json"
DOCUMENTS = ("report.pdf", "report.html", WORKBOOK, LIMITS_FILE, RECORD, DECISIONS, storing.NAME)


def write_documents(
    folder: Path, judgement: Judgement, limits: Limits, language: Language, progress: Progress = SILENT
) -> None:
    """Writes the files of `DOCUMENTS`. `limits` are all of them, whether or not they were used."""
    storing.save_inspection(folder / storing.NAME, judgement.inspection, progress.part(0, 0.05))
    write_limits(folder / LIMITS_FILE, limits)
    write_issue(folder, Issue.of(judgement, limits, language.code))
    document = report.compose(judgement)
    pictures: dict[Plot, bytes] = {}
    write_pdf(folder / "report.pdf", document, language, progress.part(0.05, 0.88), pictures)
    write_html(folder / "report.html", document, language, progress.part(0.88, 0.9), pictures)
    outcome = {
        "Verdict": judgement.verdict,
        "Verdict as measured": judgement.measured_verdict,
        "Length checked": report.percent(judgement.checked()),
    }
    facts = [*report.head_facts(judgement), *outcome.items(), *judgement.inspection.inputs]
    write_tables(folder / WORKBOOK, judgement, [*facts, *report.limit_facts(judgement.limits)], language)


def font_warnings(judgement: Judgement, language: Language) -> Iterator[str]:
    """Yields a warning if the report has Chinese in it, and this machine has no font to print that."""
    texts = [text for _, text in (*report.head_facts(judgement), *judgement.inspection.inputs)]
    texts += [part.decision.remark + part.decision.by for part in judgement.parts if part.decision]
    if (language.code == "zh" or any(map(typeface.CHINESE.search, texts))) and typeface.chinese_font() is None:
        yield typeface.NO_CHINESE
