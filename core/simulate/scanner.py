"""Laser scanners: rays in, noisy returns out."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..formats.cloud import Chunk
from ..geometry.pose import Pose, from_polar, to_polar
from ..runtime.progress import SILENT, Progress
from .tunnel import STRAY, Tunnel

_RAYS_AT_ONCE = 50_000


@dataclass(frozen=True)
class Scanner:
    angular_step: float = 0.007
    """In radians."""
    range_noise: float = 0.001
    max_range: float = 30.0
    stray_share: float = 0.003
    """The share of returns that come from dust short of the surface, or by a detour from behind it."""

    def measure(
        self, tunnel: Tunnel, origins: np.ndarray, directions: np.ndarray, rng: np.random.Generator
    ) -> tuple[Chunk, np.ndarray]:
        """The returns in the map, with `intensity` and the true kind in `user_data`, and which rays gave them."""
        hits = tunnel.cast(origins, directions, self.max_range)
        rays = np.flatnonzero(np.isfinite(hits.distance))
        error = rng.normal(0, self.range_noise, len(rays))
        stray = rng.random(len(rays)) < self.stray_share
        error[stray] = hits.distance[rays][stray] * rng.uniform(-0.9, 0.1, stray.sum())
        brightness = hits.reflectance[rays] * rng.normal(1, 0.04, len(rays))
        attributes: dict[str, np.ndarray] = {
            "intensity": np.round(np.clip(brightness, 0, 1) * 65535).astype(np.uint16),
            "user_data": np.where(stray, STRAY, hits.kind[rays]).astype(np.uint8),
        }
        return Chunk(hits.points[rays] + directions[rays] * error[:, None], attributes), rays

    def scan(
        self, tunnel: Tunnel, pose: Pose, rng: np.random.Generator, progress: Progress = SILENT
    ) -> Iterator[Chunk]:
        """A static scan in the scanner's frame, column by column, with the usual blind cone beneath the tripod."""
        zeniths = np.arange(self.angular_step / 2, math.radians(150), self.angular_step)
        columns = np.arange(0, 2 * np.pi, self.angular_step)
        for part in progress.each(np.array_split(columns, math.ceil(len(columns) * len(zeniths) / _RAYS_AT_ONCE))):
            hz, zenith = np.meshgrid(part, zeniths, indexing="ij")
            directions = from_polar(np.column_stack([hz.ravel(), zenith.ravel(), np.ones(hz.size)]))
            returns, _ = self.measure(tunnel, pose.position, directions @ pose.rotation.T, rng)
            yield Chunk(pose.to_scanner(returns.xyz), returns.attributes)

    def window(
        self, tunnel: Tunnel, pose: Pose, centre: np.ndarray, reach: float, step: float, rng: np.random.Generator
    ) -> Chunk:
        """A finer scan of what lies within about `reach` of a place in the map."""
        hz, zenith, distance = to_polar(pose.to_scanner(centre))
        angles = np.arange(-reach / distance, reach / distance, step) + rng.uniform(0, step)
        across, down = np.meshgrid(hz + angles / np.sin(zenith), zenith + angles)
        directions = from_polar(np.column_stack([across.ravel(), down.ravel(), np.ones(across.size)]))
        returns, _ = self.measure(tunnel, pose.position, directions @ pose.rotation.T, rng)
        return Chunk(pose.to_scanner(returns.xyz), returns.attributes)

    def sweep(self, tunnel: Tunnel, along: np.ndarray, rng: np.random.Generator) -> Chunk:
        """A profiler's cloud in the map: from each `along`, one ray across the tunnel in a random direction."""
        parts = []
        for some in np.array_split(along, math.ceil(len(along) / _RAYS_AT_ONCE)):
            frames = tunnel.route.alignment.frames(some)
            angle = rng.uniform(0, 2 * np.pi, len(some))
            directions = frames.right * np.sin(angle)[:, None] + frames.up * np.cos(angle)[:, None]
            parts.append(self.measure(tunnel, frames.to_map(0.1, -0.5), directions, rng)[0])
        return Chunk.joined(parts)
