"""The tunnel's axis from its cloud alone.

1. `sampling` keeps an even sample, and `skeleton` lays a rough line through it.
2. `centres` slices the sample square to that line, and moves the line onto the slices' centres until it stays put.
3. `segmentation` splits the plan into lines, arcs and transitions, and `plan` fits them as one chain.
4. `assembly` adds whatever smooth departure from the chain the centres prove, and the heights.

Steps 1 and 3 follow sections 2.1 and 2.2 of the study of metro cross sections that docs/methods.md credits.
"""

from .assembly import Axis, Element, find_axis

__all__ = ["Axis", "Element", "find_axis"]
