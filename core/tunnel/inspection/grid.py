"""These names were released under this path. They live in `grid`."""

from ..grid import Grid

__all__ = ["Grid"]
