"""The discretised body at large strain. Its points show Cauchy stress and logarithmic strain."""

import math
from collections.abc import Sequence

import numpy as np

from constitutive.points import update_points
from constitutive.tensors import ENGINEERING
from fem.assembly import Assembly, Share
from fem.kernels import Cells, Rows
from fem.large_strain import kernels
from fem.large_strain.followers import PressedFaces, SpinningMass, pressed_faces
from fem.large_strain.kernels import Motion
from fem.model import Body, Force, Model
from fem.patches import Patch, volume_projection
from meshes.mesh import Floats

CELLS_AT_ONCE = 128  # whose stiffness matrices are held in memory
_NONE, _NO_MATRICES = np.zeros(0), np.zeros((0, 0, 0))


def _motion(body: Body, patch: Patch) -> tuple[Cells, Motion]:
    cells, (count, points) = patch.enriched, patch.cells.weights.shape
    smoothing, bars = np.zeros((count, 0, 0)), np.zeros((0, 0, 3))
    if cells.dilatation.shape[2]:
        positions = patch.at_points(body.mesh.points).reshape(count, points, -1)
        fit, basis = volume_projection(patch.element, positions, cells.weights)
        smoothing = (basis @ fit - np.eye(points)) / 3
    if body.idealisation == "truss":
        slopes = patch.element.shape_gradient(patch.element.rule[0])
        bars = np.zeros((count, points, 3))
        bars[..., : body.mesh.dimension] = slopes[:, 0] @ body.mesh.points[cells.nodes]
        lengths = np.linalg.norm(bars, axis=2, keepdims=True)
        bars /= lengths
        cells = cells._replace(gradients=slopes / lengths[..., None] * np.eye(3)[:, :1])
    kept = np.zeros((count, points, kernels.KEPT, 3, 3))
    loose, scratch = np.zeros((count, points), bool), np.zeros((count, points))
    return cells, Motion(kept, smoothing, bars, loose, scratch, patch.cells.nodes.shape[1])


