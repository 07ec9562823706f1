"""From a cloud to one smooth axis and its elements."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...errors import InputError, listing
from ...formats.cloud import Cloud
from ...geometry.alignment import Alignment
from ...geometry.robust import biweight, rms
from ...geometry.smoothing import smooth
from ...phrases import phrase
from ...runtime.progress import SILENT, Progress
from .centres import Centres, curve, follow, gridded, least_width, slice_finely, through
from .plan import ARC, LINE, ChainFit, UnrolledPlan, curvature_sigmas, fit_chain
from .sampling import Sieve, even_sample
from .segmentation import SHORTEST, segment
from .skeleton import rough_lines
from .wander import persistent_sigma, unroll, wander

_LEAST_TOLERANCE = 0.0005
"""In metres. With perfect centres, every ripple would else become an element."""
_LONG_BULGES = 4.0
"""Rock bulges over many metres, which must not pass for curves. So its tolerance is this many times larger."""
_NOTABLE_LEAN = 0.015
_NOTABLE_GAP = 5.0
"""In metres: the length of the shortest element, so a shorter gap hides none."""
_VAGUEST_CENTRE = 0.05
"""A centre's sigma over its section's size. Centres that are vaguer are those of no tunnel."""
_STEEPEST_FLARE = 0.15
"""The change of a section's size by length. A tunnel keeps its size, whereas slices of a dome or a shaft do not."""


@dataclass(frozen=True)
class Element:
    kind: str
    start: float
    end: float
    """Chainages."""
    curvatures: tuple[float, float]
    """At the start and at the end. Positive to the right."""
    sigma_radius: float
    rms: float
    """Of the section centres about the element, in plan."""
    coverage: float

    @property
    def radius(self) -> float:
        """An arc's, or a transition's at its sharper end."""
        sharpest = max(map(abs, self.curvatures))
        return math.nan if self.kind == LINE or not sharpest else 1 / sharpest

    @property
    def turn(self) -> str:
        sharpest = max(self.curvatures, key=abs)
        return "right" if sharpest > 0 else "left" if sharpest < 0 else ""


@dataclass(frozen=True)
class Axis:
    alignment: Alignment
    elements: list[Element]
    centres: Centres
    residuals: np.ndarray
    """Each centre's chainage, and its offset and height from the axis."""
    gaps: list[tuple[float, float]]
    """Chainages between which no section was seen."""

    @property
    def coverage(self) -> float:
        return 1 - sum(end - start for start, end in self.gaps) / self.alignment.length

    @property
    def rms(self) -> float:
        return rms(np.hypot(*self.residuals[:, 1:].T))

    def part(self, element: Element) -> np.ndarray:
        """The axis between an element's ends, as rows of x, y, z and chainage."""
        line = self.alignment
        chainage = line.chainage(line.along)
        inner = chainage[(chainage > element.start + 0.001) & (chainage < element.end - 0.001)]
        chainage = np.concatenate([[element.start], inner, [element.end]])
        return np.column_stack([line.frames(line.along_at(chainage)).origin, chainage])

    def warnings(self) -> Iterator[str]:
        notable = [f"{start:.0f} to {end:.0f}" for start, end in self.gaps if end - start >= _NOTABLE_GAP]
        if notable:
            yield phrase(
                "No section was seen at chainage {}. The axis there is bridged, not measured.", listing(notable)
            )
        if self.centres.share < 0.7:
            yield (
                phrase(
                    "Only {:.0%} of the scanned surface belongs to this axis. The rest may be a second bore, a "
                    "branch or open ground: clip the cloud to one tunnel at a time.",
                    self.centres.share,
                )
            )
        if 0.05 < self.centres.lined.mean() < 0.95:
            yield (
                "The tunnel is partly round and partly not. The axis runs through the lining's centre in the first and "
                "the opening's centroid in the second, so it bends where they meet. "
                "Cut sections along a design alignment."
            )


def find_axis(
    cloud: Cloud,
    start_chainage: float = 0.0,
    reverse: bool = False,
    tolerance: float | None = None,
    progress: Progress = SILENT,
) -> Axis:
    """The axis of the tunnel in a cloud, with its lines, arcs and transitions.

    Chainage rises in the order in which the cloud was scanned; if it has none, eastwards.

    `tolerance` is how far the centres may wander from an element before it is split. None takes it from the data.
    """
    points = even_sample(cloud, progress.part(0, 0.3))
    found = None
    for vertices, reach in rough_lines(points) if len(points) else ():
        sieve = Sieve(points)
        found = follow(sieve, vertices, reach, progress.part(0.3, 0.75))
        if found is not None and _is_tunnel(found[0]) and found[1].length > 1.2 * np.median(found[0].size):
            break
        found = None
    if found is None:
        raise InputError(
            phrase(
                "No tunnel was found in {}: nowhere do its {:,} points form walls and a roof that run on for a few "
                "metres. Check that it is the right cloud, with z up and in metres.",
                cloud.name,
                cloud.count,
            )
        )
    centres, sliced = found
    line = through(centres, sliced)
    if _runs_backwards(points, line) != reverse:
        centres = replace(centres, **{n: getattr(centres, n)[::-1] for n in ("xyz", "sigma", "size", "lined", "ends")})
        line = Alignment(line.vertices[::-1])
    axis = _assemble(centres, line, start_chainage, tolerance, progress.part(0.75, 0.85))
    # At the ends of a sharp curve the first line leans, and slices that lean with it are a little off.
    directions = [some.frames(some.project(centres.xyz)[:, 0]).forward for some in (sliced, axis.alignment)]
    if (
        centres.lined.mean() > 0.5
        and np.linalg.norm(np.cross(directions[0], directions[1]), axis=1).max() > _NOTABLE_LEAN
    ):
        again = slice_finely(sieve, axis.alignment, centres.reach, progress.part(0.85, 0.95))
        axis = _assemble(again or centres, axis.alignment, start_chainage, tolerance, progress.part(0.95, 1))
    return axis


