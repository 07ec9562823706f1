"""These names were released under this path. They live in `measures.change.comparing`."""

from ..measures.change.comparing import Change, Settings, find_change

__all__ = ["Change", "Settings", "find_change"]
