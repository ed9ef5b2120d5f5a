"""A mesh in the time loop: its loads, its supports, and the equilibrium of one step."""

import numpy as np
from numpy.typing import NDArray

from constitutive import layout as at
from constitutive.errors import RoutineStopped
from fem.assembly import Assembly
from fem.averaging import Averaging
from fem.first_state import fill_first_state
from fem.linear import LinearSolver
from fem.load_path import has_load_path
from fem.loading import Loading
from fem.model import Model
from fem.newton import Newton, allowed_residual
from fem.stepping.integrator import Arrays, Equilibrium, Integrator, Phase, Verdict
from fem.stepping.system import Steps
from fem.stepping.time_loop import take_steps
from fem.stepping.timeline import Segment
from meshes.mesh import Floats

STRESS_FLOOR = 0.01  # of the largest stress so far: the scale of a residual once the part is unloaded
PREDICTION = 1e-6  # of its residual: the stresses of a support moved alone are huge beside the true ones


class MeshSystem:
    def __init__(self, model: Model, threads: int = 1) -> None:
        self.model, self.timeline, self.size = model, model.timeline, model.body.dof
        self.changes = [time for support in model.supports for time in (support.start, support.end)]
        is_serial = any(part.material.serial for part in model.body.parts)
        assembly = self.assembly = self._new_assembly(1 if is_serial else threads)
        self.points, self.materials = assembly.points, assembly.materials
        self.owner, self.volumes = assembly.owner, assembly.volumes
        self.loading = Loading(model)
        self.linear = LinearSolver(assembly, self.loading.constraints, threads)
        self.newton = Newton(assembly, self.linear)
        self.residuals = self.newton.residuals
        self.averagings = [
            Averaging(assembly, i) for i, material in enumerate(self.materials) if material.length
        ]
        self.points.temperature[:] = assembly.point_temperatures(model.timeline.rest_temperature)
        self.points.rest_strain[:] = assembly.thermal_strains(self.points.temperature)
        # At the last accepted step.
        self.temperature = self.points.temperature.copy()
        self.nodal_temperature = model.timeline.rest_temperature
        self.unbalanced = np.zeros(self.size)  # internal less external forces: the reactions

    def _new_assembly(self, threads: int) -> Assembly:
        return Assembly(self.model.body, threads)

    def start(self, integrator: Integrator) -> None:
        fill_first_state(self.assembly, integrator.state, self.model.flaws)

    def enter(self, segment: Segment, integrator: Integrator, is_under_way: bool) -> bool:
        self.segment = segment
        self._temperatures = [self.assembly.point_temperatures(nodal) for nodal in segment.temperature]
        supports_changed = not is_under_way and self.loading.enter(
            segment, integrator.unknowns, self.unbalanced
        )
        if supports_changed:
            self.linear.constrain(self.loading.constraints)
        if not integrator.counters.failed_points and (supports_changed or not self.linear.factorisations):
            self.points.old[:] = integrator.state
            self.assembly.stop_clocks()
            self.assembly.internal_forces(integrator.unknowns)
            if cause := self._refusal():
                raise RoutineStopped(cause)
            self.linear.check_stiff()
        return supports_changed

    def advance(self, integrator: Integrator, most: int) -> tuple[Verdict, Steps]:
        verdict, points = take_steps(self, integrator), self.points
        row = (np.array(integrator.last.time), integrator.unknowns, points.stress, points.strain)
        steps = Steps._make(array[None] for array in (*row, integrator.state, self.temperature))
        return verdict, steps.first(verdict == Verdict.ACCEPTED)

    def equilibrate(self, integrator: Integrator) -> Equilibrium:
        self._follow_damage()
        self.assembly.release_failed(integrator.unknowns, self.temperature)
        self._forces = self.loading.forces(self.segment.factors_at(integrator.trial.fraction))
        found = self._solve_despite_softening(integrator)
        for averaging in self.averagings if found.converged else ():
            averaging.spread_growth()
        return found

    def goes_on(self, integrator: Integrator, verdict: Verdict) -> bool:
        if verdict == Verdict.ACCEPTED:
            self.unbalanced[:], self.temperature[:] = (
                self.newton.internal - self._forces,
                self.points.temperature,
            )
            self.nodal_temperature = self.segment.temperature_at(integrator.trial.fraction)
        return False

    def _follow_damage(self) -> None:
        if self.points.failed.any():
            self.loading.follow_damage(self.assembly.cell_means(self.points.failed) > 0, self.segment)

    def _solve_despite_softening(self, integrator: Integrator) -> Equilibrium:
        """A badly damaged point may have no stable state, unless what its stress decides lags a step."""
        trial, last, guess = integrator.trial, integrator.last, integrator.guess.copy()
        # On the idle flanks of a crack, voids are half closed, and that happens at every step.
        has_flanks = trial.is_staggered and (last.levels or last.has_failed) and not self.segment.variation
        found = self._solve(integrator, at.LAGS_CLOSURE if has_flanks else at.LAGS_NOTHING)
        if found.converged or not (
            last.peak_damage and (trial.rejections >= (2 if has_flanks else 1) or trial.is_instant)
        ):
            return found
        integrator.guess[:] = guess
        again = self._solve(integrator, at.LAGS_ALL)
        return again._replace(iterations=found.iterations + again.iterations)

    def _solve(self, integrator: Integrator, lag: int) -> Equilibrium:
        trial, displacement, constraints = integrator.trial, integrator.guess, self.loading.constraints
        self.assembly.set_clocks(integrator, lag)
        temperature = self._temperatures[0] + trial.fraction * (self._temperatures[1] - self._temperatures[0])
        if trial.phase == Phase.MEASURING:
            self.points.temperature[:] = temperature
            return self.newton.evaluate(displacement)
        imposed = self.loading.imposed(self.segment.factors_at(trial.fraction))
        displacement[:] = constraints.expansion @ displacement[constraints.free] + imposed
        predicted = (
            integrator.last.levels < 2 and self.segment.variation and self._predict(integrator, temperature)
        )
        self.points.temperature[:] = temperature
        floor, patient = STRESS_FLOOR * integrator.last.elastic_peak, trial.is_instant
        found = self.newton.solve(displacement, self._forces, allowed_residual(integrator), floor, patient)
        return found._replace(iterations=found.iterations + int(predicted))

    def _predict(self, integrator: Integrator, temperature: Floats) -> bool:
        """Guess by the last tangent. Moved alone, supports or thermal strain would overload nearby cells."""
        moved, thermal = integrator.guess - integrator.unknowns, self.assembly.thermal_strains
        expansion = thermal(temperature) - thermal(self.temperature)
        if not (moved[self.loading.constraints.fixed].any() or expansion.any()):
            return False
        self.points.temperature[:] = self.temperature
        internal, _ = self.assembly.internal_forces(integrator.unknowns)
        residual = self.linear.reduce(self._forces - internal - self.assembly.tangent_times(moved, expansion))
        size = np.abs(residual).max(initial=0.0)
        if not size or (free := self.linear.solve(residual, PREDICTION * size)) is None:
            return False
        integrator.guess[:] += self.loading.constraints.expansion @ free
        return True

    def out_of_balance(self, integrator: Integrator, unknowns: Floats) -> Floats:
        return self.assembly.internal_forces(unknowns)[0] - self._forces

    def is_forced(self) -> bool:
        return any(force.values.any() for force in self.model.forces)

    def has_load_path(self, gone: NDArray[np.bool_]) -> bool:
        self._follow_damage()
        return has_load_path(self.assembly, self.loading, gone, self.linear.threads)

    def leaks(self) -> bool:
        self._follow_damage()
        return self.loading.leaks

    def instability(self, integrator: Integrator) -> str:
        return ""

    def _refusal(self) -> str:
        return next(filter(None, (material.complaint() for material in self.materials)), "")

    def complaint(self) -> str:
        return self._refusal()

    def arrays(self) -> Arrays:
        of_points = {
            "failed": self.points.failed,
            "volume": self.points.volume,
            "temperature": self.temperature,
        }
        if pressure := self.assembly.pressure:
            of_points |= {"pressure_failed": pressure.failed, "pressure_offset": pressure.offset}
        return of_points | {"unbalanced": self.unbalanced}

    def snapshot(self) -> dict[str, Arrays]:
        return {"system": self.arrays(), "loading": self.loading.snapshot(), "linear": self.linear.snapshot()}

    def restore(self, saved: dict[str, Arrays]) -> None:
        for name, array in self.arrays().items():
            array[...] = saved["system"][name]
        self.loading.restore(saved["loading"])
        self.linear.constrain(self.loading.constraints)
        self.linear.restore(saved["linear"])
