"""Elements. Each is a cell kind, the monomials that its shape functions span, and a rule of integration."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import product

import numpy as np

from meshes.cells import KINDS, CellKind, Indices
from meshes.mesh import Floats

Rule = tuple[Floats, Floats]  # natural coordinates and weights


def _gauss(count: int) -> Rule:
    inner = {1: 0.0, 2: 3**-0.5, 3: 0.6**0.5}[count]
    weights = {1: [2.0], 2: [1.0, 1.0], 3: [5 / 9, 8 / 9, 5 / 9]}[count]
    return np.linspace(-inner, inner, count)[:, None], np.array(weights)


def _product(rules: Sequence[Rule]) -> Rule:
    points, weights = zip(*rules, strict=True)
    return np.array([np.concatenate(coordinates) for coordinates in product(*points)]), np.prod(
        list(product(*weights)), axis=1
    )


def _simplex(count: int, dimension: int) -> Rule:
    """The centroid for a count of 1; else a point toward each corner, which is exact for quadratics."""
    volume = 0.5 if dimension == 2 else 1 / 6
    if count == 1:
        return np.full((1, dimension), 1 / (dimension + 1)), np.array([volume])
    low = (dimension + 2 - (dimension + 2) ** 0.5) / ((dimension + 1) * (dimension + 2))
    points = low + (1 - (dimension + 1) * low) * np.eye(dimension + 1)[:, 1:]
    return points, np.full(dimension + 1, volume / (dimension + 1))


def _collapsed(dimension: int) -> Rule:
    """A 3-point Gauss rule on the square or cube, collapsed onto the simplex."""
    points, weights = _product([_gauss(3)] * dimension)
    points, weights = (points + 1) / 2, weights / 2**dimension
    for axis in range(1, dimension):
        room = 1 - points[:, :axis].sum(axis=1)
        points[:, axis], weights = points[:, axis] * room, weights * room
    return points, weights


def monomials(powers: np.ndarray, points: Floats) -> Floats:
    return np.prod(points[:, None, :] ** powers, axis=2)


@dataclass(frozen=True)
class Element:
    kind: CellKind
    orders: Indices  # of its rule, as CellKind.rule
    volume_terms: int  # B-bar projects the change of volume on this many of 1, x, y, z; 0 for none
    modes: int = 0

    @cached_property
    def nodes(self) -> Floats:
        corners = np.array(self.kind.corners)
        return np.vstack([corners, *(corners[list(edge)].mean(axis=0) for edge in self.kind.edges)])

    def _by_simplex(self, columns: np.ndarray) -> list[np.ndarray]:
        return np.split(columns, np.cumsum(self.kind.outline.simplices)[:-1], axis=1)

    def _powers(self, degrees: Indices | np.ndarray | int) -> np.ndarray:
        """Complete polynomials on each simplex, quadratic on one at a time: the serendipity family."""
        every = np.array(list(product(range(3), repeat=self.kind.dimension)))
        totals = np.stack([part.sum(axis=1) for part in self._by_simplex(every)], axis=1)
        return every[(totals <= degrees).all(axis=1) & ((totals == 2).sum(axis=1) <= 1)]

    @cached_property
    def powers(self) -> np.ndarray:
        return self._powers(self.kind.degree)

    @cached_property
    def _coefficients(self) -> Floats:
        return np.asarray(np.linalg.inv(monomials(self.powers, self.nodes)), float)

    def _rule(self, orders: Indices) -> Rule:
        pairs = zip(orders, self.kind.outline.simplices, strict=True)
        return _product([_gauss(order) if size == 1 else _simplex(order, size) for order, size in pairs])

    @cached_property
    def rule(self) -> Rule:
        return self._rule(self.orders)

    @cached_property
    def load_rule(self) -> Rule:
        """A finer rule, for loads."""
        return _product(
            [_gauss(3) if size == 1 else _collapsed(size) for size in self.kind.outline.simplices]
        )

    def shape(self, points: Floats) -> Floats:
        """(points, nodes)"""
        return monomials(self.powers, points) @ self._coefficients

    def shape_gradient(self, points: Floats) -> Floats:
        """(points, natural directions, nodes)"""
        lowered = [np.maximum(self.powers - unit, 0) for unit in np.eye(self.kind.dimension, dtype=int)]
        slopes = [monomials(powers, points) * self.powers[:, axis] for axis, powers in enumerate(lowered)]
        return np.stack(slopes, axis=1) @ self._coefficients

    @cached_property
    def extrapolation(self) -> Floats:
        """(nodes, integration points): a polynomial fitted to the points, taken at the nodes."""
        powers = self._powers(np.subtract(self.orders, 1))
        return monomials(powers, self.nodes) @ np.linalg.pinv(monomials(powers, self.rule[0]))

    @cached_property
    def temperature_shape(self) -> Floats:
        """(integration points, nodes). A degree below the displacement, so that the strain can follow it."""
        if self.modes:  # which make room for a linear strain
            linear = np.column_stack([np.ones(len(self.rule[0])), self.rule[0]])
            return np.asarray(linear @ np.linalg.pinv(linear) @ self.shape(self.rule[0]), float)
        orders = tuple(min(order, self.kind.degree) for order in self.orders)
        samples, powers = self._rule(orders)[0], self._powers(np.subtract(orders, 1))
        return monomials(powers, self.rule[0]) @ np.linalg.solve(
            monomials(powers, samples), self.shape(samples)
        )

    @cached_property
    def corner_shape(self) -> Floats:
        """(integration points, corners): of the linear cell with the same corners."""
        powers = self._powers(1)
        return monomials(powers, self.rule[0]) @ np.linalg.inv(monomials(powers, np.array(self.kind.corners)))

    def outside(self, points: Floats) -> Floats:
        """How far each point is outside the cell, in units of the cell's size; negative inside."""
        distances = [
            (np.abs(natural[:, 0]) - 1) / 2
            if natural.shape[1] == 1
            else np.maximum(-natural.min(axis=1), natural.sum(axis=1) - 1)
            for natural in self._by_simplex(points)
        ]
        return np.max(distances, axis=0)


@cache
def element(kind: str, integration: str = "reduced", bbar: bool = True, modes: int = 0) -> Element:
    """Without `bbar`, quadratic cells are left free to lock. Linear ones would be of no use without it."""
    cell = KINDS[kind]
    if modes:  # they take up a linear change of volume, so the pressure may be linear, as bending needs
        return Element(cell, cell.rule, 1 + cell.dimension, modes)
    if cell.full_rule and integration == "reduced":
        return Element(cell, cell.rule, volume_terms=0)
    return Element(cell, cell.full_rule or cell.rule, cell.volume_terms if bbar or cell.degree == 1 else 0)
