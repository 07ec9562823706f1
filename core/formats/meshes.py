"""Triangle meshes as PLY or OBJ, in double precision."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ..errors import OutputError
from ..phrases import phrase
from ..runtime.parallel import blocks
from ..runtime.progress import SILENT, Progress


def write_mesh(path: Path, vertices: np.ndarray, faces: np.ndarray, note: str, progress: Progress = SILENT) -> None:
    """Writes PLY or OBJ, by the file's name. `note` goes into the header, as one line of plain letters."""
    note = " ".join(note.encode("ascii", "replace").decode().split())
    if path.suffix.lower() == ".ply":
        lines = ["ply", "format binary_little_endian 1.0", f"comment {note}", f"element vertex {len(vertices)}"]
        lines += [*(f"property double {axis}" for axis in "xyz"), f"element face {len(faces)}"]
        records = np.empty(len(faces), [("count", "u1"), ("corners", "<i4", 3)])
        records["count"], records["corners"] = 3, faces
        with path.open("wb") as file:
            file.write("\n".join([*lines, "property list uchar int vertex_indices", "end_header", ""]).encode())
            file.writelines([vertices.astype("<f8").tobytes(), records.tobytes()])
    elif path.suffix.lower() == ".obj":
        with path.open("w", encoding="ascii", newline="\n") as text:
            text.write(f"# {note}\n")
            for (rows, form), part in progress.parts([(vertices, "v %.4f %.4f %.4f"), (faces + 1, "f %d %d %d")]):
                for block in part.each(list(blocks(len(rows)))):
                    text.write(f"{form}\n" * len(rows[block]) % tuple(rows[block].flat))
    else:
        raise OutputError(
            phrase("{} is not a mesh format that can be written. End its name with .ply or .obj.", path.name)
        )
