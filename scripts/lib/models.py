"""Builds the ready-made models."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from qgis.core import (
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProcessingModelParameter,
)
from qgis.PyQt.QtCore import QPointF

from ...algorithms.support import compat
from ...algorithms.support.parameters import advanced, axis_order
from ...provider.models import FOLDER

Source = QgsProcessingModelChildParameterSource


@dataclass(frozen=True)
class Step:
    tool: str
    asks: tuple[str, ...] = ()
    """Its parameters that become the model's, under the same names."""
    takes: dict[str, str] = field(default_factory=dict)
    """For other parameters, the earlier step whose OUTPUT feeds it; or step:NAME for another of its outputs."""
    gives: dict[str, str] = field(default_factory=dict)
    """Its outputs that become the model's, with their titles."""
    shares: dict[str, str] = field(default_factory=dict)
    """For other parameters, the model's parameter of another name that feeds it."""


def _profiles(cloud: str) -> list[Step]:
    gives = {"OUTPUT": "Sections", "SUMMARY": "Section summary", "REPORT": "Sections report"}
    return [
        Step(
            "sections",
            ("ALIGNMENT", "AXIS_ORDER", "INTERVAL", "CRS"),
            {"INPUT": cloud},
            {**gives, "TICKS": "Chainage marks"},
        )
    ]


def _placed(poses: str) -> list[Step]:
    return [Step("applyposes", ("SCANS", "CRS"), {"POSES": poses}, {"OUTPUT": "Cloud"}), *_profiles("applyposes")]


_CONTROL = ("CONTROL", "AXIS_ORDER", "CRS")
_SELDOM = ("ATTITUDE", "LATITUDE", "KIND")
_POSES = {"OUTPUT": "Poses", "RESIDUALS": "Residuals", "REPORT": "Positioning report"}
_TRAJECTORY = {
    "OUTPUT": "Trajectory",
    "SIGMAS": "Path by sigma",
    "RESIDUALS": "Residuals",
    "REPORT": "Trajectory report",
}
_VENDORS = {"PLACED_BY": "TRAJECTORY"}
MODELS = {
    "controltoprofiles": (
        "Control points to profiles",
        "Positions each scanner from its sights to control points, merges the scans, and cuts sections.",
        "Example: make a sample survey, then give its control.csv, its observations.csv and its scans.",
        [Step("resection", (*_CONTROL, "OBSERVATIONS", "ANGLE_UNIT"), {}, _POSES), *_placed("resection")],
    ),
    "spherestoprofiles": (
        "Spheres to profiles",
        "Finds the spheres in each scan, registers all scans on them, merges the scans, and cuts sections.",
        "Example: make a sample survey with spheres, then give its scans and its control.csv.",
        [
            Step("detecttargets", ("SCANS", "RADIUS")),
            Step("register", _CONTROL, {"TARGETS": "detecttargets"}, _POSES),
            *_placed("register"),
        ],
    ),
    "trolleytoprofiles": (
        "Trolley logs to profiles",
        "Navigates the trolley, ties its path to the control points, places the profiles, and cuts sections.",
        "Example: make a sample survey with a trolley, then give its logs, profiles, calibration and control.",
        [
            Step(
                "navigate",
                ("IMU", "IMU_AXES", "IMU_TYPE", "ATTITUDE", "ODOMETER", "CALIBRATION", *_CONTROL, "LATITUDE"),
            ),
            Step(
                "sighttargets",
                ("PROFILES", "CALIBRATION", *_CONTROL, "KIND", "FIRST_TARGET"),
                {"TRAJECTORY": "navigate"},
            ),
            Step(
                "adjusttrajectory",
                ("CALIBRATION", *_CONTROL),
                {"TRAJECTORY": "navigate", "SIGHTINGS": "sighttargets"},
                _TRAJECTORY,
            ),
            Step(
                "georeference",
                ("PROFILES", "CALIBRATION", "CRS"),
                {"TRAJECTORY": "adjusttrajectory"},
                {"OUTPUT": "Cloud"},
            ),
            *_profiles("georeference"),
        ],
    ),
    "placedtoprofiles": (
        "Placed cloud to profiles",
        "Ties a cloud that a trolley's or a SLAM scanner's software has placed to the control, and cuts sections.",
        "Example: give the vendor's cloud with gps_time, the trajectory that placed it, and the control.",
        [
            Step(
                "sighttargets",
                ("PROFILES", *_CONTROL, "KIND", "SIZE", "FIRST_TARGET"),
                gives={"REPORT": "Targets report"},
                shares=_VENDORS,
            ),
            Step("adjusttrajectory", ("TRAJECTORY", *_CONTROL), {"SIGHTINGS": "sighttargets"}, _TRAJECTORY),
            Step(
                "georeference", ("PROFILES", "CRS"), {"TRAJECTORY": "adjusttrajectory"}, {"OUTPUT": "Cloud"}, _VENDORS
            ),
            *_profiles("georeference"),
        ],
    ),
    "cloudtoclearance": (
        "Cloud to clearance",
        "Measures the track in the cloud, and checks the gauge's clearance from the rails as they lie.",
        "Example: give a cloud and a CSV file of the gauge's corners. It needs no design.",
        [
            Step(
                "track",
                ("INPUT", "ALIGNMENT", "AXIS_ORDER", "START_CHAINAGE", "NOMINAL_GAUGE", "RAIL", "INTERVAL", "CRS"),
                gives={"OUTPUT": "Centre line", "SUMMARY": "Track by chainage", "REPORT": "Track report"},
            ),
            Step(
                "clearance",
                ("INPUT", "GAUGE", "VEHICLE_LENGTH", "BOGIE_DISTANCE", "INTERVAL", "CRS"),
                {"ALIGNMENT": "track", "CANT": "track:MEASURED_CANT"},
                {"OUTPUT": "Intrusions", "SUMMARY": "Clearance by chainage", "REPORT": "Clearance report"},
            ),
        ],
    ),
}


