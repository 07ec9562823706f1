"""These names were released under this path. They live in `runtime.progress`."""

from .runtime.progress import SILENT, Progress

__all__ = ["SILENT", "Progress"]
