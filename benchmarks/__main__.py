"""Prints the Markdown tables of the benchmarks that are named; or of all that need no large clouds."""

from __future__ import annotations

import importlib
import pkgutil
import sys
from pathlib import Path

NAMES = [
    module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)]) if not module.name.startswith("_")
]

if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(NAMES):
        sys.exit(f"The benchmarks are: {', '.join(NAMES)}.")
    for name in sys.argv[1:] or [name for name in NAMES if name not in ("speed", "stages", "scale", "delivery")]:
        for table in importlib.import_module(f"{__package__}.{name}").tables():
            print(table, flush=True)
