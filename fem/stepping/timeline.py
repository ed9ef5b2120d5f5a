"""Amplitudes, and their division into segments over which every load is linear in time."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from constitutive.tensors import Floats

_SAME_TIME = 4e-15  # relative: corners of different periods that differ only by round-off
MOST_SHARED = 12  # of the longest period, in one that all share
SIMILAR_SPANS = 20.0  # a corner between spans that differ by more than this is sharp, however slight


@dataclass(frozen=True)
class Amplitude:
    """Linear between points and held outside them; a repeated time is a jump. Values may be arrays."""

    times: tuple[float, ...] = (0.0,)
    values: tuple[Any, ...] = (1.0,)
    period: float | None = None
    lead_in: float = 0.0  # one of `times`: what comes before it runs once, and the period after it repeats

    @cached_property
    def peak(self) -> float:
        return max(float(np.abs(value).max()) for value in self.values)

    @cached_property
    def repeats(self) -> bool:
        values = self.values[bisect_right(self.times, self.lead_in) - 1 :] if self.lead_in else self.values
        return self.period is not None and any(np.any(value != values[0]) for value in values)

    def _within_period(self, time: float, after: bool) -> tuple[float, float]:
        """The whole periods that `time` is past the points, and the rest of it, snapped to a corner."""
        slack, start = _SAME_TIME * time, 0.0
        if self.period is not None and self.repeats:
            since = time - self.lead_in + (slack if after else -slack)
            start = max(0, math.floor(since / self.period)) * self.period
        local = time - start
        nearest = min(bisect_left(self.times, local - slack), len(self.times) - 1)
        return start, self.times[nearest] if abs(self.times[nearest] - local) <= slack else local

    def value(self, time: float, after: bool = True) -> Any:
        """The value just after `time`, or just before it."""
        local = self._within_period(time, after)[1]
        upper = (bisect_right if after else bisect_left)(self.times, local)
        if upper == 0 or upper == len(self.times):
            return self.values[min(upper, len(self.times) - 1)]
        share = (local - self.times[upper - 1]) / (self.times[upper] - self.times[upper - 1])
        low, high = self.values[upper - 1], self.values[upper]
        return high if share == 1 else low + share * (high - low)

    def through(self, time: float) -> list[Any]:
        """Every value taken at the instant `time`, in order."""
        found = [self.value(time, after=False)]
        for start, local in dict.fromkeys(self._within_period(time, after) for after in (False, True)):
            ends_lead_in = start > 0 and local == self.lead_in > 0
            if (time > 0 or start == 0) and not ends_lead_in:
                found += self.values[bisect_left(self.times, local) : bisect_right(self.times, local)]
        found.append(self.value(time))
        return [value for i, value in enumerate(found) if i == 0 or np.any(value != found[i - 1])]

    def next_corner(self, time: float) -> float:
        start, local = self._within_period(time, after=True)
        upper = bisect_right(self.times, local)
        if upper < len(self.times):
            return start + self.times[upper]
        return start + self.lead_in + self.period if self.period is not None and self.repeats else math.inf


@dataclass(frozen=True)
class Segment:
    """A span of linear loading. A jump has no length. Pairs hold the values at the start and the end."""

    start: float
    end: float
    creeps: bool
    factors: tuple[Floats, Floats]  # of each amplitude
    temperature: tuple[Any, Any]
    variation: float  # the largest change of a load, over its peak
    bend: float = math.inf  # how far a load turns from its last line within the shorter span, over its peak
    resumes: bool = (
        False  # no more than an instant, at which a state that was jumped to finds its equilibrium
    )

    def factors_at(self, fraction: float) -> Floats:
        return self.factors[0] + fraction * (self.factors[1] - self.factors[0])

    def temperature_at(self, fraction: float | Floats) -> Any:
        return self.temperature[0] + fraction * (self.temperature[1] - self.temperature[0])


@dataclass(frozen=True)
class Timeline:
    amplitudes: Sequence[Amplitude] = ()
    temperature: Amplitude = Amplitude(values=(0.0,))
    rest_temperature: Any = 0.0  # at which there is no thermal strain
    end_time: float = math.inf
    stops: Sequence[float] = ()  # more times to land on
    pauses: Sequence[tuple[float, float]] = ()  # spans without creep

    @cached_property
    def _repeating(self) -> list[Amplitude]:
        return [amplitude for amplitude in (*self.amplitudes, self.temperature) if amplitude.repeats]

    @property
    def periods(self) -> list[float]:
        return sorted({amplitude.period or 0.0 for amplitude in self._repeating})

    @property
    def cycle(self) -> float:
        """The longest period of anything that repeats; 0 if nothing does."""
        return max(self.periods, default=0.0)

    @cached_property
    def shared_period(self) -> float:
        """After which all that repeats does so together; 0 if there is none within a few cycles."""
        for multiple in range(1, MOST_SHARED + 1):
            counts = multiple * self.cycle / np.array(self.periods)
            if (np.abs(counts - counts.round()) <= 0.25 * _SAME_TIME * counts).all():
                return multiple * self.cycle
        return 0.0

    @property
    def lead_in(self) -> float:
        return max((amplitude.lead_in for amplitude in self._repeating), default=0.0)

    @property
    def first_cycle(self) -> float:
        """The time that cycles are counted from, so that one starts as the lead-in ends."""
        period = self.shared_period or self.cycle
        return max(self.lead_in - period * math.floor(self.lead_in / period + 1e-9), 0.0) if period else 0.0

    @property
    def changes(self) -> list[float]:
        """The corners of the loading that do not repeat."""
        once = (amplitude for amplitude in (*self.amplitudes, self.temperature) if not amplitude.repeats)
        return [time for times in (*(amplitude.times for amplitude in once), *self.pauses) for time in times]

    @property
    def settled(self) -> float:
        """The time after which the loading is constant, or only repeats."""
        return max([self.lead_in, *self.changes])

    def segments(self) -> Iterator[Segment]:
        """From the jump that applies the first loads, to `end_time`. A jump at `end_time` is not made."""
        return self.segments_from(0.0)

    def segments_from(self, start: float) -> Iterator[Segment]:
        """After time 0, they begin with the instant before any jump at `start`."""
        amplitudes = [*self.amplitudes, self.temperature]
        stops = sorted({*self.stops, *(time for pause in self.pauses for time in pause), self.end_time})
        time, values, last = start, [0.0] * len(self.amplitudes) + [self.rest_temperature], None
        if start:
            values = [amplitude.value(start, after=False) for amplitude in amplitudes]
            yield replace(self._segment(start, start, values, values), resumes=True)
        while True:
            paths = [amplitude.through(time) for amplitude in amplitudes]
            if time == 0:  # values before a jump at time 0 are applied too, as with any jump
                paths = [[rest, *path] for rest, path in zip(values, paths, strict=True)]
            for stage in range(1, max(map(len, paths))):
                reached = [path[min(stage, len(path) - 1)] for path in paths]
                yield (last := self._segment(time, time, values, reached))
                values = reached
            if time >= self.end_time:
                return
            stop = stops[bisect_right(stops, time)]
            end = min(stop, *(amplitude.next_corner(time) for amplitude in amplitudes))
            end = stop if stop - end <= _SAME_TIME * end else end
            reached = values if end == math.inf else [a.value(end, after=False) for a in amplitudes]
            yield (last := self._following(last, self._segment(time, end, values, reached)))
            if end >= self.end_time:
                return
            time, values = end, reached

    def _segment(self, start: float, end: float, first: list[Any], last: list[Any]) -> Segment:
        changes = [
            abs(b - a) / x.peak for x, a, b in zip(self.amplitudes, first, last, strict=False) if a != b
        ]
        if first[-1] is not last[-1]:
            changes.append(float(np.abs(last[-1] - first[-1]).max()) / (self._temperature_range or 1.0))
        creeps = end > start and not any(low <= start < high for low, high in self.pauses)
        factors = (np.array(first[:-1], float), np.array(last[:-1], float))
        return Segment(start, end, creeps, factors, (first[-1], last[-1]), max(changes, default=0.0))

    def _following(self, last: Segment | None, segment: Segment) -> Segment:
        """`segment`, with the bend of the corner before it."""
        if last is None or not last.creeps:
            return segment
        if last.variation == segment.variation == 0:
            return replace(segment, bend=0.0)
        spans = last.end - last.start, segment.end - segment.start
        if max(spans) > SIMILAR_SPANS * min(spans):
            return segment

        def turn(old: tuple[Any, Any], new: tuple[Any, Any]) -> Any:
            return np.abs((new[1] - new[0]) / spans[1] - (old[1] - old[0]) / spans[0]) * min(spans)

        loads = turn(last.factors, segment.factors) / [amplitude.peak or 1.0 for amplitude in self.amplitudes]
        heat = turn(last.temperature, segment.temperature).max() / (self._temperature_range or 1.0)
        return replace(segment, bend=float(loads.max(initial=heat)))

    @cached_property
    def _temperature_range(self) -> float:
        values = self.temperature.values
        return max(float(np.abs(value - values[0]).max()) for value in values)
