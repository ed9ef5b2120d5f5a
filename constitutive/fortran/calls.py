"""What every material with routines does in a step: USDFLD before its law, UVARM after, and the records.

We do not know what a state variable means. It may be an integral in time, or a flag, or a copy of the last
increment, on which a shorter step would gain nothing. So before each step the routines are given one of no
length, and the step controller watches only the variables that stay as they are. It is given the sums of
their changes in time, since a variable that stays near zero has no scale of its own.
"""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from constitutive import layout as at
from constitutive.errors import ModelError
from constitutive.fortran import kinematics
from constitutive.fortran.process import CallTable, Process
from constitutive.material import Material, Site
from constitutive.points import Points, Workspace
from constitutive.tensors import Floats

INSTANT = 1e-30  # of the step's period: DTIME where no time passes, since routines divide by it
HUGE = 1e36  # stands for infinity, which results cannot hold
FEWEST_FIELDS = 10
MOST_TRIES = 16  # at one step, after which a state variable is taken to jump


@dataclass(frozen=True)
class Setup:
    """What a case says about one material's routines."""

    file: Path | None
    name: str
    umat: list[float] | None
    creep: bool
    field: bool
    outputs: int
    state: int
    initial: list[float] | Literal["sdvini"]
    step_ends: list[float]
    depends_on: int
    levels: list[float]  # of that field
    pauses: Sequence[tuple[float, float]]
    aim: float
    tangent: str
    delete: int | None = None
    damage: int | None = None


@dataclass
class Shared:
    """Between the patches of one material."""

    setup: Setup
    material: Material
    columns: dict[str, slice]
    clock: int  # the one that runs on time itself
    warnings: list[str] = field(default_factory=list)
    fault: str = ""  # why a routine last refused a step, since the last one that was accepted
    worst: float = -1.0  # of the check of DDSDDE


class Increment(NamedTuple):
    start: float
    end: float
    duration: float
    kstep: int
    kinc: int


class Refused(ModelError):
    """The routines have no answer for this step; a shorter one may do."""


def columns_after(first: int, setup: Setup) -> dict[str, slice]:
    """A point's state beyond its law's. Stress is Cauchy's, and strain is the solver's."""
    sizes = {"law": 3, "stress": 6, "strain": 6, "rotation": 9, "energies": 3, "temperature": 1, "thermal": 1}
    sizes |= {"last": 3, "damage": 2, "sdv": setup.state, "watched": setup.state, "uvarm": setup.outputs}
    ends = first + np.cumsum(list(sizes.values()))
    return {
        name: slice(int(end) - size, int(end)) for (name, size), end in zip(sizes.items(), ends, strict=True)
    }


