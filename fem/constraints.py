"""Supports and ties, eliminated: displacement = expansion × free unknowns + lifting × prescribed values."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from constitutive.errors import ModelError
from fem.model import Equation, Support
from meshes.mesh import Floats, Ints, Mesh

Terms = dict[int, float]

# Directions and weights that come from typed coordinates are no better than this.
_SLACK = 1e-3


@dataclass(frozen=True, kw_only=True)
class Combination(Support):
    """Prescribes each row of `sums` × displacement. `dofs` only tell where each row acts."""

    sums: sparse.csr_array


class Join(Equation):
    """An equation found from the geometry. It is dropped where the others very nearly imply it."""


@dataclass(frozen=True)
class Constraints:
    """Prescribed values stand in slots: one for each dof, then one for each row of a Combination."""

    free: Ints
    fixed: Ints  # the dofs that supports name
    expansion: sparse.csr_array
    lifting: sparse.csr_array  # a column for each of `held`
    held: Ints  # the slots in use
    slots: tuple[Ints, ...]  # of each support
    redundant: tuple[tuple[Equation, Terms], ...]  # ties among prescribed values, which must still hold

    @property
    def slot_count(self) -> int:
        return max(self.lifting.shape[0], int(self.held.max(initial=0)) + 1)

    def reactions(self, unbalanced: Floats) -> Floats:
        """The force in each slot."""
        found = np.zeros(self.slot_count)
        found[self.held] = self.lifting.T @ unbalanced
        return found

    def check(self, prescribed: Floats) -> None:
        peak = np.abs(prescribed).max(initial=0.0) if self.redundant else 0.0
        for equation, terms in self.redundant if peak else ():
            products = [factor * prescribed[slot] for slot, factor in terms.items()]
            slack = 10 * _SLACK * peak if isinstance(equation, Join) else 1e-8 * sum(map(abs, products))
            if abs(sum(products)) > slack:
                raise ModelError(
                    f"{equation.name} contradicts the displacements that are prescribed on its nodes"
                )


def measures(support: Support, dof: int) -> sparse.csr_array:
    """The matrix that takes displacements to the values that a support prescribes."""
    if isinstance(support, Combination):
        sums = support.sums
        return sparse.csr_array((sums.data, sums.indices, sums.indptr), shape=(len(support.dofs), dof))
    count = len(support.dofs)
    return sparse.csr_array((np.ones(count), support.dofs, np.arange(count + 1)), shape=(count, dof))


def held_directions(mesh: Mesh, supports: Sequence[Support], equations: Sequence[Equation]) -> Floats:
    """For each node, the projection on the directions in which it is held on its own."""
    size = mesh.dimension
    vectors = [(equation.dofs, equation.factors) for equation in equations]
    products = np.zeros((len(mesh.points), size, size))
    for support in supports:
        if isinstance(support, Combination):
            rows = support.sums.tolil()
            vectors += zip(rows.rows, rows.data, strict=True)
        else:
            products[support.dofs // size, support.dofs % size, support.dofs % size] = 1.0
    for dofs, factors in vectors:
        if min(dofs) // size == max(dofs) // size:
            vector = np.bincount(np.mod(dofs, size), factors, size)
            products[dofs[0] // size] += np.outer(vector, vector) / (vector @ vector or 1.0)
    held = products.any(axis=(1, 2))
    products[held] = products[held] @ np.linalg.pinv(products[held], _SLACK**2, hermitian=True)
    return products


def _substitute(terms: Terms, dependent: dict[int, Terms]) -> Terms:
    """Express `terms` in independent degrees of freedom only."""
    largest = max(map(abs, terms.values()), default=0.0)
    terms = dict(terms)
    while known := [dof for dof in terms if dof in dependent]:
        for dof in known:
            factor = terms.pop(dof)
            for other, share in dependent[dof].items():
                terms[other] = terms.get(other, 0.0) + factor * share
    return {dof: factor for dof, factor in terms.items() if abs(factor) > 1e-10 * largest}


def _slots(dof: int, supports: Sequence[Support]) -> tuple[list[Ints], list[Equation]]:
    """Each support's slots, and the equations that bind those past the dofs."""
    slots, equations = [], list[Equation]()
    for support in supports:
        if not isinstance(support, Combination):
            slots.append(support.dofs)
            continue
        slots.append(dof + len(equations) + np.arange(len(support.dofs)))
        rows = support.sums.tolil()
        for slot, dofs, factors in zip(slots[-1].tolist(), rows.rows, rows.data, strict=True):
            equations.append(Join(support.name, (*dofs, slot), (*factors, -1.0)))
    return slots, equations


