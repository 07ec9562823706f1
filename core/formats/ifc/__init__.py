"""Alignments in IFC 4.3."""

from .alignments import read_ifc
from .step import is_step

__all__ = ["is_step", "read_ifc"]
