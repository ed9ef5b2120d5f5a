"""The compiled element loops: strains, forces, products with the tangent, and the stiffness matrix.

A loop over a range of cells writes only those cells' rows, so threads may share a patch and the result
does not depend on how it is divided.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from constitutive.compiled import inner, kernel, reordering_kernel
from meshes.mesh import Floats, Ints

Indices = NDArray[np.int32]


class Cells(NamedTuple):
    """Cells of one element and one material. Their integration points follow on from `first_point`."""

    nodes: Ints
    first_point: int
    components: int  # of strain: 1 in a truss, 4 in 2D, 6 in 3D
    weights: Floats  # (cells, points): volumes
    gradients: Floats  # (cells, points, 3, nodes) by x, y, z; in 2D the last is N/r; in a truss, axial strain
    dilatation: Floats  # (cells, points, dimension, nodes): B-bar's addition to each normal strain; or empty
    forces: Floats  # (cells, dimension, nodes)


class Rows(NamedTuple):
    """A sparse matrix, by rows or by columns."""

    starts: Indices
    indices: Indices
    values: Floats


@reordering_kernel
def strains(cells: Cells, first: int, last: int, displacement: Floats, out: Floats) -> None:
    per_cell, (dimension, count) = cells.weights.shape[1], cells.forces.shape[1:]
    for c in range(first, last):
        u = cells.forces[c]  # scratch here
        for a in range(dimension):
            for n in range(count):
                u[a, n] = displacement[cells.nodes[c, n] * dimension + a]
        for q in range(per_cell):
            g = cells.gradients[c, q]
            xx = yy = zz = xy = xz = yz = volume = 0.0
            if cells.components == 6:
                for n in range(count):
                    xx += g[0, n] * u[0, n]
                    yy += g[1, n] * u[1, n]
                    zz += g[2, n] * u[2, n]
                    xy += g[1, n] * u[0, n] + g[0, n] * u[1, n]
                    xz += g[2, n] * u[0, n] + g[0, n] * u[2, n]
                    yz += g[2, n] * u[1, n] + g[1, n] * u[2, n]
            elif cells.components == 4:
                for n in range(count):
                    xx += g[0, n] * u[0, n]
                    yy += g[1, n] * u[1, n]
                    zz += g[2, n] * u[0, n]
                    xy += g[1, n] * u[0, n] + g[0, n] * u[1, n]
            else:
                for a in range(dimension):
                    xx += g[a, 0] * u[a, 0] + g[a, 1] * u[a, 1]
            for a in range(cells.dilatation.shape[2]):
                for n in range(count):
                    volume += cells.dilatation[c, q, a, n] * u[a, n]
            e = out[cells.first_point + c * per_cell + q]
            e[0], e[1], e[2], e[3], e[4], e[5] = xx + volume, yy + volume, zz + volume, xy, xz, yz


@reordering_kernel
def linear_stresses(cells: Cells, first: int, last: int, tangent: Floats, values: Floats) -> None:
    """Turn the strains in `values` into stresses."""
    per_cell = cells.weights.shape[1]
    for p in range(cells.first_point + first * per_cell, cells.first_point + last * per_cell):
        e, d = values[p], tangent[p]
        xx, yy, zz, xy, xz, yz = e[0], e[1], e[2], e[3], e[4], e[5]
        for i in range(cells.components):
            e[i] = d[i, 0] * xx + d[i, 1] * yy + d[i, 2] * zz + d[i, 3] * xy + d[i, 4] * xz + d[i, 5] * yz


@reordering_kernel
def cell_forces(cells: Cells, first: int, last: int, stress: Floats) -> None:
    per_cell, (dimension, count) = cells.weights.shape[1], cells.forces.shape[1:]
    for c in range(first, last):
        f = cells.forces[c]
        for a in range(dimension):
            for n in range(count):
                f[a, n] = 0.0
        for q in range(per_cell):
            g, s, w = cells.gradients[c, q], stress[cells.first_point + c * per_cell + q], cells.weights[c, q]
            xx, yy, zz, xy, xz, yz = w * s[0], w * s[1], w * s[2], w * s[3], w * s[4], w * s[5]
            if cells.components == 6:
                for n in range(count):
                    x, y, z = g[0, n], g[1, n], g[2, n]
                    f[0, n] += xx * x + xy * y + xz * z
                    f[1, n] += xy * x + yy * y + yz * z
                    f[2, n] += xz * x + yz * y + zz * z
            elif cells.components == 4:
                for n in range(count):
                    x, y, z = g[0, n], g[1, n], g[2, n]
                    f[0, n] += xx * x + xy * y + zz * z
                    f[1, n] += xy * x + yy * y
            else:
                for a in range(dimension):
                    f[a, 0] += xx * g[a, 0]
                    f[a, 1] += xx * g[a, 1]
            for a in range(cells.dilatation.shape[2]):
                for n in range(count):
                    f[a, n] += (xx + yy + zz) * cells.dilatation[c, q, a, n]


@kernel
def add_forces(cells: Cells, total: Floats) -> None:
    dimension, count = cells.forces.shape[1:]
    for c in range(len(cells.nodes)):
        for n in range(count):
            for a in range(dimension):
                total[cells.nodes[c, n] * dimension + a] += cells.forces[c, a, n]


@inner
def scatter(
    nodes: Ints,
    dimension: int,
    stiffness: Floats,
    expansion: Rows,
    matrix: Rows,
    lower: bool,
    places: Indices,
) -> None:
    """Add one cell's Tᵀ K T to `matrix`. Both are by columns; the cell's go direction by direction."""
    count = len(nodes)
    for j in range(dimension * count):
        column_dof = nodes[j % count] * dimension + j // count
        for column_term in range(expansion.starts[column_dof], expansion.starts[column_dof + 1]):
            column, factor = expansion.indices[column_term], expansion.values[column_term]
            for place in range(matrix.starts[column], matrix.starts[column + 1]):
                places[matrix.indices[place]] = place
            for n in range(count):
                for a in range(dimension):
                    dof, entry = nodes[n] * dimension + a, factor * stiffness[j, a * count + n]
                    for term in range(expansion.starts[dof], expansion.starts[dof + 1]):
                        if not lower or expansion.indices[term] >= column:
                            matrix.values[places[expansion.indices[term]]] += expansion.values[term] * entry


@reordering_kernel
def add_stiffness(
    cells: Cells,
    tangent: Floats,
    expansion: Rows,
    matrix: Rows,
    lower: bool,
    scratch: Floats,
    places: Indices,
) -> None:
    """Add Tᵀ K T to `matrix`, which is by columns. With `lower`, the symmetric part's lower triangle."""
    per_cell, (dimension, count) = cells.weights.shape[1], cells.forces.shape[1:]
    size, components = dimension * count, cells.components
    b, db, stiffness = scratch[0], scratch[1], scratch[2]  # the last is by columns too
    for c in range(len(cells.nodes)):
        for j in range(size):
            for i in range(size):
                stiffness[j, i] = 0.0
        for q in range(per_cell):
            g, d = cells.gradients[c, q], tangent[cells.first_point + c * per_cell + q]
            for a in range(dimension):
                for n in range(count):
                    j = a * count + n
                    volume = cells.dilatation[c, q, a, n] if cells.dilatation.shape[2] else 0.0
                    for s in range(6):
                        b[s, j] = volume if s < 3 else 0.0
                    b[0 if components == 1 else a, j] += g[a, n]
                    for other in range(dimension if components > 1 else 0):
                        if other != a:
                            b[a + other + 2, j] = g[other, n]
                    if components == 4 and a == 0:
                        b[2, j] += g[2, n]
            for s in range(6):
                for j in range(size):
                    db[s, j] = 0.0
                for t in range(components if s < components else 0):
                    entry = cells.weights[c, q] * (0.5 * (d[s, t] + d[t, s]) if lower else d[s, t])
                    for j in range(size):
                        db[s, j] += entry * b[t, j]
            for j in range(size):
                d0, d1, d2, d3, d4, d5 = db[0, j], db[1, j], db[2, j], db[3, j], db[4, j], db[5, j]
                for i in range(size):
                    normal = d0 * b[0, i] + d1 * b[1, i] + d2 * b[2, i]
                    stiffness[j, i] += normal + d3 * b[3, i] + d4 * b[4, i] + d5 * b[5, i]
        scatter(cells.nodes[c], dimension, stiffness, expansion, matrix, lower, places)


@kernel
def add_entries(rows: Indices, columns: Indices, values: Floats, matrix: Rows, lower: bool) -> None:
    """Add single entries to `matrix`, whose pattern holds them."""
    for e in range(len(values)):
        if not lower or rows[e] >= columns[e]:
            low, high = matrix.starts[columns[e]], matrix.starts[columns[e] + 1]
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (middle, high) if matrix.indices[middle] <= rows[e] else (low, middle)
            matrix.values[low] += values[e]
