"""The discretised body: from displacements to stresses, nodal forces and the tangent."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from constitutive import layout as at
from constitutive.clock import stop_clock
from constitutive.points import Workspace, new_points, new_workspace, update_points
from fem import kernels
from fem.kernels import Cells, Rows
from fem.model import Body
from fem.patches import make_patches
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
        """∫ Bᵀσ dV, which updates every point. Also gives the largest stress over its modulus."""

        def job(share: Share) -> float:
            cells, first, last = share[:3]
            start, stop = (cells.first_point + cell * cells.weights.shape[1] for cell in (first, last))
            kernels.strains(cells, first, last, displacement, self.points.strain)
            elastic = update_points(self.materials[share.part], share.work, self.points, start, stop)
            kernels.cell_forces(cells, first, last, self.points.stress)
            return elastic

        elastic = float(np.max(self._on_threads(job)))
        return self._nodal_forces(), elastic

    def round_off(self, displacement: Floats) -> float:
        """Of an elastic strain, which is a difference of strains, which are differences of displacements."""
        return float(
            1e-13 * np.abs(self.points.strain).max() + 1e-15 * self._steepest * np.abs(displacement).max()
        )

    def tangent_times(self, displacement: Floats, expansion: Floats | None = None) -> Floats:
        """The change of the internal forces with a change of displacement and of thermal strain."""

        def job(share: Share) -> None:
            cells, first, last = share[:3]
            kernels.strains(cells, first, last, displacement, self._scratch)
            if expansion is not None:
                span = slice(*(cells.first_point + cell * cells.weights.shape[1] for cell in (first, last)))
                self._scratch[span, :3] -= expansion[span, None]
            kernels.linear_stresses(cells, first, last, self.points.tangent, self._scratch)
            kernels.cell_forces(cells, first, last, self._scratch)

        self._on_threads(job)
        return self._nodal_forces()

    def strain_of(self, displacement: Floats) -> Floats:
        """The small strain at each point, in an array that the next call overwrites."""
        for patch in self.patches:
            kernels.strains(patch.enriched, 0, len(patch.indices), displacement, self._scratch)
        return self._scratch

    def with_tangent(self, tangent: Floats) -> "Assembly":
        """The same cells at small strain, for linear problems with another tangent."""
        other = Assembly.__new__(Assembly)
        other.__dict__ = vars(self) | {"points": self.points._replace(tangent=tangent)}
        return other

    def cell_means(self, at_points: np.ndarray) -> Floats:
        means = np.zeros(self.body.mesh.cell_count)
        for patch in self.patches:
            means[patch.indices] = at_points[patch.points].reshape(len(patch.indices), -1).mean(axis=1)
        return means

    def pattern(self, expansion: sparse.csr_array) -> sparse.csc_array:
        """Which free unknowns share a cell."""
        dimension, incidence = self.body.mesh.dimension, []
        for patch in self.patches:
            dofs = (patch.enriched.nodes[:, :, None] * dimension + np.arange(dimension)).astype(np.int32)
            starts = np.arange(0, dofs.size + 1, dofs[0].size, dtype=np.int32)
            entries = (np.ones(dofs.size, bool), dofs.ravel(), starts)
            incidence.append(sparse.csr_array(entries, shape=(len(dofs), self.body.dof)))
        touched = sparse.vstack(incidence, format="csr") @ expansion.astype(bool)
        # The pattern is symmetric, and converting it sorts its indices.
        return (touched.T.tocsr() @ touched).tocsc()

    def stiffness(self, expansion: Rows, pattern: Rows, lower: bool) -> Floats:
        matrix = Rows(pattern.starts, pattern.indices, np.zeros(len(pattern.indices)))
        places = np.zeros(len(pattern.starts), np.int32)
        for patch in self.patches:
            size = max(patch.enriched.forces[0].size, 6)
            scratch = np.zeros((3, size, size))
            kernels.add_stiffness(
                patch.enriched, self.points.tangent, expansion, matrix, lower, scratch, places
            )
        return matrix.values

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

    def cell_size(self, point: int) -> float:
        """The longest side of the cell that holds an integration point."""
        patch = next(patch for patch in self.patches if point < patch.points.stop)
        nodes = patch.cells.nodes[(point - patch.points.start) // patch.cells.weights.shape[1]]
        corners, sides = self.body.mesh.points[nodes], patch.element.kind.corner_faces or ((0, 1),)
        return max(
            float(np.linalg.norm(corners[side[i - 1]] - corners[n]))
            for side in sides
            for i, n in enumerate(side)
        )
