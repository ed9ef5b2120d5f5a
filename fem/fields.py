"""From integration points to nodes, and from nodes to any place in the mesh."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fem.elements import Element, element
from fem.patches import Patch
from meshes.mesh import Floats, Ints, Mesh

NEARLY_INSIDE = 0.02  # of a cell's size: a place on a curved boundary may lie just outside the mesh


class LinePlaces(NamedTuple):
    distance: Floats
    weights: sparse.csr_array  # from nodal values
    inside: np.ndarray


class NodalFields:
    """Values are extrapolated to the nodes, and averaged among the cells of one material."""

    def __init__(self, mesh: Mesh, patches: list[Patch], materials: list[int]) -> None:
        """`materials` gives each part's number; parts that share one are averaged together."""
        count = max(materials) + 1
        keys = [patch.cells.nodes * count + materials[patch.part] for patch in patches]
        distinct = np.unique(np.concatenate([key.ravel() for key in keys]))
        self.source: Ints = distinct // count  # each output node's node in the solver's mesh
        nodes = [np.empty_like(block.nodes) for block in mesh.blocks]
        pieces = []
        for patch, key in zip(patches, keys, strict=True):
            renumbered = np.searchsorted(distinct, key)
            for (first, block), target in zip(mesh.indexed_blocks(), nodes, strict=True):
                if first <= patch.indices[0] < first + len(block.nodes):
                    target[patch.indices - first] = renumbered
            weights = patch.element.extrapolation.T
            shape = (len(renumbered), *weights.shape)
            entries = (
                np.broadcast_to(weights, shape).ravel(),
                np.broadcast_to(renumbered[:, None], shape).ravel(),
            )
            starts = np.arange(0, entries[0].size + 1, shape[2])
            pieces.append(sparse.csc_array((*entries, starts), shape=(len(distinct), len(starts) - 1)))
        total = sparse.hstack(pieces, format="csc").tocsr()
        self.from_points = sparse.diags_array(1 / total.sum(axis=1)) @ total
        blocks = tuple(
            replace(block, nodes=renumbered) for block, renumbered in zip(mesh.blocks, nodes, strict=True)
        )
        self.mesh = Mesh(mesh.points[self.source], blocks, mesh.node_numbers[self.source], {}, mesh.cell_sets)


def _natural_coordinates(shape: Element, coordinates: Floats, targets: Floats) -> tuple[Floats, Floats]:
    """Invert each cell's mapping for its target. Also gives how far outside the cell the target is."""
    natural = np.tile(shape.nodes.mean(axis=0), (len(targets), 1))
    for _ in range(12):
        miss = targets - (shape.shape(natural)[:, None] @ coordinates)[:, 0]
        jacobian = shape.shape_gradient(natural) @ coordinates
        normal = jacobian @ jacobian.swapaxes(1, 2)
        normal += 1e-14 * np.trace(normal, axis1=1, axis2=2)[:, None, None] * np.eye(natural.shape[1])
        change = np.linalg.solve(normal, jacobian @ miss[..., None])[..., 0]
        natural, before = np.clip(natural + change, -1.5, 1.5), natural
        if np.abs(natural - before).max() < 1e-12:
            break
    distance = np.linalg.norm(miss, axis=1) / np.ptp(coordinates, axis=1).max(axis=1)
    return natural, np.maximum(shape.outside(natural), np.where(distance > 1e-6, distance, -1.0))


def interpolation(mesh: Mesh, places: Floats) -> tuple[sparse.csr_array, np.ndarray]:
    """The matrix from nodal values to `places`, and whether each place is in the mesh."""
    best = np.full(len(places), NEARLY_INSIDE)
    width = max(block.nodes.shape[1] for block in mesh.blocks)
    columns, weights = np.zeros((len(places), width), int), np.zeros((len(places), width))
    for block in mesh.blocks if len(places) else ():
        coordinates, shape = mesh.points[block.nodes], element(block.kind)
        low, high = coordinates.min(axis=1), coordinates.max(axis=1)
        margin = 0.1 * (high - low).max(axis=1, keepdims=True)
        low, high = low - margin, high + margin
        near = np.flatnonzero(((low <= places.max(axis=0)) & (high >= places.min(axis=0))).all(axis=1))
        low, high = low[near], high[near]
        pairs = [
            (i, cell) for i, p in enumerate(places) for cell in near[((low <= p) & (p <= high)).all(axis=1)]
        ]
        if not pairs:
            continue
        asked, cells = np.array(pairs).T
        natural, outside = _natural_coordinates(shape, coordinates[cells], places[asked])
        for i, cell, values, distance in zip(asked, cells, shape.shape(natural), outside, strict=True):
            if distance < best[i] - 1e-9:
                best[i], weights[i] = distance, 0.0
                columns[i, : len(values)], weights[i, : len(values)] = block.nodes[cell], values
    weights[np.abs(weights) < 1e-10] = 0.0
    entries = (weights.ravel(), columns.ravel(), np.arange(0, weights.size + 1, width))
    matrix = sparse.csr_array(entries, shape=(len(places), len(mesh.points)))
    matrix.eliminate_zeros()
    return matrix, best < NEARLY_INSIDE