def _child(provider: Any, step: Step, row: int) -> Any:
    child, algorithm = QgsProcessingModelChildAlgorithm(f"tunnelsurvey:{step.tool}"), provider.algorithm(step.tool)
    child.setChildId(step.tool)
    child.setDescription(algorithm.displayName())
    child.setPosition(QPointF(520, 60 + 170 * row))
    # QGIS 3.22 calls a step invalid unless even its defaults are spelled out.
    for definition in algorithm.parameterDefinitions():
        if not definition.isDestination() and not definition.flags() & compat.OPTIONAL:
            child.addParameterSources(definition.name(), [Source.fromStaticValue(definition.defaultValue())])
    for name, asked in {**{name: name for name in step.asks}, **step.shares}.items():
        child.addParameterSources(name, [Source.fromModelParameter(asked)])
    for name, earlier in step.takes.items():
        tool, _, output_name = earlier.partition(":")
        child.addParameterSources(name, [Source.fromChildOutput(tool, output_name or "OUTPUT")])
    outputs = {}
    for place, (name, title) in enumerate(step.gives.items()):
        outputs[title] = output = QgsProcessingModelOutput(title, title)
        output.setChildId(step.tool)
        output.setChildOutputName(name)
        output.setMandatory(name == "OUTPUT")
        output.setPosition(QPointF(850, 60 + 170 * row + 40 * place))
    child.setModelOutputs(outputs)
    return child


def write_models(provider: Any) -> None:
    for name, (title, summary, example, steps) in MODELS.items():
        model = QgsProcessingModelAlgorithm(title, "Tunnel Survey")
        model.setHelpContent({"SHORT_DESCRIPTION": summary, "ALG_DESC": example})
        asked = {key: provider.algorithm(step.tool).parameterDefinition(key) for step in steps for key in step.asks}
        asked["AXIS_ORDER"] = axis_order()
        for row, (key, definition) in enumerate(asked.items()):
            component = QgsProcessingModelParameter(key)
            component.setPosition(QPointF(140, 40 + 48 * row))
            component.setDescription(key)
            copy = definition.clone()
            # A tool may do without a calibration, but this model may not.
            if key == "CALIBRATION":
                copy.setFlags(copy.flags() & ~compat.OPTIONAL)
            model.addModelParameter(advanced(copy) if key in _SELDOM else copy, component)
        for row, step in enumerate(steps):
            model.addChildAlgorithm(_child(provider, step, row))
        model.setParameterOrder(sorted(asked, key=lambda key: key == "CRS"))
        model.updateDestinationParameters()
        model.toFile(str(FOLDER / f"{name}.model3"))
