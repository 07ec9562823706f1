"""The names that saved models and scripts rely on. The stored copy may only ever grow."""

from __future__ import annotations

from typing import Any

from ...algorithms.support import compat
from ...core.dependencies import PLUGIN_FOLDER

FILE = PLUGIN_FOLDER / "tests" / "stored" / "contract.json"
FIELDS = FILE.with_name("fields.json")
"""For each tool and output, its fields with their types, or its raster bands. The tests check each run against it."""
_CLOUD_TYPES = {"pointcloud": "file"}
"""A cloud is a layer parameter where QGIS can load one, and else a file parameter. Both take a path."""


def describe(provider: Any) -> dict[str, Any]:
    described = {}
    for algorithm in sorted(provider.algorithms(), key=lambda a: a.name()):
        definitions = algorithm.parameterDefinitions()
        needed = [d for d in definitions if not d.flags() & compat.OPTIONAL]
        described[algorithm.name()] = {
            "parameters": [d.name() for d in definitions],
            "required": [d.name() for d in needed if compat.plain_value(d.defaultValue()) is None],
            "mandatory": [d.name() for d in needed],
            "options": {d.name(): d.options() for d in definitions if d.type() == "enum"},
            "types": {d.name(): _type(d) for d in definitions},
            "defaults": {d.name(): compat.plain_value(d.defaultValue()) for d in definitions if not d.isDestination()},
            "outputs": sorted(output.name() for output in algorithm.outputDefinitions()),
        }
    return described


def _type(definition: Any) -> str:
    kind = str(definition.type())
    if kind == "number":
        return "integer" if definition.dataType() == type(definition).Type.Integer else kind
    return _CLOUD_TYPES.get(kind, kind)


def breaks(released: dict[str, Any], now: dict[str, Any]) -> list[str]:
    """What a model written against `released` could trip over."""
    found = [f"{name} is gone" for name in released if name not in now]
    for name, old, new in ((name, released[name], now[name]) for name in released if name in now):
        found += [
            f"{name} lost {key}" for part in ("parameters", "outputs") for key in old[part] if key not in new[part]
        ]
        found += [f"{name} now requires {key}" for key in new["required"] if key not in old["required"]]
        # QGIS 3.22 calls a saved model invalid if it lacks a mandatory parameter, even one with a default.
        found += [f"{name} must make {key} optional" for key in new["mandatory"] if key not in old["mandatory"]]
        for part in ("types", "defaults"):
            changed = [key for key, value in old[part].items() if new[part].get(key, value) != value]
            found += [f"{name} changed the {part[:-1]} of {key}" for key in changed]
        for key, options in old["options"].items():
            if new["options"].get(key, [])[: len(options)] != options:
                found.append(f"{name} changed the options of {key}")
    return found


def lost_fields(released: dict[str, str], now: dict[str, str]) -> list[str]:
    """Those of an output that are gone, have another type, or have left their place in the row."""
    return [
        name for name, new in zip(released, [*now.items(), *[None] * len(released)]) if new != (name, released[name])
    ]
