"""The element loops at large strain (Miehe, Apel and Lambrecht, 2002).

A material is given E = ½ log C, with C = FᵀF, and its stress T does work on E. Along the principal axes of C,

    dE = ½ θ ∘ dC        S = θ ∘ T        dS = θ ∘ dT + Σₖ θ₂[a, k, b] (T[a, k] dC[k, b] + dC[a, k] T[k, b])

where S is the second Piola-Kirchhoff stress, and θ and θ₂ are the logarithm's divided differences. B-bar acts
on the trace of E, which is the logarithm of the change of volume. Gradients here are transposed: row j of one
holds the derivatives by the undeformed coordinate j.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from constitutive.compiled import inner, kernel
from fem.kernels import Cells, Indices, Rows, linear_stresses, scatter
from fem.large_strain.matrices import (
    IDENTITY,
    NOTHING,
    Matrix,
    Row,
    determinant,
    entrywise,
    load,
    log_bend,
    log_slope,
    plus,
    plus_transposed,
    principal,
    store,
    store_six,
    symmetric,
    times,
    transposed,
    turned,
)
from meshes.mesh import Floats, Ints

# What a point keeps, as 3 × 3 matrices along its principal axes: those axes, and what F makes of them; the
# eigenvalues of C; θ; S; the last change of F; and θ₂ T for each k.
AXES, IMAGES, SQUARES, SLOPES, STRESS, CHANGE, BENDS = range(7)
KEPT = BENDS + 3
Flags = NDArray[np.bool_]


class Motion(NamedTuple):
    """What large strain adds to Cells."""

    kept: Floats  # (cells, points, KEPT, 3, 3)
    smoothing: (
        Floats  # (cells, points, points): from traces to B-bar's addition to normal components; or empty
    )
    bars: Floats  # (cells, points, 3): in a truss, whose gradients are along the bar, its direction; or empty
    loose: Flags  # (cells, points): failed, and kept linear, so that it may take any shape
    scratch: Floats  # (cells, points)
    nodes: int  # of a cell, without its incompatible modes


@inner
def _gather(cells: Cells, c: int, displacement: Floats) -> None:
    dimension, count = cells.forces.shape[1:]
    for a in range(dimension):
        for n in range(count):
            cells.forces[c, a, n] = displacement[cells.nodes[c, n] * dimension + a]


@inner
def _slopes(g: Floats, u: Floats) -> Row:
    x = y = z = 0.0
    for n in range(len(u)):
        x, y, z = x + g[0, n] * u[n], y + g[1, n] * u[n], z + g[2, n] * u[n]
    return x, y, z


@inner
def _gradient(g: Floats, u: Floats) -> Matrix:
    x, y = _slopes(g, u[0]), _slopes(g, u[1]) if len(u) > 1 else NOTHING
    if len(u) == 3:
        return transposed((x, y, _slopes(g, u[2])))
    return (x[0], y[0], 0.0), (x[1], y[1], 0.0), (0.0, 0.0, x[2])


@inner
def _add_forces(g: Floats, weight: float, stress: Matrix, forces: Floats) -> None:
    """The transpose of `_gradient`, on the first Piola-Kirchhoff stress."""
    for a in range(len(forces)):
        third = stress[2][a] if len(forces) == 3 else stress[2][2] * (a == 0)
        x, y, z = weight * stress[0][a], weight * stress[1][a], weight * third
        for n in range(forces.shape[1]):
            forces[a, n] += x * g[0, n] + y * g[1, n] + z * g[2, n]


@inner
def _smooth(smoothing: Floats, values: Floats, additions: Floats) -> None:
    """B-bar on one cell's strains. It is its own transpose, so it serves for their stresses too."""
    for q in range(len(smoothing)):
        additions[q] = 0.0
        for r in range(len(smoothing)):
            additions[q] += smoothing[q, r] * (values[r, 0] + values[r, 1] + values[r, 2])
    for q in range(len(smoothing)):
        for i in range(3):
            values[q, i] += additions[q]


@inner
def _points(cells: Cells, c: int) -> tuple[int, int]:
    start = cells.first_point + c * cells.weights.shape[1]
    return start, start + cells.weights.shape[1]


