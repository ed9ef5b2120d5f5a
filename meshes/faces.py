"""The geometry of faces and edges, as plain arrays over cells of every kind."""

from typing import NamedTuple

import numpy as np

from meshes.cells import KINDS
from meshes.mesh import Floats, Ints, Mesh
from meshes.topology import face_groups


class Faces(NamedTuple):
    """A row for each face. Short rows repeat their last corner, or their first node."""

    cells: Ints
    nodes: Ints  # (faces, 8)
    corners: Floats  # (faces, 4, 3); in 2D a face has two
    normals: Floats  # outward, of unit length; zero for a collapsed face
    areas: Floats


def faces_of(mesh: Mesh, rows: Ints) -> Faces:
    """`rows` are (cell, face)."""
    nodes, corners = np.zeros((len(rows), 8), int), np.zeros((len(rows), 4), int)
    for kind, face_nodes, at in face_groups(mesh, rows):
        nodes[at] = face_nodes[:, :1]
        nodes[at, : face_nodes.shape[1]] = face_nodes
        corners[at] = face_nodes[:, np.minimum(np.arange(4), len(KINDS[kind].corners) - 1)]
    points = np.pad(mesh.points, ((0, 0), (0, 3 - mesh.dimension)))[corners]
    if mesh.dimension == 2:
        normals = np.cross(points[:, 1] - points[:, 0], (0.0, 0.0, 1.0))
    else:
        normals = np.cross(points[:, 2] - points[:, 0], points[:, 3] - points[:, 1]) / 2
    areas = np.linalg.norm(normals, axis=1)
    return Faces(rows[:, 0], nodes, points, normals / np.where(areas > 0, areas, 1.0)[:, None], areas)


def edges_of(mesh: Mesh) -> Ints:
    """Rows of (end, end, mid-side node or -1), one for each edge of each cell."""
    rows = [np.empty((0, 3), np.int64)]
    for block in mesh.blocks:
        kind = KINDS[block.kind]
        ends = np.sort(block.nodes[:, np.array(kind.outline.edges)], axis=2)
        middles = block.nodes[:, len(kind.corners) :] if kind.degree == 2 else np.full(ends.shape[:2], -1)
        rows.append(np.dstack([ends, middles]).reshape(-1, 3))
    return np.concatenate(rows)