def eliminate(dof: int, supports: Sequence[Support], equations: Sequence[Equation]) -> Constraints:
    slots, bindings = _slots(dof, supports)
    size = dof + len(bindings)
    is_fixed = np.zeros(size, bool)
    for indices in slots:
        is_fixed[indices] = True
    dependent: dict[int, Terms] = {}
    redundant = []
    for equation in (*bindings, *sorted(equations, key=lambda equation: isinstance(equation, Join))):
        terms: Terms = {}
        for index, factor in zip(equation.dofs, equation.factors, strict=True):
            terms[index] = terms.get(index, 0.0) + factor
        largest = max((abs(factor) for index, factor in terms.items() if index < dof), default=0.0)
        terms = _substitute(terms, dependent)
        loose = {index: abs(factor) for index, factor in terms.items() if not is_fixed[index]}
        if max(loose.values(), default=0.0) <= _SLACK * largest * isinstance(equation, Join):
            redundant.append((equation, terms))
            continue
        least = 0.1 * max(loose.values())
        chosen = next(index for index, factor in loose.items() if factor >= least)
        pivot = terms.pop(chosen)
        dependent[chosen] = {index: -factor / pivot for index, factor in terms.items()}
    for index in reversed(dependent):
        dependent[index] = _substitute(dependent[index], dependent)

    independent = np.ones(dof, bool)
    independent[list(dependent)] = False
    indices = np.flatnonzero(independent)
    rows = np.array([row for row, terms in dependent.items() for _ in terms], int)
    columns = np.array([column for terms in dependent.values() for column in terms], int)
    values = np.array(
        [*np.ones(len(indices)), *(value for terms in dependent.values() for value in terms.values())]
    )
    whole = sparse.csc_array((values, (np.r_[indices, rows], np.r_[indices, columns])), shape=(dof, size))
    free = np.flatnonzero(independent & ~is_fixed[:dof])
    fixed = np.unique(np.concatenate([np.zeros(0, int), *(support.dofs for support in supports)]))
    held = np.flatnonzero(is_fixed)
    expansion, lifting = whole[:, free].tocsr(), whole[:, held].tocsr()
    return Constraints(free, fixed, expansion, lifting, held, tuple(slots), tuple(redundant))


def equal_displacement(name: str, mesh: Mesh, nodes: Ints, direction: int) -> list[Equation]:
    dofs = (nodes * mesh.dimension + direction).tolist()
    return [Equation(name, (dof, dofs[0]), (1.0, -1.0)) for dof in dofs[1:]]


def plane_section(name: str, mesh: Mesh, nodes: Ints, direction: int) -> list[Equation]:
    """The displacement in `direction` stays linear in the other coordinates."""
    offsets = np.delete(mesh.points[nodes], direction, axis=1)
    offsets = offsets - offsets.mean(axis=0)
    basis = np.column_stack([np.ones(len(nodes)), offsets / (np.abs(offsets).max(initial=0.0) or 1.0)])
    leaders, left = [], basis
    while (lengths := np.linalg.norm(left, axis=1)).max() > 1e-6:
        leaders.append(int(lengths.argmax()))
        unit = left[leaders[-1]] / lengths[leaders[-1]]
        left = left - np.outer(left @ unit, unit)
    shares = basis @ np.linalg.pinv(basis[leaders])
    dofs = nodes * mesh.dimension + direction
    return [
        Equation(name, (int(dofs[i]), *dofs[leaders].tolist()), (1.0, *(-shares[i]).tolist()))
        for i in range(len(nodes))
        if i not in leaders
    ]


def no_normal_movement(name: str, mesh: Mesh, nodes: Ints, normal: Sequence[float]) -> list[Equation]:
    axes = sorted((axis for axis, value in enumerate(normal) if value), key=lambda axis: -abs(normal[axis]))
    factors = tuple(normal[axis] for axis in axes)
    return [
        Equation(name, tuple(node * mesh.dimension + a for a in axes), factors) for node in nodes.tolist()
    ]
