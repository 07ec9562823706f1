"""These names were released under this path. They live in `patches`."""

from ..patches import MOST_PATCHES, Patch, find_patches

__all__ = ["MOST_PATCHES", "Patch", "find_patches"]