@inner
def _clear(forces: Floats) -> None:
    for a in range(forces.shape[0]):
        for n in range(forces.shape[1]):
            forces[a, n] = 0.0


@inner
def _is_inverted(whole: Matrix, components: int) -> bool:
    return determinant(whole) <= 0.0 or (components == 4 and whole[2][2] <= 0.0)


@inner
def _have_nodes_crossed(cells: Cells, nodes: int, c: int, q: int) -> bool:
    """Incompatible modes can give a sound F to a cell whose nodes have passed through each other."""
    if nodes == cells.forces.shape[2]:
        return False
    moved = _gradient(cells.gradients[c, q, :, :nodes], cells.forces[c, :, :nodes])
    return _is_inverted(plus(IDENTITY, moved), cells.components)


@kernel
def strains(
    cells: Cells, motion: Motion, first: int, last: int, displacement: Floats, failed: Flags, out: Floats
) -> bool:
    """Gives False, and stops, at a live point that is inside out."""
    for c in range(first, last):
        _gather(cells, c, displacement)
        start, stop = _points(cells, c)
        cell_strain, dead = out[start:stop], failed[start:stop]
        for q in range(len(cell_strain)):
            kept, moved, rest = motion.kept[c, q], _gradient(cells.gradients[c, q], cells.forces[c]), IDENTITY
            if len(motion.bars):
                rest = ((motion.bars[c, q, 0], motion.bars[c, q, 1], motion.bars[c, q, 2]), NOTHING, NOTHING)
            linear, whole = plus_transposed(times(moved, transposed(rest))), plus(rest, moved)
            if motion.loose[c, q]:
                values, axes, whole = NOTHING, IDENTITY, rest
            else:
                if not (len(motion.bars) or dead[q]) and (
                    _is_inverted(whole, cells.components) or _have_nodes_crossed(cells, motion.nodes, c, q)
                ):
                    return False
                values, axes = principal(plus(linear, times(moved, transposed(moved))))
            logs = math.log1p(values[0]), math.log1p(values[1]), math.log1p(values[2])
            for a in range(3):
                kept[SQUARES, 0, a] = 1.0 + values[a]
                for b in range(a + 1):
                    slope = log_slope(1.0 + values[a], 1.0 + values[b], logs[a], logs[b])
                    kept[SLOPES, a, b] = kept[SLOPES, b, a] = slope
            store(kept[AXES], axes)
            store(kept[IMAGES], times(axes, whole))
            logarithm = turned(entrywise(IDENTITY, (logs, logs, logs)), transposed(axes))
            store_six(cell_strain[q], linear if motion.loose[c, q] else logarithm, 0.5, 1.0)
        _smooth(motion.smoothing[c], cell_strain, motion.scratch[c])
    return True


@kernel
def cell_forces(cells: Cells, motion: Motion, first: int, last: int, strain: Floats, stress: Floats) -> None:
    """Also turns the material's stress into Cauchy's, which in a truss stays along the bar."""
    for c in range(first, last):
        start, stop = _points(cells, c)
        cell_stress, strained = stress[start:stop], strain[start:stop]
        _smooth(motion.smoothing[c], cell_stress, motion.scratch[c])
        _clear(cells.forces[c])
        for q in range(len(cell_stress)):
            kept, firm = motion.kept[c, q], 0.0 if motion.loose[c, q] else 1.0
            axes, images = load(kept[AXES]), load(kept[IMAGES])
            conjugate = turned(symmetric(cell_stress[q]), axes)
            second = entrywise(load(kept[SLOPES]), conjugate)
            carried = times(second, images)
            _add_forces(
                cells.gradients[c, q], cells.weights[c, q], times(transposed(axes), carried), cells.forces[c]
            )
            for a in range(3):
                for b in range(a + 1):
                    kept[STRESS, a, b] = kept[STRESS, b, a] = firm * second[a][b]
                    for k in range(3):
                        bend = firm * log_bend(kept[SQUARES, 0], kept[SLOPES], a, k, b)
                        kept[BENDS + k, a, b], kept[BENDS + k, b, a] = (
                            bend * conjugate[a][k],
                            bend * conjugate[b][k],
                        )
            density = math.exp(-firm * (strained[q, 0] + strained[q, 1] + strained[q, 2]))
            kirchhoff = symmetric(cell_stress[q]) if len(motion.bars) else times(transposed(images), carried)
            store_six(cell_stress[q], kirchhoff, density, density)


