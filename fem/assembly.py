"""The discretised body: from displacements to stresses, nodal forces and the tangent."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from constitutive import layout as at
from constitutive.clock import stop_clock
from constitutive.points import Workspace, new_points, new_workspace, update_points
from fem import kernels
from fem.kernels import Cells, Indices, Rows
from fem.model import Body
from fem.patches import Patch, make_patches
from fem.pressure import PressureField, shift
from fem.stepping.bdf2 import set_clock
from fem.stepping.integrator import Integrator
from meshes.mesh import Floats

POINTS_PER_THREAD = 5000  # below this, handing work to a thread costs more than it saves


class Share(NamedTuple):
    """One thread's range of a patch's cells."""

    cells: Cells
    first: int
    last: int
    part: int
    work: Workspace

    @property
    def points(self) -> tuple[int, int]:
        first_point, per_cell = self.cells.first_point, self.cells.weights.shape[1]
        return first_point + self.first * per_cell, first_point + self.last * per_cell


def as_rows(matrix: Any) -> Rows:
    return Rows(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data)


class Assembly:
    def __init__(self, body: Body, threads: int) -> None:
        self.body, self.patches = body, make_patches(body)
        self.materials = [part.material for part in body.parts]
        self.owner = np.concatenate([np.full(patch.cells.weights.size, patch.part) for patch in self.patches])
        self.points = new_points(len(self.owner), max(len(material.roles) for material in self.materials))
        self.volumes = np.concatenate([patch.cells.weights.ravel() for patch in self.patches])
        self._steepest = max(float(np.abs(patch.cells.gradients).sum(axis=3).max()) for patch in self.patches)
        self._scratch = np.zeros_like(self.points.strain)
        self._exponents = [np.array(material.exponents, float) for material in self.materials]
        sharing = [patch for patch in self.patches if body.has_pressure_field(patch.element.kind.name)]
        young = min(material.young for material in self.materials)
        self.pressure = (
            PressureField(sharing, self.volumes, len(body.mesh.points), young) if sharing else None
        )
        threads = max(1, min(threads, len(self.owner) // POINTS_PER_THREAD))
        self._pool = ThreadPoolExecutor(threads - 1) if threads > 1 else None
        self._shares: list[list[Share]] = [[] for _ in range(threads)]
        for patch in self.patches:
            cuts = np.linspace(0, len(patch.indices), threads + 1).astype(int).tolist()
            for shares, first, last in zip(self._shares, cuts, cuts[1:], strict=False):
                work = new_workspace(self.materials[patch.part], body.stress_state)
                shares.append(Share(patch.enriched, first, last, patch.part, work))

    def _on_threads(self, job: Callable[[Share], Any]) -> list[Any]:
        def run(shares: list[Share]) -> list[Any]:
            return [job(share) for share in shares]

        pool = self._pool
        others = [pool.submit(run, shares) for shares in self._shares[1:]] if pool else []
        return run(self._shares[0]) + [value for other in others for value in other.result()]

    def _nodal_forces(self) -> Floats:
        total = np.zeros(self.body.dof)
        for patch in self.patches:
            kernels.add_forces(patch.enriched, total)
        return total

    def set_clocks(self, integrator: Integrator, lag: int) -> None:
        for share in chain(*self._shares):
            clock = share.work.clock
            set_clock(
                integrator.interval, integrator.trial, integrator.last, self._exponents[share.part], clock
            )
            clock[at.LAG] = lag

    def stop_clocks(self) -> None:
        for share in chain(*self._shares):
            stop_clock(share.work.clock)

    def internal_forces(self, displacement: Floats) -> tuple[Floats, float]:
        """∫ Bᵀσ dV, which updates every point. Also gives the largest stress over its modulus, or NaN."""
        points, pressure = self.points, self.pressure
        if not self._strains(displacement):
            return np.full(len(displacement), np.nan), np.nan
        if pressure:
            pressure.project(points.strain, self._expansion(points.temperature), pressure.offset)
        elastic = self._on_threads(
            lambda share: update_points(self.materials[share.part], share.work, points, *share.points)
        )
        if not np.isfinite(elastic).all():
            return np.full(len(displacement), np.nan), np.nan
        added = pressure.project(points.stress) if pressure else None
        forces = self._forces(displacement)
        if added is not None:  # results show the material's own stress
            shift(points.stress, -added)
        return forces, float(np.max(elastic))

    def _strains(self, displacement: Floats) -> bool:
        """Fill `points.strain`. False if the displacement has none."""
        self._on_threads(lambda share: kernels.strains(*share[:3], displacement, self.points.strain))
        return True

    def _forces(self, displacement: Floats) -> Floats:
        self._on_threads(lambda share: kernels.cell_forces(*share[:3], self.points.stress))
        return self._nodal_forces()

    def _expansion(self, temperatures: Floats) -> Floats:
        return self.thermal_strains(temperatures) - self.points.rest_strain

    def release_failed(self, displacement: Floats, temperatures: Floats) -> None:
        """Take newly failed points out of the pressure field, at the state in which they failed."""
        if self.pressure and self.pressure.is_behind(self.points.failed):
            self._strains(displacement)
            mean = self.points.strain[:, :3].mean(axis=1) - self._expansion(temperatures)
            self.pressure.release(self.points.failed, mean)

    def round_off(self, displacement: Floats) -> float:
        """Of an elastic strain, which is a difference of strains, which are differences of displacements."""
        return float(
            1e-13 * np.abs(self.points.strain).max() + 1e-15 * self._steepest * np.abs(displacement).max()
        )

    def tangent_times(self, displacement: Floats, expansion: Floats | None = None) -> Floats:
        """The change of the internal forces with a change of displacement and of thermal strain."""
        changes, pressure = self._scratch, self.pressure
        self._on_threads(lambda share: self._strain_changes(share, displacement))
        if expansion is not None:
            shift(changes, -expansion)
        if pressure:
            pressure.project(changes)
        self._on_threads(lambda share: kernels.linear_stresses(*share[:3], self.points.tangent, changes))
        if pressure:
            pressure.project(changes)
        self._on_threads(self._force_changes)
        return self._nodal_forces()

    def _strain_changes(self, share: Share, displacement: Floats) -> None:
        kernels.strains(*share[:3], displacement, self._scratch)

    def _force_changes(self, share: Share) -> None:
        kernels.cell_forces(*share[:3], self._scratch)

    def strain_of(self, displacement: Floats) -> Floats:
        """The small strain at each point, in an array that the next call overwrites."""
        for patch in self.patches:
            kernels.strains(patch.enriched, 0, len(patch.indices), displacement, self._scratch)
        return self._scratch

    def with_tangent(self, tangent: Floats, failed: NDArray[np.bool_]) -> "Assembly":
        """The same cells, plain and at small strain, for linear problems with another tangent."""
        other = Assembly.__new__(Assembly)
        other.__dict__ = vars(self) | {
            "points": self.points._replace(tangent=tangent, failed=failed),
            "pressure": None,
        }
        return other

    def cell_means(self, at_points: np.ndarray) -> Floats:
        means = np.zeros(self.body.mesh.cell_count)
        for patch in self.patches:
            means[patch.indices] = at_points[patch.points].reshape(len(patch.indices), -1).mean(axis=1)
        return means

    def pattern(self, expansion: sparse.csr_array) -> sparse.csc_array:
        """Which free unknowns share a cell. The pressures of a pressure field follow them."""
        touched = sparse.vstack([self._cells_dofs(patch) for patch in self.patches], format="csr")
        touched = touched @ expansion.astype(bool)
        if self.pressure:
            sharing = np.concatenate(
                [np.full(len(p.indices), any(p is q for q in self.pressure.patches)) for p in self.patches]
            )
            pressures = (
                sparse.eye_array(len(sharing), dtype=bool, format="csc")[:, sharing]
                @ self.pressure.cells_pressures()
            )
            touched = sparse.hstack([touched, pressures], format="csr")
        # The pattern is symmetric, and converting it sorts its indices.
        return (touched.T.tocsr() @ touched).tocsc()

    def _cells_dofs(self, patch: Patch) -> sparse.csr_array:
        dimension = self.body.mesh.dimension
        dofs = (patch.enriched.nodes[:, :, None] * dimension + np.arange(dimension)).astype(np.int32)
        starts = np.arange(0, dofs.size + 1, dofs[0].size, dtype=np.int32)
        return sparse.csr_array(
            (np.ones(dofs.size, bool), dofs.ravel(), starts), shape=(len(dofs), self.body.dof)
        )

    def stiffness(self, expansion: sparse.csr_array, pattern: Rows, lower: bool) -> Floats:
        """The matrix's values in `pattern`. With `lower`, those of its symmetric part's lower triangle."""
        matrix = Rows(pattern.starts, pattern.indices, np.zeros(len(pattern.indices)))
        tangent, bulk = (
            self.pressure.split(self.points.tangent) if self.pressure else (self.points.tangent, None)
        )
        self._add_stiffness(
            tangent, as_rows(expansion), matrix, lower, np.zeros(len(pattern.starts), np.int32)
        )
        if self.pressure and bulk is not None:
            divergence = self.pressure.divergence(self._gradients, self.body.mesh.dimension, self.body.dof)
            blocks = self.pressure.blocks(divergence @ expansion, bulk)
            kernels.add_entries(blocks.row, blocks.col, blocks.data, matrix, lower)
        return matrix.values

    def _add_stiffness(
        self, tangent: Floats, expansion: Rows, matrix: Rows, lower: bool, places: Indices
    ) -> None:
        for patch in self.patches:
            size = max(patch.enriched.forces[0].size, 6)
            kernels.add_stiffness(
                patch.enriched, tangent, expansion, matrix, lower, np.zeros((3, size, size)), places
            )

    def _gradients(self, patch: Patch) -> Floats:
        """Of the shape functions, by the coordinates that the change of volume is taken in."""
        return patch.cells.gradients

    def areas(self) -> Floats:
        """For each degree of freedom, the force that a unit stress in its cells could put on it."""
        total = np.zeros(self.body.dof // self.body.mesh.dimension)
        for patch in self.patches:
            cells = patch.enriched
            by_node = np.einsum("cq,cqn->cn", cells.weights, np.abs(cells.gradients).sum(axis=2))
            total += np.bincount(cells.nodes.ravel(), by_node.ravel(), len(total))
        return np.repeat(total, self.body.mesh.dimension)

    def point_temperatures(self, nodal: Any) -> Floats:
        if np.ndim(nodal) == 0:
            return np.full(len(self.owner), float(nodal))
        return np.concatenate(
            [(nodal[patch.cells.nodes] @ patch.element.temperature_shape.T).ravel() for patch in self.patches]
        )

    def thermal_strains(self, temperatures: Floats) -> Floats:
        return np.concatenate(
            [self.materials[patch.part].thermal_strain(temperatures[patch.points]) for patch in self.patches]
        )

    def positions(self) -> Floats:
        return np.concatenate([patch.at_points(self.body.mesh.points) for patch in self.patches])
