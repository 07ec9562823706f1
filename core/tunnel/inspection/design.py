"""These names were released under this path. They live in `design`."""

from ..design import DesignProfile

__all__ = ["DesignProfile"]
