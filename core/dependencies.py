"""The packages beyond QGIS: finding them, and the command that installs each."""

from __future__ import annotations

import configparser
import importlib
import importlib.util
import os
import re
import shlex
import sys
import warnings
from pathlib import Path
from types import ModuleType

from .errors import MissingDependency
from .phrases import Verbatim, phrase

PLUGIN_FOLDER = Path(__file__).resolve().parents[1]
VENDOR_FOLDER = PLUGIN_FOLDER / "_vendor"
_OLDEST = {"laspy": (2, 6)}
_bundled: dict[str, ModuleType | None] = {}


def plugin_version() -> str:
    metadata = configparser.ConfigParser()
    metadata.read(PLUGIN_FOLDER / "metadata.txt", encoding="utf-8")
    return metadata["general"]["version"]


def find(package: str) -> ModuleType | None:
    """The package, or None. An installed copy wins over the plugin's own in `_vendor`, unless it is too old."""
    if package in _bundled:
        return _bundled[package]
    if sys.modules.get(package) is None and VENDOR_FOLDER.is_dir() and str(VENDOR_FOLDER) not in sys.path:
        sys.path.append(str(VENDOR_FOLDER))
    module = _imported(package)
    if package in _OLDEST and not _serves(module, package) and (VENDOR_FOLDER / package).is_dir():
        _bundled[package] = _own_copy(package)
        return _bundled[package]
    return module


def _imported(package: str) -> ModuleType | None:
    if sys.modules.get(package) is not None:
        return importlib.import_module(package)
    try:
        with warnings.catch_warnings():
            # laspy imports pyproj, which we never call, and which then complains of the PROJ that QGIS has set up.
            warnings.filterwarnings("ignore", module="pyproj")
            return importlib.import_module(package)
    except (ImportError, AttributeError, ValueError):  # The last two come from a package built for another numpy.
        return None


def _serves(module: ModuleType | None, package: str) -> bool:
    version = tuple(int(part) for part in re.findall(r"\d+", str(getattr(module, "__version__", "")))[:2])
    return module is not None and version >= _OLDEST.get(package, ())


def _own_copy(package: str) -> ModuleType | None:
    """Another plugin may be using the old one, so that stays what `import` gives."""

    def taken_out() -> dict[str, ModuleType]:
        return {name: sys.modules.pop(name) for name in list(sys.modules) if name.partition(".")[0] == package}

    theirs = taken_out()
    sys.path.insert(0, str(VENDOR_FOLDER))
    try:
        return _imported(package)
    finally:
        sys.path.pop(0)
        if theirs:
            taken_out()
            sys.modules.update(theirs)


def require(package: str, purpose: str) -> ModuleType:
    """The package. If it is missing, the error says what needs it and how to install it."""
    module = find(package)
    if module is None or (package in _OLDEST and not _serves(module, package)):
        version = phrase(" {}.{} or later", *_OLDEST[package]) if package in _OLDEST else ""
        raise MissingDependency(
            phrase("{} needs the Python package {}{}. {}", purpose, package, version, install_advice(package))
        )
    return module


def install_advice(package: str) -> str:
    where = "the OSGeo4W Shell (in the Start menu, under QGIS)" if sys.platform == "win32" else "a terminal"
    return phrase("Run this in {}, then restart QGIS: {}", where, Verbatim(install_command(package.partition(".")[0])))


def install_command(package: str) -> str:
    """A command for this system that leaves alone the numpy that QGIS was built against."""
    debian = Path("/etc/debian_version").exists()
    if debian and package in ("numpy", "scipy", "matplotlib"):
        return f"sudo apt install python3-{package}"
    names = "pye57 pyquaternion" if package == "pye57" else package
    options = " --no-deps" + " --upgrade" * (package in _OLDEST)
    if package == "matplotlib":
        # It needs other packages too, so numpy is held by name.
        options, names = "", f"matplotlib numpy=={getattr(find('numpy'), '__version__', '')}"
    if sys.platform == "win32":
        return f"python -m pip install --user{options} {names}"
    command = f"{shlex.quote(_python())} -m pip install --user{options}"
    if debian and sys.version_info >= (3, 11):
        command += " --break-system-packages"
    if debian and importlib.util.find_spec("pip") is None:
        command = f"sudo apt install python3-pip && {command}"
    return f"{command} {names}"


def _python() -> str:
    """The interpreter. Inside QGIS `sys.executable` may be QGIS itself."""
    program = Path(sys.executable or "")
    if program.name.startswith("python"):
        return str(program)
    for candidate in (program.parent / "bin" / "python3", program.parent / "python", Path(sys.prefix, "bin/python3")):
        if os.access(candidate, os.X_OK):
            return str(candidate)
    return "python3"
