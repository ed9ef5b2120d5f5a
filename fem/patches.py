"""Cells grouped by material and element, with the geometry that the element loops need."""

from dataclasses import dataclass

import numpy as np

from constitutive.errors import ModelError
from fem.elements import Element, element
from fem.kernels import Cells
from fem.model import Body
from meshes.mesh import Floats, Ints, Mesh


@dataclass(frozen=True)
class Patch:
    element: Element
    part: int
    indices: Ints  # of its cells in the mesh
    cells: Cells
    enriched: Cells  # for the element loops: each incompatible mode is one more node, of one cell alone

    @property
    def points(self) -> slice:
        return slice(self.cells.first_point, self.cells.first_point + self.cells.weights.size)

    def at_points(self, nodal: Floats) -> Floats:
        """Interpolate a nodal field to the integration points."""
        values = np.einsum(
            "qn,cn...->cq...", self.element.shape(self.element.rule[0]), nodal[self.cells.nodes]
        )
        return values.reshape(-1, *nodal.shape[1:])


def jacobians(shape: Element, coordinates: Floats, at: Floats) -> Floats:
    """dx/dξ, as (cells, points, natural directions, space directions)."""
    return shape.shape_gradient(at) @ coordinates[:, None]


def adjugates(matrices: Floats) -> tuple[Floats, Floats]:
    """Adjugates and determinants, several times faster than NumPy's loop over LAPACK."""
    m = matrices
    if m.shape[-1] == 2:
        adjugate = np.stack([m[..., 1, 1], -m[..., 0, 1], -m[..., 1, 0], m[..., 0, 0]], -1).reshape(m.shape)
    else:
        adjugate = np.stack([np.cross(m[..., i - 2, :], m[..., i - 1, :]) for i in range(3)], axis=-1)
    return adjugate, (m[..., 0, :] * adjugate[..., :, 0]).sum(axis=-1)


def measure(jacobian: Floats) -> Floats:
    """Length, area or volume for each unit of natural coordinates; negative in an inverted cell."""
    return np.linalg.norm(jacobian[..., 0, :], axis=-1) if jacobian.shape[-2] == 1 else adjugates(jacobian)[1]


def out_of_plane(body: Body, positions: Floats, section: Floats | float) -> Floats | float:
    """What turns a cell's or a face's measure into a volume or an area."""
    return 2 * np.pi * positions[..., 0] if body.idealisation == "axisymmetric" else section


def make_patches(body: Body) -> list[Patch]:
    mesh, patches, first_point, first_mode = body.mesh, [], 0, len(body.mesh.points)
    if body.idealisation == "axisymmetric" and mesh.points[:, 0].min() < -1e-6 * np.ptp(mesh.points):
        node = mesh.node_numbers[mesh.points[:, 0].argmin()]
        raise ModelError(
            f"node {node} has a negative radius; an axisymmetric mesh lies in x ≥ 0, with y the axis"
        )
    for number, part in enumerate(body.parts):
        for first, block in mesh.indexed_blocks():
            indices = part.cells[(part.cells >= first) & (part.cells < first + len(block.nodes))]
            if len(indices):
                bbar = body.bbar and not body.has_pressure_field(block.kind)
                shape = element(block.kind, block.integration or body.integration, bbar, block.modes)
                nodes = np.ascontiguousarray(block.nodes[indices - first], np.int64)
                _check_shapes(shape, mesh.points[nodes], block.numbers[indices - first])
                modes = first_mode + np.arange(len(nodes) * shape.modes).reshape(len(nodes), shape.modes)
                enriched = _cells(body, shape, nodes, modes, part.section, first_point)
                cells = enriched._replace(nodes=nodes, gradients=enriched.gradients[..., : nodes.shape[1]])
                patches.append(Patch(shape, number, indices, cells, enriched))
                first_mode += modes.size
                first_point = patches[-1].points.stop
    return patches


def _check_shapes(shape: Element, coordinates: Floats, numbers: Ints) -> None:
    at_points = measure(jacobians(shape, coordinates, shape.rule[0]))
    size = np.ptp(coordinates, axis=1).max(axis=1) ** shape.kind.dimension
    bad = at_points.min(axis=1) <= 1e-12 * size
    if bad.any():
        cell = int(np.argmax(bad))
        place = ", ".join(f"{x:.6g}" for x in coordinates[cell].mean(axis=0))
        others = f" So are {bad.sum() - 1} more." if bad.sum() > 1 else ""
        raise ModelError(
            f"cell {numbers[cell]}, near ({place}), is inverted or has no size.{others} "
            "Check the order of its nodes, or mesh that place again"
        )


