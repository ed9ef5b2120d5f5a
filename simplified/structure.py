"""A mesh or a beam section that can be run again with other materials and other loading.

Integrals are taken over its integration points. Peaks are read at its places: the nodes of a mesh, the
fibres of a section, or the bars of a truss, where a node would average the bars that meet.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from constitutive import layout as at
from constitutive.material import Material
from fem.assembly import Assembly
from fem.dense_system import DenseSystem
from fem.fields import LinePlaces, NodalFields
from fem.loading import Loading
from fem.mesh_system import MeshSystem
from fem.model import Model, Support
from fem.stepping.integrator import Limits
from fem.stepping.system import Steps, System
from fem.stepping.time_loop import Solver
from fem.stepping.timeline import Timeline
from meshes.mesh import Floats, Ints
from simplified.checks import NotApplicable
from simplified.section import Fibres, section_model


class StructureState(NamedTuple):
    time: float
    stress: Floats  # these three are at the integration points
    strain: Floats
    creep: Floats
    unknowns: Floats
    temperature: Any  # a number, or one for each node of the mesh


def _step(steps: Steps, row: int, temperature: Any) -> StructureState:
    arrays = (
        steps.stress[row],
        steps.strain[row],
        steps.state[row, :, at.CREEP : at.CREEP + 6],
        steps.unknowns[row],
    )
    return StructureState._make((float(steps.time[row]), *(array.copy() for array in arrays), temperature))


class Unfinished(NotApplicable):
    """The solver gave up."""


def _to_the_end(system: System, limits: Limits, tolerance: float) -> Iterator[Steps]:
    solver = Solver(system, limits._replace(tolerance=tolerance, can_neck=False))
    yield from (steps for steps in solver.run() if len(steps.time))
    if solver.ending and solver.ending.status != "completed":
        raise Unfinished(f"Its own analysis did not finish. {solver.ending.message}")


class Structure(ABC):
    timeline: Timeline
    forces: Floats  # (amplitudes, unknowns)
    volumes: Floats  # of the points
    point_owner: Ints  # each point's material
    owner: Ints  # each place's
    positions: Floats  # of the places
    supports: tuple[Support, ...] = ()

    flows: Sequence[bool]  # which materials take part in a collapse
    limits: Limits

    @abstractmethod
    def run(
        self,
        materials: Sequence[Material],
        timeline: Timeline,
        tolerance: float,
        held_at: float | None = None,
    ) -> Iterator[StructureState]:
        """With `held_at`, the supports are those that act at that time, and none of them moves."""

    def at_places(self, at_points: Floats) -> Floats:
        return at_points

    @abstractmethod
    def temperatures(self, temperature: Any) -> Floats:
        """A step's temperature at the places."""

    @abstractmethod
    def along_lines(self, at_places: Floats) -> dict[str, tuple[Floats, Floats]]:
        """For each line, distances and values, which are NaN outside the material."""


class MeshStructure(Structure):
    def __init__(self, model: Model, flows: Sequence[bool], limits: Limits, threads: int) -> None:
        self.model, self.flows, self.limits, self.threads = model, flows, limits, threads
        self.timeline, self.supports, body = self.model.timeline, self.model.supports, self.model.body
        assembly, loading = Assembly(body, 1), Loading(self.model)
        self.forces = np.array([loading.forces(unit) for unit in np.eye(len(self.timeline.amplitudes))])
        self.forces = self.forces[:, : body.mesh.points.size]  # none acts on an incompatible mode
        self.volumes, self.point_owner = assembly.volumes, assembly.owner
        self.nodal = NodalFields(body.mesh, assembly.patches, list(range(len(body.parts))))
        self.is_truss = body.idealisation == "truss"
        self._in_bars = assembly.point_temperatures if self.is_truss else None
        self.positions = assembly.positions() if self.is_truss else self.nodal.mesh.points
        self.owner = np.rint(self.at_places(assembly.owner.astype(float))).astype(np.int64)
        self.patches = assembly.patches
        self.lines: dict[str, LinePlaces] = {}

    def run(
        self,
        materials: Sequence[Material],
        timeline: Timeline,
        tolerance: float,
        held_at: float | None = None,
    ) -> Iterator[StructureState]:
        body, supports = self.model.body, self.supports
        if held_at is not None:
            supports = tuple(
                Support(support.name, support.dofs, 0.0, support.amplitude, 0.0, math.inf)
                for support in supports
                if support.start <= held_at < support.end
            )
        parts = tuple(
            replace(part, material=material) for part, material in zip(body.parts, materials, strict=True)
        )
        model = replace(self.model, body=replace(body, parts=parts), supports=supports, timeline=timeline)
        system = MeshSystem(model, self.threads)
        for steps in _to_the_end(system, self.limits, tolerance):
            yield _step(steps, 0, system.nodal_temperature)._replace(
                unknowns=body.nodal(steps.unknowns[0]).flatten()
            )

    def at_places(self, at_points: Floats) -> Floats:
        return at_points if self.is_truss else self.nodal.from_points @ at_points

    def temperatures(self, temperature: Any) -> Floats:
        if self._in_bars:
            return self._in_bars(temperature)
        return (
            temperature[self.nodal.source] if np.ndim(temperature) else np.full(len(self.owner), temperature)
        )

    def along_lines(self, at_places: Floats) -> dict[str, tuple[Floats, Floats]]:
        at_nodes = self.nodal.from_points @ at_places if self.is_truss else at_places
        return {
            name: (distance, np.where(inside[:, None], matrix @ at_nodes, np.nan))
            for name, (distance, matrix, inside) in self.lines.items()
        }


class SectionStructure(Structure):
    def __init__(
        self, fibres: Fibres, loads: Floats, timeline: Timeline, flows: Sequence[bool], limits: Limits
    ) -> None:
        self.fibres, self._loads, self.timeline, self.flows, self.limits = (
            fibres,
            loads,
            timeline,
            flows,
            limits,
        )
        self.forces = self._loads / (1.0, self.fibres.half_depth)
        self.volumes, self.positions = self.fibres.areas, self.fibres.heights[:, None]
        self.owner = self.point_owner = np.zeros(len(self.volumes), np.int64)

    def run(
        self,
        materials: Sequence[Material],
        timeline: Timeline,
        tolerance: float,
        held_at: float | None = None,
    ) -> Iterator[StructureState]:
        model = section_model(materials[0], self.fibres, self._loads, timeline)
        for steps in _to_the_end(DenseSystem(model), self.limits, tolerance):
            yield from [_step(steps, row, float(steps.temperature[row, 0])) for row in range(len(steps.time))]

    def temperatures(self, temperature: Any) -> Floats:
        return np.full(len(self.owner), temperature)

    def along_lines(self, at_places: Floats) -> dict[str, tuple[Floats, Floats]]:
        return {"section": (self.fibres.heights, at_places)}
