"""Spheres of a known radius."""

from __future__ import annotations

from functools import partial

import numpy as np

from ...formats.cloud import Cloud
from ...geometry.arrays import solve_each
from ...geometry.spheres import Sphere, adjust_sphere, fit_sphere
from ...geometry.voxels import Cubes, strongest_apart
from ...runtime.lazy import spatial
from ...runtime.parallel import each_in_threads, in_threads
from ...runtime.progress import SILENT, Progress
from .patches import Found, cones, distinct, thinned

# Lengths are in radii.
_CELL, _BLOCK, _FLAT = 1 / 3.5, 3.0, 0.04
_SMALL_BLOCK = 1.3
"""Twelve thinned points of a sphere depart from a plane by about `_FLAT`, so half of that is surely flat."""
_NEIGHBOURS, _AT_ONCE = 12, 10_000
_ROUGH_SEARCH = 0.3
"""Any near points serve for a vote, so a neighbour may be this share further off than the true one."""
_FULL_BLOCK = 100
"""A wall that has a point in every cell puts about so many in a block. A sphere there has forty or more."""
_ROUGHEST = 0.06
_FACE, _HALO = 0.85, (1.15, 1.6)
_FEWEST_POINTS = 14


def find_spheres(scan: Cloud, radius: float, max_range: float = 60.0, progress: Progress = SILENT) -> list[Found]:
    """The spheres of this radius in a scan, in its scanner's frame."""
    points = thinned(scan, _CELL * radius, max_range, progress.part(0, 0.35))
    centres = _candidates(points, radius, progress.part(0.35, 0.55))
    patches = cones(scan, centres, 2.2 * radius, progress.part(0.55, 0.85))
    found = each_in_threads(lambda pair: _verified(*pair, radius), list(zip(patches, centres)), progress.part(0.85, 1))
    return distinct([item for item in found if item], radius)


def _candidates(points: np.ndarray, radius: float, progress: Progress) -> np.ndarray:
    """Places where several small neighbourhoods curve about one centre, at about the right radius, behind them."""
    if len(points) < _NEIGHBOURS:
        return np.empty((0, 3))
    # The tree is built beside the search for curved places.
    build = partial(spatial.cKDTree, points, balanced_tree=False, compact_nodes=False)
    tree, seeds = in_threads(lambda step: step(), [build, partial(_seeds, points, radius)], lambda: progress(0))
    batches = [seeds[start : start + _AT_ONCE] for start in range(0, len(seeds), _AT_ONCE)]
    votes = each_in_threads(partial(_votes, tree, radius), batches, progress)
    centres = np.vstack([np.empty((0, 3)), *votes])
    support = spatial.cKDTree(centres).query_ball_point(centres, 0.25 * radius, return_length=True)
    centres, support = centres[support >= 3], support[support >= 3]
    centres = centres[strongest_apart(centres, support, radius)]
    return centres[
        np.array([_may_stand_free(points[tree.query_ball_point(c, 2.2 * radius)], c, radius) for c in centres], bool)
    ]


def _votes(tree: spatial.cKDTree, radius: float, seeds: np.ndarray) -> np.ndarray:
    """The centres of the spheres through each seed's neighbours, where they suit the radius and lie behind the seed.

    In radii from the seed, a sphere about c is |p|² = 2 c · p + k, which is linear in c and k.
    """
    distance, index = tree.query(seeds, _NEIGHBOURS, _ROUGH_SEARCH, distance_upper_bound=1.8 * radius)
    seeds, index = seeds[np.isfinite(distance[:, -1])], index[np.isfinite(distance[:, -1])]
    near = np.ascontiguousarray((tree.data.take(index, axis=0) - seeds[:, None]).T) / radius
    terms = np.concatenate([2 * near, np.ones((1, *near.shape[1:])), np.einsum("ijk,ijk->jk", near, near)[None]])
    systems = np.einsum("ipk,jpk->ijk", terms[:4], terms)
    systems[range(4), range(4)] += 1e-9
    centre = solve_each(systems)[:3]
    ranges = np.linalg.norm(near - centre[:, None], axis=0)
    size = ranges.mean(axis=0)
    likely = (np.abs(size - 1) < 0.25) & (ranges.std(axis=0) < _ROUGHEST) & (np.sum(centre.T * seeds, axis=1) > 0)
    return seeds[likely] + (centre[:, likely] / size[likely]).T * radius


