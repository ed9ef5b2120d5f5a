"""Ties unlike faces on average, so that a uniform stress crosses them undisturbed.

This is the dual mortar method (Wohlmuth, 2000), with the basis for quadratic faces of Popp, Wohlmuth, Gee
and Wall (2012). A tie at the nodes alone leaves a ripple in the stress, and creep damage feeds on it.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy import sparse

from fem.elements import element
from fem.surfaces import SurfaceFaces, scattered
from meshes.mesh import Floats, Ints

Polygon = list[tuple[float, float]]

_LENT = 0.2  # of a mid-side function to each of its corners, whose own integrals are not positive
_BULGE = 0.2  # how far a curved rim may stand out from its chord, in the chord's length


def mortar(
    followers: list[SurfaceFaces], leaders: list[SurfaceFaces], gap: float, size: int, rings: bool
) -> tuple[Ints, sparse.csr_array]:
    """The nodes of the followers that the leaders cover, and a row of weights for each of `size` nodes."""
    areas, coupling = np.zeros(size), sparse.csr_array((size, size))
    to_nodes: dict[int, dict[int, float]] = {}
    rims = list(_rims(leaders))
    for follower in followers:
        basis = _basis(follower)
        pieces = [
            _overlaps(follower, other, rim, gap, rings) for other, rim in zip(leaders, rims, strict=True)
        ]
        face, natural, weights = map(np.concatenate, list(zip(*pieces, strict=True))[:3])
        values = follower.shape.shape(natural) @ basis
        mass = np.zeros((len(follower.nodes), *basis.shape))
        np.add.at(mass, face, (weights[:, None] * values)[:, :, None] * values[:, None])
        integrals = mass.sum(axis=2)
        sizes = np.linalg.svd(mass, compute_uv=False)
        covered = sizes[:, -1] > 1e-4 * sizes[:, 0]
        dual = np.zeros_like(mass)
        dual[covered] = integrals[covered, :, None] * np.linalg.inv(mass[covered])
        tests = weights[:, None] * np.einsum("pij,pj->pi", dual[face], values)
        spread = scattered(tests, follower.nodes[face], np.arange(len(face))[:, None], (size, len(face)))
        led = [scattered(v, np.arange(len(v))[:, None], n, (len(v), size)) for *_, v, n in pieces]
        coupling += spread @ sparse.vstack(led)
        np.add.at(areas, follower.nodes[covered], integrals[covered])
        for nodes in follower.nodes[covered].tolist():
            for node, row in zip(nodes, basis.tolist(), strict=True):
                to_nodes[node] = {other: share for other, share in zip(nodes, row, strict=True) if share}
    entries = np.array([(v, i, j) for i, row in to_nodes.items() for j, v in row.items()]).reshape(-1, 3)
    rows, columns = entries[:, 1:].astype(np.int64).T
    mixing = scattered(entries[:, 0] / areas[columns], rows, columns, (size, size))
    return np.unique(rows), sparse.csr_array(mixing @ coupling)


def _basis(faces: SurfaceFaces) -> Floats:
    """(nodes, functions): the value of each function at each node."""
    kind = faces.shape.kind
    basis = np.eye(kind.node_count)
    for middle, ends in enumerate(kind.edges, len(kind.corners)):
        basis[middle, [middle, *ends]] = 1 - 2 * _LENT, _LENT, _LENT
    return basis


def _rims(surface: list[SurfaceFaces]) -> Iterator[list[list[bool]]]:
    """For each group, face and side: whether no other face has that side."""
    sides = [
        [[frozenset(pair) for pair in pairwise([*corners, corners[0]])] for corners in rows.tolist()]
        for rows in (group.nodes[:, : group.corners.shape[1]] for group in surface)
    ]
    counts = Counter(side for group in sides for face in group for side in face)
    for group in sides:
        yield [[counts[side] == 1 for side in face] for face in group]


def _flat(faces: SurfaceFaces) -> SurfaceFaces:
    kind = faces.shape.kind.of_degree(1)
    return SurfaceFaces(element(kind.name), faces.nodes[:, : kind.node_count], faces.corners)


def _frames(faces: SurfaceFaces) -> tuple[Floats, Floats]:
    """Unit tangents at the middle of each face, and its outward normal."""
    middle = np.tile(faces.shape.nodes.mean(axis=0), (len(faces.nodes), 1))
    tangents = faces.tangents(np.arange(len(middle)), middle)
    first = tangents[:, 0] / np.linalg.norm(tangents[:, 0], axis=1, keepdims=True)
    if tangents.shape[1] == 1:
        return first[:, None], first[:, ::-1] * (1, -1)
    normals = np.cross(first, tangents[:, 1])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    return np.stack([first, np.cross(normals, first)], axis=1), normals


def _overlaps(
    following: SurfaceFaces, other: SurfaceFaces, rim: list[list[bool]], gap: float, rings: bool
) -> tuple[Ints, Floats, Floats, Floats, Ints]:
    """Points of integration: own face, place on it and weight; the other's shape functions and nodes."""
    flat = _flat(following)
    (tangents, normals), facing = _frames(flat), _frames(_flat(other))[1]
    theirs, ours = other.near(following.centres, gap + following.radii.max())
    offsets, reach = (
        other.centres[theirs] - following.centres[ours],
        following.radii[ours] + other.radii[theirs],
    )
    meet = (np.linalg.norm(offsets, axis=1) < 1.1 * reach + gap) & (
        (normals[ours] * facing[theirs]).sum(axis=1) < -0.5
    )
    ours, theirs = ours[meet], theirs[meet]
    first, second = (
        (corners - following.centres[ours, None]) @ tangents[ours].swapaxes(1, 2)
        for corners in (following.corners[ours], other.corners[theirs])
    )
    pair, simplices = _common_parts(first, second, [rim[face] for face in theirs])
    simplex = element("line2" if tangents.shape[1] == 1 else "tri3")
    at, rule = simplex.load_rule
    sizes = np.abs(np.linalg.det(simplex.shape_gradient(at[:1])[0] @ simplices))
    ours, theirs = ours[pair].repeat(len(at)), theirs[pair].repeat(len(at))
    places = (simplex.shape(at) @ simplices).reshape(len(ours), tangents.shape[1])
    natural = flat.under(ours, following.centres[ours] + np.einsum("pk,pkd->pd", places, tangents[ours]))
    positions = following.at(ours, natural)
    curved, straight = (
        t @ t.swapaxes(1, 2) for t in (following.tangents(ours, natural), flat.tangents(ours, natural))
    )
    weights = np.outer(sizes, rule).ravel() * np.sqrt(np.linalg.det(curved) / np.linalg.det(straight))
    foot = other.under(theirs, positions)
    # A face farther along the normal is another part of the surface.
    weights *= np.linalg.norm(other.at(theirs, foot) - positions, axis=1) <= gap + 0.2 * following.radii[ours]
    weights *= positions[:, 0] if rings else 1.0
    return ours, natural, weights, other.shape.shape(foot), other.nodes[theirs]


