"""What each topic stores of a sound tunnel from chainage 0 to 10, to be changed in a few rows."""

import numpy as np

from tunnel_survey.core.geometry.alignment import Alignment
from tunnel_survey.core.geometry.contour import Circle, Contour
from tunnel_survey.core.inspection.measured import Measured, Premises, Ragged, UnrolledMap, patch_table
from tunnel_survey.core.inspection.topics import TOPICS
from tunnel_survey.core.simulate.inspection_sample import GAUGE
from tunnel_survey.core.tunnel.cover import SEEN
from tunnel_survey.core.tunnel.design import DesignProfile
from tunnel_survey.core.tunnel.gauge import SweptGauge
from tunnel_survey.core.tunnel.grid import Grid
from tunnel_survey.core.tunnel.measures.track.probe import RailPlaces
from tunnel_survey.core.tunnel.records import RING_FIELDS

LINE = Alignment(np.array([[0.0, 0, 0], [10, 0, 0]]))
CHAINAGES = np.arange(11.0)
GRID = Grid(0.1, 0.1, 0, 101, 121)


def premises(**changes):
    design = DesignProfile([(-np.inf, Circle(2.75, (0, 1.85)))])
    return Premises(LINE, **{"design": design, "gauge": SweptGauge(Contour(np.array(GAUGE)), LINE), **changes})


def rails_at(slew=0.0, lift=0.0):
    return RailPlaces(CHAINAGES, *np.outer([slew, lift, 0], np.ones(11)))


def assessed(measured, given=None, **limits):
    return TOPICS[measured.topic].assessed(measured, given or premises(), limits)


def listed(assessment):
    """Returns the status, the code and the span of each finding."""
    return sorted((f.status, f.wording.code, round(f.start, 2), round(f.end, 2)) for f in assessment.findings)


def table(count=11, **values):
    return {name: np.full(count, value, "U20" if isinstance(value, str) else float) for name, value in values.items()}


def clearance():
    """Its parts are an empty head, the sections and an empty tail."""
    edges = np.array([-0.5, -0.5, *(CHAINAGES + 0.5), 10.5])
    parts = {**table(13, clearance=0.3, offset=1.8, height=2, reason=""), "start": edges[:-1], "end": edges[1:]}
    parts["at"] = (parts["start"] + parts["end"]) / 2
    sections = table(
        clearance=0.3, status="clear", offset=1.8, height=2, coverage=1, cant=0, rail_clearance=0.1, reason=""
    )
    tables = {"sections": {"chainage": CHAINAGES, **sections}, "parts": parts, "intrusions": patch_table([])}
    return Measured("clearance", {**tables, "ignored": table(0, chainage=0, offset=0, height=0, clearance=0)})


def deviation():
    shape = GRID.columns, GRID.rows
    bands = {"deviation": np.zeros(shape, np.float32), "measured": np.ones(shape, bool), "cover": np.full(shape, SEEN)}
    sections = {"chainage": CHAINAGES, **table(mean=0, rmse=0, overbreak=0, underbreak=0, coverage=1)}
    figures = {"sigma": 0.001, "mae": 0.002}
    return Measured("deviation", {"sections": sections}, {"lining": UnrolledMap(GRID, bands)}, figures=figures)


def compare(registration=0.001):
    parts = ("crown", "width", "shift", "max", "floor")
    sections = {
        "chainage": CHAINAGES,
        **table(**{f"{name}_change": 0 for name in ("crown", "width", "left", "right", "max", "floor")}),
        **table(**{f"{name}_sigma": 0.0002 for name in parts}, **{f"{name}_lod": 2 * registration for name in parts}),
        **table(shift_offset=0, shift_height=0, offset=0, height=4.6, floor_scatter=0.001),
        **table(significant=0, coverage=0.8, lack=""),
    }
    maps = {"lining": UnrolledMap(GRID, {"cover": np.full((GRID.columns, GRID.rows), SEEN)})}
    return Measured("compare", {"sections": sections}, maps, figures={"registration": registration})


def track():
    sections = {
        "chainage": CHAINAGES,
        **table(x=0, y=0, z=0, gauge=1.435, cant=0, twist=0, slew=0, lift=0, wire_height=4.1, wire_stagger=0.2),
        **table(**{f"sigma_{name}": 0.0005 for name in ("gauge", "cant", "twist", "slew", "lift", "wire")}),
        **table(status="ok", reason=""),
    }
    sections["twist"][[0, 1, -2, -1]] = np.nan
    return Measured("track", {"sections": sections}, figures={"nominal_gauge": 1.435, "twist_base": 3.0, "wire": True})


def rings(has_design=True):
    """Eight rings of 1.2 m lie from 0.2 to 9.8."""
    edges = 0.2 + 1.2 * np.arange(9)
    ring_rows = table(8, **{name: 0.0002 for name in RING_FIELDS if name != "message"}, unsure=0, fitted=0)
    ring_rows |= table(8, width=1.2, ovality=0.003, coverage=0.75, diameter=5.5)
    ring_rows |= {"ring": np.arange(1, 9), "start": edges[:-1], "end": edges[1:], "chainage": edges[:-1] + 0.6}
    joints = table(9, kind="ring", step=0.002, sigma=0.0003, angle=0, coverage=0.7, offset=0, height=4.6)
    joints |= {"chainage": edges, "start": edges - 0.01, "end": edges + 0.01}
    return Measured("rings", {"rings": ring_rows, "joints": joints}, figures={"width": 1.2, "has_design": has_design})


def sections():
    rows = {"chainage": CHAINAGES, **table(status="ok", doubts="", coverage=0.95)}
    things = {**patch_table([]), "kind": np.empty(0, str)}
    maps = {"wall": UnrolledMap(GRID, {"cover": np.full((GRID.columns, GRID.rows), SEEN)})}
    shapes = {"outlines": Ragged.of([], 2)}
    return Measured("sections", {"sections": rows, "things": things}, maps, shapes, {"least_coverage": 0.75})


def offsets():
    sides = ("left", "right", "crown", "invert")
    rows = {"chainage": CHAINAGES, **table(height=1, **dict.fromkeys(sides, 2))}
    return Measured("offsets", {"rows": rows, "excused": {side: np.zeros(11, bool) for side in sides}})