@inner
def _stretching(kept: Floats) -> Matrix:
    """dC, along the principal axes."""
    return plus_transposed(times(load(kept[CHANGE]), transposed(load(kept[IMAGES]))))


@inner
def _strain_change(cells: Cells, motion: Motion, c: int, changes: Floats) -> None:
    """From one cell's change of displacement, in `cells.forces`."""
    start, stop = _points(cells, c)
    for q in range(stop - start):
        kept = motion.kept[c, q]
        axes = load(kept[AXES])
        store(kept[CHANGE], times(axes, _gradient(cells.gradients[c, q], cells.forces[c])))
        store_six(
            changes[start + q],
            turned(entrywise(load(kept[SLOPES]), _stretching(kept)), transposed(axes)),
            0.5,
            1.0,
        )
    _smooth(motion.smoothing[c], changes[start:stop], motion.scratch[c])


@inner
def _force_change(cells: Cells, motion: Motion, c: int, changes: Floats) -> None:
    """From the cell's changes of stress, and the change of shape that `_strain_change` has kept."""
    start, stop = _points(cells, c)
    _smooth(motion.smoothing[c], changes[start:stop], motion.scratch[c])
    _clear(cells.forces[c])
    for q in range(stop - start):
        kept = motion.kept[c, q]
        axes, (x, y, z) = load(kept[AXES]), _stretching(kept)
        bent = plus(entrywise(load(kept[BENDS]), (x, x, x)), entrywise(load(kept[BENDS + 1]), (y, y, y)))
        bent = plus_transposed(plus(bent, entrywise(load(kept[BENDS + 2]), (z, z, z))))
        second = plus(bent, entrywise(load(kept[SLOPES]), turned(symmetric(changes[start + q]), axes)))
        carried = plus(times(second, load(kept[IMAGES])), times(load(kept[STRESS]), load(kept[CHANGE])))
        _add_forces(
            cells.gradients[c, q], cells.weights[c, q], times(transposed(axes), carried), cells.forces[c]
        )


@kernel
def strain_changes(
    cells: Cells, motion: Motion, first: int, last: int, displacement: Floats, changes: Floats
) -> None:
    for c in range(first, last):
        _gather(cells, c, displacement)
        _strain_change(cells, motion, c, changes)


@kernel
def force_changes(cells: Cells, motion: Motion, first: int, last: int, changes: Floats) -> None:
    for c in range(first, last):
        _force_change(cells, motion, c, changes)


@kernel
def cell_matrices(
    cells: Cells, motion: Motion, first: int, last: int, tangent: Floats, changes: Floats, matrices: Floats
) -> None:
    """Each degree of freedom moves in turn, which fills in the cells' stiffness by columns."""
    count = cells.forces.shape[2]
    for c in range(first, last):
        for j in range(matrices.shape[1]):
            _clear(cells.forces[c])
            cells.forces[c, j // count, j % count] = 1.0
            _strain_change(cells, motion, c, changes)
            linear_stresses(cells, c, c + 1, tangent, changes)
            _force_change(cells, motion, c, changes)
            for a in range(cells.forces.shape[1]):
                for n in range(count):
                    matrices[c - first, j, a * count + n] = cells.forces[c, a, n]


@kernel
def add_matrices(
    nodes: Ints, matrices: Floats, expansion: Rows, matrix: Rows, lower: bool, places: Indices
) -> None:
    size = matrices.shape[1]
    for c in range(len(nodes)):
        cell_matrix = matrices[c]
        for j in range(size if lower else 0):
            for i in range(j):
                cell_matrix[j, i] = cell_matrix[i, j] = 0.5 * (cell_matrix[j, i] + cell_matrix[i, j])
        scatter(nodes[c], size // nodes.shape[1], cell_matrix, expansion, matrix, lower, places)
