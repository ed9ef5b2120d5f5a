"""The forces and prescribed displacements at any moment, with supports that come and go."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from constitutive.errors import ModelError
from fem.constraints import Constraints, eliminate, measures
from fem.cracked_loads import CrackedLoads
from fem.model import Force, Model, Support
from fem.rigid import check_held
from fem.stepping.timeline import Segment
from meshes.mesh import Floats


class Loading:
    _cracked: CrackedLoads | None
    _followed: tuple[float, ...]  # the count of cracked cells, and the amplitudes' signs

    def __init__(self, model: Model) -> None:
        self.model, self.leaks = model, False
        self._apply(model.forces)
        # For each support: the displacement that it found, and after its release its last reaction.
        self._memory = [np.zeros(len(support.dofs)) for support in model.supports]
        self._hold(0.0)

    def _apply(self, forces: Sequence[Force]) -> None:
        self.acting, model, entries = forces, self.model, [np.zeros((3, 0))]
        for force in forces:
            dofs = (
                force.nodes[:, None] * model.body.mesh.dimension + np.arange(force.values.shape[1])
            ).ravel()
            entries.append(np.stack([force.values.ravel(), dofs, np.full(len(dofs), force.amplitude)]))
        values, *places = np.hstack(entries)
        shape = (model.body.dof, len(model.timeline.amplitudes))
        self._forces = sparse.csc_array((values, np.array(places, int)), shape=shape)

    def follow_damage(self, cracked: NDArray[np.bool_], segment: Segment) -> None:
        """Move the loads off the cells that have cracked."""
        usual = [sum(amplitude.values) for amplitude in self.model.timeline.amplitudes]
        signs = np.sign(np.where((middle := segment.factors_at(0.5)) != 0, middle, usual))
        if self._followed == (state := (int(cracked.sum()), *signs.tolist())) or not self.model.forces:
            return
        self._cracked = self._cracked or CrackedLoads(
            self.model, [self.model.supports[i] for i in self.active]
        )
        self._followed, (forces, self.leaks) = state, self._cracked.forces(cracked, signs)
        if list(map(id, forces)) != list(map(id, self.acting)):
            self._apply(forces)

    @property
    def is_adrift(self) -> bool:
        """Whether pressures are left with no sound material at all to act on."""
        return bool(self.acting) and not any(len(force.nodes) for force in self.acting)

    def force_patterns(self) -> Iterator[tuple[Floats, float]]:
        """The forces that each amplitude scales, with the total of the smallest load among them."""
        for number, unit in enumerate(np.eye(self._forces.shape[1])):
            sizes = [np.abs(force.values).sum() for force in self.acting if force.amplitude == number]
            if any(sizes):
                yield self._forces @ unit, min(filter(None, sizes))

    def movement_patterns(self) -> Iterator[Floats]:
        """The prescribed displacements that each amplitude scales."""
        moving = [i for i in self.active if self.model.supports[i].value]
        for number in sorted({self.model.supports[i].amplitude for i in moving}):
            values = np.zeros(self.constraints.slot_count)
            for i in moving:
                values[self._slots[i]] += self.model.supports[i].value * (
                    self.model.supports[i].amplitude == number
                )
            yield self.constraints.lifting @ values[self.constraints.held]

    def _active_at(self, time: float) -> list[int]:
        return [i for i, support in enumerate(self.model.supports) if support.start <= time < support.end]

    def _hold(self, time: float) -> None:
        self.time, self.active = time, self._active_at(time)
        supports = [self.model.supports[i] for i in self.active]
        self.constraints: Constraints = eliminate(self.model.body.dof, supports, self.model.equations)
        self._slots = dict(zip(self.active, self.constraints.slots, strict=True))
        check_held(self.model.body, self.constraints)
        self._cracked, self._followed = None, ()

    def enter(self, segment: Segment, displacement: Floats, unbalanced: Floats) -> bool:
        """Add and release supports as the segment begins. Gives whether any changed."""
        before, after = set(self.active), set(self._active_at(segment.start))
        if before != after:
            reactions = self.constraints.reactions(unbalanced)
            for i in sorted(before - after):
                slots = self._slots[i]
                self._memory[i], reactions[slots] = reactions[slots], 0.0  # once, where supports overlap
            for i in after - before:
                self._memory[i] = measures(self.model.supports[i], len(displacement)) @ displacement
            self._hold(segment.start)
        for factors in segment.factors[segment.end == segment.start :]:
            self._check(factors)
        return before != after

    def forces(self, factors: Floats) -> Floats:
        total = self._forces @ factors
        for support, reaction in zip(self.model.supports, self._memory, strict=True):
            if support.fade_out is not None and support.end <= self.time:
                total += factors[support.fade_out] * (reaction @ measures(support, len(total)))
        return total

    def reactions(self, supports: list[Support], unbalanced: Floats) -> list[float]:
        """The total force of each support, with what ties bring to its nodes."""
        found = self.constraints.reactions(unbalanced) if supports else unbalanced
        slots = {id(self.model.supports[i]): places for i, places in self._slots.items()}
        return [found[slots[id(s)]].sum() if id(s) in slots else 0.0 for s in supports]

    def _value(self, index: int, factors: Floats) -> Floats | float:
        support = self.model.supports[index]
        found = 0.0 if support.fade_in is None else factors[support.fade_in] * self._memory[index]
        return support.value * factors[support.amplitude] + found

    def _prescribed(self, factors: Floats) -> Floats:
        values = np.zeros(self.constraints.slot_count)
        for i in self.active:
            values[self._slots[i]] = self._value(i, factors)
        return values

    def imposed(self, factors: Floats) -> Floats:
        """The displacement with every free unknown at zero."""
        return self.constraints.lifting @ self._prescribed(factors)[self.constraints.held]

    def _check(self, factors: Floats) -> None:
        values, mesh = self._prescribed(factors), self.model.body.mesh
        self.constraints.check(values)
        for i in self.active:
            support = self.model.supports[i]
            differs = np.abs(values[self._slots[i]] - self._value(i, factors)) > 1e-9 * np.abs(values).max(
                initial=0
            )
            if differs.any():
                node, axis = divmod(support.dofs[differs.argmax()], mesh.dimension)
                raise ModelError(
                    f"{support.name} and a later support give node {mesh.node_numbers[node]} different "
                    f"values of u{'xyz'[axis]}; take the node out of one of them"
                )

    def snapshot(self) -> dict[str, np.ndarray]:
        return {"time": np.array(self.time), "memory": np.concatenate([np.zeros(0), *self._memory])}

    def restore(self, saved: dict[str, np.ndarray]) -> None:
        self._memory = np.split(saved["memory"], np.cumsum([len(held) for held in self._memory], dtype=int))[
            :-1
        ]
        self._hold(float(saved["time"]))
