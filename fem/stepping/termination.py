"""What ends a run, and the one definition of rupture.

A part has ruptured when what is still sound can no longer carry its load, or has no time left:

1. No load path. An elastic solve shows that no sound material leads from a load to the supports. A wall
   that leaks has no load path for its pressure.
2. Collapse. Equilibrium is lost, and there is a motion that the sound material does not resist.
3. Runaway. The strain rate is on its way to infinity, within a small share of the tolerance.

How far the part has moved is no test. A crack that arrests, and a second load path that holds, are not
ruptures; nor is any other failure to converge.
"""

import math

import numpy as np

from constitutive.tensors import Floats
from fem.cycles.sequence import CycleSequence
from fem.stepping import endings
from fem.stepping.endings import Ending
from fem.stepping.endurance import Endurance
from fem.stepping.failure import SAME_STEP, avalanche_step, due_within
from fem.stepping.integrator import Arrays, Integrator, Limits, Verdict
from fem.stepping.runaway import has_absurd_strain, has_run_away, largest_inelastic_strain
from fem.stepping.system import Steps, System

MOST_WORK = 0.5  # of the forces' work: failed points that take more may be carrying the load
CHIP = 0.01  # of a load: a smaller piece that breaks off is no rupture
FAR, NEAR = (
    30.0,
    1.0,
)  # reaches of a trial motion, in elastic strains: well past yield, and within a snap-through
NUDGE = 1e-9  # of the displacement, to find the strain of a motion by a difference
COLLAPSE_SPEED = 20.0  # over the slowest creep under the same load
NO_RESISTANCE = 0.01  # the restoring force on that motion, over the forces that act
SEEN_IN_THE_LAST_STEP = (endings.ALL_FAILED, endings.LEAK)


