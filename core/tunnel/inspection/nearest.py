"""These names were released under this path. They live in `measures.clearance.nearest`."""

from ..measures.clearance.nearest import Settings

__all__ = ["Settings"]
