"""A long inspection as several runs: one for each part, and one that joins them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...core.errors import InputError
from ...core.inspection.parts import join_parts, measure_part, part_name
from ...core.inspection.run import Brief, Run
from ...core.phrases import phrase
from ...core.runtime.progress import Progress
from ..support import parameters as p
from ..support.cloud_files import cloud_files
from ..support.job import Job

_MOST_PARTS = 500
_FOLDER = "parts"


@dataclass(frozen=True)
class Share:
    count: int
    number: int | None
    """None for the run that writes the report."""


def parameters() -> Iterator[Any]:
    help = "To share a long line among several runs. Run each part into the same folder, and then once without a part."
    yield p.number("PARTS", "Number of parts", help, None, (1, _MOST_PARTS), decimals=0, optional=True, advanced=True)
    help = "This run then measures only that part, and writes no report. All other values must be the same for each."
    yield p.number("PART", "Part to measure", help, None, (1, _MOST_PARTS), decimals=0, optional=True, advanced=True)


def share_of(job: Job) -> Share:
    count = job.integer("PARTS") if job.given("PARTS") else 1
    number = job.integer("PART") if job.given("PART") else None
    if number is not None and not 1 < count >= number:
        raise InputError(
            phrase("There is no part {} of {}. Set PARTS to the number of parts, which is 2 or more.", number, count)
        )
    if count > 1 and not job.given("ALIGNMENT"):
        raise InputError(
            "An inspection in parts needs an alignment. Give the design, or the line from 'axis' or 'track'."
        )
    return Share(count, number)


def reserve(job: Job, share: Share) -> Path | None:
    """Where a part's working file waits. None if this run is no part."""
    if share.number is None:
        return None
    return job.staging.path(job.destination("OUTPUT") / _FOLDER / part_name(share.number, share.count))


def measure(job: Job, share: Share, brief: Brief, path: Path, progress: Progress) -> None:
    measure_part(brief, share.number or 1, share.count, path, _files(job), job.scratch, progress)
    job.info(
        phrase(
            "Part {} of {} is measured. Once all are, run again without PART for the report.", share.number, share.count
        )
    )


def join(job: Job, share: Share, run: Run, progress: Progress) -> None:
    again = join_parts(run, job.destination("OUTPUT") / _FOLDER, share.count, _files(job), progress)
    job.info(phrase("The {} parts are joined. Tiles of 10 m that were measured again: {}.", share.count, again))


def _files(job: Job) -> str:
    """What tells a cloud from one that was exported again under the same name."""
    names = ("INPUT", "INPUT_MORE", "REFERENCE", "REFERENCE_MORE")
    paths = [(name, path) for name in names for path, _ in cloud_files(job, name)]
    return repr([(name, path.name, path.stat().st_size, int(path.stat().st_mtime)) for name, path in paths])
