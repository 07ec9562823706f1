"""The columns that several tables share, with their synonyms."""

from __future__ import annotations

from .tables import Column


def named(name: str, synonyms: str) -> Column:
    return Column(name, tuple(synonyms.split()))


ID = named(
    "id",
    "point_id point name point_name point_no point_number pt pt_id number no nr target 点号 点名 "
    "punkt punktnummer punktnr punktname pkt pktnr pnr",
)
STATION = named("station", "station_id station_name setup stn scan from 测站 测站点 测站名 standpunkt")
TARGET = named("target", "target_id target_name point point_id to id name 目标 照准点 点号 点名 zielpunkt ziel punkt")
EASTING = named("easting", "east e rechtswert rechts ostwert ost 东坐标 横坐标 东 x")
NORTHING = named("northing", "north n hochwert hoch nordwert nord 北坐标 纵坐标 北 y")
HEIGHT = named("height", "elevation z h elev level rl höhe hoehe 高程 标高")
XYZ = (Column("x"), Column("y"), Column("z"))
CHAINAGE = named(
    "chainage", "station sta stationing chain ch mileage from kilometrierung stationierung 里程 桩号 里程桩号"
)
SIGMA = named("sigma", "sd stddev")
TIME = named("time", "gps_time t timestamp seconds sow tow 时间 zeit")
VERTEX_CHAINAGE = Column("chainage", ("m", *CHAINAGE.synonyms))
"""In a table of a line's vertices, it may be headed M."""
