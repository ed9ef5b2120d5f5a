"""Running a material routine over many points, in any stress state.

A routine sees only 3D mechanical strain. Temperature tables, thermal strain, plane and uniaxial stress and
failed points are dealt with here, once, for the built-in routine and users' alike.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from constitutive import layout as at
from constitutive.compiled import entry_point, inner, kernel
from constitutive.material import Material
from constitutive.roots import newton_step, start_search
from constitutive.tensors import Floats

# Stress states, each named by the first normal component that is free of stress.
UNIAXIAL, PLANE_STRESS, TRIAXIAL = 1, 2, 3
RESIDUAL_STIFFNESS = 1e-8  # of a failed point, so that the matrix stays regular


class Points(NamedTuple):
    strain: Floats  # total; the components that the stress state leaves free are filled in
    stress: Floats
    tangent: Floats
    temperature: Floats
    rest_strain: Floats  # the thermal strain at the stress-free temperature
    volume: Floats  # the last change of volume: creep keeps it, so it predicts the free components
    failed: NDArray[np.bool_]
    old: Floats
    new: Floats


class Workspace(NamedTuple):
    """A material with the scratch arrays of one thread."""

    temperatures: Floats
    table: Floats
    young: float
    stress_state: int
    clock: Floats
    constants: Floats
    strain: Floats


def new_points(count: int, width: int) -> Points:
    tensors = (np.zeros((count, 6)), np.zeros((count, 6)), np.zeros((count, 6, 6)))
    scalars = (np.zeros(count), np.zeros(count), np.zeros(count))
    return Points(
        *tensors, *scalars, np.zeros(count, bool), np.zeros((count, width)), np.zeros((count, width))
    )


def new_workspace(material: Material, stress_state: int) -> Workspace:
    scratch = (np.zeros(at.CLOCK_SIZE), material.constants[0].copy(), np.zeros(6))
    return Workspace(material.temperatures, material.constants, material.young, stress_state, *scratch)


@inner
def _look_up(work: Workspace, temperature: float) -> None:
    grid, row = work.temperatures, 0
    while row < len(grid) - 2 and temperature > grid[row + 1]:
        row += 1
    share = min(1.0, max(0.0, (temperature - grid[row]) / (grid[row + 1] - grid[row])))
    for i in range(len(work.constants)):
        work.constants[i] = work.table[row, i] + share * (work.table[row + 1, i] - work.table[row, i])


@inner
def _condense(tangent: Floats, free: int, stiffness: float) -> None:
    """Remove the free normal strains, which move together, from the tangent."""
    for i in range(6):
        if not free <= i < 3:
            coupling = (tangent[i, 2] + (tangent[i, 1] if free == 1 else 0.0)) / stiffness
            for j in range(6):
                if not free <= j < 3:
                    tangent[i, j] -= coupling * tangent[2, j]
    for i in range(free, 3):
        for j in range(6):
            tangent[i, j] = tangent[j, i] = 0.0


@inner
def _keep_failed(work: Workspace, points: Points, p: int) -> None:
    """A failed point keeps its state, and only a residual stiffness."""
    for i in range(points.old.shape[1]):
        points.new[p, i] = points.old[p, i]
    for i in range(6):
        for j in range(6):
            points.tangent[p, i, j] = 0.0
        if not work.stress_state <= i < 3:
            points.tangent[p, i, i] = RESIDUAL_STIFFNESS * work.young * (1.0 if i < 3 else 0.5)
        points.stress[p, i] = points.tangent[p, i, i] * points.strain[p, i]


@inner
def update_range(
    routine: Callable[..., None], work: Workspace, points: Points, first: int, last: int
) -> float:
    """Update the points. Gives the largest stress over the modulus, or NaN if a point has no solution."""
    free, strain, constants = work.stress_state, work.strain, work.constants
    looked_up, peak, total = math.nan, 0.0, 0.0
    for p in range(first, last):
        old, new, stress, tangent = points.old[p], points.new[p], points.stress[p], points.tangent[p]
        if points.failed[p]:
            _keep_failed(work, points, p)
            continue
        temperature = points.temperature[p]
        if len(work.temperatures) > 1 and temperature != looked_up:
            _look_up(work, temperature)
            looked_up = temperature
        thermal = (
            constants[at.EXPANSION] * (temperature - constants[at.EXPANSION_ZERO]) - points.rest_strain[p]
        )
        lateral, size = points.volume[p], 0.0
        for i in range(6):
            strain[i] = points.strain[p, i] - (thermal if i < 3 else 0.0)
            if i < free:
                lateral -= strain[i]
            if not free <= i < 3:
                size = max(size, abs(strain[i]))
        lateral /= max(3 - free, 1)

        # In plane or uniaxial stress, search for the lateral strain that leaves no lateral stress.
        search = start_search(lateral, -math.inf, math.inf, 0.0, size + abs(lateral) + 1e-6)
        while True:
            for i in range(free, 3):
                strain[i] = search.x
            for i in range(len(old)):
                new[i] = old[i]
            routine(strain, temperature, work.clock, constants, old, new, stress, tangent)
            largest = 0.0
            for i in range(6):
                largest = max(largest, abs(stress[i]))
                total += stress[i]
            if free == TRIAXIAL:
                break
            stiffness = tangent[2, 2] + (tangent[2, 1] if free == UNIAXIAL else 0.0)
            if abs(stress[2]) <= 1e-10 * largest + work.young * (1e-14 * size + 1e-20):
                _condense(tangent, free, stiffness)
                points.volume[p] = strain[0] + strain[1] + strain[2]
                for i in range(free, 3):
                    points.strain[p, i], stress[i] = search.x + thermal, 0.0
                break
            if search.done:
                return math.nan
            search = newton_step(search, stress[2], stiffness)
        peak = max(peak, largest)
    return peak / work.young if math.isfinite(total) else math.nan


@kernel
def _update(routine: Callable[..., None], work: Workspace, points: Points, first: int, last: int) -> float:
    return update_range(routine, work, points, first, last)


def update_points(material: Material, work: Workspace, points: Points, first: int, last: int) -> float:
    """`update_range`, for Python."""
    if material.update:
        return material.update(work, points, slice(first, last))
    arguments = (material.routine, work, points, first, last)
    return entry_point(_update, *arguments)(*arguments)