def _is_tunnel(centres: Centres) -> bool:
    """A dome or a funnel has closed slices too, but their size does not hold. Hills close a few, barely, by chance."""
    if np.median(centres.sigma / centres.size) > _VAGUEST_CENTRE:
        return False
    reach = max(1, min(2, len(centres.size) // 2))
    lengths = np.linalg.norm(centres.xyz[reach:] - centres.xyz[:-reach], axis=1)
    return bool(np.median(np.abs(centres.size[reach:] - centres.size[:-reach]) / lengths) < _STEEPEST_FLARE)


def _runs_backwards(points: np.ndarray, line: Alignment) -> bool:
    along = line.nearest(points[:: len(points) // 5000 + 1])[0]
    order = float(np.corrcoef(along, np.arange(len(along)))[0, 1]) if np.ptp(along) else 0.0
    east, north, _ = line.vertices[-1] - line.vertices[0]
    return order < 0 if abs(order) > 0.2 else east + 0.01 * north < 0


def _assemble(
    centres: Centres, line: Alignment, start_chainage: float, tolerance: float | None, progress: Progress
) -> Axis:
    """The axis is the chain of elements, plus whatever smooth departure from it the centres prove."""
    width, floor = least_width(centres, line), max(float(np.median(centres.sigma)), 0.001)
    fit: ChainFit | None = None
    # The unrolled plan is exact only near the line, which a gap may have bent; the second round starts from the first.
    for part in (progress.part(0, 0.6), progress.part(0.6, 1)):
        grid, local, weights = gridded(centres, line)
        known, base = weights > 0, unroll(line, grid)
        data = _weighted(grid, base + local[:, 0], weights, centres, tolerance)
        if fit is None or (~known).sum() * centres.step > _NOTABLE_GAP:
            fit = segment(data, grid, base + np.interp(grid, grid[known], local[known, 0]), part)
        else:
            fit = fit_chain(data, fit.chain, SHORTEST)
        misfit = base + local[:, 0] - fit.values(grid)
        offsets = fit.values(grid) - base + smooth(misfit, weights, width, floor)
        points = line.to_map(np.column_stack([grid, offsets, np.zeros(len(grid))]))
        points[:, 2] = smooth(line.to_map(np.column_stack([grid, local]))[:, 2], weights, width, floor)
        before, line = line, curve(grid, points, line.project(centres.ends)[:, 0])
    assert fit is not None  # nosec B101
    axis = Alignment(line.vertices, start_chainage)
    residuals = axis.project(centres.xyz) + np.array([start_chainage, 0, 0])
    apart = np.flatnonzero(np.diff(residuals[:, 0]) > 1.5 * centres.step)
    gaps = [(residuals[i, 0] + centres.step / 2, residuals[i + 1, 0] - centres.step / 2) for i in apart]
    joints = axis.project(before.frames(fit.chain.knots).origin)[:, 0]
    joints[[0, -1]] = 0, axis.length
    return Axis(axis, _elements(fit, data, joints + start_chainage, gaps), centres, residuals, gaps)


def _weighted(
    grid: np.ndarray, values: np.ndarray, weights: np.ndarray, centres: Centres, tolerance: float | None
) -> UnrolledPlan:
    """Weights for choosing elements. A built tunnel wanders about its design, so more than noise must be allowed."""
    known = weights > 0
    left = wander(values, known, centres.step)
    if tolerance is None:
        # A free shape's long bulges pass the filter, and are taken to be in proportion to its short ones.
        allowance = 1 if centres.lined.mean() > 0.5 else _LONG_BULGES
        tolerance = max(_LEAST_TOLERANCE, float(np.median(centres.sigma)), allowance * persistent_sigma(left))
    trust = np.maximum(biweight(np.nan_to_num(left) / (8 * max(persistent_sigma(left), tolerance))), 1e-6)
    return UnrolledPlan(
        grid[known], values[known], np.sqrt(trust * weights[known] / np.median(weights[known])) / tolerance
    )


def _elements(fit: ChainFit, data: UnrolledPlan, joints: np.ndarray, gaps: list[tuple[float, float]]) -> list[Element]:
    misfit = data.value - fit.values(data.along)
    scaled = misfit * data.weight
    carry = float(np.clip(scaled[1:] @ scaled[:-1] / max(scaled @ scaled, 1e-30), 0, 0.98))
    unit = math.sqrt(fit.square_sum / max(len(misfit) - fit.unknowns - 2, 1) * (1 + carry) / (1 - carry))
    sigmas = curvature_sigmas(data, fit) * unit
    owner = np.searchsorted(fit.chain.knots[1:-1], data.along)
    elements = []
    for index, kind in enumerate(fit.chain.kinds):
        start, end, (first, last) = joints[index], joints[index + 1], fit.curvatures[index]
        missing = sum(max(min(end, high) - max(start, low), 0) for low, high in gaps)
        sigma = sigmas[index] / first**2 if kind == ARC and first else math.nan
        scatter = rms(misfit[owner == index]) if (owner == index).any() else math.nan
        elements.append(Element(kind, start, end, (first, last), sigma, scatter, 1 - missing / (end - start)))
    return elements
