"""The re-entrant corners of a mesh of quadratic simplices: its points in 2D, and its edges in 3D."""

from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from meshes.mesh import Floats, Mesh
from meshes.refinement.simplices import SIMPLEX
from meshes.topology import boundary_faces, face_nodes


def inner_angles(mesh: Mesh, held: NDArray[np.bool_]) -> Floats:
    """The angle of material, in degrees, at each such point, or at the middle node of each such edge.

    A smooth boundary has 180, and a node that is off the boundary 0. Where a plane of symmetry meets a free
    face, the mirror image counts too. `held` marks the nodes that supports hold.
    """
    kind, (block,), count = SIMPLEX[mesh.dimension], mesh.blocks, mesh.dimension + 1
    middle = {frozenset(edge): count + number for number, edge in enumerate(kind.edges)}
    x, angles = mesh.points[block.nodes], np.zeros(len(mesh.points))

    def between(a: int, b: int) -> Floats:
        return x[:, middle[frozenset((a, b))]]

    for ridge in combinations(range(count), count - 2):
        others = [corner for corner in range(count) if corner not in ridge]
        if mesh.dimension == 2:
            node = a = ridge[0]
            arms = [4 * between(a, c) - 3 * x[:, a] - x[:, c] for c in others]
        else:
            (a, b), node = ridge, middle[frozenset(ridge)]
            # Each face's tangent toward its third corner, turned square to the edge.
            inward = [2 * (between(a, c) + between(b, c) - x[:, node]) - x[:, c] for c in others]
            arms = [np.cross(x[:, b] - x[:, a], point - (x[:, a] + x[:, b]) / 2) for point in inward]
        first, second = (arm / np.linalg.norm(arm, axis=1, keepdims=True) for arm in arms)
        np.add.at(angles, block.nodes[:, node], np.arccos(np.clip((first * second).sum(axis=1), -1, 1)))

    (faces,) = face_nodes(mesh, boundary_faces(mesh)).values()
    ridges = faces[:, :2] if mesh.dimension == 2 else faces[:, 3:]
    is_held = held[faces].all(axis=1)
    on_held, on_free = (np.isin(np.arange(len(angles)), ridges[chosen]) for chosen in (is_held, ~is_held))
    mirrors = np.where(on_held & on_free, 2, 1)
    return np.degrees(angles) * mirrors * on_free