def _may_stand_free(near: np.ndarray, centre: np.ndarray, radius: float) -> bool:
    """A lenient `_stands_free` on the thinned points, which spares a close look at every bolt pocket and corner."""
    rays = near / np.maximum(np.linalg.norm(near, axis=1, keepdims=True), 1e-9)
    passing, depth = (
        np.linalg.norm(np.cross(rays, centre), axis=1) / radius,
        np.sum((near - centre) * rays, axis=1) / radius,
    )
    face, halo = (passing < _FACE) & (depth > -1.5), (passing > 1.3) & (passing < 1.7) & (np.abs(depth + 0.6) < 0.9)
    on = np.abs(np.linalg.norm(near[face] - centre, axis=1) / radius - 1) < 0.25
    return bool(face.any() and on.mean() > 0.7 and halo.sum() < 0.6 * face.sum())


def _seeds(points: np.ndarray, radius: float) -> np.ndarray:
    """Points whose block is no plane in one of two staggered grids. Most of a tunnel is dismissed here.

    Of the rest, much is plain wall beside a cable, which a smaller block shows. Where the scan is dense, every other
    point is enough.
    """
    curved, full = np.zeros(len(points), bool), np.ones(len(points), bool)
    for shift in (0.0, _BLOCK * radius / 2):
        counts, flat = _flat_blocks(points + shift, _BLOCK * radius, _FLAT * radius)
        curved |= ~flat
        full &= counts >= _FULL_BLOCK
    seeds, spare = points[curved], full[curved]
    spare[::2] = False
    counts, flat = _flat_blocks(seeds, _SMALL_BLOCK * radius, _FLAT * radius / 2)
    return seeds[~spare & ~(flat & (counts >= _NEIGHBOURS))]


def _flat_blocks(points: np.ndarray, size: float, most: float) -> tuple[np.ndarray, np.ndarray]:
    """For each point: how many share its cube, and whether their RMS about a plane is at most so much."""
    cubes = Cubes.of(points, size)
    local = [values - (np.bincount(cubes.index, values) / cubes.counts).take(cubes.index) for values in points.T]
    moments = np.zeros((len(cubes.counts), 3, 3))
    for row, column in zip(*np.tril_indices(3)):
        moments[:, row, column] = np.bincount(cubes.index, local[row] * local[column])
    flat = np.linalg.eigvalsh(moments)[:, 0] <= cubes.counts * most**2
    return cubes.counts.take(cubes.index), flat.take(cubes.index)


def _verified(patch: np.ndarray, start: np.ndarray, radius: float) -> Found | None:
    near, scanner = patch[np.linalg.norm(patch - start, axis=1) < 1.5 * radius], np.zeros(3)
    sphere = fit_sphere(near, radius, scanner)
    if sphere is None or sphere.count < _FEWEST_POINTS or sphere.noise > _ROUGHEST * radius:
        return None
    free = adjust_sphere(near, sphere.centre, radius, True, scanner)
    if free is None or abs(free.radius - radius) > np.clip(4 * free.sigma_radius, 0.03 * radius, 0.12 * radius):
        return None
    # Where the size is right, freeing it must not help much.
    if sphere.noise > 1.5 * free.noise + 0.005 * radius or not _stands_free(patch, sphere):
        return None
    return Found(sphere.centre, sphere.sigma, sphere.count, free.radius)


def _stands_free(patch: np.ndarray, sphere: Sphere) -> bool:
    """Rays at its face end on it, all round; those just past its rim fly on. A pipe, a dome and a lamp fail one or
    other.
    """
    radius, ranges = sphere.radius, np.linalg.norm(patch, axis=1)
    rays = patch / ranges[:, None]
    depth = ranges - rays @ sphere.centre
    beside = sphere.centre - (rays @ sphere.centre)[:, None] * rays
    passing, unhidden = np.linalg.norm(beside, axis=1) / radius, depth > -1.5 * radius
    on = np.abs(np.linalg.norm(patch - sphere.centre, axis=1) - radius) < max(4 * sphere.noise, 0.02 * radius)
    face = unhidden & (passing < _FACE)
    halo = unhidden & (passing > _HALO[0]) & (passing < _HALO[1])
    if not face.any() or np.mean(on[face]) < 0.85:
        return False
    # Rays that met nothing leave no return, so the halo's share is counted against the rays that it should have.
    expected = face.sum() * (_HALO[1] ** 2 - _HALO[0] ** 2) / _FACE**2
    breadth = np.linalg.svd(beside[face & on] - beside[face & on].mean(axis=0), compute_uv=False)[1]
    return bool(
        np.sum(depth[halo] < 0.3 * radius) < 0.3 * expected and breadth > 0.25 * radius * np.sqrt(np.sum(face & on))
    )
