"""A topic is one measure with all that an inspection needs of it. Its single tool uses the same topic."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from ..printing.document import Block
from ..runtime.progress import Progress
from ..tunnel.tiles import Measure
from .findings import Finding, Wording, unchecked
from .layers import MapLayer
from .ledger import Assessment, Ledger, Limit
from .measured import Inspection, Measured, Premises
from .shown import LineChart, MapPicture, Worksheet
from .views import SectionView

if TYPE_CHECKING:
    from .run import Run

LISTED = "listed"
"""A folder of the first format kept only its findings. They are this table, in place of all that was measured."""
FAILED = unchecked("failed", "{}")
_LINE_ASTRAY = unchecked(
    "line_astray",
    "The alignment lies {:.2f} m {} the rails. It is probably in another height datum or CRS, or is not this track's "
    "centre on the rail plane. Correct it, or leave it out to use the rails.",
)
_SECOND_TRACK = unchecked(
    "second_track",
    "A second track lies {:.1f} m beside the one that was found, and is not checked. Inspect each with its alignment.",
)


def doubt_the_line(ledger: Ledger) -> bool:
    """Leaves all unchecked if the rails that were seen are not on the line, and returns whether that is so."""
    astray = ledger.premises.rails.astray(ledger.premises.cant)
    if astray is not None:
        slew, lift = astray
        sideways, upright = "to the left of" if slew > 0 else "to the right of", "below" if lift > 0 else "above"
        size, way = (abs(slew), sideways) if abs(slew) > abs(lift) else (abs(lift), upright)
        ledger.doubt(_LINE_ASTRAY, ledger.premises.scope, size, way)
    return astray is not None


def doubt_a_second_track(ledger: Ledger) -> None:
    """Leaves all unchecked if the line is one of two tracks that were found in the cloud."""
    if math.isfinite(ledger.premises.other_track):
        ledger.doubt(_SECOND_TRACK, ledger.premises.scope, abs(ledger.premises.other_track))


def _list_again(ledger: Ledger, limits: Iterable[str]) -> None:
    """Writes the findings of a folder of the first format. Each has its number of that time as its code."""
    rows = ledger.measured.tables[LISTED]
    for name in limits:
        ledger.limit(name)
    ledger.claim(ledger.premises.scope)
    for row, number in enumerate(rows["number"]):
        status, what, message, unit = (str(rows[name][row]) for name in ("status", "what", "message", "unit"))
        figures = {name: rows[name][row] for name in ("value", "limit", "offset", "height")}
        span = rows["start"][row], rows["end"][row]
        ledger.add(status, Wording(f"no{number}", what, message), span, at=rows["chainage"][row], unit=unit, **figures)


@dataclass(frozen=True)
class Pending:
    """This is a topic's measuring, once it has begun."""

    finish: Callable[[Progress], Measured]
    """This is called after the pass over the lining. It may make passes of its own, or raise `InputError`."""
    measures: Sequence[Measure] = ()
    """These take part in the one pass over the lining, whose surface is fitted once for all topics."""


class Topic:
    """Only `begin` and `assess` must be written. Each of the other methods adds a part to what is issued."""

    id: ClassVar[str]
    """This is the id of its single tool, and the `kind` of its findings."""
    title: ClassVar[str]
    method: ClassVar[str]
    """The report prints this under "Method"."""
    remedy: ClassVar[str] = ""
    """Page one says this of its findings that are beyond a limit."""
    repeats_to: ClassVar[float] = 0.005
    """Its values repeat to this from survey to survey, in metres. A finding that grows by more has grown worse."""
    limits: ClassVar[Mapping[str, Limit]] = {}
    """These go by their names in limits.json. Those of the parameters are the same, in capitals."""
    raster: ClassVar[str] = ""
    """This is the name of its map's file in the folder."""
    every_point: ClassVar[bool] = False
    """This is true if a sample of the cloud will not do."""
    effort: ClassVar[float] = 0.0
    """This is the time of its own passes, as a share of that of the pass over the lining."""

    def begin(self, run: Run, settings: Any) -> Pending:
        raise NotImplementedError

    def assess(self, ledger: Ledger) -> None:
        """Writes what was checked and what was found, from `ledger.measured` and the limits alone."""
        raise NotImplementedError

    def assessed(self, measured: Measured, premises: Premises, limits: Mapping[str, float]) -> Assessment:
        """Returns the assessment. Limits that are not given have their defaults."""
        ledger = Ledger(measured, premises, self.limits, limits)
        if LISTED in measured.tables:
            _list_again(ledger, self.limits)
        elif measured.failure:
            ledger.doubt(FAILED, premises.scope, measured.failure)
        else:
            self.assess(ledger)
        return ledger.closed()

    def left_open(self, assessment: Assessment, finding: Finding, inspection: Inspection) -> Iterator[Finding]:
        """Yields what is still not checked once a decision has set one of its findings aside."""
        yield from ()

    def can_fail(self, measured: Measured) -> bool:
        """Returns whether it holds anything against a limit. An inspection without such a topic cannot pass."""
        return True

    def outcome(self, assessment: Assessment) -> str:
        """Returns its result in a few words, for page one."""
        return "–"

    def charts(self, assessment: Assessment) -> Iterator[LineChart]:
        yield from ()

    def maps(self, assessment: Assessment) -> Iterator[MapPicture]:
        yield from ()

    def sheets(self, assessment: Assessment) -> Iterator[Worksheet]:
        yield from ()

    def layers(self, assessment: Assessment) -> Iterator[MapLayer]:
        yield from ()

    def left_out(self, assessment: Assessment) -> Iterator[Block]:
        """Yields what the reader must know that the measure did not count."""
        yield from ()

    def add_to_view(self, assessment: Assessment, view: SectionView) -> None:
        """Adds its shapes and its marks to the view of one section."""
