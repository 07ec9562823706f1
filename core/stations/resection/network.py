"""All stations of a survey. Each is solved alone, but they pool what they learn of the sigmas and the control."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...errors import InputError, listing
from ...formats.control import Control, describe_unknown, sigmas
from ...formats.observations import Sights
from ...geometry.pose import ARCSEC, FAILED, Station
from ...phrases import Verbatim, phrase, sentences
from ...runtime.progress import SILENT, Progress
from ..levelling import Compensator
from ..scale import GridScale
from . import diagnosis, pooling, sides
from .model import ResectionSettings, Setup
from .records import against_records
from .screening import Account, Basis, accounts, find_bases, typical_factor
from .starts import completed, find_starts
from .unnamed import Naming, name_sights
from .verdict import Doubts, Residual, StationSolution, Tolerances, judge, solve

_NOTABLE_FACTOR = 2.0
"""The sigmas are raised by any factor. Only one beyond this is worth a warning."""
_NOTABLE_TILT = 5 * ARCSEC
"""Where the sights rule out a larger lean, the sigma of the angles stands for the compensator too."""
_USUAL_SETTINGS, _USUAL_TOLERANCES = ResectionSettings(), Tolerances()


@dataclass(frozen=True)
class Resection:
    stations: list[Station]
    residuals: list[Residual]
    solutions: Mapping[str, StationSolution]
    unit_sigma: float
    """The residuals' size against the stated sigmas; NaN without redundancy."""
    inflation: float
    """What the stated sigmas were multiplied by."""
    warnings: list[str]
    scale: GridScale | None = None
    compensator: Compensator | None = None
    """None unless the scanners are levelled."""


@dataclass(frozen=True)
class _Round:
    """All stations, solved with one set of settings."""

    solutions: dict[str, StationSolution]
    notes: dict[str, list[str]]
    moved: set[str]


def resect(
    control: Control,
    sights: Sights,
    settings: ResectionSettings = _USUAL_SETTINGS,
    tolerances: Tolerances = _USUAL_TOLERANCES,
    progress: Progress = SILENT,
) -> Resection:
    """The pose of each station, from its own sights to control points.

    A station that cannot be solved is marked as failed. It is an error only if none can.
    """
    names = list(dict.fromkeys(sights.station.tolist()))
    naming = name_sights(control, sights, settings, progress.part(0, 0.2))
    if not naming.hints and not np.isin(sights.target, list(control)).any():
        raise InputError(
            phrase("No sight is to a listed control point. {}", describe_unknown(sights.target.tolist(), control))
        )
    found = _solve_all(names, naming, control, settings, progress.part(0.2, 0.6))
    solutions = list(found.solutions.values())
    factor = pooling.variance_factor(solutions)[1]
    scale = pooling.pooled_scale(solutions, settings, factor)
    level = pooling.pooled_compensator(solutions, settings, factor) if settings.levelled else None
    tested = replace(settings, grid_scale=scale.value, sigma_level=None if not level or level.held else level.sigma)
    if scale.warning or (level and level.warning):
        found = _solve_all(names, naming, control, tested, progress.part(0.6, 1))
    unit_sigma, factor = pooling.variance_factor(list(found.solutions.values()))
    tilt = level.sigma if level and level.held and level.sigma > _NOTABLE_TILT else 0.0
    doubts = Doubts(factor, scale.sigma if scale.warning else 0.0, tilt)
    rescaled = [phrase("The control contradicts the grid scale, so {:.6f} is used.", scale.value)] * scale.contradicted
    stations = [
        judge(name, found.solutions[name], doubts, tolerances, control, found.notes[name] + rescaled)
        if name in found.solutions
        else Station(name, None, status=FAILED, message=sentences(found.notes[name]))
        for name in names
    ]
    stations = against_records(stations, sights)
    residuals = [residual for solution in found.solutions.values() for residual in solution.residuals()]
    warnings = [*naming.warnings, *_warnings(residuals, found.moved, factor)]
    warnings += [test.warning for test in (scale, level) if test and test.warning]
    return Resection(stations, residuals, found.solutions, unit_sigma, math.sqrt(factor), warnings, scale, level)


def _solve_all(
    names: list[str], naming: Naming, control: Control, settings: ResectionSettings, progress: Progress
) -> _Round:
    sights, known = naming.sights, np.isin(naming.sights.target, list(control))
    notes: dict[str, list[str]] = {}
    prepared: dict[str, tuple[Setup, list[Basis]]] = {}
    for name in progress.part(0, 0.5).each(names):
        own = sights.station == name
        unknown = sights.target[own & ~known].tolist()
        notes[name] = [describe_unknown(unknown, control)] if unknown else []
        notes[name] += [naming.notes[name]] if name in naming.notes else []
        try:
            prepared[name] = _prepare(sights.select(own & known), control, settings)
        except InputError as error:
            notes[name].insert(
                0, naming.hints[name] if name in naming.hints and np.sum(own & known) < 3 else str(error)
            )
    screened, moved = _screen(prepared, progress.part(0.5, 0.9))
    solutions = {}
    for name in progress.part(0.9, 1).each(list(prepared)):
        try:
            if not screened[name]:
                doubtful = listing(sorted(moved & set(prepared[name][0].targets)))
                raise InputError(
                    phrase(
                        "Too few points remain without {}, which other stations show to have moved. Sight more.",
                        doubtful,
                    )
                )
            solutions[name] = solve(prepared[name][0], screened[name])
        except InputError as error:
            notes[name].insert(0, str(error))
    if not solutions:
        reasons = [phrase("{}: {}", Verbatim(name), sentences(notes[name])) for name in names[:2]]
        raise InputError(sentences(["No station could be positioned.", *naming.warnings, *reasons]))
    return _Round(solutions, notes, moved)


