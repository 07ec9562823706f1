"""The program of a helper process: `python helper.py PACKAGE`. See `processes.py`.

The plugin's folder may have any name, and need not be on Python's path, so it is loaded under the name that is given.
"""

from __future__ import annotations

import importlib
import importlib.util
import sys
from pathlib import Path
from typing import Any

if __name__ == "__main__":
    sys.path[:] = [folder for folder in sys.path if Path(folder).resolve() != Path(__file__).resolve().parent]
    spec: Any = importlib.util.spec_from_file_location(sys.argv[1], Path(__file__).parents[1] / "__init__.py")
    sys.modules[sys.argv[1]] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules[sys.argv[1]])
    importlib.import_module(f"{sys.argv[1]}.core.processes").serve(sys.stdin.buffer, sys.stdout.buffer)
