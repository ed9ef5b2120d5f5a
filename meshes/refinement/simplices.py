"""Any mesh as quadratic triangles or tetrahedra, which remember where they lie in it."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from meshes.cells import KINDS, CellKind
from meshes.mesh import CellBlock, Floats, Ints, Mesh
from meshes.topology import boundary_faces, node_mask, nodes_of_cells, nodes_of_faces

SIMPLEX = {2: KINDS["tri6"], 3: KINDS["tet10"]}
_ROUND_OFF = 1e-13


@dataclass(frozen=True)
class Refinement:
    """The first mesh's nodes come first, and keep their numbers."""

    first: Mesh
    weights: sparse.csr_array  # from values at the first mesh's nodes to values at all
    cells: Ints
    roots: Ints  # the first mesh's cell that each lies in
    sides: Ints  # (cells, faces): the root's face that each face lies in, or -1

    @cached_property
    def _bare(self) -> Mesh:
        first, count = self.first, self.weights.shape[0]
        added = first.node_numbers.max() + 1 + np.arange(count - len(first.points))
        block = CellBlock(SIMPLEX[first.dimension].name, self.cells, 1 + np.arange(len(self.cells)))
        return Mesh(self.weights @ first.points, (block,), np.concatenate([first.node_numbers, added]))

    @cached_property
    def mesh(self) -> Mesh:
        """With the first mesh's sets and nodal fields."""
        first, bare = self.first, self._bare
        faces = {name: self.faces(rows) for name, rows in first.face_sets.items()}
        nodes = {name: self.nodes(rows) for name, rows in first.node_sets.items()}
        cells = {name: np.flatnonzero(np.isin(self.roots, rows)) for name, rows in first.cell_sets.items()}
        fields = {name: self.weights @ values for name, values in first.point_data.items()}
        return Mesh(bare.points, bare.blocks, bare.node_numbers, nodes, cells, faces, fields, first.notes)

    def faces(self, faces: Ints) -> Ints:
        """The faces that lie in these (cell, face) rows of the first mesh."""
        most = 8  # more than any cell has faces
        keys = np.where(self.sides >= 0, self.roots[:, None] * most + self.sides, -1)
        return np.argwhere(np.isin(keys, faces @ (most, 1)))

    def nodes(self, nodes: Ints) -> Ints:
        """These nodes of the first mesh, and the new ones on the edges, faces and cells that they fill."""
        member = node_mask(self.first, nodes)
        among = abs(self.weights) @ ~member < _ROUND_OFF
        eligible = self._off_inner_chords.copy()
        filled = np.concatenate([member[block.nodes].all(axis=1) for block in self.first.blocks])
        eligible[self.cells[filled[self.roots]]] = True
        return np.flatnonzero(among & eligible)

    @cached_property
    def _off_inner_chords(self) -> NDArray[np.bool_]:
        """A linear cell's inner edge may join two nodes of a surface, and yet not lie in it."""
        linear = np.concatenate([np.full(len(b.nodes), KINDS[b.kind].degree == 1) for b in self.first.blocks])
        eligible = np.ones(self.weights.shape[0], bool)
        if linear.any():
            eligible[nodes_of_cells(self._bare, np.flatnonzero(linear[self.roots]))] = False
            eligible[nodes_of_faces(self._bare, boundary_faces(self._bare))] = True
            eligible[: len(self.first.points)] = True
        return eligible


