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
"""The tolerance is at least so many metres. With perfect centres, every ripple would else become an element."""
_LONG_BULGES = 4.0
"""Rock bulges over many metres, which must not pass for curves. So its tolerance is this many times larger."""
_OUTLIER_SIGMAS = 8
"""A centre that wanders by so many sigmas has no say in the choice of elements."""
_LEAST_TRUST = 1e-6
"""It keeps this share of its weight, so that no weight is zero."""
_LEAST_SCATTER = 0.001
"""The smoothing takes the centres to scatter by so many metres at least, however sure each claims to be."""
_MOST_CARRY = 0.98
"""The correlation of neighbouring misfits is capped at this, since at 1 a radius's sigma would be infinite."""
_NOTABLE_LEAN = 0.015
"""A lining is sliced again if the axis differs by more radians than this from the line that it was sliced along."""
_GAP_STEPS = 1.5
"""Centres that lie more steps apart than this have a slice missing between them."""
_NOTABLE_GAP = 5.0
"""This is the length of the shortest element in metres, so a shorter gap hides none."""
_VAGUEST_CENTRE = 0.05
"""A centre's sigma is at most this share of its section's size. Vaguer centres are those of no tunnel."""
_STEEPEST_FLARE = 0.15
"""A tunnel's size changes by less than this in a metre, whereas that of a dome's or a shaft's slices does not hold."""
_FLARE_SLICES = 2
"""That change is measured over so many slices, where there are enough."""
_SHORTEST_SIZES = 1.2
"""A tunnel is longer than so many times its section's size, which is about half its diameter."""
_LEAST_SHARE = 0.7
"""An axis whose slices hold a smaller share of the sample gets a warning. A second bore would leave it half."""
_MIXED_SHARES = (0.05, 0.95)
"""A tunnel is partly round if the share of its lined slices lies between these. A few odd slices get no warning."""
_ORDER_POINTS = 5000
"""The order of scanning is judged from at most so many points."""
_LEAST_ORDER = 0.2
"""A cloud has an order if its points' numbers and their `along` correlate by more than this, either way."""
_NORTH_WEIGHT = 0.01
"""Without an order, north counts for this share of east. That decides for a line that runs due north or south."""
_BY_THE_END = 0.001
"""A vertex within so many metres of an element's end gives way to the end itself."""


@dataclass(frozen=True)
class Element:
    """This is a line, an arc or a transition of the axis in plan."""

    kind: str
    start: float
    end: float
    """The start and the end are chainages."""
    curvatures: tuple[float, float]
    """These are at the start and at the end, and are positive to the right."""
    sigma_radius: float
    rms: float
    """This is the scatter of the section centres about the element, in plan."""
    coverage: float
    """This is the share of its length that lies in no gap."""

    @property
    def radius(self) -> float:
        """Returns an arc's radius, or a transition's at its sharper end. It is NaN for a line."""
        sharpest = max(map(abs, self.curvatures))
        return math.nan if self.kind == LINE or not sharpest else 1 / sharpest

    @property
    def turn(self) -> str:
        """Returns "right" or "left", or an empty text if it is straight."""
        sharpest = max(self.curvatures, key=abs)
        if sharpest > 0:
            return "right"
        return "left" if sharpest < 0 else ""