def _common_parts(first: Floats, second: Floats, rims: list[list[bool]]) -> tuple[Ints, Floats]:
    """Intervals or triangles that make up the overlap of each pair of outlines, and the pair of each."""
    if first.shape[2] == 1:
        low = np.maximum(first.min(axis=1), second.min(axis=1))
        high = np.minimum(first.max(axis=1), second.max(axis=1))
        pair = np.flatnonzero(high - low > 1e-9 * np.ptp(first, axis=1))
        return pair, np.stack([low, high], axis=1)[pair]
    pairs, triangles = [], []
    for index, (polygon, window, rim) in enumerate(zip(first.tolist(), second.tolist(), rims, strict=True)):
        for (start, end), is_rim in zip(pairwise([*window, window[0]]), rim, strict=True):
            polygon = _right_of(polygon, start, end, _BULGE * is_rim)
        for side in pairwise(polygon[1:]):
            pairs.append(index)
            triangles.append([polygon[0], *side])
    corners = np.array(triangles).reshape(-1, 3, 2)
    sizes = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1]))
    kept = sizes > 1e-10 * np.ptp(first[pairs], axis=1).prod(axis=1)
    return np.array(pairs, np.int64)[kept], corners[kept]


def _right_of(polygon: Polygon, start: list[float], end: list[float], margin: float) -> Polygon:
    """The part of a convex polygon on the right of a line, or within `margin` of its length on the left."""
    dx, dy = end[0] - start[0], end[1] - start[1]
    depths = [dy * (x - start[0]) - dx * (y - start[1]) + margin * (dx * dx + dy * dy) for x, y in polygon]
    kept = []
    for i, (x, y) in enumerate(polygon):
        if (depths[i] < 0) != (depths[i - 1] < 0):
            share = depths[i] / (depths[i] - depths[i - 1])
            kept.append((x + share * (polygon[i - 1][0] - x), y + share * (polygon[i - 1][1] - y)))
        if depths[i] >= 0:
            kept.append((x, y))
    return kept
