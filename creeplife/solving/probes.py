"""Where a case's probes and lines lie in the mesh, as weights on nodes and integration points."""

import numpy as np
from scipy import sparse

from cases.errors import InputError, blame
from cases.fe_model import in_plane
from cases.schema.case import LineTable, Probe
from fem.fields import LinePlaces, NodalFields, interpolation
from fem.patches import Patch
from meshes.mesh import Ints, Mesh


def line_places(line: LineTable, mesh: Mesh) -> LinePlaces:
    with blame(f"line '{line.name}'"):
        places = np.linspace(
            in_plane(line.start, mesh, "start"), in_plane(line.end, mesh, "end"), line.points
        )
        weights, inside = interpolation(mesh, places)
        if not inside.any():
            raise InputError("it does not pass through the mesh; move it")
    return LinePlaces(np.linalg.norm(places - places[0], axis=1), weights, inside)


def probe_weights(
    probes: list[Probe], nodal: NodalFields, patches: list[Patch]
) -> tuple[sparse.csr_array, sparse.csr_array]:
    """A row for each probe: from the nodes of `nodal.mesh`, and from the integration points."""
    mesh = nodal.mesh
    with blame("probe"):
        placed = [row for row, probe in enumerate(probes) if probe.at]
        places = [in_plane(probe.at, mesh, "at") for probe in probes if probe.at]
        weights, inside = interpolation(mesh, np.reshape(places, (-1, mesh.dimension)))
        if not inside.all():
            probe, low, high = probes[placed[inside.argmin()]], mesh.points.min(0), mesh.points.max(0)
            raise InputError(
                f"'{probe.name}' at {probe.at} is outside the mesh, which spans {low.tolist()} to "
                f"{high.tolist()}; move it"
            )
        from_nodes = sparse.csr_array(np.eye(len(probes))[:, placed]) @ weights
        from_points = from_nodes @ nodal.from_points
        for row, probe in enumerate(probes):
            if probe.bar is not None:
                from_nodes, from_points = from_nodes.tolil(), from_points.tolil()
                ends, point = _bar(probe, mesh, patches)
                from_nodes[row, ends], from_points[row, point] = 0.5, 1.0
    return from_nodes.tocsr(), from_points.tocsr()


def _bar(probe: Probe, mesh: Mesh, patches: list[Patch]) -> tuple[Ints, int]:
    """Its two nodes, and its one integration point."""
    for first, block in mesh.indexed_blocks():
        if (rows := np.flatnonzero(block.numbers == probe.bar)).size:
            cells = np.concatenate([patch.indices for patch in patches])
            return block.nodes[rows[0], :2], int(np.flatnonzero(cells == first + rows[0])[0])
    raise InputError(f"'{probe.name}': the mesh has no bar {probe.bar}; give the number of one of its cells")
