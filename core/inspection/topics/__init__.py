"""The one list of topics. `docs/development.md` says how to add one."""

from .clearance import CLEARANCE
from .compare import COMPARE
from .deviation import DEVIATION
from .offsets import OFFSETS
from .orthoimage import ORTHOIMAGE
from .rings import RINGS
from .sections import SECTIONS
from .track import TRACK

TOPICS = {topic.id: topic for topic in (CLEARANCE, DEVIATION, COMPARE, TRACK, RINGS, SECTIONS, OFFSETS, ORTHOIMAGE)}
"""They come in the order in which they matter to a train, and are reported in that order."""
