"""The calibration file. Its angles are degrees."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..geometry.trajectory import Calibration
from ..phrases import Verbatim, phrase
from ..runtime.lazy import transform
from .encodings import read_text

VERSION = 1
_LONGEST_ARM = 10.0
_ROUNDING = 2e-3
"""How far a rotation that was typed with few decimals may be from a true one."""
_SCALES = (0.8, 1.25)
_SHAPES = {(): "a number", (3,): "a list of three numbers", (3, 3): "three rows of three numbers"}
_SIGMAS = ("sigma_lever_arm", "sigma_rotation")
_KEYS = {
    "scanner": {"lever_arm", "rotation"},
    "imu": {"lever_arm", "rotation", "heading_closure"},
    "odometer": {"lever_arm", "scale"},
    "inclinometer": {"zero"},
}


class StoredCalibration(NamedTuple):
    calibration: Calibration
    warnings: list[str]


def read_calibration(path: Path) -> StoredCalibration:
    """The calibration, and warnings of entries that are not used."""
    content = _content(path)

    def entry(section: str, key: str, default: Any) -> np.ndarray:
        given = content.get(section, {}).get(key, None if section == "scanner" else default)
        try:
            values = np.array(given, float)
        except (TypeError, ValueError, OverflowError):
            values = np.array(np.nan)
        if values.shape != np.shape(default) or not np.isfinite(values).all():
            raise InputError(
                phrase(
                    "{}: '{}' needs '{}' as {}. Correct the file.",
                    path.name,
                    Verbatim(section),
                    key,
                    _SHAPES[np.shape(default)],
                )
            )
        return values

    def arm(section: str) -> np.ndarray:
        values = entry(section, "lever_arm", np.zeros(3))
        if np.linalg.norm(values) > _LONGEST_ARM:
            raise InputError(
                phrase(
                    "{}: the {}'s lever arm is over {:g} m. Give it in metres.",
                    path.name,
                    Verbatim(section),
                    _LONGEST_ARM,
                )
            )
        return values

    def rotation(section: str) -> np.ndarray:
        matrix = entry(section, "rotation", np.eye(3))
        if np.abs(matrix @ matrix.T - np.eye(3)).max() > _ROUNDING:
            raise InputError(
                phrase(
                    "{}: the {}'s matrix is not a rotation, whose rows are of length 1 and square to each other. "
                    "Look for a typing error, or calibrate again.",
                    path.name,
                    Verbatim(section),
                )
            )
        if np.linalg.det(matrix) < 0:
            raise InputError(
                phrase(
                    "{}: the {}'s rotation is a mirror image, so two axes are swapped or one is reversed. Both "
                    "frames must be right-handed.",
                    path.name,
                    Verbatim(section),
                )
            )
        return transform.Rotation.from_matrix(matrix).as_matrix()

    scale = float(entry("odometer", "scale", 1.0))
    if not _SCALES[0] < scale < _SCALES[1]:
        raise InputError(
            phrase("{}: the odometer's scale is {:g}. Give true distance over reading, near 1.", path.name, scale)
        )
    sigma, warnings = _sigmas(path, content.get("quality"))
    calibration = Calibration(
        lever_arm=arm("scanner"),
        rotation=rotation("scanner"),
        imu_lever_arm=arm("imu"),
        imu_rotation=rotation("imu"),
        heading_closure=math.radians(entry("imu", "heading_closure", 0.0)),
        odometer_lever_arm=arm("odometer"),
        odometer_scale=scale,
        inclinometer_zero=math.radians(entry("inclinometer", "zero", 0.0)),
        sigma=sigma,
    )
    warnings += [
        phrase(
            "{}: '{}' in '{}' is not known, and is ignored. The entries are: {}.",
            path.name,
            key,
            Verbatim(section),
            ", ".join(sorted(known)),
        )
        for section, known in _KEYS.items()
        for key in content.get(section, {})
        if key not in known
    ]
    return StoredCalibration(calibration, warnings)


def write_calibration(path: Path, calibration: Calibration, quality: Mapping[str, Any] | None = None) -> None:
    """Writes the calibration as JSON. `quality` holds more for people to read, such as residuals."""
    if calibration.sigma.any():
        sigmas = calibration.sigma[:3], np.degrees(calibration.sigma[3:])
        quality = {**dict(zip(_SIGMAS, sigmas)), **(quality or {})}
    content = {
        "version": VERSION,
        "scanner": {"lever_arm": calibration.lever_arm, "rotation": calibration.rotation},
        "imu": {
            "lever_arm": calibration.imu_lever_arm,
            "rotation": calibration.imu_rotation,
            "heading_closure": math.degrees(calibration.heading_closure),
        },
        "odometer": {"lever_arm": calibration.odometer_lever_arm, "scale": calibration.odometer_scale},
        "inclinometer": {"zero": math.degrees(calibration.inclinometer_zero)},
        **({"quality": quality} if quality else {}),
    }
    text = json.dumps(content, indent=1, ensure_ascii=False, default=lambda array: np.round(array, 10).tolist())
    path.write_text(text + "\n", encoding="utf-8")


def _sigmas(path: Path, quality: Any) -> tuple[np.ndarray, list[str]]:
    """Each may be one number or three. The section is free text otherwise, so nothing in it is an error."""
    sigma, warnings = np.zeros((2, 3)), []
    for row, key in enumerate(_SIGMAS):
        try:
            sigma[row] = np.array(quality.get(key, 0.0) if isinstance(quality, dict) else 0.0, float)
        except (TypeError, ValueError, OverflowError):
            sigma[row] = np.nan
        if not np.all((sigma[row] >= 0) & (sigma[row] < _LONGEST_ARM)):
            sigma[row] = 0.0
            warnings.append(phrase("{}: '{}' is not one sigma or three, and is ignored. Correct it.", path.name, key))
    return np.append(sigma[0], np.radians(sigma[1])), warnings


def _content(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(read_text(path, "latin-1"))
    except (ValueError, RecursionError) as error:
        raise InputError(
            phrase("{} is not valid JSON ({}). Correct it, or calibrate again.", path.name, error)
        ) from None
    version = content.get("version") if isinstance(content, dict) else None
    if isinstance(version, (int, float)) and version > VERSION:
        raise InputError(
            phrase(
                "{} is a calibration of version {}, which is newer than this release reads (version {}). Update "
                "Tunnel Survey.",
                path.name,
                version,
                VERSION,
            )
        )
    if version != VERSION or "scanner" not in content:
        raise InputError(
            phrase('{} is not a calibration, which has "version": 1 and a "scanner". Choose another file.', path.name)
        )
    for section in _KEYS:
        if not isinstance(content.get(section, {}), dict):
            raise InputError(
                phrase("{}: '{}' must hold named entries in braces. Correct the file.", path.name, Verbatim(section))
            )
    return dict(content)
