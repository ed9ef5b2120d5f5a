"""Longest-edge bisection of quadratic triangles and tetrahedra (Rivara, 1984).

An edge is cut only when it is the longest of every cell that has it, so no node ever hangs and the cells
keep their shape. A mid-side node names its edge. New nodes follow the parent's shape functions, and so
lie on a curved boundary.
"""

from functools import cache

import numpy as np
from scipy import sparse

from meshes.mesh import Floats, Ints
from meshes.refinement.simplices import SIMPLEX, Refinement, weight_rows

_NEAR_AN_END = np.array([0.375, -0.125, 0.75])  # of that end, the other, and the middle
_IN_A_FACE = np.array([-0.125, -0.125, 0.25, 0.5, 0.5])  # of the ends, the middle, and the far middles


def bisect(start: Refinement, cuts: Ints) -> Refinement:
    """Halve each cell so many times, and its neighbours as often as they need."""
    dimension = start.first.dimension
    edges, count = np.array(SIMPLEX[dimension].edges), dimension + 1
    weights, cells, roots, sides = start.weights, start.cells, start.roots, start.sides
    points = weights @ start.first.points
    while (cuts > 0).any():
        middles = cells[:, count:]
        rank = _ranks(points, cells[:, edges], middles)
        longest = rank[middles].argmax(axis=1)
        split_middles = middles[np.arange(len(cells)), longest]
        wanted = np.zeros(len(points), bool)
        asking = cuts > 0
        while not wanted[split_middles[asking]].all():
            wanted[split_middles[asking]] = True
            asking = wanted[middles].sum(axis=1) > 0
        is_ready = np.bincount(split_middles, minlength=len(points)) == np.bincount(
            middles.ravel(), minlength=len(points)
        )
        cut = (wanted & is_ready)[split_middles]
        children, child_sides, added = _halves(cells[cut], sides[cut], longest[cut], len(points))
        points = np.concatenate([points, added @ points])
        weights = sparse.vstack([weights, added @ weights], format="csr")
        cells, sides = np.concatenate([cells[~cut], children]), np.concatenate([sides[~cut], child_sides])
        roots = np.concatenate([roots[~cut], roots[cut], roots[cut]])
        cuts = np.concatenate([cuts[~cut], cuts[cut] - 1, cuts[cut] - 1])
    weights.sort_indices()  # or else the first abs() does, and a resumed run's sums round otherwise
    return Refinement(start.first, weights, cells, roots, sides)


def _ranks(points: Floats, ends: Ints, middles: Ints) -> Ints:
    """A strict order of the edges by length, in which round-off, and so the unit, plays no part."""
    lengths = np.zeros(len(points))
    lengths[middles] = np.linalg.norm(points[ends[..., 0]] - points[ends[..., 1]], axis=-1)
    rounded = np.rint(1e6 * np.log(np.maximum(lengths / lengths.max(), 1e-100)))
    return np.argsort(np.lexsort((-np.arange(len(points)), rounded)))


@cache
def _tables(dimension: int) -> tuple[Ints, Ints]:
    """The local node between each two corners, and the face opposite each corner."""
    kind, count = SIMPLEX[dimension], dimension + 1
    between = np.diag(np.arange(count))
    for number, (a, b) in enumerate(kind.edges):
        between[a, b] = between[b, a] = count + number
    opposite = [next(i for i, face in enumerate(kind.corner_faces) if c not in face) for c in range(count)]
    return between, np.array(opposite)


def _halves(cells: Ints, sides: Ints, edge: Ints, node_count: int) -> tuple[Ints, Ints, sparse.csr_array]:
    """Both halves of each cell, their sides, and the weights that give the new nodes from the old."""
    count = sides.shape[1]
    between, opposite = _tables(count - 1)
    a, b = np.array(SIMPLEX[count - 1].edges)[edge].T
    row = np.arange(len(cells))
    middle = cells[row, between[a, b]]

    # A new edge runs from the old middle to each corner.
    keys = middle[:, None] * node_count + cells[:, :count]
    _, chosen, new = np.unique(keys, return_index=True, return_inverse=True)
    new = node_count + new.reshape(keys.shape)
    cell, corner = np.divmod(chosen, count)
    is_end = (corner == a[cell]) | (corner == b[cell])
    near = np.where(corner == b[cell], b[cell], a[cell])
    far = a[cell] + b[cell] - near
    local = np.column_stack([near, far, between[near, far], between[near, corner], between[far, corner]])
    shares = np.where(is_end[:, None], np.pad(_NEAR_AN_END, (0, 2)), _IN_A_FACE)
    added = weight_rows(shares, cells[cell[:, None], local], node_count)

    children, child_sides = [], []
    for kept, lost in ((a, b), (b, a)):
        child, own_sides = cells.copy(), sides.copy()
        child[row[:, None], between[lost]] = new
        child[row, lost] = middle
        own_sides[row, opposite[kept]] = -1
        children.append(child)
        child_sides.append(own_sides)
    return np.concatenate(children), np.concatenate(child_sides), added
