"""The track as it was scanned: its rails, its centre line and the wire above it."""

from .heads import RAILS, Head
from .sections import TrackSettings
from .survey import Track, find_track

__all__ = ["RAILS", "Head", "Track", "TrackSettings", "find_track"]
