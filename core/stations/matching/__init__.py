"""Which views are of one target, and which of them stand on control points, where names do not say.

Every way in which patterns fit is a candidate: a link between two stations, or a place for a group of stations on the
control. Each has a score (`evidence.py`), and is accepted only if no rival comes near it. What is accepted makes larger
groups and gives names to control, which settles more. What is never settled is reported.
"""

from .identities import Identities, identify
from .survey import Survey

__all__ = ["Identities", "Survey", "identify"]
