"""How far quad4 and hex8 cells without incompatible modes are locked in bending."""

import numpy as np

from constitutive.tensors import ENGINEERING, VOIGT
from fem.assembly import Assembly
from fem.patches import mode_gradients
from meshes.mesh import Floats


def _deviators(tensors: Floats) -> Floats:
    return tensors - np.trace(tensors, axis1=-2, axis2=-1)[..., None, None] * np.eye(3) / 3


def locked_share(assembly: Assembly, strain: Floats) -> tuple[float, int]:
    """The share of the shear energy that incompatible modes would release, and the worst cell's index.

    The most strained cells count most. Those that bend are too stiff by about 1 / (1 − share).
    """
    mesh = assembly.body.mesh
    energy, false, volumes = np.zeros((3, mesh.cell_count))
    for patch in assembly.patches:
        weights, shape = patch.cells.weights, patch.element
        tensors = (strain[patch.points] / ENGINEERING)[:, VOIGT].reshape(*weights.shape, 3, 3)
        deviators = _deviators(tensors)
        energy[patch.indices] = np.einsum("cq,cqij,cqij->c", weights, deviators, deviators)
        volumes[patch.indices] = weights.sum(axis=1)
        if shape.modes or not shape.kind.modes:
            continue
        gradients = np.zeros((*weights.shape, 3, shape.kind.modes))
        gradients[:, :, : mesh.dimension] = mode_gradients(shape, mesh.points[patch.cells.nodes], weights)
        modes = np.einsum("ai,cqjm->camqij", np.eye(3)[: mesh.dimension], gradients)
        modes = (modes + modes.swapaxes(-1, -2)) * np.sqrt(weights)[:, None, None, :, None, None]
        modes = _deviators(modes).reshape(len(weights), mesh.dimension * shape.kind.modes, -1)
        work = modes @ (deviators * np.sqrt(weights)[..., None, None]).reshape(len(weights), -1, 1)
        false[patch.indices] = (work * np.linalg.solve(modes @ modes.swapaxes(1, 2), work)).sum(axis=(1, 2))
    density = energy / volumes
    return float(false @ density / (energy @ density or 1.0)), int((false * density).argmax())
