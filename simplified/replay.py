"""A recorded history of stress, and the bar or section that is made to follow it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import count

import numpy as np

from constitutive import layout as at
from constitutive.material import Material
from constitutive.tensors import equivalent_strain, mises
from fem.dense_system import DenseModel, DenseSystem, point_model
from fem.stepping.endings import CANNOT_RUPTURE, MAX_STEPS
from fem.stepping.integrator import Limits
from fem.stepping.time_loop import Solver
from fem.stepping.timeline import Segment, Timeline
from meshes.mesh import Floats
from simplified.checks import NotApplicable

MOST_STEPS = 300_000


@dataclass(frozen=True)
class Window:
    """The stretch of a timeline that holds all of its loading."""

    end: float
    repeat_from: float | None  # what follows this time repeats; None if the last loads are held
    settled: float  # when the loads stop changing, or begin to repeat

    @classmethod
    def of(cls, timeline: Timeline) -> "Window":
        cycle, settled = timeline.cycle, timeline.settled
        if not cycle:
            # A jump at the end time is not made, so go past the last one.
            return cls(min(2 * settled or 1.0, timeline.end_time), None, settled)
        if timeline.end_time <= settled + 2 * cycle:
            return cls(timeline.end_time, None, settled)
        if all(abs(math.remainder(cycle, period)) <= 1e-9 * cycle for period in timeline.periods):
            # The first cycle may begin with a jump that the others lack.
            return cls(settled + 2 * cycle, settled + cycle, settled)
        if timeline.end_time == math.inf:
            raise NotApplicable(
                "The periods do not all divide the longest one, so there is no cycle to repeat."
            )
        return cls(timeline.end_time, None, settled)

    def cut(self, timeline: Timeline) -> Timeline:
        stops = () if self.repeat_from is None else (self.repeat_from,)
        return replace(timeline, end_time=self.end, stops=stops)


@dataclass(frozen=True)
class History:
    """Linear between rows, and zero before the first. A repeated time is a jump."""

    times: Floats
    values: Floats  # a row for each time
    temperatures: Floats
    repeat_from: float | None = None


@dataclass(frozen=True)
class Replay(Timeline):
    """A timeline whose factors are a history's values."""

    history: History = field(kw_only=True)

    @property
    def periods(self) -> list[float]:
        start = self.history.repeat_from
        return [] if start is None else [float(self.history.times[-1] - start)]

    @property
    def lead_in(self) -> float:
        return self.history.repeat_from or 0.0

    @property
    def settled(self) -> float:
        return float(self.history.times[-1])

    def _rows(self, start: float) -> Iterator[tuple[float, int]]:
        """Times and their rows, from 0 or from the end of a cycle."""
        history, times = self.history, self.history.times.tolist()
        if not start:
            yield from zip(times, count())
        if history.repeat_from is None:
            yield math.inf, len(times) - 1
            return
        first, cycle = int(np.abs(history.times - history.repeat_from).argmin()), self.cycle
        for turn in count(round((start - times[-1]) / cycle) if start else 0):
            for row in range(first + 1, len(times)):
                # Both ends of a cycle are worked out alike, so that round-off turns no jump into a ramp.
                share = (times[row] - times[first]) / (times[-1] - times[first])
                yield times[-1] + (turn + share) * cycle, row

    def segments_from(self, start: float) -> Iterator[Segment]:
        values, heats, rows = self.history.values, self.history.temperatures, self._rows(start)
        peak, warming = np.abs(values).max() or 1.0, np.ptp(heats) or 1.0
        before, cold = np.zeros(values.shape[1]), heats[0]
        if start:
            start = self.settled + round((start - self.settled) / self.cycle) * self.cycle
            before, cold = values[-1], heats[-1]
            yield Segment(start, start, False, (before, before), (cold, cold), 0.0, resumes=True)
        for end, row in rows:
            after, warm = values[row], heats[row]
            if end > self.end_time:
                share = (self.end_time - start) / (end - start)
                end, after, warm = (
                    self.end_time,
                    before + share * (after - before),
                    cold + share * (warm - cold),
                )
            change = max(np.abs(after - before).max() / peak, abs(warm - cold) / warming)
            creeps = end > start and not any(low <= (start + end) / 2 < high for low, high in self.pauses)
            if end > start or change or not row:
                yield Segment(start, end, creeps, (before, after), (cold, warm), change * (change > 1e-9))
            if end >= self.end_time:
                return
            start, before, cold = end, after, warm


@dataclass(frozen=True)
class Response:
    """The largest values over a bar or a section, step by step."""

    time: Floats
    damage: Floats
    stress: Floats  # Mises
    creep: Floats  # equivalent
    axial_creep: Floats  # with its sign
    ruptured: bool

    @property
    def severity(self) -> tuple[float, ...]:
        """Larger for the one that breaks first, or else has the most damage, or else creeps most."""
        return (-self.time[-1] if self.ruptured else -math.inf, self.damage[-1], self.creep[-1])


def replay(history: History, timeline: Timeline, end_time: float) -> Replay:
    rest = float(history.temperatures[0])
    return Replay(rest_temperature=rest, end_time=end_time, pauses=timeline.pauses, history=history)


def bar_response(material: Material, timeline: Replay, limits: Limits) -> Response:
    """One point under the timeline's stress tensor."""
    return response(point_model(material, np.eye(6), np.zeros((6, 6)), np.zeros(6, bool), timeline), limits)


def response(model: DenseModel, limits: Limits) -> Response:
    solver, rows = (
        Solver(DenseSystem(model), limits._replace(max_steps=MOST_STEPS, can_neck=False), jumps=True),
        [],
    )
    for steps in solver.run():
        creep = equivalent_strain(steps.state[..., at.CREEP : at.CREEP + 6])
        largest = (values.max(axis=1) for values in (steps.state[..., at.DAMAGE], mises(steps.stress), creep))
        rows.append(np.stack([steps.time, *largest, steps.state[:, 0, at.CREEP]]))
    ending = solver.ending
    assert ending is not None
    if not rows or (ending.status == "failed" and ending.code not in (MAX_STEPS, CANNOT_RUPTURE)):
        raise NotApplicable(f"Its own analysis did not finish. {ending.message}")
    time, damage, stress, creep, axial = np.hstack(rows)
    return Response(time, damage, stress, creep, axial, ending.status == "ruptured")