class Termination:
    def __init__(self, integrator: Integrator, system: System, limits: Limits, cycles: CycleSequence) -> None:
        self.integrator, self.system, self.limits = integrator, system, limits
        self.endurance = Endurance(integrator, system.timeline, limits, cycles)
        self.ending: Ending | None = None
        self._had_failed = np.zeros(len(system.volumes), bool)  # the points, as the last step was solved
        self._path_holds = 0  # how many points had failed when the load path was last confirmed

    def judge(self, verdict: Verdict, steps: Steps) -> Steps:
        """Set `ending` if the run is over. Gives those of the steps just taken that are to be kept."""
        last, is_in_crack = self.integrator.last, bool(len(steps.time) and self._had_failed.any())
        hanging = self._work_of_failed(steps) if is_in_crack else 0.0
        self._had_failed[:] = self.system.points.failed
        ending = self.ending = self._rupture(verdict, is_in_crack, hanging) or self._other_ending(verdict)
        # The steps of an avalanche are not kept, so the results of a rupture end before the part flies apart.
        is_in_avalanche = is_in_crack and last.moved > 0.0 and not last.finished
        if ending and hanging <= CHIP and (ending.status != "ruptured" or ending in SEEN_IN_THE_LAST_STEP):
            return steps
        return steps.first(0) if is_in_avalanche or (ending and hanging > CHIP) else steps

    def _rupture(self, verdict: Verdict, is_in_crack: bool, hanging: float) -> Ending | None:
        integrator, system, last = self.integrator, self.system, self.integrator.last
        failed, is_forced, is_stalled = (
            integrator.counters.failed_points,
            system.is_forced(),
            verdict == Verdict.STALLED,
        )
        if failed == len(system.volumes) and hanging <= CHIP:
            return endings.ALL_FAILED
        # Under forces, the dearer tests wait for a sign: a lost equilibrium, or a step that took no time.
        took_no_time = is_in_crack and last.size <= avalanche_step(integrator) * SAME_STEP
        is_racing = is_stalled or verdict == Verdict.NO_EQUILIBRIUM or (took_no_time and last.has_failed)
        has_sign = is_racing or hanging > MOST_WORK or self.limits.stops_at_failure or not is_forced
        if has_sign and self._is_cut_off(soon=is_racing and is_forced):
            return endings.CUT_OFF
        if failed and system.leaks():
            return endings.LEAK
        if not is_forced or not (integrator.interval.creeps or last.peak_damage):
            return None
        if has_run_away(integrator, is_stalled):
            return self._instability(endings.RAN_AWAY)
        is_caught = hanging > CHIP and has_absurd_strain(integrator)  # by the failed points' slight stiffness
        may_collapse = is_stalled or (took_no_time and integrator.controls.plastic)
        if is_caught or (may_collapse and self._has_collapsed(is_stalled)):
            return self._instability(endings.COLLAPSE if integrator.controls.plastic else endings.RAN_AWAY)
        return endings.INSTABILITIES["buckled"] if self.limits.can_neck and self._has_folded() else None

    def _other_ending(self, verdict: Verdict) -> Ending | None:
        counters, last, system = self.integrator.counters, self.integrator.last, self.system
        if verdict == Verdict.STALLED:
            complaint = system.complaint()
            if system.is_forced() and self._has_collapsed(True):  # on first loading, which is no life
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

    def _is_cut_off(self, soon: bool) -> bool:
        """By an elastic solve, once for each set of points. With `soon`, those nearly due are gone too."""
        integrator, gone = self.integrator, self.system.points.failed
        if soon and gone.any():
            gone = gone | due_within(integrator, integrator.controls.tolerance * integrator.last.elapsed)
        before, self._path_holds = self._path_holds, int(gone.sum())
        return self._path_holds not in (0, before) and not self.system.has_load_path(gone)

    def _has_folded(self) -> bool:
        """A column's collapse takes a finite time, and slows again as its load comes to hang on it."""
        speed = self.integrator.speed
        has_peaked = speed.is_slowing and speed.now > COLLAPSE_SPEED * speed.slowest
        is_whole = not self.integrator.counters.failed_points
        return has_peaked and is_whole and self.system.instability(self.integrator) == "buckled"

    def _instability(self, otherwise: Ending) -> Ending:
        return endings.INSTABILITIES.get(self.system.instability(self.integrator), otherwise)

    def _has_collapsed(self, is_stalled: bool) -> bool:
        """By the upper-bound theorem, on Newton's last motion and on the last step's."""
        integrator, last = self.integrator, self.integrator.last
        # A second load path shows itself by the time that the strain has doubled.
        reaches = [max(FAR * last.elastic_peak, largest_inelastic_strain(integrator))]
        if is_stalled:  # Newton's method has looked for that path, and found none
            reaches.append(FAR * last.elastic_peak)
        if self.limits.can_neck and not last.has_failed:  # or it is out of balance nearby in any case
            reaches.append(NEAR * last.elastic_peak)
        motions = [
            motion for motion in (integrator.guess - integrator.unknowns, integrator.slope) if motion.any()
        ]
        is_free = any(
            self._resistance(motion, reach) < NO_RESISTANCE for motion in motions for reach in reaches
        )
        self.system.out_of_balance(integrator, integrator.unknowns)  # the points show the last step again
        return is_free

    def _resistance(self, motion: Floats, reach: float) -> float:
        """The restoring force's work over the stress's, once the motion has added `reach` of strain."""
        system, start, is_sound = self.system, self.integrator.unknowns, ~self.system.points.failed
        system.out_of_balance(self.integrator, start)
        at_start, nudge = (
            system.points.strain.copy(),
            NUDGE * (np.abs(start).max() or NUDGE) / np.abs(motion).max(),
        )
        system.out_of_balance(self.integrator, start + nudge * motion)
        strain = np.abs(system.points.strain - at_start)[is_sound].max()
        if not strain > 0.0:
            return math.inf
        moved = reach / strain * nudge * motion
        restoring = system.out_of_balance(self.integrator, start + moved) @ moved
        work = np.abs(system.points.stress * (system.points.strain - at_start)).sum(axis=1)
        return float(restoring / (system.volumes * is_sound @ work))

    def snapshot(self) -> Arrays:
        counts = {"had_failed": self._had_failed, "path_holds": np.array(self._path_holds)}
        return counts | self.endurance.snapshot()

    def restore(self, saved: Arrays) -> None:
        self._had_failed[:], self._path_holds = saved["had_failed"], int(saved["path_holds"])
        self.endurance.restore(saved)
