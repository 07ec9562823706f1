"""The program of a helper process: `python helper.py MODULE`. See `processes.py`.

The plugin's folder may have any name, and need not be on Python's path, so it is loaded under the name
that the job knows it by. MODULE is the full name of `processes`, and ends in this file's own folders.
"""

from __future__ import annotations

import importlib
import importlib.util
import sys
from pathlib import Path
from typing import Any

if __name__ == "__main__":
    sys.path[:] = [folder for folder in sys.path if Path(folder).resolve() != Path(__file__).resolve().parent]
    here = Path(__file__).absolute()
    root = next(folder for folder in here.parents if (folder / "metadata.txt").is_file())
    package = sys.argv[1].rsplit(".", len(here.relative_to(root).parts))[0]
    spec: Any = importlib.util.spec_from_file_location(package, root / "__init__.py")
    sys.modules[package] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules[package])
    importlib.import_module(sys.argv[1]).serve(sys.stdin.buffer, sys.stdout.buffer)
