"""The attributes of points under other programs' names and ranges, brought to those of LAS."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .tables import key

RAW_INTENSITY = "RawIntensity"
COLOURS = ("red", "green", "blue")
LARGEST = {
    **dict.fromkeys((*COLOURS, "nir", "point_source_id"), 65535),
    **dict.fromkeys(("classification", "user_data"), 255),
    **dict.fromkeys(("return_number", "number_of_returns"), 15),
    **dict.fromkeys(("scan_direction_flag", "edge_of_flight_line", "synthetic", "key_point", "withheld", "overlap"), 1),
    "scanner_channel": 3,
}
"""The whole numbers of LAS, with the largest value of each."""
_SYNONYMS = {
    "x": "x e east easting 东坐标",
    "y": "y n north northing 北坐标",
    "z": "z h height elevation 高程",
    "intensity": "intensity i int reflectance reflectivity amplitude remission intensität 强度 反射强度",
    "gps_time": "gpstime time timestamp",
    "scan_angle": "scanangle",
    **{name: key(name) for name in LARGEST},
    **{colour: f"{colour} {colour[0]} diffuse{colour} color{colour} {colour[0]}f" for colour in COLOURS},
    **{f"Normal{axis.upper()}": f"normal{axis} n{axis}" for axis in "xyz"},
}


def attribute_names(headers: Sequence[str]) -> list[str]:
    """The name of the attribute that each column of a cloud becomes.

    Each LAS name goes to the header that fits it best. The others keep their own, as far as LAS allows.
    """
    keys = [re.sub(r"^scalar(?=.)", "", key(header)) for header in headers]
    found = {}
    for name, synonyms in _SYNONYMS.items():
        index = next((keys.index(synonym) for synonym in synonyms.split() if synonym in keys), None)
        if index is not None:
            found[index] = name
    names: list[str] = []
    for index, header in enumerate(headers):
        own = re.sub(r"[^A-Za-z0-9_]", "", header)[:31]
        is_free = own[:1].isalpha() and own not in names and own.lower() not in (*_SYNONYMS, "bit_fields")
        names.append(found.get(index) or (own if is_free and own not in found.values() else f"Column{index + 1}"))
    return names


@dataclass
class Span:
    """The range of an attribute's values so far."""

    low: float = np.inf
    high: float = -np.inf
    whole: bool = True

    def add(self, values: np.ndarray) -> None:
        values = values[np.isfinite(values)].astype(float)
        self.low, self.high = values.min(initial=self.low), values.max(initial=self.high)
        self.whole = self.whole and bool(np.all(values == np.rint(values)))

    def intensity_stretch(self) -> tuple[float, float] | None:
        """The start and the factor that bring intensities into LAS's 0 to 65535. None if they fit as they are."""
        if self.whole and self.low >= 0 and self.high <= 65535:
            return None
        return (
            (0.0, 65535.0) if self.low >= 0 and self.high <= 1 else (self.low, 65535 / max(self.high - self.low, 1e-12))
        )

    def colour_factor(self) -> float:
        """What brings colours of 0 to 1, or of 8 bits, to the 16 bits of LAS."""
        return 65535.0 if self.high <= 1 and not self.whole else 257.0 if self.high <= 255 else 1.0


def as_whole(values: np.ndarray, largest: int = 65535) -> np.ndarray:
    return np.rint(np.clip(np.nan_to_num(values), 0, largest)).astype(np.uint16 if largest > 255 else np.uint8)
