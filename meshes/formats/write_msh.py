"""Writing a mesh as gmsh's MSH 2.2 text, which most programs read. Its sets become physical groups."""

import re
from collections.abc import Iterator

import numpy as np

from meshes.cells import KINDS
from meshes.mesh import Ints, Mesh
from meshes.topology import face_groups, nodes_of_faces

_GMSH_POINT = 15


def msh_text(mesh: Mesh) -> str:
    numbers = mesh.node_numbers + max(0, 1 - mesh.node_numbers.min())  # gmsh counts from 1
    points = np.pad(mesh.points, ((0, 0), (0, 3 - mesh.dimension)))
    groups: dict[tuple[int, str], int] = {}
    cells = []
    for dimension, name, kind, nodes in _grouped_cells(mesh):
        tag = groups.setdefault((dimension, name), len(groups) + 1)
        cells += [f"{kind} 2 {tag} {tag} {_words(row)}" for row in numbers[nodes].tolist()]
    sections = [
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n",
        _section(
            "PhysicalNames",
            [f"{dimension} {tag} {_quoted(name)}" for (dimension, name), tag in groups.items()],
        ),
        _section("Nodes", _numbered(numbers, points)),
        _section("Elements", [f"{number} {cell}" for number, cell in enumerate(cells, 1)]),
    ]
    for name, values in mesh.point_data.items():
        rows = values.reshape(len(points), -1)
        heading = f"1\n{_quoted(name)}\n1\n0\n3\n0\n{rows.shape[1]}\n"
        sections.append(_section("NodeData", _numbered(numbers, rows), heading))
    return "".join(sections)


def _grouped_cells(mesh: Mesh) -> Iterator[tuple[int, str, int, Ints]]:
    """Each group's dimension and name, and its cells of one kind: gmsh's type, and their nodes."""
    cell_sets = dict(mesh.cell_sets)
    if len(np.unique(np.concatenate([[], *cell_sets.values()]))) < mesh.cell_count:
        cell_sets["every-cell"] = np.arange(mesh.cell_count)
    for name, cells in cell_sets.items():
        for first, block in mesh.indexed_blocks():
            kind, in_block = KINDS[block.kind], cells[(cells >= first) & (cells < first + len(block.nodes))]
            yield kind.dimension, name, kind.gmsh, block.nodes[in_block - first][:, _to_gmsh(block.kind)]
    for name, faces in mesh.face_sets.items():
        for face, nodes, _ in face_groups(mesh, faces):
            yield KINDS[face].dimension, name, KINDS[face].gmsh, nodes[:, _to_gmsh(face)]
    for name, nodes in mesh.node_sets.items():
        covered = nodes_of_faces(mesh, mesh.face_sets[name]) if name in mesh.face_sets else nodes[:0]
        if len(loose := np.setdiff1d(nodes, covered)):
            yield 0, name, _GMSH_POINT, loose[:, None]


def _to_gmsh(kind: str) -> Ints:
    return np.argsort(KINDS[kind].gmsh_order or range(KINDS[kind].node_count))


def _section(name: str, lines: list[str], heading: str = "") -> str:
    return "\n".join([f"${name}\n{heading}{len(lines)}", *lines, f"$End{name}\n"])


def _numbered(numbers: Ints, rows: np.ndarray) -> list[str]:
    return [f"{number} {_words(row)}" for number, row in zip(numbers.tolist(), rows.tolist(), strict=True)]


def _words(row: list[float]) -> str:
    return " ".join(map(repr, row))


def _quoted(name: str) -> str:
    return '"' + re.sub(r'["\r\n]', " ", name) + '"'