def _prepare(sights: Sights, control: Control, settings: ResectionSettings) -> tuple[Setup, list[Basis]]:
    count, needed = len(set(sights.target.tolist())), 2 if settings.levelled else 3
    if count < needed:
        kind = "a levelled scanner" if settings.levelled else "a scanner that is not levelled"
        raise InputError(
            phrase("Too few control points: {} sighted, and {} needs at least {}. Sight more.", count, kind, needed)
        )
    prisms = np.array([control[target] for target in sights.target]) + np.outer(sights.target_height, [0, 0, 1])
    setup = completed(Setup(sights, prisms, settings, sigmas(control, sights.target, settings.sigma_control)))
    starts = find_starts(setup)
    if not starts:
        raise InputError(diagnosis.lacking(setup))
    agreeing = int(starts[0].agreeing.sum())
    cause = diagnosis.systematic_cause(setup, agreeing) if agreeing < count else ""
    if cause or agreeing < needed or 2 * agreeing <= count:
        raise InputError(
            cause
            or phrase(
                "The sights contradict the control: no more than {} of the {} points fit one position. Check the "
                "names, the target heights, the angle unit and the control's CRS.",
                max(agreeing, 1),
                count,
            )
        )
    side = sides.stated_side(setup)
    if count == 2 and len(starts) > 1:
        starts = [start for start in starts if side and sides.is_on_side(setup, start.pose, side)]
        if len(starts) != 1:
            raise sides.ask_for_side(setup, side)
    bases = find_bases(setup, starts)
    if not bases:
        raise InputError(diagnosis.lacking(setup))
    if diagnosis.fits_as_horizontal(setup, bases[0]):
        raise InputError(diagnosis.HORIZONTAL)
    # Control in one plane fits its own mirror image when turned over, so a free tilt would hide swapped axes.
    if bases[0].pose.tilt > math.pi / 2:
        upright = find_starts(replace(setup, prisms=setup.prisms[:, [1, 0, 2]]))
        if upright[0].agreeing.sum() >= agreeing and upright[0].pose.tilt < math.pi / 2:
            raise InputError(diagnosis.MIRRORED)
    return setup, bases


def _screen(
    prepared: Mapping[str, tuple[Setup, list[Basis]]], progress: Progress
) -> tuple[dict[str, list[Account]], set[str]]:
    """Each station's accounts, and the points that have moved: those that most of the stations sighting them reject."""

    def screen(factor: float, moved: set[str], part: Progress) -> dict[str, list[Account]]:
        return {name: accounts(*prepared[name], factor, moved) for name in part.each(list(prepared))}

    screened = screen(1.0, set(), progress.part(0, 0.4))
    factor = typical_factor([found[0] for found in screened.values()])
    if factor > 1:
        screened = screen(factor, set(), progress.part(0.4, 0.7))
    rejections: Counter[str] = Counter()
    tests: Counter[str] = Counter()
    for name, found in screened.items():
        best, targets = found[0], np.array(prepared[name][0].targets)
        if best.estimate.redundancy > 2 and not any(account.rivals(best) for account in found):
            tests.update(targets[best.basis.agreeing].tolist())
            rejections.update(targets[best.basis.agreeing & ~best.used].tolist())
    moved = {
        target
        for target, count in rejections.items()
        if 2 * count > tests[target] or count >= max(2, tests[target] / 3)
    }
    return screen(factor, moved, progress.part(0.7, 1)) if moved else screened, moved


def _warnings(residuals: list[Residual], moved: set[str], factor: float) -> Iterator[str]:
    for target in sorted(moved):
        shifts = [residual.difference for residual in residuals if residual.target == target] or [np.full(3, np.nan)]
        east, north, up = np.median(shifts, axis=0) * 1000
        yield (
            phrase(
                "Control point {} is {:+.1f} mm east, {:+.1f} mm north and {:+.1f} mm up from its listed place, and "
                "is left out at every station. Survey it again.",
                Verbatim(target),
                east,
                north,
                up,
            )
        )
    if factor > _NOTABLE_FACTOR:
        yield (
            phrase(
                "The residuals are {:.1f} times what the stated sigmas allow, so the reported sigmas were raised by "
                "as much. Check the sigmas of the angles, the distances and the control.",
                math.sqrt(factor),
            )
        )