def as_simplices(mesh: Mesh) -> Refinement:
    """Cut each cell along diagonals. Neighbours agree, as a face is cut through its lowest node."""
    simplex, count = SIMPLEX[mesh.dimension], len(mesh.points)
    corners, roots, sides, rows, keys = [], [], [], [], []
    for start, block in sorted(mesh.indexed_blocks(), key=lambda placed: -KINDS[placed[1].kind].degree):
        kind = KINDS[block.kind]
        owners, local = _cones(kind, block.nodes[:, : len(kind.corners)], mesh.points)
        face_nodes = block.nodes[owners[:, None], local]
        whole = (np.diff(np.sort(face_nodes, axis=1)) > 0).all(axis=1)  # a collapsed cell has fewer
        owners, local, face_nodes = owners[whole], local[whole], face_nodes[whole]
        corners.append(face_nodes)
        roots.append(start + owners)
        sides.append(_sides(kind, local[:, simplex.corner_faces]))
        ends = face_nodes[:, simplex.edges]
        keys.append((ends.min(axis=2) * count + ends.max(axis=2)).ravel())
        shares = _halfway(kind)[tuple(local[:, simplex.edges].reshape(-1, 2).T)]
        columns = np.repeat(block.nodes[owners], len(simplex.edges), axis=0)
        rows.append(weight_rows(shares, columns, count))
    _, chosen, edge = np.unique(np.concatenate(keys), return_index=True, return_inverse=True)
    middles = sparse.vstack(rows, format="csr")[chosen]
    is_new = np.diff(middles.indptr) > 1
    middle = np.where(is_new, count + np.cumsum(is_new) - 1, middles.indices[middles.indptr[:-1]])
    cells = np.hstack([np.concatenate(corners), middle[edge].reshape(-1, len(simplex.edges))])
    weights = sparse.vstack([sparse.eye_array(count), middles[np.flatnonzero(is_new)]], format="csr")
    return Refinement(mesh, weights, cells, np.concatenate(roots), np.concatenate(sides))


def weight_rows(shares: Floats, columns: Ints, width: int) -> sparse.csr_array:
    starts = np.arange(0, columns.size + 1, columns.shape[1])
    shares = np.broadcast_to(shares, columns.shape)
    matrix = sparse.csr_array((shares.flatten(), columns.flatten(), starts), shape=(len(columns), width))
    matrix.eliminate_zeros()
    return matrix


def _cones(kind: CellKind, corners: Ints, points: Floats) -> tuple[Ints, Ints]:
    """Simplices from one corner to the faces that do not touch it: each one's cell, and corners in it."""
    apexes = corners.argmin(axis=1)
    if len(kind.corners) == kind.dimension + 1:
        apexes[:] = 0
    elif kind.dimension == 2:  # the shorter diagonal
        apexes = np.linalg.norm(points[corners[:, :2]] - points[corners[:, 2:]], axis=2).argmin(axis=1)
    owners, local = [], []
    for face in map(np.array, kind.corner_faces):
        far = np.flatnonzero(~np.isin(apexes, face))
        bases = [np.tile(face, (len(far), 1))]
        if len(face) == 4:
            lowest = corners[far][:, face].argmin(axis=1)[:, None]
            bases = [face[(lowest + half) % 4] for half in ((0, 1, 2), (0, 2, 3))]
        owners += [far] * len(bases)
        local += [np.column_stack([apexes[far], base]) for base in bases]
    return np.concatenate(owners), np.concatenate(local)


def _sides(kind: CellKind, faces: Ints) -> Ints:
    sides = np.full(faces.shape[:2], -1)
    for number, face in enumerate(kind.corner_faces):
        sides[np.isin(faces, face).all(axis=2)] = number
    return sides


def _halfway(kind: CellKind) -> Floats:
    """(corner, corner, node): the shape functions halfway along each edge and diagonal."""
    count = len(kind.corners)
    shares = np.zeros((count, count, kind.node_count))
    spans = [*kind.outline.edges, *kind.corner_faces, tuple(range(count))]
    for a, b in combinations(range(count), 2):
        span = next(span for span in spans if a in span and b in span)
        middles = [count + i for i, edge in enumerate(kind.edges) if set(edge) <= set(span)]
        if middles:
            shares[a, b, list(span)] = 0.0 if len(span) == 2 else -0.25
            shares[a, b, middles] = 2 / len(span)
        else:
            shares[a, b, list(span)] = 1 / len(span)
    return shares + shares.swapaxes(0, 1)
