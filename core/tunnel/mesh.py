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
_LEAST_MEASURED = 0.8
"""The share of the finer samples beneath a face that must have been measured."""
_SAMPLE = 300_000


@dataclass(frozen=True)
class Mesh:
    profiles: Sequence[StoredSection]
    rings: np.ndarray
    """Map points by section and by ray, clockwise from the crown. NaN where nothing was measured."""
    closed: np.ndarray
    """For each quadrilateral, by its first section and ray: whether it is part of the mesh."""

    def arrays(self) -> tuple[np.ndarray, np.ndarray]:
        """Vertices, and triangles that face into the tunnel."""
        rays = self.rings.shape[1]
        section, ray = np.nonzero(self.closed)
        a, b = section * rays + ray, section * rays + (ray + 1) % rays
        used, faces = np.unique(np.column_stack([a, a + rays, b, b, a + rays, b + rays]), return_inverse=True)
        return self.rings.reshape(-1, 3)[used], faces.reshape(-1, 3)

    def distances(self, points: np.ndarray) -> np.ndarray:
        """Rows of chainage and distance, positive outwards, for the points that lie over a face."""
        line, rays = line_through(self.profiles), self.rings.shape[1]
        which, along, offset, height = Projector(line, 50.0).project(points)
        planes = line.along_at(np.array([profile.chainage for profile in self.profiles]))
        place = np.interp(along, planes, np.arange(len(self.profiles)), left=-1, right=-1)
        section = np.minimum(place.astype(int), len(self.closed) - 1)
        centres = np.array([profile.centre for profile in self.profiles]).T
        u, v = (values - np.interp(along, planes, middle) for values, middle in zip((offset, height), centres))
        turn = np.arctan2(u, v) % math.tau * (rays / math.tau)
        ray = turn.astype(int) % rays
        over = (place >= 0) & self.closed[section, ray]
        second = ((place - section) + turn % 1 > 1)[over].astype(int)
        section, ray = section[over], ray[over]
        corner = self.rings[section + second, (ray + second) % rays]
        normal = np.cross(self.rings[section, (ray + 1) % rays] - corner, self.rings[section + 1, ray] - corner)
        normal *= (1 - 2 * second)[:, None] / np.maximum(np.linalg.norm(normal, axis=1, keepdims=True), 1e-12)
        chainage = np.interp(place[over], np.arange(len(self.profiles)), [p.chainage for p in self.profiles])
        return np.column_stack([chainage, np.einsum("ij,ij->i", points[which[over]] - corner, normal)])


def build_mesh(
    profiles: Sequence[StoredSection], interval: float | None, angle_step: float, progress: Progress = SILENT
) -> Mesh:
    """The mesh between stored sections. It is open wherever they have gaps."""
    chosen, rays = np.array(at_multiples(profiles, interval)), round(360 / angle_step)
    if len(chosen) * rays > MOST_VERTICES:
        raise InputError(
            phrase("The mesh would have over {:,} vertices. Widen the interval or the angle step.", MOST_VERTICES)
        )
    finer = max(round(angle_step), 1) * 2
    rings, shares, wanted = [], [], set(chosen.tolist())
    for index, profile in enumerate(progress.each(profiles)):
        local = _on_rays(profile, rays * finer)
        shares.append(np.isfinite(local[:, 0]).reshape(rays, finer).mean(axis=1).astype(np.float32))
        if index in wanted:
            rings.append(profile.to_map(local[::finer]))
    seen, closed = np.isfinite(np.array(rings)[..., 0]), np.zeros((len(chosen) - 1, rays), bool)
    steps = np.linalg.norm(np.diff([profile.frame.origin for profile in profiles], axis=0), axis=1)
    usual = float(np.percentile(steps, 30)) if len(steps) else 0.0
    for strip, (first, last) in enumerate(zip(chosen, chosen[1:])):
        corners = seen[strip] & seen[strip + 1]
        measured = np.mean(shares[first : last + 1], axis=0) >= _LEAST_MEASURED
        closed[strip] = corners & np.roll(corners, -1) & measured & (steps[first:last].max() < 1.6 * usual)
    if not closed.any():
        raise InputError("No two neighbouring sections share a measured stretch. Cut more, or shorten the interval.")
    return Mesh([profiles[index] for index in chosen], np.array(rings), closed)


def _on_rays(profile: StoredSection, rays: int) -> np.ndarray:
    angles, local = np.arange(rays) * (math.tau / rays), np.full((rays, 3), np.nan)
    for part in profile.parts:
        own = np.unwrap(np.arctan2(*(part[:, 1:] - profile.centre).T))
        own, part = (own, part) if own[-1] >= own[0] else (own[::-1], part[::-1])
        # The rays that cut an outline left a point near the centre, and so may miss its ends by a little.
        wanted = own[0] + wrap(angles - own[0] + 1e-3 - np.pi) + np.pi - 1e-3
        inside = wanted <= own[-1] + 1e-3
        local[inside] = np.column_stack([np.interp(wanted[inside], np.maximum.accumulate(own), v) for v in part.T])
    return local


def sample_of(cloud: Cloud, progress: Progress = SILENT) -> np.ndarray:
    """A bounded, random sample of the points."""
    rng, share = np.random.default_rng(0), min(_SAMPLE / cloud.count, 1.0)
    picks = (
        (c, np.sort(rng.choice(len(c), round(share * len(c)), replace=False))) for c in cloud.valid_chunks(progress)
    )
    return np.concatenate([np.empty((0, 3)), *(chunk.select(which).xyz for chunk, which in picks)])