@dataclass(frozen=True)
class Axis:
    """This is a tunnel's axis, with its elements and the centres that it was fitted to."""

    alignment: Alignment
    elements: list[Element]
    centres: Centres
    residuals: np.ndarray
    """This has each centre's chainage, and its offset and height from the axis."""
    gaps: list[tuple[float, float]]
    """No section was seen between the chainages of each pair."""

    @property
    def coverage(self) -> float:
        """Returns the share of its length that lies in no gap."""
        return 1 - sum(end - start for start, end in self.gaps) / self.alignment.length

    @property
    def rms(self) -> float:
        """Returns the RMS distance of the centres from it."""
        return rms(np.hypot(*self.residuals[:, 1:].T))

    def part(self, element: Element) -> np.ndarray:
        """Returns the axis between an element's ends, as rows of x, y, z and chainage."""
        line = self.alignment
        chainage = line.chainage(line.along)
        inner = chainage[(chainage > element.start + _BY_THE_END) & (chainage < element.end - _BY_THE_END)]
        chainage = np.concatenate([[element.start], inner, [element.end]])
        return np.column_stack([line.frames(line.along_at(chainage)).origin, chainage])

    def warnings(self) -> Iterator[str]:
        """Yields a message for each reason to doubt the axis."""
        notable = [phrase("{:.0f} to {:.0f}", start, end) for start, end in self.gaps if end - start >= _NOTABLE_GAP]
        if notable:
            yield phrase(
                "No section was seen at chainage {}. The axis there is bridged, not measured.", listing(notable)
            )
        if self.centres.share < _LEAST_SHARE:
            yield phrase(
                "Only {:.0%} of the scanned surface belongs to this axis. The rest may be a second bore, a "
                "branch or open ground: clip the cloud to one tunnel at a time.",
                self.centres.share,
            )
        if _MIXED_SHARES[0] < self.centres.lined.mean() < _MIXED_SHARES[1]:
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
    """Returns the axis of the tunnel in a cloud, with its lines, arcs and transitions.

    Chainage rises in the order in which the cloud was scanned; if it has none, eastwards.

    `tolerance` is how far the centres may wander from an element before it is split. None takes it from the data.
    """
    points = even_sample(cloud, progress.part(0, 0.3))
    followed = _first_tunnel(points, progress)
    if followed is None:
        raise InputError(
            phrase(
                "No tunnel was found in {}: nowhere do its {:,} points form walls and a roof that run on for a few "
                "metres. Check that it is the right cloud, with z up and in metres.",
                cloud.name,
                cloud.count,
            )
        )
    sieve, centres, sliced = followed
    line = through(centres, sliced)
    if _runs_backwards(points, line) != reverse:
        centres, line = _reversed(centres), Alignment(line.vertices[::-1])
    axis = _assemble(centres, line, start_chainage, tolerance, progress.part(0.75, 0.85))

    # At the ends of a sharp curve the first line leans, and slices that lean with it are a little off.
    if _is_lined(centres) and _lean(sliced, axis.alignment, centres) > _NOTABLE_LEAN:
        again = slice_finely(sieve, axis.alignment, centres.reach, progress.part(0.85, 0.95))
        axis = _assemble(again or centres, axis.alignment, start_chainage, tolerance, progress.part(0.95, 1))
    return axis


def _first_tunnel(points: np.ndarray, progress: Progress) -> tuple[Sieve, Centres, Alignment] | None:
    """Returns the sieve, the centres and the sliced line of the first rough line that leads through a tunnel."""
    if not len(points):
        return None
    for vertices, reach in rough_lines(points):
        sieve = Sieve(points)
        followed = follow(sieve, vertices, reach, progress.part(0.3, 0.75))
        if followed is not None:
            centres, sliced = followed
            if _is_tunnel(centres) and sliced.length > _SHORTEST_SIZES * np.median(centres.size):
                return sieve, centres, sliced
    return None


