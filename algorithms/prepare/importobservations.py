from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

from ...core.errors import InputError
from ...core.formats.encodings import read_text
from ...core.formats.gsi import STATION_CODES, parse_gsi
from ...core.phrases import phrase
from ...core.stations.rounds import reduce_rounds
from ..support import outputs
from ..support import parameters as p
from ..support.base import Algorithm
from ..support.job import Job

FIELDS = {
    **dict.fromkeys(("station", "target"), str),
    **dict.fromkeys(("hz", "zenith", "distance", "target_height", "instrument_height"), float),
    **dict.fromkeys(("readings", "faces"), int),
    **dict.fromkeys(("spread_hz", "spread_v", "spread_d", "station_e", "station_n"), float),
}


class ImportObservations(Algorithm):
    """Reads sights from a Leica GSI-8 or GSI-16 file, and averages their two faces and their rounds.

    The result is in degrees and metres, whatever the file's units, with one row for each target of each set-up. A
    reading that misses the others is left out, with a warning. The spreads are in arc seconds and metres.

    Example: import job.gsi, and give the table to 'Position scanners from control points' as the observations.
    """

    title = "Import Leica GSI observations"
    keywords = ("gsi", "leica", "total station", "rounds", "sets", "faces")

    def declare(self) -> Iterable[Any]:
        yield p.file(
            "INPUT", "GSI file", "With the measured angles and distances.", "GSI files (*.gsi *.GSI);;All files (*.*)"
        )
        yield p.text(
            "STATION", "Station", "For readings before any station in the file. If empty, it is the file's name."
        )
        help = "The values of word 41 that start a set-up, with its station in word 42."
        yield p.text("STATION_CODES", "Station codes", help, ", ".join(STATION_CODES), advanced=True)
        yield p.sink("OUTPUT", "Observations", "In degrees and metres.", "table")

    def execute(self, job: Job) -> None:
        path = job.input_file("INPUT")
        codes = [code.lstrip("0") or "0" for code in re.findall(r"[^,;\s]+", job.text("STATION_CODES"))]
        occupations, warnings = parse_gsi(read_text(path), path.name, job.text("STATION") or path.stem, codes)
        job.warn(warnings)
        rows = []
        for occupation in job.step("Averaging the rounds", 0.1, 0.9).each(occupations):
            sights, warnings = reduce_rounds(occupation)
            job.warn(warnings)
            for s in sights:
                heights, spread = (s.target_height, occupation.instrument_height), s.spread * [3600, 3600, 1]
                values = (*s.values, *heights, s.readings, s.faces, *spread, *occupation.recorded)
                rows.append(dict(zip(FIELDS, (occupation.station, s.target, *values))))
        if not rows:
            raise InputError(phrase("No target of {} has readings that agree. Check the station codes.", path.name))
        outputs.write_layer(job, "OUTPUT", FIELDS, rows)