class LargeStrainAssembly(Assembly):
    """Its internal forces include what the loads lose as they follow the part, and so does its tangent."""

    def __init__(self, model: Model, threads: int) -> None:
        super().__init__(model.body, threads)
        self.factors: Floats | None = (
            None  # the amplitudes' present values; None while strain is taken as small
        )
        self._moving = {patch.cells.first_point: _motion(self.body, patch) for patch in self.patches}
        self._stresses = np.zeros_like(self._scratch)
        self._followed: Sequence[Force] = ()
        self.faces: list[PressedFaces] = []
        self.follow(model.forces)
        self._spins = [
            SpinningMass(self.body, self.patches, force.spin, force.amplitude)
            for force in model.forces
            if force.spin
        ]
        self.since_inversion = math.inf  # in evaluations

    def follow(self, forces: Sequence[Force]) -> None:
        """Take the pressures as they act now."""
        if forces is not self._followed:
            self._followed, self.faces = forces, list(pressed_faces(self.body, self.patches, forces))

    def internal_forces(self, displacement: Floats) -> tuple[Floats, float]:
        """A cell that is inside out gives NaN, as a point without a solution does."""
        points = self.points
        if self.factors is None:
            return super().internal_forces(displacement)
        for patch in self.patches if points.failed.any() else ():
            motion = self._moving[patch.cells.first_point][1]
            failed = points.failed[patch.points].reshape(motion.loose.shape)
            # B-bar shares a point's volume with the rest of its cell.
            motion.loose[:] = failed.all(axis=1, keepdims=True) if motion.smoothing.size else failed

        def job(share: Share) -> float:
            cells, motion = self._moving[share.cells.first_point]
            if not kernels.strains(cells, motion, *share[1:3], displacement, points.failed, points.strain):
                return math.inf
            start, stop = (cells.first_point + cell * cells.weights.shape[1] for cell in share[1:3])
            elastic = update_points(self.materials[share.part], share.work, points, start, stop)
            kernels.cell_forces(cells, motion, *share[1:3], points.strain, points.stress)
            return elastic

        elastic = float(np.max(self._on_threads(job)))
        self.since_inversion = 0 if elastic == math.inf else self.since_inversion + 1
        if not math.isfinite(elastic):
            return np.full(len(displacement), math.nan), math.nan
        total = self._nodal_forces()
        for faces in self.faces:
            lost = faces.lost_forces(
                self.body.nodal(displacement), self.factors, points.strain, points.failed
            )
            total += np.bincount(faces.dofs.ravel(), lost.ravel(), len(total))
        for spin in self._spins:
            spin.drop_cracked(points.failed)
        return self._with_spin(total, displacement), elastic

    def rotations(self, patch: Patch) -> Floats | None:
        """R of F = R U at each point, in the last evaluation; None while strain is taken as small."""
        if self.factors is None:
            return None
        motion = self._moving[patch.cells.first_point][1]
        kept = motion.kept.reshape(-1, kernels.KEPT, 3, 3)
        if len(motion.bars):  # their stress stays along the bar
            return np.tile(np.eye(3), (len(kept), 1, 1))
        images = kept[:, kernels.IMAGES]
        return (images / np.linalg.norm(images, axis=2, keepdims=True)).mT @ kept[:, kernels.AXES]

    def _with_spin(self, total: Floats, displacement: Floats) -> Floats:
        assert self.factors is not None
        for spin in self._spins:
            gained = spin.mass @ self.body.nodal(displacement) @ spin.across
            total[: gained.size] -= self.factors[spin.amplitude] * gained.ravel()
        return total

    def _linearise(self, key: int, first: int, last: int, thermal: Floats, *wanted: Floats) -> None:
        arrays = (self.points.tangent, thermal, self._scratch, self._stresses)
        kernels.tangent_times(*self._moving[key], first, last, *arrays, *wanted)

    def tangent_times(self, displacement: Floats, expansion: Floats | None = None) -> Floats:
        if self.factors is None:
            return super().tangent_times(displacement, expansion)
        thermal = _NONE if expansion is None else expansion
        self._on_threads(
            lambda share: self._linearise(
                share.cells.first_point, *share[1:3], thermal, displacement, _NO_MATRICES
            )
        )
        total = self._nodal_forces()
        for faces in self.faces:
            lost = displacement[faces.dofs][:, None] @ faces.matrices
            total += np.bincount(faces.dofs.ravel(), lost.ravel(), len(total))
        return self._with_spin(total, displacement)

    def stiffness(self, expansion: Rows, pattern: Rows, lower: bool) -> Floats:
        """It only preconditions, so it can do without the little that spin adds."""
        if self.factors is None:
            return super().stiffness(expansion, pattern, lower)
        matrix = Rows(pattern.starts, pattern.indices, np.zeros(len(pattern.indices)))
        target = (expansion, matrix, lower, np.zeros(len(pattern.starts), np.int32))
        for key, (cells, _) in self._moving.items():
            matrices = np.empty(
                (min(len(cells.nodes), CELLS_AT_ONCE), cells.forces[0].size, cells.forces[0].size)
            )
            for first in range(0, len(cells.nodes), CELLS_AT_ONCE):
                nodes = cells.nodes[first : first + CELLS_AT_ONCE]
                self._linearise(key, first, first + len(nodes), _NONE, _NONE, matrices)
                kernels.add_matrices(nodes, matrices, *target)
        for faces in self.faces:
            kernels.add_matrices(faces.nodes, faces.matrices.copy(), *target)
        return matrix.values

    def is_buckling(self, motion: Floats) -> bool:
        """Whether the motion turns material in compression, which helps it on; tension would hold it taut."""
        self.tangent_times(motion)
        work = moving = 0.0
        for cells, moving_cells in self._moving.values():
            stress, change = moving_cells.kept[:, :, kernels.STRESS], moving_cells.kept[:, :, kernels.CHANGE]
            work += np.einsum("cq,cqij,cqij", cells.weights, stress @ change, change)
            moving += np.einsum(
                "cq,cqij,cqi->", cells.weights, change**2, 1 / moving_cells.kept[:, :, kernels.SQUARES, 0]
            )
        straining = self.volumes @ self._scratch**2 @ (1 / ENGINEERING)
        return bool(work < 0 and moving > 1.5 * straining)
