"""The table of distances from the line to the lining."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...formats import xlsx
from ...phrases import phrase
from ...reports.figures import BLUE, ORANGE
from ...tunnel.measures.offsets import SIDES, OffsetMeasure, Offsets, empty_in_words
from .. import layers, shown
from ..findings import REVIEW, Wording
from ..layers import MapLayer
from ..ledger import Assessment, Ledger
from ..measured import Measured
from ..shown import Worksheet
from ..topic import Pending, Topic

if TYPE_CHECKING:
    from ..run import Run

_EMPTY = Wording(
    "empty", "Empty offsets", "At a stated height the lining is hidden for good, or it does not reach that height."
)
_REASONS = {"unseen": "Part of the lining was not scanned, or something stood before it. Add a scan here."}
_TITLES = dict(zip(SIDES, ("Left", "Right", "Crown", "Invert")))
_MARGINS = {"design": "{}: margin to the design", "gauge": "{}: margin to the gauge"}


class OffsetsTopic(Topic):
    id = "offsets"
    title = "Offsets"
    method = (
        "Offsets are level distances from the line to the lining. The crown and the invert are plumb above and "
        "below it."
    )

    def begin(self, run: Run, settings: Sequence[float]) -> Pending:
        """Its settings are the heights."""
        measure = OffsetMeasure(run.lining, run.division.chainages, settings)
        return Pending(lambda _: self.kept(measure.result(run.premises.design, run.premises.gauge)), [measure])

    def kept(self, result: Offsets) -> Measured:
        rows = {name: column for name, column in result.columns.items() if name != "message"}
        return Measured(self.id, {"rows": rows, "excused": dict(zip(SIDES, result.excused))})

    def can_fail(self, measured: Measured) -> bool:
        return False

    def assess(self, ledger: Ledger) -> None:
        rows, excused = ledger.measured.tables["rows"], ledger.measured.tables["excused"]
        chainages = np.unique(rows["chainage"])
        empty, hidden = (
            np.reshape(sides, (len(SIDES), len(chainages), -1))
            for sides in (np.isnan([rows[side] for side in SIDES]), [excused[side] for side in SIDES])
        )
        # An invert that is never seen lies under water or over a drain.
        hidden[SIDES.index("invert")] = empty[SIDES.index("invert")].all()
        unseen = (empty & ~hidden).any(axis=(0, 2))
        ledger.claim_rows(ledger.premises.spans(chainages), np.where(unseen, "unseen", ""), _REASONS)
        if hidden.all(axis=1).any():
            ledger.add(REVIEW, _EMPTY, ledger.premises.scope)

    def outcome(self, assessment: Assessment) -> str:
        return shown.range_in_words("Crown", assessment.measured.tables["rows"]["crown"])

    def sheets(self, assessment: Assessment) -> Iterator[Worksheet]:
        rows = assessment.measured.tables["rows"]
        printed = [shown.label_column(rows["chainage"]), xlsx.SheetColumn("Height (m)", rows["height"], 3)]
        printed += [shown.mm_column(title, rows[side], decimals=0) for side, title in _TITLES.items()]
        further = [shown.chainage_column(rows["chainage"])]
        for name, template in _MARGINS.items():
            for side in SIDES[:3]:
                if np.isfinite(margins := rows[f"{name}_{side}"]).any():
                    marks = xlsx.DOUBTFUL * ((margins < 0) & (name == "gauge"))
                    further.append(shown.mm_column(phrase(template, _TITLES[side]), margins, marks))
        further += [
            shown.mm_column(phrase("{}: sigma", title), rows[f"sigma_{side}"]) for side, title in _TITLES.items()
        ]
        yield Worksheet("Offsets", printed, [*further, shown.remark_column(empty_in_words(rows))])

    def layers(self, assessment: Assessment) -> Iterator[MapLayer]:
        rows = assessment.measured.tables["rows"]
        local = np.column_stack([rows["chainage"], 0 * rows["height"], rows["height"]])
        columns, style = (
            {**rows, "message": np.array(empty_in_words(rows))},
            ("categories", "message = ''", {"1": BLUE, "0": ORANGE}),
        )
        yield layers.point_layer(self.id, self.title, columns, layers.to_map(assessment.premises.line, local), style)


OFFSETS = OffsetsTopic()