def _is_tunnel(centres: Centres) -> bool:
    """Returns whether the slices are those of a tunnel.

    A dome or a funnel has closed slices too, but their size does not hold. Hills close a few, barely, by chance.
    """
    if np.median(centres.sigma / centres.size) > _VAGUEST_CENTRE:
        return False
    apart = max(1, min(_FLARE_SLICES, len(centres.size) // 2))
    lengths = np.linalg.norm(centres.xyz[apart:] - centres.xyz[:-apart], axis=1)
    flares = np.abs(centres.size[apart:] - centres.size[:-apart]) / lengths
    return bool(np.median(flares) < _STEEPEST_FLARE)


def _is_lined(centres: Centres) -> bool:
    """Returns whether most of the centres are those of a fitted lining."""
    return bool(centres.lined.mean() > 0.5)


def _runs_backwards(points: np.ndarray, line: Alignment) -> bool:
    """Returns whether the line runs against the order of the points; or westwards, if they have none."""
    along = line.nearest(points[:: len(points) // _ORDER_POINTS + 1])[0]
    order = float(np.corrcoef(along, np.arange(len(along)))[0, 1]) if np.ptp(along) else 0.0
    if abs(order) > _LEAST_ORDER:
        return order < 0
    east, north, _ = line.vertices[-1] - line.vertices[0]
    return east + _NORTH_WEIGHT * north < 0


def _reversed(centres: Centres) -> Centres:
    ordered = ("xyz", "sigma", "size", "lined", "ends")
    return replace(centres, **{name: getattr(centres, name)[::-1] for name in ordered})


def _lean(first: Alignment, second: Alignment, centres: Centres) -> float:
    """Returns the sine of the greatest angle between two lines, at any of the centres."""
    directions = [line.frames(line.project(centres.xyz)[:, 0]).forward for line in (first, second)]
    return float(np.linalg.norm(np.cross(directions[0], directions[1]), axis=1).max())


def _assemble(
    centres: Centres, line: Alignment, start_chainage: float, tolerance: float | None, progress: Progress
) -> Axis:
    """Returns the axis: the chain of elements, plus whatever smooth departure from it the centres prove."""
    width = least_width(centres, line)
    scatter = max(float(np.median(centres.sigma)), _LEAST_SCATTER)
    fit: ChainFit | None = None
    # The unrolled plan is exact only near the line, which a gap may have bent; the second round starts from the first.
    for part in (progress.part(0, 0.6), progress.part(0.6, 1)):
        grid, local, weights = gridded(centres, line)
        known, base = weights > 0, unroll(line, grid)
        observed = base + local[:, 0]
        data = _weighted(grid, observed, weights, centres, tolerance)
        if fit is None or (~known).sum() * centres.step > _NOTABLE_GAP:
            fit = segment(data, grid, base + np.interp(grid, grid[known], local[known, 0]), part)
        else:
            fit = fit_chain(data, fit.chain, SHORTEST)

        on_chain = fit.values(grid)
        offsets = on_chain - base + smooth(observed - on_chain, weights, width, scatter)
        points = line.to_map(np.column_stack([grid, offsets, np.zeros(len(grid))]))
        heights = line.to_map(np.column_stack([grid, local]))[:, 2]
        points[:, 2] = smooth(heights, weights, width, scatter)
        unrolled_on, line = line, curve(grid, points, line.project(centres.ends)[:, 0])
    assert fit is not None  # nosec B101

    axis = Alignment(line.vertices, start_chainage)
    residuals = axis.project(centres.xyz) + np.array([start_chainage, 0, 0])
    chainages, half_step = residuals[:, 0], centres.step / 2
    before_gap = np.flatnonzero(np.diff(chainages) > _GAP_STEPS * centres.step)
    gaps = [(chainages[index] + half_step, chainages[index + 1] - half_step) for index in before_gap]
    joints = axis.project(unrolled_on.frames(fit.chain.knots).origin)[:, 0]
    joints[[0, -1]] = 0, axis.length
    return Axis(axis, _elements(fit, data, joints + start_chainage, gaps), centres, residuals, gaps)


def _weighted(
    grid: np.ndarray, values: np.ndarray, weights: np.ndarray, centres: Centres, tolerance: float | None
) -> UnrolledPlan:
    """Returns the known values of the unrolled plan, with weights for choosing elements.

    A built tunnel wanders about its design, so more than noise must be allowed.
    """
    known = weights > 0
    left = wander(values, known, centres.step)
    sigma = persistent_sigma(left)
    if tolerance is None:
        # A free shape's long bulges pass the filter, and are taken to be in proportion to its short ones.
        allowance = 1 if _is_lined(centres) else _LONG_BULGES
        tolerance = max(_LEAST_TOLERANCE, float(np.median(centres.sigma)), allowance * sigma)
    trust = np.maximum(biweight(np.nan_to_num(left) / (_OUTLIER_SIGMAS * max(sigma, tolerance))), _LEAST_TRUST)
    relative = trust * weights[known] / np.median(weights[known])
    return UnrolledPlan(grid[known], values[known], np.sqrt(relative) / tolerance)


def _elements(fit: ChainFit, data: UnrolledPlan, joints: np.ndarray, gaps: list[tuple[float, float]]) -> list[Element]:
    """Returns the chain's elements between these chainages, each with how well it is known.

    Neighbouring misfits are alike. With ρ their correlation, the variance of unit weight grows by (1 + ρ) / (1 − ρ).
    """
    misfit = data.value - fit.values(data.along)
    scaled = misfit * data.weight
    carry = float(np.clip(scaled[1:] @ scaled[:-1] / max(scaled @ scaled, 1e-30), 0, _MOST_CARRY))
    freedom = max(len(misfit) - fit.unknowns - 2, 1)
    unit_sigma = math.sqrt(fit.square_sum / freedom * (1 + carry) / (1 - carry))
    sigmas = curvature_sigmas(data, fit) * unit_sigma
    element_of = np.searchsorted(fit.chain.knots[1:-1], data.along)
    elements = []
    for index, kind in enumerate(fit.chain.kinds):
        start, end = joints[index], joints[index + 1]
        first, last = fit.curvatures[index]
        sigma_radius = sigmas[index] / first**2 if kind == ARC and first else math.nan
        misfits = misfit[element_of == index]
        scatter = rms(misfits) if len(misfits) else math.nan
        missing = sum(max(min(end, high) - max(start, low), 0) for low, high in gaps)
        elements.append(Element(kind, start, end, (first, last), sigma_radius, scatter, 1 - missing / (end - start)))
    return elements
