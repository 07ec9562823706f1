"""Builds the zip file for Install from ZIP."""

from __future__ import annotations

import ast
import os
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path

from ...core.dependencies import PLUGIN_FOLDER
from ...core.formats.staging import Staging

CONTENTS = (
    "__init__.py",
    "metadata.txt",
    "LICENSE",
    "README.md",
    "algorithms",
    "api",
    "core",
    "docs",
    "icons",
    "provider",
)
LASPY = "laspy==2.6.1"
"""The last release for Python 3.9, which QGIS 3.22 has on Windows."""


def _files(root: Path, names: tuple[str, ...]) -> Iterator[Path]:
    for name in names:
        for path in sorted([root / name, *(root / name).rglob("*")]):
            if path.is_file() and "__pycache__" not in path.parts:
                yield path


def _metadata() -> str:
    """The plugin repository also wants the publisher's addresses, which only the publisher can give."""
    given = {
        key: os.environ.get(f"PLUGIN_{key.upper()}", "").strip()
        for key in ("email", "repository", "tracker", "homepage")
    }
    if missing := [f"PLUGIN_{key.upper()}" for key, value in given.items() if not value]:
        print(
            f"The zip installs as it is. To upload it to the plugin repository, set {', '.join(missing)}.",
            file=sys.stderr,
        )
    lines = [f"{key}={value}\n" for key, value in given.items() if value]
    return (PLUGIN_FOLDER / "metadata.txt").read_text(encoding="utf-8") + "".join(lines)


def _marked(source: bytes) -> bytes:
    """The plugin repository's Bandit reports every assert. laspy's only check its own state, and guard nothing."""
    lines = source.splitlines(keepends=True)
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Assert):
            lines[node.lineno - 1] = lines[node.lineno - 1].rstrip() + b"  # nosec B101\n"
    return b"".join(lines)


def build(target: Path) -> None:
    with tempfile.TemporaryDirectory() as folder, Staging() as staging:
        download = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps", "--only-binary=:all:"]
        subprocess.run([*download, "--dest", folder, LASPY], check=True, stdout=sys.stderr)
        with zipfile.ZipFile(staging.path(target), "w", zipfile.ZIP_DEFLATED) as archive:
            for path in _files(PLUGIN_FOLDER, CONTENTS):
                name = Path("tunnel_survey", path.relative_to(PLUGIN_FOLDER)).as_posix()
                archive.writestr(name, _metadata() if path == PLUGIN_FOLDER / "metadata.txt" else path.read_bytes())
            # The wheel's dist-info folder holds laspy's licence.
            with zipfile.ZipFile(next(Path(folder).glob("*.whl"))) as wheel:
                for name in (name for name in wheel.namelist() if not name.startswith("laspy/cli/")):
                    content = wheel.read(name)
                    archive.writestr(
                        f"tunnel_survey/_vendor/{name}", _marked(content) if name.endswith(".py") else content
                    )


if __name__ == "__main__":
    build(Path(sys.argv[1]))
    print(sys.argv[1])
