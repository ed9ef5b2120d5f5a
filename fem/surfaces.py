"""Faces of a mesh, and the places on them that lie nearest to given points."""

from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np
import scipy
from scipy import sparse

from fem.elements import Element, element
from meshes.mesh import Floats, Ints, Mesh
from meshes.topology import face_nodes

_OVERHANG = 0.02  # how far past a face's edge a point still counts as over it, in the face's size


@dataclass(frozen=True)
class SurfaceFaces:
    """The faces of one kind."""

    shape: Element
    nodes: Ints
    coordinates: Floats  # (faces, nodes, dimension)

    @cached_property
    def corners(self) -> Floats:
        return self.coordinates[:, : len(self.shape.kind.corners)]

    @cached_property
    def centres(self) -> Floats:
        return self.corners.mean(axis=1)

    @cached_property
    def radii(self) -> Floats:
        return np.linalg.norm(self.coordinates - self.centres[:, None], axis=2).max(axis=1)

    def at(self, faces: Ints, natural: Floats) -> Floats:
        return np.einsum("pn,pnd->pd", self.shape.shape(natural), self.coordinates[faces])

    def tangents(self, faces: Ints, natural: Floats) -> Floats:
        return self.shape.shape_gradient(natural) @ self.coordinates[faces]

    def under(self, faces: Ints, points: Floats) -> Floats:
        """The natural coordinates of the foot of each point on its face, which may lie past the edge."""
        natural = np.tile(self.shape.nodes.mean(axis=0), (len(points), 1))
        moving = np.arange(len(points))
        for _ in range(12):
            moving_faces, now = faces[moving], natural[moving]
            tangents = self.tangents(moving_faces, now)
            metric = tangents @ tangents.swapaxes(1, 2)
            metric += (
                1e-12 * self.radii[moving_faces, None, None] ** 2 * np.eye(natural.shape[1])
            )  # collapsed faces
            change = np.linalg.solve(
                metric, tangents @ (points[moving] - self.at(moving_faces, now))[..., None]
            )
            natural[moving] = np.clip(now + change[..., 0], -2, 2)
            moving = moving[np.abs(natural[moving] - now).max(axis=1) > 1e-11]
        return natural

    def near(self, points: Floats, reach: float) -> tuple[Ints, Ints]:
        """Pairs of a face and a point that may be within `reach` of it."""
        found = scipy.spatial.KDTree(points).query_ball_point(self.centres, 1.1 * self.radii + reach)
        faces = np.repeat(np.arange(len(found)), [len(places) for places in found])
        return faces, np.fromiter(chain.from_iterable(found), np.int64)


def surface(mesh: Mesh, faces: Ints, points: Floats) -> list[SurfaceFaces]:
    """`points` may place the mesh's nodes elsewhere."""
    return [
        SurfaceFaces(element(kind), nodes, points[nodes]) for kind, nodes in face_nodes(mesh, faces).items()
    ]


def typical_size(faces: list[SurfaceFaces]) -> float:
    return 2 * float(np.concatenate([group.radii for group in faces]).mean())


def nearest(
    faces: list[SurfaceFaces], points: Floats, reach: float, size: int
) -> tuple[Floats, sparse.csr_array]:
    """Each point's distance from the faces, infinite past `reach`; and the `size` nodes' weights there."""
    distances, weights = np.full(len(points), np.inf), sparse.csr_array((len(points), size))
    for group in faces:
        face, point = group.near(points, reach)
        natural = group.under(face, points[point])
        over = group.shape.outside(natural) <= _OVERHANG
        face, point, natural = face[over], point[over], _onto_face(group.shape, natural[over])
        apart = np.linalg.norm(group.at(face, natural) - points[point], axis=1)
        order = np.argsort(apart, kind="stable")
        best = order[np.unique(point[order], return_index=True)[1]]
        best = best[(apart[best] <= reach) & (apart[best] < distances[point[best]])]
        distances[point[best]] = apart[best]
        kept = sparse.diags_array(1.0 - np.bincount(point[best], minlength=len(points)))
        values, nodes = group.shape.shape(natural[best]), group.nodes[face[best]]
        weights = kept @ weights + scattered(values, point[best, None], nodes, weights.shape)
    return distances, sparse.csr_array(weights)


def _onto_face(shape: Element, natural: Floats) -> Floats:
    if len(shape.kind.corners) != 3:
        return np.clip(natural, -1, 1)
    natural = np.maximum(natural, 0)
    return natural / np.maximum(natural.sum(axis=1, keepdims=True), 1)


def scattered(values: Floats, rows: Ints, columns: Ints, shape: tuple[int, int]) -> sparse.csr_array:
    """A matrix of the values, added up; the three arrays are broadcast."""
    entries, *places = (array.ravel() for array in np.broadcast_arrays(values, rows, columns))
    return sparse.csr_array((entries, tuple(places)), shape=shape)
