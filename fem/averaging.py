"""Nonlocal damage, by the implicit gradient method: ḡ − ℓ² ∇²ḡ = g, for the growth of damage g.

No flux crosses a material's boundary. That is exact on a plane of symmetry and on the axis, keeps a uniform
field as it is, and never averages across a gap. The mechanical step runs on predicted damage, which the
averaged growth then corrects; the two differ only by the step's third-order error.
"""

import numpy as np
from scipy import sparse

from constitutive import layout as at
from fem.assembly import Assembly
from fem.factorisation import Factoriser, Method, first_method
from meshes.mesh import Floats


class Averaging:
    """For one material."""

    def __init__(self, assembly: Assembly, part: int) -> None:
        patches = [patch for patch in assembly.patches if patch.part == part]
        self.points, self.range = assembly.points, slice(patches[0].points.start, patches[-1].points.stop)
        self.length, self.volumes = assembly.materials[part].length, assembly.volumes[self.range]
        nodes = np.unique(np.concatenate([patch.cells.nodes.ravel() for patch in patches]))

        def operator(values: list[Floats]) -> sparse.csr_array:
            """From nodal values to the points, given each patch's (cells, points, nodes) factors."""
            rows = []
            for patch, factors in zip(patches, values, strict=True):
                shape = (*patch.cells.weights.shape, patch.cells.nodes.shape[1])
                columns = np.broadcast_to(np.searchsorted(nodes, patch.cells.nodes)[:, None], shape).ravel()
                entries = (
                    np.broadcast_to(factors, shape).ravel(),
                    columns,
                    np.arange(0, len(columns) + 1, shape[2]),
                )
                rows.append(sparse.csr_array(entries, shape=(shape[0] * shape[1], len(nodes))))
            return sparse.vstack(rows, format="csr")

        weights = sparse.diags_array(self.volumes)
        self._interpolate = operator([patch.element.shape(patch.element.rule[0]) for patch in patches])
        matrix = self._interpolate.T @ weights @ self._interpolate
        for axis in range(assembly.body.mesh.dimension):
            slope = operator([patch.cells.gradients[:, :, axis] for patch in patches])
            matrix += self.length**2 * (slope.T @ weights @ slope)
        matrix = sparse.csc_array(matrix).sorted_indices()
        solve = Factoriser(matrix, max(first_method(0), Method.LU), threads=1).factorise(matrix.data)
        assert solve is not None, "the averaging matrix is positive definite"
        self._solve = solve

    def average(self, values: Floats) -> Floats:
        # Quadratic shape functions can undershoot beside a spike.
        return np.maximum(self._interpolate @ self._solve(self._interpolate.T @ (self.volumes * values)), 0.0)

    def spread_growth(self) -> None:
        """Replace the step's local growth of damage by its average."""
        old, new = self.points.old[self.range, at.DAMAGE], self.points.new[self.range, at.DAMAGE]
        live = ~self.points.failed[self.range]
        new[:] = old + self.average((new - old) * live) * live
