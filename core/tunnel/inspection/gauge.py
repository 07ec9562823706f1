"""These names were released under this path. They live in `gauge`."""

from ..gauge import SweptGauge

__all__ = ["SweptGauge"]
