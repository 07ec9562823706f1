"""These names were released under this path. They live in `measures.rings.fitting`."""

from ..measures.rings.fitting import Joint, Ring, Rings, find_rings

__all__ = ["Joint", "Ring", "Rings", "find_rings"]
