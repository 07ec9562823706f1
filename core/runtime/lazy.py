"""Parts of scipy that are imported when first used, since QGIS loads every algorithm as it starts."""

from __future__ import annotations

from typing import Any

from .. import dependencies


class _Module:
    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("__"):
            raise AttributeError(attribute)
        value = getattr(dependencies.require(self._name, "This step"), attribute)
        setattr(self, attribute, value)
        return value


csgraph: Any = _Module("scipy.sparse.csgraph")
metrics: Any = _Module("scipy.spatial.distance")
integrate: Any = _Module("scipy.integrate")
splines: Any = _Module("scipy.interpolate")
linalg: Any = _Module("scipy.linalg")
ndimage: Any = _Module("scipy.ndimage")
optimize: Any = _Module("scipy.optimize")
transform: Any = _Module("scipy.spatial.transform")
signal: Any = _Module("scipy.signal")
sparse: Any = _Module("scipy.sparse")
spatial: Any = _Module("scipy.spatial")
special: Any = _Module("scipy.special")
