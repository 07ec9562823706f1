"""Profiles through the calibration and the trajectory into the map."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..formats.cloud import Chunk, Cloud
from ..geometry.trajectory import Calibration, Trajectory, in_gaps, turn_to_map
from ..phrases import phrase, sentences
from ..runtime.progress import SILENT, Progress
from .adjustment import lining_sigma
from .consistency import crab_angles, describe_clocks, span_of
from .placed import Unplaced

_LONGEST_RANGE = 200.0
_SLOW_STEP = 0.55
_SAMPLE, _LEAST_WANDER = 4000, 12.0


@dataclass
class Tally:
    placed: int = 0
    outside: int = 0
    in_gaps: int = 0
    first: float = np.inf
    last: float = -np.inf


class Profiles:
    """The points of a cloud that the trajectory covers. The others are counted."""

    def __init__(
        self,
        cloud: Cloud,
        trajectory: Trajectory,
        calibration: Calibration,
        longest_step: float | None = None,
        span: tuple[float, float] = (-np.inf, np.inf),
    ) -> None:
        if "gps_time" not in cloud.dimensions:
            raise InputError(
                phrase("The points of {} have no gps_time. Export the profiles with each point's time.", cloud.name)
            )
        # What a heading does to a placed cloud is undone by the same heading in the trajectory that placed it.
        self.crab = np.zeros(2) if isinstance(cloud, Unplaced) else crab_angles(trajectory)
        self.cloud, self.trajectory, self.calibration = cloud, trajectory, calibration
        self.span = span
        self.gaps = trajectory.gaps(longest_step)
        self.tally = Tally()

    def covered(self, progress: Progress = SILENT, withheld: bool = False) -> Iterator[Chunk]:
        """In the scanner's frame. `withheld` points come too, for a tool that passes their mark on."""
        tally = self.tally = Tally()
        samples = []
        for index, chunk in enumerate((self.cloud.chunks if withheld else self.cloud.valid_chunks)(progress)):
            time = chunk.attributes["gps_time"]
            if index == 0:
                self._check(chunk.select(slice(0, 50_000)).xyz, time)
            rows = np.random.default_rng(index).integers(len(time), size=-(-len(time) * _SAMPLE // self.cloud.count))
            samples.append(np.column_stack([time[rows], chunk.select(rows).xyz]))
            if np.isfinite(self.span).any():
                wanted = (time >= self.span[0]) & (time < self.span[1])
                chunk, time = chunk.select(wanted), time[wanted]
            low, high = time.min(initial=np.inf), time.max(initial=-np.inf)
            clear = not np.any((self.gaps[:, 0] < high) & (self.gaps[:, 1] > low))
            if clear and self.trajectory.spans(np.array([low, high])).all():
                tally.first, tally.last, tally.placed = (
                    min(tally.first, low),
                    max(tally.last, high),
                    tally.placed + len(time),
                )
                yield chunk
                continue
            known = time[np.isfinite(time)]
            tally.first, tally.last = known.min(initial=tally.first), known.max(initial=tally.last)
            inside, in_gap = self.trajectory.spans(time), in_gaps(time, self.gaps)
            wanted = inside & ~in_gap
            tally.outside += int(np.sum(~inside))
            tally.in_gaps += int(np.sum(in_gap))
            tally.placed += int(np.sum(wanted))
            if wanted.any():
                yield chunk if wanted.all() else chunk.select(wanted)
        if isinstance(self.cloud, Unplaced) and not samples:
            raise InputError(sentences(["No point has a pose.", *self.warnings()]))
        if not tally.placed + tally.outside + tally.in_gaps:
            raise InputError(phrase("No point of {} lies between the two times. Correct them.", self.cloud.name))
        if not tally.placed:
            raise InputError(sentences(["No point has a pose.", *self.warnings()]))
        self._require_carried(np.vstack(samples))

    def in_map(self, progress: Progress = SILENT) -> Iterator[Chunk]:
        for chunk in self.covered(progress, withheld=True):
            yield chunk.moved(self._placed, self._turned)

    def _placed(self, part: Chunk) -> np.ndarray:
        return self.trajectory.place(part.attributes["gps_time"], part.xyz, self.calibration)

    def _turned(self, part: Chunk, normals: np.ndarray) -> np.ndarray:
        return turn_to_map(
            self.trajectory.at(part.attributes["gps_time"]).angles, normals @ self.calibration.rotation.T
        )

    def sigma(self) -> float:
        """The largest sigma that the trajectory gives to lining points while they were scanned. NaN if it has none."""
        trajectory = self.trajectory
        if trajectory.sigma is None:
            return np.nan
        first, last = np.searchsorted(trajectory.time, [self.tally.first, self.tally.last])
        return float(lining_sigma(trajectory.sigma[max(first - 1, 0) : last + 1]).max())

    def warnings(self) -> list[str]:
        tally, messages = self.tally, []
        if isinstance(self.cloud, Unplaced) and self.cloud.dropped:
            clocks = describe_clocks(
                self.cloud.name, self.cloud.span, "that trajectory", span_of(self.cloud.placed_by.time)
            )
            messages.append(
                phrase(
                    "{:,} points have no pose in the trajectory that placed them, and are left out. {}",
                    self.cloud.dropped,
                    clocks,
                )
            )
        if tally.outside:
            clocks = describe_clocks(
                self.cloud.name, (tally.first, tally.last), "the trajectory", span_of(self.trajectory.time)
            )
            messages.append(
                phrase("{:,} points are outside the trajectory's time, and are left out. {}", tally.outside, clocks)
            )
        if tally.in_gaps:
            start, end = self.gaps[np.argmax(np.diff(self.gaps))]
            messages.append(
                phrase(
                    "{:,} points fall in gaps in the trajectory, and are left out. Of {} gaps, the longest is from "
                    "the time {:.2f} to {:.2f}. Export the trajectory again without gaps.",
                    tally.in_gaps,
                    len(self.gaps),
                    start,
                    end,
                )
            )
        if self.trajectory.usual_step > _SLOW_STEP:
            messages.append(
                phrase(
                    "The trajectory has a pose only each {:.1f} s, so the trolley's motion between them is lost. "
                    "Export it at ten rows a second or more.",
                    self.trajectory.usual_step,
                )
            )
        return messages

    def _check(self, xyz: np.ndarray, time: np.ndarray) -> None:
        distance = float(np.median(np.linalg.norm(xyz[::97], axis=1)))
        if distance > _LONGEST_RANGE:
            raise self._wrong_frame(phrase("lie {:.0f} m from the scanner", distance))
        if not np.any(np.nan_to_num(time)) and len(time) > 1:
            raise InputError(
                phrase(
                    "The gps_time of {} is 0 throughout. Export the profiles with each point's time.", self.cloud.name
                )
            )

    def _require_carried(self, samples: np.ndarray) -> None:
        """In the scanner's frame the points stay round the origin as the trolley goes. Rows are time, x, y and z."""
        samples = samples[self.trajectory.spans(samples[:, 0])]
        if len(samples) < 200:
            return
        middles = np.array([np.median(part, axis=0) for part in np.array_split(samples[np.argsort(samples[:, 0])], 8)])
        wander, run = (
            float(np.linalg.norm(np.ptp(xyz, axis=0)))
            for xyz in (middles[:, 1:], self.trajectory.at(middles[:, 0]).position)
        )
        if wander > max(_LEAST_WANDER, run / 3):
            raise self._wrong_frame(phrase("wander {:.0f} m from the scanner as the trolley goes", wander))

    def _wrong_frame(self, symptom: str) -> InputError:
        if isinstance(self.cloud, Unplaced):
            cause = "so this is not the trajectory that placed them. Give that, in the cloud's own frame, as PLACED_BY."
        else:
            cause = (
                "so they are in map coordinates already, or not in metres. Export the profiles in the scanner's own "
                "frame, or give the trajectory that placed them as PLACED_BY."
            )
        return InputError(phrase("The points of {} {}, {}", self.cloud.name, symptom, cause))
