"""Parameter definitions. Each takes a name, a label and its help."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingOutputFile,
    QgsProcessingOutputHtml,
    QgsProcessingOutputMultipleLayers,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterPointCloudLayer,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterString,
)

from ...core.formats.cloud_writer import default_suffix
from . import compat
from .job import OWN_READER
from .translation import tr

_TYPES = QgsProcessing.SourceType
_LAYER_TYPES = {
    "table": _TYPES.TypeVector,
    "point": _TYPES.TypeVectorPoint,
    "line": _TYPES.TypeVectorLine,
    "polygon": _TYPES.TypeVectorPolygon,
}
_CLOUD_FILES = "Point clouds (*.las *.laz *.e57 *.ply *.pcd *.pts *.ptx *.xyz *.txt *.csv);;All files (*.*)"
CSV_FILES = "CSV files (*.csv);;All files (*.*)"
CONTROL_COLUMNS = ("id", "easting", "northing", "height")


def _described(definition: Any, help: str, advanced: bool = False, own_reader: bool = False) -> Any:
    """The label and the help are translated here."""
    definition.setDescription(tr(definition.description()))
    definition.setHelp(tr(help))
    if advanced:
        definition.setFlags(definition.flags() | compat.ADVANCED)
    if own_reader:
        definition.setMetadata({OWN_READER: True})
    return definition


def advanced(definition: Any) -> Any:
    definition.setFlags(definition.flags() | compat.ADVANCED)
    return definition


def under(topic: str, definitions: Iterable[Any]) -> list[Any]:
    """Returns the parameters as advanced ones, each with a topic before its label, so that a long list has an order."""
    labelled = list(map(advanced, definitions))
    for definition in labelled:
        definition.setDescription(tr("{}: {}").format(tr(topic), definition.description()))
    return labelled


def added(definition: Any) -> Any:
    """For a parameter that a released tool gains: a saved model stays valid only if it is optional."""
    definition.setFlags(definition.flags() | compat.OPTIONAL)
    return definition


def mandatory(definition: Any) -> Any:
    definition.setFlags(definition.flags() & ~compat.OPTIONAL)
    return definition


def number(
    name: str,
    label: str,
    help: str,
    default: float | None,
    limits: tuple[float, float],
    *,
    decimals: int = 4,
    optional: bool = False,
    advanced: bool = False,
) -> Any:
    """With `decimals` 0 it is a whole number."""
    kind = QgsProcessingParameterNumber.Type.Double if decimals else QgsProcessingParameterNumber.Type.Integer
    definition = QgsProcessingParameterNumber(name, label, kind, default, optional, *limits)
    definition.setMetadata({"widget_wrapper": {"decimals": decimals}})
    return _described(definition, help, advanced)


def choice(name: str, label: str, help: str, options: Sequence[str], default: int = 0, advanced: bool = False) -> Any:
    return _described(QgsProcessingParameterEnum(name, label, list(map(tr, options)), False, default), help, advanced)


def flag(name: str, label: str, help: str, default: bool, advanced: bool = False) -> Any:
    return _described(QgsProcessingParameterBoolean(name, label, default), help, advanced)


def text(name: str, label: str, help: str, default: str | None = None, advanced: bool = False) -> Any:
    return _described(QgsProcessingParameterString(name, label, default, optional=True), help, advanced)


def file(name: str, label: str, help: str, file_filter: str = CSV_FILES, optional: bool = False) -> Any:
    return _described(QgsProcessingParameterFile(name, label, optional=optional, fileFilter=file_filter), help)


def folder(name: str, label: str, help: str) -> Any:
    return _described(QgsProcessingParameterFile(name, label, QgsProcessingParameterFile.Behavior.Folder), help)


def table(
    name: str, label: str, help: str, columns: Sequence[str] = (), optional: bool = False, offered: str = "table"
) -> list[Any]:
    """A layer or file, and for each of `columns` a field parameter NAME_COLUMN that overrides its recognition."""
    source = QgsProcessingParameterFeatureSource(name, label, [_LAYER_TYPES[offered]], optional=optional)
    definitions = [_described(source, help, own_reader=True)]
    for column in columns:
        picker = QgsProcessingParameterField(f"{name}_{column.upper()}", "{}: {} field", None, name, optional=True)
        help = "The field to read as '{1}', if its name is not recognised."
        definitions.append(filled(_described(picker, help, advanced=True), tr(label), column))
    return [*definitions, *([column_order(name, label, columns)] if columns else [])]


def filled(definition: Any, *words: str) -> Any:
    """A label and a help that many parameters share are translated before their blanks are filled."""
    definition.setDescription(definition.description().format(*words))
    definition.setHelp(definition.help().format(*words))
    return definition


def column_order(name: str, label: str, example: Sequence[str]) -> Any:
    help = "The names of its columns in their order, such as: {1}."
    return filled(
        text(f"{name}_COLUMNS", "{}: columns without a header", help, advanced=True), tr(label), ", ".join(example)
    )


def log(
    name: str, label: str, help: str, columns: Sequence[str], optional: bool = False, file_filter: str = CSV_FILES
) -> list[Any]:
    """A text file with a row for each moment."""
    return [file(name, label, help, file_filter, optional), column_order(name, label, ("time", *columns))]


def control(optional: bool = False) -> list[Any]:
    help = (
        "An id for each point, and PointZ geometry or easting, northing and height. Optional: sigma, or sigma_plan and "
        "sigma_height. A point may lack its height or its plan."
    )
    return [*table("CONTROL", "Control points", help, CONTROL_COLUMNS, optional), axis_order()]


def axis_order() -> Any:
    help = (
        "Of the control, and of an alignment that is a table of vertices. In China and much of Europe X is the "
        "northing. Columns that are named easting and northing are not affected."
    )
    return choice("AXIS_ORDER", "Axis order", help, ["X is the easting", "X is the northing"])


def sigma_control(default: float) -> Any:
    help = "Of each coordinate, where the list states none. 0 holds the control fixed."
    return number("SIGMA_CONTROL", "Sigma of control (m)", help, default, (0, 1), decimals=5, advanced=True)


def grid_scale() -> Any:
    help = "Grid distance over ground distance at the site. If the control or the CRS contradicts it, it is estimated."
    return number("GRID_SCALE", "Grid scale", help, 1.0, (0.99, 1.01), decimals=8, advanced=True)


def sigma_level() -> Any:
    help = (
        "How well a levelled scanner levels itself, from its data sheet. If empty, it is held level. Either way, the "
        "residuals overrule this where they show worse."
    )
    label = "Sigma of the compensator (arcsec)"
    return number("SIGMA_LEVEL", label, help, None, (0, 600), decimals=1, optional=True, advanced=True)


def poses() -> list[Any]:
    help = (
        "One row for each station: x, y, z and the quaternion qx, qy, qz, qw. If empty, the poses that E57 or PTX "
        "scans store are used."
    )
    return table("POSES", "Poses", help, optional=True)


def max_sigma(default: float) -> Any:
    label, help = "Tolerance: sigma of points at 7 m (m)", "A station beyond it gets a warning."
    return number("MAX_SIGMA", label, help, default, (0.0001, 10), advanced=True)


def alignment(help: str, optional: bool = False, with_control: bool = False) -> list[Any]:
    """A tool `with_control` has its axis order from that."""
    return [
        *table(
            "ALIGNMENT", "Alignment", f"A line with Z; its M, if any, is the chainage. {help}", (), optional, "line"
        ),
        start_chainage(),
        *([] if with_control else [added(advanced(axis_order()))]),
    ]


def start_chainage() -> Any:
    help = "The chainage where the line starts. An alignment's own M values take precedence."
    return number("START_CHAINAGE", "Start chainage (m)", help, 0.0, (-1e8, 1e8), advanced=True)


def cloud(name: str, label: str, help: str, optional: bool = False) -> Any:
    if compat.loads_point_clouds():
        return _described(QgsProcessingParameterPointCloudLayer(name, label, optional=optional), help, own_reader=True)
    return _described(
        QgsProcessingParameterFile(name, label, optional=optional, fileFilter=_CLOUD_FILES), help, own_reader=True
    )


def clouds(
    name: str = "INPUT",
    label: str = "Point cloud",
    help: str = "The tunnel in map coordinates.",
    optional: bool = False,
) -> list[Any]:
    """A cloud, and NAME_MORE for a survey that is in several files."""
    more = "More files or folders of the same survey, read as one cloud with the first."
    return [
        cloud(name, label, help, optional),
        filled(_several(f"{name}_MORE", "{}: more files", more, optional=True), tr(label)),
    ]


def scans() -> Any:
    help = "Clouds in the scanner's own frame, or folders of them. Each file is named after its station."
    return _several("SCANS", "Scans", help)


def _several(name: str, label: str, help: str, optional: bool = False) -> Any:
    kind = _TYPES.TypePointCloud if compat.loads_point_clouds() else _TYPES.TypeFile
    return _described(QgsProcessingParameterMultipleLayers(name, label, kind, None, optional), help, optional, True)


def stretch() -> list[Any]:
    helps = {"FROM": "The first chainage to work on.", "TO": "The work stops just short of it, so that stretches join."}
    return [
        number(
            name, f"{name.capitalize()} chainage (m)", help, None, (-1e8, 1e8), decimals=3, optional=True, advanced=True
        )
        for name, help in helps.items()
    ]


def interval() -> Any:
    return number("INTERVAL", "Interval (m)", "Sections fall on its whole multiples in chainage.", 1.0, (0.001, 10_000))


def reach() -> Any:
    label, help = "Ignore points further from the alignment than (m)", "Lower it to shut out a neighbouring bore."
    return number("MAX_DISTANCE", label, help, 20.0, (0.5, 200), decimals=2, advanced=True)


def raster_output(label: str, help: str, name: str = "OUTPUT") -> Any:
    optional = name != "OUTPUT"
    return _described(QgsProcessingParameterRasterDestination(name, label, None, optional, not optional), help)


def crs() -> Any:
    help = (
        "For inputs that carry no CRS, and in place of a wrong one in a cloud's header. Layers in another CRS are "
        "reprojected to it. It must be in metres. With no CRS anywhere, the work is done in a local grid."
    )
    return _described(QgsProcessingParameterCrs("CRS", "Coordinate reference system", optional=True), help)


def encoding() -> Any:
    help = "The code page of text files that are not Unicode, such as cp1250. GBK and Windows-1252 are recognised."
    return text("ENCODING", "Encoding of text tables", help, advanced=True)


def sink(name: str, label: str, help: str, geometry: str, by_default: bool = True) -> Any:
    """A "table", "point", "line" or "polygon" layer. All but OUTPUT are optional."""
    definition = QgsProcessingParameterFeatureSink(
        name, label, _LAYER_TYPES[geometry], None, name != "OUTPUT", by_default
    )
    return _described(definition, help)


def file_output(name: str, label: str, help: str, file_filter: str = CSV_FILES, by_default: bool = True) -> Any:
    definition = QgsProcessingParameterFileDestination(name, label, file_filter, None, name != "OUTPUT", by_default)
    return _described(definition, help)


def cloud_output(label: str, help: str, optional: bool = False) -> list[Any]:
    filters = ["LAS files (*.las)", "COPC files (*.copc.laz)", "PLY files (*.ply)", "Text files (*.csv *.txt)"]
    filters.insert(0 if default_suffix() == ".laz" else 1, "LAZ files (*.laz)")
    destination = QgsProcessingParameterFileDestination("OUTPUT", label, ";;".join(filters), None, optional)
    shown = "Where this QGIS can show the format. It first builds an index, which takes time."
    return [flag("LOAD", "Add the cloud to the map", shown, True, advanced=True), _described(destination, help)]


def folder_output(name: str, label: str, help: str) -> Any:
    optional = name != "OUTPUT"
    return _described(QgsProcessingParameterFolderDestination(name, label, None, optional, not optional), help)


def report() -> Any:
    return file_output("REPORT", "Report", "A single HTML file.", "HTML files (*.html)")


def files_output(name: str, label: str) -> Any:
    """For a model to pass on as SCANS."""
    return QgsProcessingOutputMultipleLayers(name, tr(label))


def path_output(name: str, label: str) -> Any:
    return QgsProcessingOutputFile(name, tr(label))


def number_output(name: str, label: str) -> Any:
    return QgsProcessingOutputNumber(name, tr(label))


def text_output(name: str, label: str) -> Any:
    return QgsProcessingOutputString(name, tr(label))


def page_output(name: str, label: str) -> Any:
    """QGIS lists it in its viewer of results."""
    return QgsProcessingOutputHtml(name, tr(label))
