"""These names were released under this path. They live in `measures.clearance.sweep`."""

from ..measures.clearance.sweep import CLEAR, FOULED, NOT_CHECKED, Clearance, find_clearance

__all__ = ["CLEAR", "FOULED", "NOT_CHECKED", "Clearance", "find_clearance"]
