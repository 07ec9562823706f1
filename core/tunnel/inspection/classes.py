"""These names were released under this path. They live in `measures.classes`."""

from ..measures.classes import CLASSES, Classifier

__all__ = ["CLASSES", "Classifier"]
