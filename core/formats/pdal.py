"""The `pdal` program, run on JSON pipelines. QGIS ships it on Windows, but not its Python bindings."""

from __future__ import annotations

import json
import os
import re
import shutil
import subprocess  # nosec B404
import sys
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..errors import InputError, MissingDependency
from ..phrases import Verbatim, phrase
from ..runtime.parallel import physical_memory
from ..runtime.progress import SILENT, Progress

_BYTES_A_POINT = 200
_configured = ""


def configure(program: str) -> None:
    """Use this program, or the one in this folder, before any other. "" clears the choice."""
    global _configured
    _configured = program


def find() -> str | None:
    """The configured program; else the one on PATH; else the one beside QGIS."""
    if _configured:
        return shutil.which("pdal", path=_configured) if os.path.isdir(_configured) else shutil.which(_configured)
    beside = Path(sys.executable or ".").parent
    folders = [beside, beside / "bin", Path(os.environ.get("OSGEO4W_ROOT", beside)) / "bin"]
    return shutil.which("pdal") or shutil.which("pdal", path=os.pathsep.join(map(str, folders)))


def is_available() -> bool:
    return find() is not None


def install_advice() -> str:
    setting = "Settings > Options > Processing > Providers > Tunnel Survey"
    if _configured and not is_available():
        return phrase("There is no program at {}. Correct or clear the path in {}.", _configured, setting)
    if sys.platform == "win32":
        return phrase(
            "Run the OSGeo4W Setup and select the package 'pdal', or give the path of pdal.exe in {}.", setting
        )
    command = "brew install pdal" if sys.platform == "darwin" else "conda create -n pdal -c conda-forge pdal"
    return phrase("Install it (for instance with: {}), then put it on PATH or give its path in {}.", command, setting)


def version() -> str:
    output = _run(["--version"], "Asking for PDAL's version")
    return next((line.split()[1] for line in output.splitlines() if line.startswith("pdal ")), "unknown")


def has_driver(name: str) -> bool:
    return name in _run(["--drivers"], "Asking for PDAL's formats").split()


def plain_name(path: Path, folder: Path) -> str:
    """A name for an input that is safe with a PDAL that runs in `folder`.

    On Windows several versions mishandle paths that are not ASCII, and all expand patterns: a[1].laz would read a1.laz.
    Such a file is linked into the folder, or copied if it cannot be.
    """
    path = path.resolve()
    if re.fullmatch(r"[\w .:/\\()+-]+", str(path), re.ASCII):
        return str(path)
    alias = folder / ("input" + re.sub(r"[^.a-z0-9]", "", path.suffix.lower()))
    for link in (os.link, os.symlink):
        with suppress(OSError):
            link(path, alias)
            return alias.name
    shutil.copyfile(path, alias)
    return alias.name


def require_memory(count: int, purpose: str, remedy: str) -> None:
    """Raises an error if PDAL cannot hold so many points.

    For work that PDAL cannot stream. It may take half of the machine's memory.
    """
    most = physical_memory() // (2 * _BYTES_A_POINT)
    if count > most:
        raise InputError(
            phrase(
                "{} makes PDAL hold all {:,} points in memory, and this machine has room for about {:,} million. {}",
                purpose,
                count,
                most // 10**6,
                remedy,
            )
        )


def run_pipeline(
    stages: Sequence[dict[str, Any]], purpose: str, progress: Progress = SILENT, folder: Path | None = None
) -> None:
    """Runs PDAL on these stages.

    `purpose` starts a sentence in messages: "Reading a.ply".

    Give outputs plain names in `folder`, since PDAL takes a # anywhere in a path for a pattern.
    """
    _run(["pipeline", "--stdin"], purpose, progress, json.dumps({"pipeline": list(stages)}), folder)


def _run(
    arguments: Sequence[str], purpose: str, progress: Progress = SILENT, pipeline: str = "", folder: Path | None = None
) -> str:
    program = find()
    if program is None:
        raise MissingDependency(phrase("{} needs the program PDAL. {}", purpose, install_advice()))
    with tempfile.TemporaryFile() as given, tempfile.TemporaryFile() as printed:
        given.write(pipeline.encode())
        given.seek(0)
        try:
            # There is no shell, the arguments are our own, and the names of files go in as JSON.
            process = subprocess.Popen(  # nosec B603
                [os.path.abspath(program), *arguments],
                cwd=folder,
                stdin=given,
                stdout=printed,
                stderr=subprocess.STDOUT,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except OSError as error:
            raise MissingDependency(
                phrase("{} does not start ({}). {}", program, error.strerror, install_advice())
            ) from error
        _wait(process, progress)
        printed.seek(0)
        output = printed.read(200_000).decode(errors="replace").strip()
    # PDAL logs a line that it cannot read as an error, skips it, and exits with 0.
    errors = [line for line in output.splitlines() if " Error)" in line]
    if process.returncode != 0 or errors:
        lines = errors[:2] or [line for line in output.splitlines() if " Warning)" not in line][-3:]
        said = Verbatim(" ".join(lines)[:400].rstrip(".")) or phrase("it stopped with code {}", process.returncode)
        raise InputError(
            phrase(
                "{} failed. PDAL says: {}. The file may be damaged, or of a format that this PDAL lacks; LAS always "
                "works.",
                purpose,
                said,
            )
        )
    return output


def _wait(process: subprocess.Popen[bytes], progress: Progress) -> None:
    """PDAL tells nothing of its progress, so the bar creeps towards the end of its share."""
    polls = 0
    try:
        while process.poll() is None:
            progress(polls / (polls + 200))
            polls += 1
            try:
                process.wait(0.1)
            except subprocess.TimeoutExpired:
                continue
    finally:
        process.kill()
        process.wait()
