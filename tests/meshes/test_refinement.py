"""Refinement keeps the part, its sets and its fields, and leaves no node hanging."""

from dataclasses import replace

import numpy as np
import pytest

from fem.elements import element
from fem.patches import jacobians, measure
from meshes.files import read_mesh
from meshes.formats.write_msh import msh_text
from meshes.inline import inline_mesh
from meshes.refinement import as_simplices, bisect
from meshes.refinement.corners import inner_angles
from meshes.shapes import build_shape
from meshes.topology import boundary_faces, nodes_of_faces

ELEMENTS = {"quad4": 2, "quad8": 2, "tri6": 2, "hex8": 3, "hex20": 3, "tet10": 3}


def volumes(mesh):
    (block,) = mesh.blocks
    shape = element(block.kind)
    at, weights = shape.load_rule
    return measure(jacobians(shape, mesh.points[block.nodes], at)) @ weights


def refined(mesh, rounds=3):
    refinement, rng = as_simplices(mesh), np.random.default_rng(1)
    for _ in range(rounds):
        refinement = bisect(refinement, 2 * (rng.random(len(refinement.cells)) < 0.15))
    return refinement.mesh


@pytest.mark.parametrize(("kind", "dimension"), ELEMENTS.items())
def test_a_box_keeps_its_volume_sides_and_field(kind, dimension):
    size = [3.0, 2.0, 1.0][:dimension]
    first = build_shape("box", dimension, size=size, divisions=[2] * dimension, element=kind)
    first = replace(first, point_data={"t": first.points @ size}, cell_sets={"half": np.array([0, 1])})
    mesh = refined(first)
    assert mesh.cell_count > 2 * as_simplices(first).mesh.cell_count
    assert volumes(mesh).min() > 0
    assert volumes(mesh).sum() == pytest.approx(np.prod(size))
    assert volumes(mesh)[mesh.cell_sets["half"]].sum() == pytest.approx(volumes(first)[:2].sum())
    assert mesh.point_data["t"] == pytest.approx(mesh.points @ size)
    assert mesh.points[: len(first.points)] == pytest.approx(first.points)
    # A hanging node would leave faces inside that belong to one cell only.
    assert len(boundary_faces(mesh)) == sum(map(len, mesh.face_sets.values()))
    for name, faces in mesh.face_sets.items():
        axis = "xyz".index(name[0])
        on_it = np.flatnonzero(np.isclose(mesh.points[:, axis], int(name[1]) * size[axis]))
        assert mesh.node_sets[name].tolist() == nodes_of_faces(mesh, faces).tolist() == on_it.tolist()


def test_a_wedge_is_cut_into_tetrahedra():
    nodes = [[x, y, z] for z in (0, 2) for x, y in ((0, 0), (1, 0), (0, 1))]
    assert volumes(refined(inline_mesh(nodes, [list(range(6))], 3))).sum() == pytest.approx(1.0)


@pytest.mark.parametrize("dimension", [2, 3])
def test_new_nodes_lie_on_the_curved_boundary(dimension):
    keys = {"inner": (1, 1), "outer": (2, 2), "divisions": [1, 4, 1][:dimension]}
    first = build_shape("elliptic-plate", dimension, **keys, **({"height": 1} if dimension == 3 else {}))
    mesh = bisect(start := as_simplices(first), np.full(len(start.cells), 2 * dimension)).mesh
    inner = mesh.points[mesh.node_sets["inner"], :2]
    assert len(inner) > len(first.node_sets["inner"])
    assert np.linalg.norm(inner, axis=1) == pytest.approx(1, abs=1e-4)  # a chord is 5e-3 off


@pytest.mark.parametrize(("kind", "dimension"), [("quad8", 2), ("hex20", 3)])
def test_the_written_mesh_reads_back(kind, dimension, tmp_path):
    first = build_shape("box", dimension, size=[1.0] * dimension, element=kind)
    first = replace(
        first, point_data={"t": first.points[:, 0]}, node_sets=first.node_sets | {"one": np.array([3])}
    )
    mesh = refined(first)
    (tmp_path / "a.msh").write_text(msh_text(mesh))
    read = read_mesh(tmp_path / "a.msh", dimension)
    assert (read.points == mesh.points).all()
    assert (read.blocks[0].nodes == mesh.blocks[0].nodes).all()
    assert (read.point_data["t"] == mesh.point_data["t"]).all()
    for ours, theirs in ((mesh.node_sets, read.node_sets), (mesh.face_sets, read.face_sets)):
        assert {name: members.tolist() for name, members in ours.items()} == {
            k: v.tolist() for k, v in theirs.items()
        }


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_step_has_a_corner_of_270_degrees(dimension):
    box = build_shape("box", dimension, size=[2.0] * dimension, divisions=[2, 2, 1][:dimension])
    (block,) = box.blocks
    step = replace(
        box, blocks=(replace(block, nodes=block.nodes[:3]),), node_sets={}, face_sets={}, cell_sets={}
    )
    mesh = as_simplices(step).mesh
    angles = inner_angles(mesh, np.zeros(len(mesh.points), bool))
    assert angles.max() == pytest.approx(270)
    assert mesh.points[angles.argmax(), :2] == pytest.approx([1, 1])


def test_a_crack_on_a_plane_of_symmetry_is_a_corner():
    mesh = as_simplices(build_shape("cracked-plate", 2, across=2)).mesh
    angles = inner_angles(mesh, np.isin(np.arange(len(mesh.points)), mesh.node_sets["ligament"]))
    assert mesh.points[angles > 181].tolist() == [[5, 0]]
