"""The sentences that the source can show a user during an inspection, with {} where figures and names stand."""

import ast
import re

from places import ROOT

FOLDERS = ("core/*.py", "core/delivery/*.py", "core/formats/*.py", "core/geometry/*.py", "core/tunnel/**/*.py")
FOLDERS += ("core/reports/typeface.py", "algorithms/delivery/*.py", "algorithms/support/*.py")
FOLDERS += ("algorithms/tunnel/inspect.py",)
OF_POSITIONING = {
    *(
        "calibration",
        "control",
        "gsi",
        "landxml",
        "logs",
        "observations",
        "poses",
        "sbet",
        "series",
        "targets",
        "names",
    ),
    *("design_file", "designs", "trolley", "sighting", "trajectory", "pose", "parameters", "mesh", "profiles"),
    *("cloud_writer", "las_writer", "installation", "design", "classes", "meshes", "xml", "given"),
}
_DECLARING = re.compile(r"declare|parameters?$|^_inputs$|^_settings$|^width$")


def sentences():
    found = {}
    for path in sorted({path for pattern in FOLDERS for path in ROOT.glob(pattern)}):
        if path.stem not in OF_POSITIONING:
            found |= dict.fromkeys(_within(ast.parse(path.read_text(encoding="utf-8"))))
    return [
        text for text in found if re.fullmatch(r"[A-Z{'].*[a-z]{2} .*[a-z]{2}.*(\.|\. \{\}|: \{\})", text, re.DOTALL)
    ]


def _within(node):
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return
    if isinstance(node, ast.FunctionDef) and _DECLARING.search(node.name):
        return
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value.strip()
    elif isinstance(node, ast.JoinedStr):
        yield "".join(part.value if isinstance(part, ast.Constant) else "{}" for part in node.values).strip()
    else:
        for child in ast.iter_child_nodes(node):
            yield from _within(child)
