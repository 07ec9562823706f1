"""Tunnel Survey from Python, without QGIS. docs/python.md has examples, and says what is public.

Each function takes paths or arrays, and gives the numbers of its tool at that tool's default settings. Lengths are
metres, and all inputs must be in one CRS. What the tool would warn of is in the result's `warnings`, and is also issued
as a `SurveyWarning`. An input that cannot be used raises a `SurveyError` with the cause and the remedy.
"""

from ..core.errors import SurveyError, SurveyWarning
from ..core.geometry.alignment import Alignment
from .inspecting import InspectionResult as InspectionResult
from .inspecting import inspect, reissue
from .measuring import AxisResult as AxisResult
from .measuring import Columns as Columns
from .measuring import MapResult as MapResult
from .measuring import PictureResult as PictureResult
from .measuring import RingsResult as RingsResult
from .measuring import SectionsResult as SectionsResult
from .measuring import SummaryResult as SummaryResult
from .measuring import (
    check_clearance,
    compare_surveys,
    cut_sections,
    find_axis,
    make_picture,
    measure_deviation,
    measure_offsets,
    measure_rings,
    measure_track,
)
from .positioning import CloudResult as CloudResult
from .positioning import StationsResult as StationsResult
from .positioning import apply_poses, position_stations

__all__ = [
    "Alignment",
    "SurveyError",
    "SurveyWarning",
    "apply_poses",
    "check_clearance",
    "compare_surveys",
    "cut_sections",
    "find_axis",
    "inspect",
    "make_picture",
    "measure_deviation",
    "measure_offsets",
    "measure_rings",
    "measure_track",
    "position_stations",
    "reissue",
]
