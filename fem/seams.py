"""Joins two surfaces of a mesh: where they touch, or where a turn about an axis would bring them together."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy
from scipy import sparse

from fem.constraints import Join
from fem.mortar import mortar
from fem.surfaces import nearest, scattered, surface, typical_size
from meshes.mesh import Floats, Ints, Mesh
from meshes.topology import faces_of_nodes, nodes_of_faces

GAP = 0.05  # the default, in the size of a typical face


class Side(NamedTuple):
    nodes: Ints
    faces: Ints  # there may be none
    points: Floats  # of the whole mesh, placed so that the two sides meet


@dataclass(frozen=True)
class Seam:
    """Each of `nodes` follows a row of weights over the mesh's nodes."""

    nodes: Ints
    distances: Floats
    weights: sparse.csr_array
    at_nodes: sparse.csr_array  # the weights of the very place where the node lies
    swapped: bool = False  # whether the second side is the one that follows

    @property
    def matches(self) -> bool:
        """Whether each node lies on a node of the other side."""
        return bool((np.abs(self.at_nodes.data - 1) < 1e-4).sum() == len(self.nodes))


def side(mesh: Mesh, members: Ints) -> Side:
    """From rows of (cell, face), or from nodes."""
    if members.ndim == 2:
        return Side(nodes_of_faces(mesh, members), members, mesh.points)
    return Side(members, faces_of_nodes(mesh, members), mesh.points)


def default_gap(mesh: Mesh, side: Side) -> float:
    if len(side.faces):
        return GAP * typical_size(surface(mesh, side.faces, side.points))
    spacing = scipy.spatial.KDTree(side.points[side.nodes]).query(side.points[side.nodes], 2)[0][:, 1]
    return GAP * float(min(spacing.mean(), 0.1 * np.ptp(mesh.points, axis=0).max()))


def seam_at_nodes(mesh: Mesh, follower: Side, leader: Side, gap: float) -> Seam:
    """The follower's nodes within `gap` of the leader's faces; or of its nodes, if it has no faces."""
    points, size = follower.points[follower.nodes], len(mesh.points)
    distances, twins = scipy.spatial.KDTree(leader.points[leader.nodes]).query(points)
    weights = scattered(np.ones(1), np.arange(len(points)), leader.nodes[twins], (len(points), size))
    if len(leader.faces) and (distances > 1e-3 * min(gap, default_gap(mesh, leader))).any():
        distances, weights = nearest(surface(mesh, leader.faces, leader.points), points, gap, size)
    tied = np.flatnonzero(distances <= gap)
    return Seam(follower.nodes[tied], distances[tied], weights[tied], weights[tied])


def seam_on_faces(mesh: Mesh, first: Side, second: Side, gap: float, rings: bool) -> Seam:
    """The side with more nodes follows the other, on average over each face that is wholly tied."""
    seam = seam_at_nodes(mesh, first, second, gap)
    if not (len(first.faces) and len(second.faces) and len(seam.nodes)):
        return seam
    back = seam_at_nodes(mesh, second, first, gap)
    if seam.matches and back.matches:
        return seam
    if len(back.nodes) > len(seam.nodes):
        seam, first, second = replace(back, swapped=True), second, first
    followers = []
    for group in surface(mesh, first.faces, first.points):
        if (whole := np.isin(group.nodes, seam.nodes).all(axis=1)).any():
            followers.append(replace(group, nodes=group.nodes[whole], coordinates=group.coordinates[whole]))
    nodes, weights = mortar(
        followers, surface(mesh, second.faces, second.points), gap, len(mesh.points), rings
    )
    averaged = np.isin(seam.nodes, np.setdiff1d(nodes, second.nodes)) * 1.0
    mixed = (
        sparse.diags_array(averaged) @ weights[seam.nodes] + sparse.diags_array(1 - averaged) @ seam.weights
    )
    return replace(seam, weights=sparse.csr_array(mixed))


def joins(name: str, seam: Seam, turned: Floats, held: Floats) -> list[Join]:
    """The seam's equations, for values of as many components as the matrix `turned` has.

    `turned` takes a leader's vector to its follower's. `held` projects, for each node of the mesh, on the
    directions that a support holds. In those a node follows its own place only: with an average it would
    pass its support on to leaders that have none.
    """
    count, size = seam.weights.shape
    width = len(turned)
    blocks = (held[seam.nodes], np.arange(count), np.arange(count + 1))
    selection = scattered(np.ones(1), np.arange(count), seam.nodes, (count, size))
    matrix = sparse.csr_array(
        sparse.kron(selection, np.eye(width))
        - sparse.kron(seam.weights, turned)
        - sparse.bsr_array(blocks, shape=(count * width,) * 2)
        @ sparse.kron(seam.at_nodes - seam.weights, turned)
    )
    matrix.data[np.abs(matrix.data) < 1e-11] = 0
    matrix.eliminate_zeros()
    found = []
    for row, dof in enumerate((seam.nodes[:, None] * width + np.arange(width)).ravel()):
        span = slice(*matrix.indptr[row : row + 2])
        order = np.argsort(matrix.indices[span] != dof, kind="stable")
        dofs, factors = matrix.indices[span][order], matrix.data[span][order]
        if np.abs(factors).max(initial=0.0) > 1e-4:  # else the node lies on both sides, and follows itself
            found.append(Join(name, tuple(dofs.tolist()), tuple(factors.tolist())))
    return found
