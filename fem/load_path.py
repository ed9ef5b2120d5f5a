"""Whether sound material still leads each load to the supports.

The body is given one elastic stiffness where it is sound, and the residual stiffness where it has failed. A
load with no path then stores nearly all of its strain energy in failed points, and any other next to none.
That holds however soft the path is, and it sees hinges and half-failed cells, which a search of the mesh's
connections would not.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from constitutive.points import RESIDUAL_STIFFNESS
from constitutive.tensors import ENGINEERING
from fem.assembly import Assembly
from fem.linear import LinearSolver
from fem.loading import Loading
from fem.rigid import pieces
from fem.stepping.termination import CHIP
from meshes.mesh import Floats

ACCURACY = 1e-6  # of the solve, so that its own error stores far less than the residual stiffness does
IDLE = 1e-3  # of the residual stiffness's energy: supports that move a piece rigidly store less


def has_load_path(assembly: Assembly, loading: Loading, failed: NDArray[np.bool_], threads: int) -> bool:
    none = np.zeros(assembly.body.dof)
    stiffness = np.where(failed, RESIDUAL_STIFFNESS, 1.0)
    elastic = assembly.with_tangent(stiffness[:, None, None] * np.diag(1 / ENGINEERING), failed)
    linear = LinearSolver(elastic, loading.constraints, threads)

    def response(forces: Floats, moved: Floats) -> tuple[Floats, Floats]:
        """The displacement, and the strain energy of each point."""
        residual = linear.reduce(forces - elastic.tangent_times(moved))
        size = np.abs(residual).max(initial=0.0)
        free = linear.solve(residual, ACCURACY * size) if size else None
        displacement = moved if free is None else moved + loading.constraints.expansion @ free
        return displacement, assembly.volumes * stiffness * (
            elastic.strain_of(displacement) ** 2 @ (1 / ENGINEERING)
        )

    if loading.is_adrift:
        return False
    patterns = list(loading.force_patterns())
    for forces, smallest in patterns:
        displacement, energy = response(forces, none)
        if energy[failed].sum() > 0.5 * energy.sum():
            hanging = assembly.with_tangent(
                elastic.points.tangent * failed[:, None, None], failed
            ).tangent_times(displacement)
            if 0.5 * np.abs(hanging).sum() > CHIP * smallest:
                return False
    movements = list(loading.movement_patterns())
    for moved in movements if patterns or movements else _restraints(assembly, loading):
        displacement, energy = response(none, moved)
        least = (
            RESIDUAL_STIFFNESS
            * IDLE
            * assembly.volumes.min()
            * (np.ptp(moved) / np.ptp(assembly.body.mesh.points)) ** 2
        )
        if energy[failed].sum() > max(0.5 * energy.sum(), least):
            return False
    return True


def _restraints(assembly: Assembly, loading: Loading) -> Iterator[Floats]:
    """Under thermal strain alone, the load is the supports' refusal to let the part grow.

    Along each axis, each separate patch of held nodes moves rigidly by its mean coordinate.
    """
    mesh, constraints = assembly.body.mesh, loading.constraints
    dofs = constraints.held[constraints.held < mesh.points.size]
    for axis in range(mesh.dimension):
        held = dofs[dofs % mesh.dimension == axis] // mesh.dimension
        is_held = np.isin(np.arange(len(mesh.points)), held)
        # A cell joins those of its nodes that are held: the others stand in for the first of them.
        joined = [
            np.where(is_held[nodes], nodes, nodes[np.arange(len(nodes)), is_held[nodes].argmax(axis=1), None])
            for nodes in (block.nodes for block in mesh.blocks)
        ]
        _, patch = np.unique(pieces(len(mesh.points), joined)[held], return_inverse=True)
        if patch.max(initial=0):
            values = np.zeros(constraints.slot_count)
            values[held * mesh.dimension + axis] = (
                np.bincount(patch, mesh.points[held, axis]) / np.bincount(patch)
            )[patch]
            yield constraints.lifting @ values[constraints.held]
