"""These names were released under this path. They live in `measures.sections`."""

from .measures.sections import Section, Settings, cut_sections, summarise

__all__ = ["Section", "Settings", "cut_sections", "summarise"]
