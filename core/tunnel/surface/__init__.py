"""What each point of a tile is. The tunnel is the boundary of the free space that holds the alignment.

1. `pieces` cuts the tile where the cross section changes, as at a lay-by.
2. `sight` looks out from the alignment, and `bed` finds the floor. `fitting` makes its `Opening` of them.
3. `chart` unrolls the points on the opening, and `growing` follows the wall and the floor across that chart.
4. `things` judges what stands before them. `structure` picks out ribs and spalls, and `feet` the bed's edge.
5. `sheet` labels each point.

With s the run along the tile and t the distance round the opening from its crown, the opening lies at o(t) in the
section, with the outward normal n(t). The surface of a piece is, in metres:

    surface(s, t) = o(t) + d(s, t) · n(t)

d is bilinear between the cells of the chart. A point's residual is its own distance from the opening, minus d. It is on
the surface if that is within 12 mm, or within four times the roughness there. The method is our own: the papers treat a
round lining alone.
"""

from .kinds import BEYOND, DOUBTFUL, FITTING, FLOOR, LINING, OBSTRUCTION, PANEL, RECESS, WALL, Thing, one_of
from .labels import Labelled, Surface
from .opening import Opening
from .pieces import CONTEXT, Piece, find_pieces, is_foreign

__all__ = [
    "BEYOND",
    "CONTEXT",
    "DOUBTFUL",
    "FITTING",
    "FLOOR",
    "LINING",
    "OBSTRUCTION",
    "PANEL",
    "RECESS",
    "WALL",
    "Labelled",
    "Opening",
    "Piece",
    "Surface",
    "Thing",
    "find_pieces",
    "is_foreign",
    "one_of",
]
