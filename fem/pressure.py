"""Taylor and Hood's continuous pressure, for cells with a triangular face: tri6, tet10 and wedge15.

Creep keeps volume, and these cells have more points at which to keep it than their nodes can serve. Left so,
their mean stress is noise that grows with the creep strain. Here P is the L2 projection on a field that is
linear between the corner nodes of one material, and

    the material is given    dev ε + P(tr ε) I / 3,       the forces are    ∫ Bᵀ (dev σ + P(σm) I) dV.

That is B-bar across cells, so no law knows of it. Thermal strain is left out of the projection. So are failed
points, or a crack's opening would leak into its neighbours.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from fem.factorisation import Factoriser, Method, first_method
from fem.patches import Patch, divergence
from meshes.mesh import Floats

FAILED_WEIGHT = 1e-4  # in the mass matrix alone, so that a node among failed points keeps an equation
SOFTEST = 0.01  # of the modulus: the least bulk stiffness that the preconditioner gives a softening cell


class PressureField:
    def __init__(self, patches: Sequence[Patch], volumes: Floats, node_count: int, young: float) -> None:
        """`patches` are those that take part; `volumes` are of all the body's points."""
        self.patches, self.volumes, self.young = patches, volumes, young
        rows, nodes, values = (list[np.ndarray]() for _ in range(3))
        for patch in patches:
            shape, cells = patch.element.corner_shape, patch.cells
            corners = cells.nodes[:, None, : shape.shape[1]] + patch.part * node_count
            points = np.arange(patch.points.start, patch.points.stop).reshape(*cells.weights.shape, 1)
            for entries, of_patch in zip(
                (rows, nodes, values), np.broadcast_arrays(points, corners, shape), strict=True
            ):
                entries.append(of_patch.ravel())
        used, columns = np.unique(np.concatenate(nodes), return_inverse=True)
        self.size, places = len(used), (np.concatenate(rows), columns)
        self._interpolate = sparse.csr_array(
            (np.concatenate(values), places), shape=(len(volumes), self.size)
        )
        self._takes_part = np.diff(self._interpolate.indptr) > 0
        self.failed = np.zeros(len(volumes), bool)  # the points that have left the field
        self.offset = np.zeros(len(volumes))  # of the change of volume, so that their leaving strains nothing
        self._factorise()

    def _mass(self, weights: Floats) -> sparse.csc_array:
        weighted = self._interpolate * (weights * np.where(self.failed, FAILED_WEIGHT, 1.0))[:, None]
        return sparse.csc_array(self._interpolate.T @ weighted)

    def _factorise(self) -> None:
        self._factorised_for, self._is_live = self.failed.copy(), self._takes_part & ~self.failed
        self._gather = sparse.csr_array((self._interpolate * (self.volumes * self._is_live)[:, None]).T)
        mass, method = self._mass(self.volumes), max(first_method(0), Method.LDLT)
        mass = (sparse.tril(mass, format="csc") if method == Method.LDLT else mass).sorted_indices()
        solve = Factoriser(mass, method, threads=1).factorise(mass.data)
        assert solve is not None, "a mass matrix is positive definite"
        self._solve = solve

    def _excess(self, values: Floats) -> Floats:
        """P v − v."""
        return (self._interpolate @ self._solve(self._gather @ values) - values) * self._is_live

    def project(
        self, tensors: Floats, left_out: Floats | float = 0.0, offset: Floats | float = 0.0
    ) -> Floats:
        """Project each tensor's mean, but for `left_out`, in place. Gives what was added to it."""
        mean = (tensors[:, 0] + tensors[:, 1] + tensors[:, 2]) / 3.0
        added = self._excess(mean - left_out) + offset
        shift(tensors, added)
        return added

    def is_behind(self, failed: NDArray[np.bool_]) -> bool:
        """Whether points have failed since `release`."""
        if not np.array_equal(self.failed, self._factorised_for):  # it was restored to another time
            self._factorise()
        return not np.array_equal(self.failed, failed)

    def release(self, failed: NDArray[np.bool_], mean_strain: Floats) -> None:
        """Let failed points leave the field. The others keep the strain that they have now."""
        before, self.failed[:] = self._excess(mean_strain), failed
        self._factorise()
        self.offset[:] = (self.offset + before - self._excess(mean_strain)) * self._is_live

    def split(self, tangent: Floats) -> tuple[Floats, Floats]:
        """The tangent without its bulk stiffness, and that stiffness.

        The true stiffness matrix is dense. The one that is factorised has the pressures as unknowns:

            [ K_dev   Cᵀ    ]        C = ∫ Nᵀ div dV,    M = ∫ NᵀN / κ dV
            [ C       −M    ]
        """
        deviatoric, bulk, share = tangent.copy(), np.ones(len(tangent)), self._is_live[:, None, None] / 3.0
        deviatoric[:, :3] -= share * deviatoric[:, :3].sum(axis=1, keepdims=True)
        deviatoric[:, :, :3] -= share * deviatoric[:, :, :3].sum(axis=2, keepdims=True)
        for patch in self.patches:
            by_cell = tangent[patch.points, :3, :3].reshape(len(patch.indices), -1).mean(axis=1)
            bulk[patch.points] = np.repeat(
                np.maximum(by_cell, SOFTEST * self.young), patch.cells.weights.shape[1]
            )
        return deviatoric, bulk

    def divergence(self, gradients: Callable[[Patch], Floats], dimension: int, dof: int) -> sparse.csr_array:
        """From displacements to the change of volume, at the points of this field."""
        slopes, columns, counts = [], [], np.zeros(len(self.volumes) + 1, int)
        for patch in self.patches:
            of_patch = divergence(gradients(patch), dimension)
            dofs = patch.cells.nodes[:, None, None] * dimension + np.arange(dimension)[:, None]
            slopes.append(of_patch.ravel())
            columns.append(np.broadcast_to(dofs, of_patch.shape).ravel())
            counts[1:][patch.points] = of_patch[0, 0].size
        entries = np.concatenate(slopes), np.concatenate(columns), np.cumsum(counts)
        return sparse.csr_array(entries, shape=(len(self.volumes), dof))

    def blocks(self, divergence: sparse.csr_array, bulk: Floats) -> sparse.coo_array:
        """C, Cᵀ and −M in their places. Each pressure is scaled so that its row is as stiff as the others."""
        coupling = self._gather @ divergence
        steepest = abs(divergence).max(axis=1).toarray()
        scale = sparse.diags_array(
            self.young * (self._interpolate.T @ steepest) / self._interpolate.sum(axis=0)
        )
        coupling, mass = scale @ coupling, scale @ self._mass(self.volumes / bulk) @ scale
        return sparse.block_array([[None, coupling.T], [coupling, -mass]], format="coo")

    def cells_pressures(self) -> sparse.csr_array:
        """For each cell of `patches`, the pressures that it has."""
        first_points = [
            np.arange(p.points.start, p.points.stop, p.cells.weights.shape[1]) for p in self.patches
        ]
        return self._interpolate[np.concatenate(first_points)].astype(bool)


def shift(tensors: Floats, mean: Floats) -> None:
    for i in range(3):
        tensors[:, i] += mean
