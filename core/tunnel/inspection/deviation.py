"""These names were released under this path. They live in `measures.deviation`."""

from ..measures.deviation import Deviation, Settings, find_deviation

__all__ = ["Deviation", "Settings", "find_deviation"]
