"""What ends a run, and the one definition of rupture.

A part has ruptured when what is still sound can no longer carry its load, or has no time left:

1. No load path. Failed points take most of the loads' work, and an elastic solve confirms that no sound
   material leads to the supports. A wall that leaks has no load path for its pressure.
2. Collapse. Equilibrium is lost, and there is a motion that the sound material does not resist.
3. Runaway. The strain rate is on its way to infinity, within a small share of the tolerance.

How far the part has moved is no test. A crack that arrests, and a second load path that holds, are not
ruptures; nor is any other failure to converge.
"""

import math

import numpy as np

from fem.cycles.sequence import CycleSequence
from fem.stepping import endings
from fem.stepping.endings import Ending
from fem.stepping.endurance import Endurance
from fem.stepping.integrator import Arrays, Integrator, Limits, Verdict
from fem.stepping.runaway import has_absurd_strain, has_run_away
from fem.stepping.system import Steps, System

MOST_WORK = 0.5  # of the forces' work: failed points that take more may be carrying the load
CHIP = 0.01  # of a load: a smaller piece that breaks off is no rupture
FAR, NEAR = (
    30.0,
    1.0,
)  # reaches of a trial motion, in elastic strains: well past yield, and within a snap-through
COLLAPSE_SPEED = 20.0  # over the slowest creep under the same load
NO_RESISTANCE = 0.01  # the restoring force on that motion, over the forces that act


class Termination:
    def __init__(self, integrator: Integrator, system: System, limits: Limits, cycles: CycleSequence) -> None:
        self.integrator, self.system, self.limits = integrator, system, limits
        self.endurance = Endurance(integrator, system.timeline, limits, cycles)
        self.ending: Ending | None = None
        self._had_failed = np.zeros(len(system.volumes), bool)  # the points, as the last step was solved
        self._path_holds = 0  # how many points had failed when the load path was last confirmed

    def judge(self, verdict: Verdict, steps: Steps) -> Steps:
        """Set `ending` if the run is over. Gives those of the steps just taken that are to be kept."""
        last, was_cracked = self.integrator.last, bool(self._had_failed.any())
        hanging = self._work_of_failed(steps) if was_cracked and len(steps.time) else 0.0
        self._had_failed[:] = self.system.points.failed
        self.ending = self._rupture(verdict, hanging) or self._other_ending(verdict)
        if self.ending:
            return steps.first(0) if hanging > MOST_WORK else steps
        # The steps of an avalanche are not kept, so the results of a rupture end before the part flies apart.
        return steps.first(0) if was_cracked and last.moved > 0.0 and not last.finished else steps

    def _rupture(self, verdict: Verdict, hanging: float) -> Ending | None:
        integrator, system, is_stalled = self.integrator, self.system, verdict == Verdict.STALLED
        failed, is_forced = integrator.counters.failed_points, system.is_forced()
        if failed == len(system.volumes) and hanging <= MOST_WORK:
            return endings.ALL_FAILED
        # The elastic solve is dear, so under forces it waits for a sign.
        is_lost = is_stalled or (verdict == Verdict.NO_EQUILIBRIUM and integrator.trial.rejections > 1)
        if (
            hanging > MOST_WORK or is_lost or self.limits.stops_at_failure or not is_forced
        ) and self._is_cut_off():
            return endings.CUT_OFF
        if failed and system.leaks():
            return endings.LEAK
        if not is_forced:
            return None
        if has_run_away(integrator, is_stalled) or (hanging > CHIP and has_absurd_strain(integrator)):
            return self._instability(endings.RAN_AWAY)
        if (
            is_stalled
            and (integrator.interval.creeps or integrator.last.peak_damage)
            and self._has_collapsed()
        ):
            return self._instability(endings.COLLAPSE if integrator.controls.plastic else endings.RAN_AWAY)
        return endings.INSTABILITIES["buckled"] if self.limits.can_neck and self._has_folded() else None

    def _other_ending(self, verdict: Verdict) -> Ending | None:
        counters, last, system = self.integrator.counters, self.integrator.last, self.system
        if verdict == Verdict.STALLED:
            complaint = system.complaint()
            if system.is_forced() and self._has_collapsed():  # on first loading, which is no life
                return endings.overload(
                    system.instability(self.integrator), last.position, self.integrator.interval.start
                )
            return endings.no_equilibrium(last.time, complaint)
        if self.limits.stops_at_failure and counters.failed_points:
            return endings.FIRST_FAILURE
        if counters.steps >= self.limits.max_steps:
            return endings.too_many_steps(counters.steps)
        return self.endurance.check()

    def _work_of_failed(self, steps: Steps) -> float:
        """The share of the forces' work that points which had already failed took in the step."""
        work = self.system.volumes * np.abs(np.einsum("pi,pi->p", steps.stress[0], steps.strain[0]))
        return self.system.is_forced() * work[self._had_failed].sum() / (work.sum() or 1.0)

    def _is_cut_off(self) -> bool:
        """By an elastic solve, once for each set of failed points."""
        count, before = self.integrator.counters.failed_points, self._path_holds
        self._path_holds = count
        return count > before and not self.system.has_load_path()

    def _has_folded(self) -> bool:
        """A column's collapse takes a finite time, and slows again as its load comes to hang on it."""
        speed = self.integrator.speed
        has_peaked = speed.is_slowing and speed.now > COLLAPSE_SPEED * speed.slowest
        is_whole = not self.integrator.counters.failed_points
        return has_peaked and is_whole and self.system.instability(self.integrator) == "buckled"

    def _instability(self, otherwise: Ending) -> Ending:
        return endings.INSTABILITIES.get(self.system.instability(self.integrator), otherwise)

    def _has_collapsed(self) -> bool:
        """Criterion 2, by the upper-bound theorem, on Newton's last motion and on the last step's."""
        integrator, system, points = self.integrator, self.system, self.system.points
        start, volumes = integrator.unknowns, system.volumes * ~points.failed
        motions = (integrator.guess - start, integrator.slope)
        # A part that has just lost points is out of balance nearby, however much it resists further on.
        reaches = (NEAR, FAR) if self.limits.can_neck and not integrator.last.has_failed else (FAR,)
        system.out_of_balance(integrator, start)
        at_start = points.strain.copy()
        for motion in motions:
            nudge = 1e-9 * np.abs(start).max(initial=1e-9) / (np.abs(motion).max(initial=0.0) or math.nan)
            if math.isnan(nudge):
                continue
            system.out_of_balance(integrator, start + nudge * motion)
            strain = np.abs(points.strain - at_start)[~points.failed].max() / nudge
            for reach in reaches if strain > 0 else ():
                moved = reach * integrator.last.elastic_peak / strain * motion
                restoring = system.out_of_balance(integrator, start + moved) @ moved
                if restoring < NO_RESISTANCE * volumes @ np.abs(
                    points.stress * (points.strain - at_start)
                ).sum(axis=1):
                    return True
        return False

    def snapshot(self) -> Arrays:
        counts = {"had_failed": self._had_failed, "path_holds": np.array(self._path_holds)}
        return counts | self.endurance.snapshot()

    def restore(self, saved: Arrays) -> None:
        self._had_failed[:], self._path_holds = saved["had_failed"], int(saved["path_holds"])
        self.endurance.restore(saved)
