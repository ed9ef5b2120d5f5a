"""The check that supports and ties hold every piece of a mesh."""

import numpy as np
from scipy import sparse

from constitutive.errors import ModelError
from fem.constraints import Constraints
from fem.model import Body
from meshes.mesh import Floats, Ints

MAX_PIECES = 200


def pieces(node_count: int, cells: list[Ints]) -> Ints:
    """Label each node with the lowest node that cells connect it to."""
    labels = np.arange(node_count)
    while True:
        before = labels.copy()
        for nodes in cells:
            np.minimum.at(labels, before[nodes], before[nodes].min(axis=1, keepdims=True))
        while (labels[labels] != labels).any():
            labels = labels[labels]
        if (labels == before).all():
            return labels


def _motions(body: Body, points: Floats) -> dict[str, Floats]:
    dimension = points.shape[1]
    shifts = {
        f"move along {'xyz'[a]}": np.tile(np.eye(dimension)[a], (len(points), 1)) for a in range(dimension)
    }
    if body.idealisation == "axisymmetric":
        return {"move along y": shifts["move along y"]}
    arms = np.pad(points - points.mean(axis=0), ((0, 0), (0, 3 - dimension)))
    arms /= np.abs(arms).max() or 1.0
    axes = {1: (), 2: (2,), 3: (0, 1, 2)}[dimension]
    return shifts | {f"turn about {'xyz'[a]}": np.cross(np.eye(3)[a], arms)[:, :dimension] for a in axes}


def check_held(body: Body, constraints: Constraints) -> None:
    mesh = body.mesh
    labels = pieces(len(mesh.points), [block.nodes for block in mesh.blocks])
    roots = np.unique(labels)
    if len(roots) > MAX_PIECES:
        raise ModelError(f"the mesh falls into {len(roots)} separate pieces; merge its coincident nodes")
    blocks, order, owners = [], [], []
    for root in roots:
        nodes = np.flatnonzero(labels == root)
        motions = _motions(body, mesh.points[nodes])
        modes = np.stack([motion.ravel() for motion in motions.values()], axis=1)
        sizes, mixes = np.linalg.eigh(modes.T @ modes)
        mixes = mixes[:, sizes > 1e-12 * sizes.max()]  # a straight truss cannot turn about itself
        blocks.append(sparse.csr_array(modes @ mixes))
        order.append((nodes[:, None] * mesh.dimension + np.arange(mesh.dimension)).ravel())
        owners.append((root, list(motions), mixes))
    modes = sparse.block_diag(blocks, format="csr")[np.argsort(np.concatenate(order))]
    modes.resize(body.dof, modes.shape[1])
    violation = modes - constraints.expansion @ modes[constraints.free]
    sizes, mixes = np.linalg.eigh((violation.T @ violation).toarray())
    loose = mixes[:, sizes < 1e-13 * max(sizes.max(), 1.0)]
    for root, names, basis in owners:
        of_piece, loose = loose[: basis.shape[1]], loose[basis.shape[1] :]
        shares = ((basis @ of_piece) ** 2).sum(axis=1)
        if shares.sum() > 1e-6:
            free = [name for name, share in zip(names, shares, strict=True) if share > 0.3 * shares.max()]
            which = "the part" if len(roots) == 1 else f"the piece that holds node {mesh.node_numbers[root]}"
            raise ModelError(
                f"the supports leave a rigid-body motion free: {which} can {' and '.join(free)}. "
                "Add a support that stops it"
            )
