"""Noticing that a case with no end time will never rupture."""

import math

import numpy as np

from constitutive import layout as at
from fem.cycles.sequence import CycleSequence
from fem.stepping.endings import Ending, cannot_rupture
from fem.stepping.integrator import Arrays, Integrator, Limits
from fem.stepping.runaway import has_absurd_strain
from fem.stepping.timeline import Timeline

NO_DAMAGE = 1e-3
FAR_OFF = 100.0  # times the run so far, until the next failure
MOST_CYCLES = 1e10  # beyond this, time is too coarse a number to hold the corners of a cycle
FIRST_CYCLES = 4  # after which the pace of harm is worth extrapolating


class Endurance:
    def __init__(
        self, integrator: Integrator, timeline: Timeline, limits: Limits, cycles: CycleSequence
    ) -> None:
        self.integrator, self.limits, self.cycles = integrator, limits, cycles
        self.cycle, self.settled = (
            timeline.cycle,
            timeline.settled if timeline.end_time == math.inf else math.inf,
        )
        self.milestone = np.zeros(
            3
        )  # the time, the steps and the harm done, when the cycles had last doubled

    def check(self) -> Ending | None:
        time = self.integrator.last.time
        if time <= self.settled:
            return None
        if time > self.limits.horizon:
            cracked = ", though it has cracked" if self.integrator.counters.failed_points else ""
            return cannot_rupture(f"it still carries its load at time {time:.3g}{cracked}")
        last, so_far = self.integrator.last, time**self.integrator.controls.exponent
        is_idle = last.next_failure > FAR_OFF * so_far and last.size > last.elapsed / FAR_OFF
        if is_idle and has_absurd_strain(self.integrator):
            return cannot_rupture("it creeps without limit where no damage grows, as under compression")
        return self._check_cycles(time) if self.cycle else None

    def _check_cycles(self, time: float) -> Ending | None:
        if time > MOST_CYCLES * self.cycle:
            return cannot_rupture(f"it still carries its load after {MOST_CYCLES:.0e} cycles")
        (then, steps_then, harm_then), steps = self.milestone, self.integrator.counters.steps
        if time - self.settled <= 2 * max(then - self.settled, FIRST_CYCLES * self.cycle):
            return None
        self.milestone[:] = time, steps, (harm := self._harm())
        reach, bound = self.limits.max_steps / max(steps - steps_then, 1), "solve.max_steps"
        if self.cycles.jumps:
            reach, bound = MOST_CYCLES * self.cycle / (time - then), f"{MOST_CYCLES:.0e} cycles"
        if then and (harm - harm_then) * reach < NO_DAMAGE:
            return cannot_rupture(f"its cycles do too little damage to break it within {bound}")
        return None

    def _harm(self) -> float:
        """Over all the points: damage, fatigue, and where the part can neck, inelastic strain."""
        state, fatigue = self.integrator.state, self.cycles.fatigue
        harm = state[:, at.DAMAGE].sum() + (fatigue.damage.sum() if fatigue else 0.0)
        if self.limits.can_neck:
            plastic = state[:, at.PLASTIC : at.PLASTIC_EQUIVALENT] * self.integrator.controls.plastic
            harm += np.abs(state[:, : at.DAMAGE]).sum() + np.abs(plastic).sum()
        return float(harm)

    def snapshot(self) -> Arrays:
        return {"milestone": self.milestone}

    def restore(self, saved: Arrays) -> None:
        self.milestone = saved["milestone"]
