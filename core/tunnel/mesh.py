"""A mesh over the sections. Neighbouring strips share their vertices, so it has no cracks at any level of detail."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..formats.cloud import Cloud
from ..geometry.pose import wrap
from ..geometry.projection import Projector
from ..phrases import phrase
from ..runtime.progress import SILENT, Progress
from .profiles import StoredSection, at_multiples, line_through

MOST_VERTICES = 5_000_000
"""A larger mesh is refused, since it is held in memory."""
_LEAST_MEASURED = 0.8
"""This share of the finer samples beneath a face must have been measured, so that a coarse face hides no hole."""
_USUAL_PERCENT = 30
"""The usual step between sections is this percentile of the steps, which holds even where many are missing."""
_MISSING_RATIO = 1.6
"""A step of so many times the usual one has a section missing, and is left open."""
_END_SLACK = 1e-3
"""A ray may miss an outline's end by so many radians, since the rays that cut it left a point only near the centre."""
_REACH = 50.0
"""Points further than so many metres from the sections' line are not compared with the mesh."""
_SAMPLE = 300_000
"""About so many of a cloud's points are compared with the mesh, which bounds the time and the memory."""


@dataclass(frozen=True)
class Mesh:
    """This is a mesh of quadrilaterals between sections. Each is two triangles."""

    profiles: Sequence[StoredSection]
    rings: np.ndarray
    """These are map points by section and by ray, clockwise from the crown. They are NaN where nothing was measured."""
    closed: np.ndarray
    """This says of each quadrilateral, by its first section and ray, whether it is part of the mesh."""

    def arrays(self) -> tuple[np.ndarray, np.ndarray]:
        """Returns the vertices, and triangles that face into the tunnel."""
        rays = self.rings.shape[1]
        section, ray = np.nonzero(self.closed)
        here, beside = section * rays + ray, section * rays + (ray + 1) % rays
        ahead, beside_ahead = here + rays, beside + rays
        corners = np.column_stack([here, ahead, beside, beside, ahead, beside_ahead])
        used, faces = np.unique(corners, return_inverse=True)
        return self.rings.reshape(-1, 3)[used], faces.reshape(-1, 3)

    def distances(self, points: np.ndarray) -> np.ndarray:
        """Returns rows of chainage and distance, positive outwards, for the points that lie over a face."""
        line, rays = line_through(self.profiles), self.rings.shape[1]
        in_reach, along, offset, height = Projector(line, _REACH).project(points)
        chainages = np.array([profile.chainage for profile in self.profiles])
        planes, numbers = line.along_at(chainages), np.arange(len(self.profiles))

        # A point's place counts in sections, and its turn in rays. Their whole parts name its quadrilateral.
        place = np.interp(along, planes, numbers, left=-1, right=-1)
        section = np.minimum(place.astype(int), len(self.closed) - 1)
        centres = np.array([profile.centre for profile in self.profiles]).T
        u, v = offset - np.interp(along, planes, centres[0]), height - np.interp(along, planes, centres[1])
        turn = np.arctan2(u, v) % math.tau * (rays / math.tau)
        ray = turn.astype(int) % rays
        over = (place >= 0) & self.closed[section, ray]

        # Beyond the diagonal, a point lies over the second triangle, whose own corner is the opposite one.
        second = ((place - section) + turn % 1 > 1)[over].astype(int)
        section, ray = section[over], ray[over]
        corner = self.rings[section + second, (ray + second) % rays]
        normal = np.cross(self.rings[section, (ray + 1) % rays] - corner, self.rings[section + 1, ray] - corner)
        normal *= (1 - 2 * second)[:, None] / np.maximum(np.linalg.norm(normal, axis=1, keepdims=True), 1e-12)
        distance = np.einsum("ij,ij->i", points[in_reach[over]] - corner, normal)
        return np.column_stack([np.interp(place[over], numbers, chainages), distance])


def build_mesh(
    profiles: Sequence[StoredSection], interval: float | None, angle_step: float, progress: Progress = SILENT
) -> Mesh:
    """Returns the mesh between stored sections. It is open wherever they have gaps."""
    chosen, rays = np.array(at_multiples(profiles, interval)), round(360 / angle_step)
    if len(chosen) * rays > MOST_VERTICES:
        raise InputError(
            phrase("The mesh would have over {:,} vertices. Widen the interval or the angle step.", MOST_VERTICES)
        )

    # Every section is sampled about each half degree, whether it is chosen or not, to see how much of it was measured.
    finer = max(round(angle_step), 1) * 2
    rings, shares, wanted = [], [], set(chosen.tolist())
    for index, profile in enumerate(progress.each(profiles)):
        local = _on_rays(profile, rays * finer)
        shares.append(np.isfinite(local[:, 0]).reshape(rays, finer).mean(axis=1).astype(np.float32))
        if index in wanted:
            rings.append(profile.to_map(local[::finer]))

    seen = np.isfinite(np.array(rings)[..., 0])
    steps = np.linalg.norm(np.diff([profile.frame.origin for profile in profiles], axis=0), axis=1)
    usual = float(np.percentile(steps, _USUAL_PERCENT)) if len(steps) else 0.0
    closed = np.zeros((len(chosen) - 1, rays), bool)
    for strip, (first, last) in enumerate(zip(chosen, chosen[1:])):
        corners = seen[strip] & seen[strip + 1]
        measured = np.mean(shares[first : last + 1], axis=0) >= _LEAST_MEASURED
        unbroken = steps[first:last].max() < _MISSING_RATIO * usual
        closed[strip] = corners & np.roll(corners, -1) & measured & unbroken
    if not closed.any():
        raise InputError("No two neighbouring sections share a measured stretch. Cut more, or shorten the interval.")
    return Mesh([profiles[index] for index in chosen], np.array(rings), closed)


def _on_rays(profile: StoredSection, rays: int) -> np.ndarray:
    """Returns a row of distance ahead, offset and height for each ray. It is NaN where the outline has a gap."""
    angles, local = np.arange(rays) * (math.tau / rays), np.full((rays, 3), np.nan)
    for part in profile.parts:
        bearings = np.unwrap(np.arctan2(*(part[:, 1:] - profile.centre).T))
        if bearings[-1] < bearings[0]:
            bearings, part = bearings[::-1], part[::-1]
        # Each ray's angle is counted in the turn that begins just before the part does.
        wanted = bearings[0] + wrap(angles - bearings[0] + _END_SLACK - np.pi) + np.pi - _END_SLACK
        inside = wanted <= bearings[-1] + _END_SLACK
        rising = np.maximum.accumulate(bearings)
        local[inside] = np.column_stack([np.interp(wanted[inside], rising, axis) for axis in part.T])
    return local


def sample_of(cloud: Cloud, progress: Progress = SILENT) -> np.ndarray:
    """Returns a bounded, random sample of the points."""
    rng, share = np.random.default_rng(0), min(_SAMPLE / cloud.count, 1.0)
    parts = [np.empty((0, 3))]
    for chunk in cloud.valid_chunks(progress):
        picked = rng.choice(len(chunk), round(share * len(chunk)), replace=False)
        parts.append(chunk.select(np.sort(picked)).xyz)
    return np.concatenate(parts)
