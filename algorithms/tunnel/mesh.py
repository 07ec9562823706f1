from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...core.formats.meshes import write_mesh
from ...core.geometry.robust import rms
from ...core.phrases import Verbatim, phrase
from ...core.reports.lining import mesh_report
from ...core.reports.page import mm
from ...core.tunnel.mesh import build_mesh, sample_of
from ..support import crs, inputs, profiles
from ..support import parameters as p
from ..support.base import Algorithm
from ..support.job import Job

_NEAR = 0.1


class MakeMesh(Algorithm):
    """Joins measured sections into a triangle mesh without cracks, at the level of detail that you choose.

    It stays open where nothing was measured. Give the cloud as well to learn how far the mesh lies from it; otherwise
    it is compared with the outlines.

    Example: cut sections each 0.2 m once, then make a light mesh with an interval of 2 and an angle step of 10.
    """

    title = "Make a mesh"
    keywords = ("ply", "obj", "3d", "surface", "lod", "bim")

    def declare(self) -> Iterable[Any]:
        yield from profiles.parameters()
        help = "Between vertices, as seen from the section's centre."
        yield p.number("ANGLE_STEP", "Angle step (degrees)", help, 2.0, (0.1, 45), decimals=2)
        yield p.cloud("INPUT", "Point cloud", "To measure the mesh against.", optional=True)
        help = "For viewers that keep seven digits, such as Blender. The origin is noted in the file and the report."
        yield p.flag("LOCAL", "Subtract a local origin", help, False, advanced=True)
        yield p.file_output("OUTPUT", "Mesh", "In map coordinates.", "PLY files (*.ply);;OBJ files (*.obj)")
        yield p.report()
        yield p.number_output("TRIANGLES", "Number of triangles")
        yield p.number_output("MEAN", "Mean distance of the points within 0.1 m of the mesh (m)")
        yield p.number_output("RMSE", "RMS of those distances (m)")

    def execute(self, job: Job) -> None:
        sections, system = profiles.read(job)
        options = job.optional_number("INTERVAL"), job.number("ANGLE_STEP"), job.step("Joining the sections", 0.1, 0.4)
        mesh = build_mesh(sections, *options)
        if job.given("INPUT"):
            cloud = inputs.cloud(job, "INPUT", job.step("Opening the cloud", 0.4, 0.5))
            points, against = sample_of(cloud, job.step("Reading the cloud", 0.5, 0.8)), cloud.name
        else:
            some = sections[:: len(sections) // 1000 + 1]
            points, against = np.vstack([s.to_map(part) for s in some for part in s.parts]), "the measured outlines"
        distances = mesh.distances(points)
        near = np.abs(distances[np.abs(distances[:, 1]) < _NEAR, 1])
        if not len(near):
            raise InputError(
                phrase("No point of {} lies near the mesh. Give the cloud that the sections were cut from.", against)
            )
        vertices, faces = mesh.arrays()
        origin = np.round(vertices[0], -2) if job.flag("LOCAL") else np.zeros(3)
        place = " ".join(f"{value + 0.0:.0f}" for value in origin)
        note = Verbatim(f"CRS: {crs.name(system)}. Origin: {place}")
        write_mesh(job.required_file("OUTPUT"), vertices - origin, faces, note, job.step("Writing", 0.8, 0.97))
        job.results.update(TRIANGLES=len(faces), MEAN=float(near.mean()), RMSE=rms(near))
        facts = [
            ("CRS", crs.name(system)),
            ("Origin", place),
            ("Triangles", phrase("{:,}, which close {:.0%} of the tube", len(faces), mesh.closed.mean())),
            ("Compared with", phrase("{:,} points of {}", len(distances), against)),
            (
                phrase("Within {:g} m", _NEAR),
                phrase("{:.1%}: mean {} mm, RMSE {} mm", len(near) / len(distances), mm(near.mean()), mm(rms(near))),
            ),
        ]
        job.write_report(lambda: mesh_report(distances, facts, job.warnings))