class Calls:
    """The points of one patch. A subclass gives the law."""

    def __init__(self, shared: Shared, process: Process, site: Site) -> None:
        self.shared, self.setup, self.columns, self.site = shared, shared.setup, shared.columns, site
        setup, self.begun, self.ends = self.setup, (0.0, 0, 0), [0.0, *(self.setup.step_ends or [1.0])]
        sizes = {"ndi": site.normals, "nshr": site.shears, "ncrds": site.positions.shape[1], "kstep": 1}
        sizes |= {"nstatv": setup.state, "nuvarm": setup.outputs}
        sizes["nfield"] = max(setup.depends_on, FEWEST_FIELDS)
        self.table = CallTable(process, setup.name, setup.umat or [], len(site.cells), sizes)
        self.given, self.live = self.table.points, np.ones(len(site.cells), bool)
        self.given["coords"][:, : sizes["ncrds"]] = site.positions
        for key, values in (("noel", site.cells), ("npt", site.numbers), ("celent", site.sizes), ("live", 1)):
            self.given[key] = values
        self.rotation: Floats | None = None  # at the step's end; None at small strain
        self.unwatched = np.zeros(self.table.old_state.shape, bool)
        self.before = self.table.old_state  # from which the state variables' change in time is measured
        self.sums = self.table.old_state  # of those changes, before the step
        self.lag = np.zeros(0)  # the inelastic strain that the last step's state has yet to cause
        self.tried: set[float] = set()  # durations, for the step that has begun

    def start(self, state: Floats) -> None:
        table, c, initial = self.table, self.columns, self.setup.initial
        state[:, c["temperature"]] = self.site.temperature[:, None]
        state[:, c["rotation"]] = np.eye(3).ravel()
        if isinstance(initial, str):
            table.call("sdvini")
            state[:, c["sdv"]] = table.new_state
        else:
            state[:, c["sdv"]][:, : len(initial)] = initial
        if self.setup.delete and not (flag := state[:, c["sdv"]][:, self.setup.delete - 1]).any():
            flag[:] = 1.0
        state[:, c["watched"]] = state[:, c["sdv"]]
        if self.setup.damage:
            state[:, at.DAMAGE] = state[:, c["damage"].start] = state[:, c["sdv"]][:, self.setup.damage - 1]

    def rest(self, step: Increment, state: Floats) -> Floats:
        """Call the law for a step without strain. Gives a row of inelastic strain for each point."""
        raise NotImplementedError

    def evaluate(self, step: Increment, work: Workspace, points: Points, span: slice) -> float:
        """Call the law, and fill in stress and tangent. Gives the largest stress over the modulus."""
        raise NotImplementedError

    def update(self, work: Workspace, points: Points, span: slice) -> float:
        self.live = self.given["live"] = ~points.failed[span]
        old, new, c, table = points.old[span], points.new[span], self.columns, self.table
        step, self.rotation = self._step(work.clock, old), self.site.rotations()
        table.job["nlgeom"] = self.rotation is not None
        if not np.abs(points.strain[span][self.live]).max(initial=0.0) < 1e3:
            return np.nan
        try:
            with np.errstate(all="ignore"):
                if self.begun != (begun := (step.start, step.kstep, step.kinc)):
                    self.begun, self.shared.fault, self.tried = begun, "", set()
                    self._choose_watched(step, old)
                self.tried.add(step.duration)
                self.before = old[:, c["sdv"]]
                self.prepare(step, old)
                elastic = self.evaluate(step, work, points, span)
                if np.isfinite(elastic):
                    self._record(step, points, span)
                    if step.duration > 5.0 * self.setup.aim * step.end:
                        self._look_ahead(step, old, new, elastic)
        except Refused as refusal:
            self.shared.fault = str(refusal)
            return np.nan
        before, after = self.before, new[:, c["sdv"]]
        is_flag = (before == before.round()) & (after == after.round()) & (before != after)
        skipped = self.unwatched | is_flag | ~np.isfinite(after - before) | (len(self.tried) > MOST_TRIES)
        new[:, c["watched"]] = self.sums + np.where(skipped, 0.0, after - before)
        old[:, c["watched"]] = np.where(skipped, np.nan, self.sums)  # NaN gives no error
        new[~self.live] = old[~self.live]
        return elastic

    def _step(self, clock: Floats, old: Floats) -> Increment:
        then, kstep, kinc = old[self.live.argmax(), self.columns["last"]]
        end, duration = max(clock[at.TIME], then), clock[at.INCREMENT + self.shared.clock]
        if not duration and end - then > 1e-13 * end:  # time passes in a step without creep too
            duration = end - then
        number = bisect_right(self.setup.step_ends[:-1], end - duration / 2) + 1
        return Increment(then, end, duration, number, int(kinc) + 1 if number == kstep else 1)

    def period(self, step: Increment) -> float:
        return self.ends[step.kstep] - self.ends[step.kstep - 1]

    def set_time(self, step: Increment, at_end: bool = False) -> None:
        job, duration = self.table.job, max(step.duration, INSTANT * self.period(step))
        since = [step.start - self.ends[step.kstep - 1], step.start, step.start]
        since[2] -= sum(
            min(step.start, end) - start for start, end in self.setup.pauses if start < step.start
        )
        job["time"] = [time * (time > 1e-14 * step.start) + duration * at_end for time in since]
        job["dtime"], job["kstep"], job["kinc"] = duration, step.kstep, step.kinc

    def show(self, state: Floats) -> None:
        """Put a state where the routines and GETVRM find it."""
        given, c = self.given, self.columns
        given["stress"], given["strain"] = state[:, c["stress"]], state[:, c["strain"]]
        given["temp"], given["thermal"] = state[:, c["temperature"].start], state[:, c["thermal"].start]
        if self.setup.umat is None:
            given["crept"] = state[:, [*range(6), at.CREEP_EQUIVALENT]]
            given["plastic"] = state[:, at.PLASTIC : at.STATE_SIZE]
        for key in ("strain", "crept", "plastic") if self.rotation is not None else ():
            rotation = state[:, c["rotation"]].reshape(-1, 3, 3)
            given[key][:, :6] = kinematics.turned_strain(given[key][:, :6], rotation)
        self.table.old_state[:] = self.table.new_state[:] = state[:, c["sdv"]]

    def prepare(self, step: Increment, state: Floats, may_refuse: bool = True) -> None:
        """Begin a step from `state`. USDFLD may change the state variables that the law then gets."""
        self.show(state)
        self.set_time(step)
        if self.setup.field:
            self.table.call("usdfld")
            self.table.old_state[:] = self.table.new_state
            if may_refuse:
                self.check_step()
                self.check(self.table.fields[:, self.setup.depends_on - 1], "FIELD")

    def refuse(self, where: np.ndarray | np.bool_, what: str) -> None:
        if (where := where & self.live).any():
            raise Refused(self.table.blame(int(where.argmax()), what))

    def check(self, values: Floats, name: str) -> None:
        finite = np.isfinite(values).reshape(len(values), -1).all(axis=1)
        self.refuse(~finite, f"gave NaN or infinity in {name}")

    def check_step(self) -> None:
        self.refuse(self.given["pnewdt"] < 1.0, "asked by PNEWDT for a shorter increment")

    def probe(self, step: Increment, state: Floats) -> tuple[Floats, Floats]:
        """The inelastic strain and the state variables, after a step without strain."""
        self.prepare(step, state, may_refuse=False)
        self.given["dtemp"] = 0.0
        return self.rest(step, state), self.table.new_state.copy()

    def _choose_watched(self, step: Increment, old: Floats) -> None:
        self.lag, settled = self.probe(step._replace(duration=0.0), old)
        before, self.sums = old[:, self.columns["sdv"]], old[:, self.columns["watched"]].copy()
        self.unwatched = ~(np.abs(settled - before) <= 1e-7 * np.abs(before) + 1e-10)

    def _look_ahead(self, step: Increment, old: Floats, new: Floats, elastic: float) -> None:
        """An explicit routine shows a step's error only in the next, so the rates at its end are tried."""
        brief, setup, after = 1e-4 * step.duration, self.setup, new[:, self.columns["sdv"]]
        probes = (
            self.probe(Increment(step.end - brief, step.end, duration, step.kstep, step.kinc + 1), new)
            for duration in (0.0, brief)
        )
        strain, state = (1e4 * (moved - still) for still, moved in zip(*probes, strict=True))
        if setup.creep or setup.umat is not None:
            done = new[:, at.CREEP_EQUIVALENT]
            miss = np.linalg.norm(strain, axis=1) - (done - old[:, at.CREEP_EQUIVALENT])
            self.refuse(np.abs(miss) > 2.0 * setup.aim * (elastic + done + 1e-9), "changed its creep rate")
        is_long = np.full(setup.state, step.duration > setup.aim * self.period(step))
        sizes = np.abs(after).max(axis=0)
        if setup.damage:
            is_long[setup.damage - 1], sizes[setup.damage - 1] = True, self.shared.material.damage_scale
        misses = np.abs(state - (after - self.before)) * is_long * ~self.unwatched
        self.refuse((misses > 2.0 * setup.aim * sizes + 1e-12).any(axis=1), "changed a state variable's rate")

    def _record(self, step: Increment, points: Points, span: slice) -> None:
        new, c, table, setup = points.new[span], self.columns, self.table, self.setup
        new[:, c["sdv"]], new[:, c["strain"]] = table.new_state.clip(-HUGE, HUGE), points.strain[span]
        new[:, c["temperature"].start] = points.temperature[span]
        new[:, c["thermal"].start] = self.thermal(points, span)
        # Routines expect a stress after the first increment, so an idle one is not counted.
        is_idle = not step.duration and (new[:, c["strain"]] == points.old[span, c["strain"]]).all()
        new[:, c["last"]] = step.end, step.kstep, step.kinc - is_idle
        if self.rotation is not None:
            new[:, c["rotation"]] = self.rotation.reshape(-1, 9)
        if setup.outputs and "uvarm" in table.process.routines:
            self.show(new)
            self.set_time(step, at_end=True)
            table.call("uvarm")
            new[:, c["uvarm"]] = table.outputs.clip(-HUGE, HUGE)
        level = self.level()
        if setup.field:  # what USDFLD will make of this step counts now
            self.prepare(Increment(step.end, step.end, 0.0, step.kstep, step.kinc + 1), new, may_refuse=False)
        # A shorter step finds the time of an event, and cuts the field's lag.
        is_long = step.duration > 0.3 * setup.aim * max(step.end, setup.aim * self.period(step))
        self.refuse(np.abs(self.level() - level) * is_long > 2.0 * setup.aim, "changed FIELD")
        if setup.damage:
            self.check(damage := table.new_state[:, setup.damage - 1], f"STATEV({setup.damage})")
            self._set_damage(step, damage, points.old[span], new)
        if setup.delete and (doomed := (table.new_state[:, setup.delete - 1] == 0) & self.live).any():
            self.refuse(is_long & doomed, "deleted a point")
            new[doomed, at.DELETION] = at.DELETED

    def _set_damage(self, step: Increment, damage: Floats, old: Floats, new: Floats) -> None:
        """Routines may set damage to its limit at once. No step is short enough, so that is let pass."""
        (before, rate), critical = old[:, self.columns["damage"]].T, self.shared.material.critical
        jumps = damage - before > 100.0 * np.abs(rate) * step.duration + 1e-3 * critical
        jumps &= self.live & (step.duration <= 1e-7 * step.end)
        new[jumps & (damage >= critical), at.DELETION] = at.DELETED
        after = np.where(jumps, np.minimum(damage, np.minimum(before + 0.3 * critical, critical)), damage)
        old[:, at.DAMAGE], new[:, at.DAMAGE] = np.where(jumps, np.nan, before), after
        old[~self.live, at.DAMAGE] = critical
        rate = np.where(jumps, rate, (after - before) / step.duration) if step.duration else rate
        new[:, self.columns["damage"]] = np.column_stack([after, rate])

    def level(self) -> Floats:
        """The field's place among the values at which the properties are given."""
        levels = self.setup.levels or [0.0]
        return np.interp(self.table.fields[:, self.setup.depends_on - 1], levels, np.arange(len(levels)))

    def thermal(self, points: Points, span: slice) -> Floats:
        return self.shared.material.thermal_strain(points.temperature[span]) - points.rest_strain[span]