def folded_cells(mesh: Mesh) -> tuple[Ints, Floats]:
    """The numbers of the cells that fold over at a corner, with the Jacobian there over the cell's mean.

    A cell that is only collapsed at a corner is not among them.
    """
    shares = []
    for block in mesh.blocks:
        shape, coordinates = element(block.kind), mesh.points[block.nodes]
        at_corners = measure(jacobians(shape, coordinates, np.array(shape.kind.corners)))
        shares.append(
            at_corners.min(axis=1) / measure(jacobians(shape, coordinates, shape.rule[0])).mean(axis=1)
        )
    share, numbers = np.concatenate(shares), np.concatenate([block.numbers for block in mesh.blocks])
    return numbers[share < -0.02], share[share < -0.02]


def mode_gradients(shape: Element, coordinates: Floats, weights: Floats) -> Floats:
    """Of 1 − ξ² and its like, as (cells, points, dimension, modes): Wilson's modes, with Taylor's correction.

    They are taken with the Jacobian at the centre, and scaled to sum to zero over the cell's volume.
    A uniform stress then does no work on them, so a distorted or axisymmetric cell passes the patch test.
    """
    at = shape.rule[0]
    adjugate, sizes = adjugates(jacobians(shape, coordinates, np.zeros_like(at[:1])))
    scale = weights.mean(axis=1, keepdims=True) / weights / sizes
    return -2 * adjugate * at[:, None, :] * scale[..., None, None]


def volume_projection(shape: Element, positions: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """B-bar's two matrices for each cell: from values at its points to a polynomial's terms, and back."""
    # A basis in real coordinates holds a linear pressure in a distorted cell too.
    offsets = positions - positions.mean(axis=1, keepdims=True)
    basis = np.concatenate([np.ones_like(offsets[..., :1]), offsets], axis=2)[..., : shape.volume_terms]
    weighted = (basis * weights[..., None]).swapaxes(1, 2)
    return np.asarray(np.linalg.solve(weighted @ basis, weighted), float), basis


def divergence(gradients: Floats, dimension: int) -> Floats:
    """(cells, points, dimension, nodes): the change of volume for each displacement, hoop strain included."""
    slopes = gradients[:, :, :dimension].copy()
    if dimension == 2:
        slopes[:, :, 0] += gradients[:, :, 2]
    return slopes


def _cells(body: Body, shape: Element, nodes: Ints, modes: Ints, section: float, first_point: int) -> Cells:
    (at, rule_weights), coordinates = shape.rule, body.mesh.points[nodes]
    dimension, count = body.mesh.dimension, nodes.shape[1] + shape.modes
    nodal = slice(nodes.shape[1])
    jacobian, values = jacobians(shape, coordinates, at), shape.shape(at)
    positions = values @ coordinates
    gradients = np.zeros((len(nodes), len(at), 3, count))
    if body.idealisation == "truss":
        sizes = measure(jacobian)
        inverse = jacobian.swapaxes(-1, -2) / sizes[..., None, None] ** 2
    else:
        adjugate, sizes = adjugates(jacobian)
        inverse = adjugate / sizes[..., None, None]
    gradients[:, :, :dimension, nodal] = inverse @ shape.shape_gradient(at)
    if body.idealisation == "axisymmetric":
        gradients[:, :, 2, nodal] = values / positions[..., :1]
    weights = np.ascontiguousarray(sizes * rule_weights * out_of_plane(body, positions, section))
    if shape.modes:
        gradients[:, :, :dimension, nodal.stop :] = mode_gradients(shape, coordinates, weights)

    dilatation = np.zeros((len(nodes), len(at), 0, count))
    if shape.volume_terms and body.idealisation != "plane-stress":
        flat = divergence(gradients, dimension).reshape(len(nodes), len(at), -1)
        fit, basis = volume_projection(shape, positions, weights)
        projected = basis @ (fit @ flat)
        dilatation = np.ascontiguousarray((projected - flat).reshape(*weights.shape, dimension, count) / 3)
    components = 1 if body.idealisation == "truss" else 2 * dimension
    forces = np.zeros((len(nodes), dimension, count))
    return Cells(np.hstack([nodes, modes]), first_point, components, weights, gradients, dilatation, forces)


def cell_size(patches: list[Patch], mesh: Mesh, point: int) -> float:
    """The longest side of the cell that holds an integration point."""
    patch = next(patch for patch in patches if point < patch.points.stop)
    nodes = patch.cells.nodes[(point - patch.points.start) // patch.cells.weights.shape[1]]
    corners, sides = mesh.points[nodes], patch.element.kind.corner_faces or ((0, 1),)
    return max(
        float(np.linalg.norm(corners[side[i - 1]] - corners[n])) for side in sides for i, n in enumerate(side)
    )
