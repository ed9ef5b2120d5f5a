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
from fem.stepping.runaway import has_absurd_strain, has_run_away, time_left
from fem.stepping.system import Steps, System

CHIP = 0.01  # of a load: a smaller piece that breaks off is no rupture
REACHES = (1.0, 30.0)  # of a trial motion, in elastic strains: within a snap-through, and well past yield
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
        if len(steps.time) and self.integrator.counters.failed_points:
            if self._has_lost_load(steps):
                self.ending = endings.CUT_OFF
                return steps.first(0)
            self._had_failed[:] = self.system.points.failed
        self.ending = self._stalled() if verdict == Verdict.STALLED else self._after_step()
        # The steps of an avalanche are not kept, so the results of a rupture end before the part flies apart.
        is_in_avalanche = was_cracked and last.moved > 0.0 and not (last.finished or self.ending)
        return steps.first(0) if is_in_avalanche else steps

    def _after_step(self) -> Ending | None:
        counters = self.integrator.counters
        if counters.failed_points == len(self.system.volumes):
            return endings.ALL_FAILED
        if counters.failed_points and self.system.leaks():
            return endings.LEAK
        if self.system.is_forced() and has_run_away(self.integrator):
            return self._instability(endings.RAN_AWAY)
        if self.limits.can_neck and self.system.is_forced() and self._has_folded():
            return endings.INSTABILITIES["buckled"]
        if self.limits.stops_at_failure and counters.failed_points:
            return endings.FIRST_FAILURE if self.system.has_load_path() else endings.CUT_OFF
        if counters.steps >= self.limits.max_steps:
            return endings.too_many_steps(counters.steps)
        return self.endurance.check()

    def _has_lost_load(self, steps: Steps) -> bool:
        """Criterion 1. Without forces there is no work to share, so each failure is checked."""
        work = self.system.volumes * np.abs(np.einsum("pi,pi->p", steps.stress[0], steps.strain[0]))
        share, count = work[self._had_failed].sum() / (work.sum() or 1.0), int(self._had_failed.sum())
        if self.system.is_forced() and share > CHIP and has_absurd_strain(self.integrator):
            return True  # a path that an elastic solve would find has flowed away
        if self._path_holds == count or (self.system.is_forced() and share < 0.5):
            return False
        self._path_holds = count
        return not self.system.has_load_path()

    def _stalled(self) -> Ending:
        """Tell a part that has no equilibrium left from a solver that merely failed to find it."""
        integrator, counters, complaint = self.integrator, self.integrator.counters, self.system.complaint()
        if counters.failed_points and not self.system.has_load_path():
            return endings.CUT_OFF
        if time_left(integrator) <= integrator.controls.tolerance:
            return self._instability(endings.RAN_AWAY)
        if self.system.is_forced() and self._has_collapsed():
            if integrator.interval.creeps or integrator.last.peak_damage:
                return self._instability(
                    endings.COLLAPSE if integrator.controls.plastic else endings.RAN_AWAY
                )
            way = self.system.instability(integrator)
            return endings.overload(way, integrator.last.position, integrator.interval.start)
        return endings.no_equilibrium(integrator.last.time, complaint)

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
        system.out_of_balance(integrator, start)
        at_start = points.strain.copy()
        for motion in motions:
            nudge = 1e-9 * np.abs(start).max(initial=1e-9) / (np.abs(motion).max(initial=0.0) or math.nan)
            if math.isnan(nudge):
                continue
            system.out_of_balance(integrator, start + nudge * motion)
            strain = np.abs(points.strain - at_start)[~points.failed].max() / nudge
            for reach in REACHES if strain > 0 else ():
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
