import math
import random
from contextlib import contextmanager, suppress

import meshio
import numpy as np
import pytest

from meshes.errors import MeshError
from meshes.files import read_mesh
from meshes.select import cells_on, faces_on, nodes_on
from meshes.shapes import build_shape

# Two triangles, one clockwise and one listed twice; gaps in the numbers; a group without a name.
SQUARE = """$MeshFormat
2.2 0 8
$EndMeshFormat
$PhysicalNames
4
1 1 "left side"
2 1 "plate"
2 2 "wärme"
1 3 "diagonal"
$EndPhysicalNames
$Nodes
4
40 0 1 0
10 0 0 0
20 1 0 0
30 1 1 0
$EndNodes
$Elements
6
1 15 2 9 1 30
2 1 2 1 1 10 40
3 1 2 3 1 10 30
7 2 2 1 1 10 20 30
8 2 2 1 1 10 40 30
9 2 2 2 1 10 40 30
$EndElements
$NodeData
1
"T"
1
0.0
3
0
1
4
20 2.5
10 1.5
30 3.5
40 4.5
$EndNodeData
"""
DISC = 'SetFactory("OpenCASCADE");\nDisk(1) = {0, 0, 0, 2};\n'


def written(folder, text, name="part.msh", encoding="utf-8"):
    (folder / name).write_bytes(text.encode(encoding))
    return folder / name


@contextmanager
def block(gmsh, bricks, complete=False):
    """A quadratic 1 × 2 × 3 block, with overlapping groups."""
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.model.occ.addBox(0, 0, 0, 1, 2, 3)
        gmsh.model.occ.synchronize()
        for name, dimension, tags in [("a", 3, [1]), ("b", 3, [1]), ("x1", 2, [2]), ("xs", 2, [1, 2])]:
            gmsh.model.addPhysicalGroup(dimension, tags, name=name)
        gmsh.model.addPhysicalGroup(1, [1], name="edge")
        gmsh.model.mesh.setSize(gmsh.model.getEntities(0), 1.5)
        if bricks:
            gmsh.model.mesh.setTransfiniteAutomatic()
        gmsh.model.mesh.generate(3)
        gmsh.option.setNumber("Mesh.SecondOrderIncomplete", not complete)
        gmsh.model.mesh.setOrder(2)
        yield
    finally:
        gmsh.finalize()


def assert_is_the_block(mesh, measure):
    assert measure.volume(mesh) == pytest.approx(6)
    assert len(cells_on(mesh, "a")) == len(cells_on(mesh, "b")) == mesh.cell_count
    assert measure.normal(mesh, faces_on(mesh, "x1")) == pytest.approx([6, 0, 0], abs=1e-9)
    assert (
        nodes_on(mesh, "xs").tolist()
        == np.flatnonzero(np.isclose(abs(mesh.points[:, 0] - 0.5), 0.5)).tolist()
    )
    assert mesh.points[nodes_on(mesh, "edge"), :2] == pytest.approx(0)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_numbers_groups_and_fields(tmp_path, encoding, newline, measure):
    mesh = read_mesh(written(tmp_path, SQUARE.replace("\n", newline), encoding=encoding), 2, scale=2)
    assert measure.volume(mesh) == pytest.approx(4)
    assert mesh.blocks[0].numbers[cells_on(mesh, "wärme")].tolist() == [8]
    assert len(cells_on(mesh, "plate")) == 2
    assert mesh.node_numbers[nodes_on(mesh, "9")].tolist() == [30]
    assert measure.normal(mesh, faces_on(mesh, "left side")) == pytest.approx([-2, 0])
    assert mesh.point_data["T"] == pytest.approx(mesh.node_numbers / 10 + 0.5)


def test_an_inner_line_has_nodes_but_takes_no_pressure(tmp_path):
    mesh = read_mesh(written(tmp_path, SQUARE), 2)
    assert len(nodes_on(mesh, "diagonal")) == 2
    with pytest.raises(MeshError, match="no faces on the boundary"):
        faces_on(mesh, "diagonal")


def test_unnamed_groups_that_share_a_number_stay_apart(tmp_path):
    text = SQUARE.replace("PhysicalNames", "Comments").replace("1 15 2 9", "1 15 2 1")
    mesh = read_mesh(written(tmp_path, text), 2)
    assert {*mesh.node_sets, *mesh.cell_sets} == {"point-1", "curve-1", "surface-1", "2", "3", "all"}


@pytest.mark.parametrize("bricks", [False, True])
@pytest.mark.parametrize("binary", [0, 1])
@pytest.mark.parametrize(("version", "save_all"), [(2.2, 0), (4.1, 0), (4.1, 1)])
def test_what_gmsh_writes(tmp_path, bricks, binary, version, save_all, gmsh, measure):
    path = tmp_path / "block.msh"
    with block(gmsh, bricks):
        for option, value in {"MshFileVersion": version, "Binary": binary, "SaveAll": save_all}.items():
            gmsh.option.setNumber(f"Mesh.{option}", value)
        gmsh.option.setNumber("Mesh.SaveParametric", save_all)
        gmsh.write(str(path))
        tags, points, _ = gmsh.model.mesh.getNodes()
        view = gmsh.view.add("z")
        gmsh.view.addHomogeneousModelData(view, 0, "", "NodeData", tags, points[2::3])
        gmsh.option.setNumber("PostProcessing.SaveMesh", 0)
        gmsh.view.write(view, str(path), append=True)
    mesh = read_mesh(path, 3)
    assert_is_the_block(mesh, measure)
    assert mesh.notes == ()
    if version > 4:  # gmsh renumbers the nodes for 2.2, but not those of the appended field
        assert mesh.point_data["z"] == pytest.approx(mesh.points[:, 2])


def test_27_node_bricks_are_reduced(tmp_path, gmsh, measure):
    with block(gmsh, bricks=True, complete=True):
        gmsh.write(str(tmp_path / "block.msh"))
    mesh = read_mesh(tmp_path / "block.msh", 3)
    assert_is_the_block(mesh, measure)
    assert len(mesh.notes) == 1 and "27-node" in mesh.notes[0]


@pytest.mark.parametrize("bricks", [False, True])
def test_med_in_its_own_node_order(tmp_path, bricks, gmsh, measure):
    with block(gmsh, bricks):
        gmsh.write(str(tmp_path / "block.med"))
    assert_is_the_block(read_mesh(tmp_path / "block.med", 3), measure)


@pytest.mark.parametrize("suffix", ["vtu", "xdmf", "med"])
@pytest.mark.parametrize(("element", "kind"), [("hex20", "hexahedron20"), ("tet10", "tetra10")])
def test_what_meshio_writes(tmp_path, monkeypatch, suffix, element, kind, measure):
    box = build_shape("box", 3, size=[1, 2, 3], divisions=[2, 1, 1], element=element)
    nodes = box.blocks[0].nodes
    right = (box.points[nodes, 0].mean(axis=1) > 0.5).astype(int)
    data = {"point_data": {"T": box.points[:, 1]}, "cell_data": {"zone": [right]}}
    with monkeypatch.context() as patch:
        patch.chdir(tmp_path)
        meshio.Mesh(box.points, [(kind, nodes)], **data).write(f"box.{suffix}")
    path = tmp_path / f"box.{suffix}"
    mesh = read_mesh(path, 3)
    assert measure.volume(mesh) == pytest.approx(6)
    assert mesh.point_data["T"] == pytest.approx(mesh.points[:, 1])
    if suffix != "med":
        assert cells_on(mesh, "zone-1").tolist() == np.flatnonzero(right).tolist()
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(MeshError, match="cannot be read"):
        read_mesh(path, 3)


def test_cells_that_meshio_skips_are_not_lost(tmp_path):
    path = tmp_path / "part.vtu"
    cells = [("triangle", [[0, 1, 2]]), ("quad", [[0, 1, 2, 3]])]
    meshio.vtu.write(path, meshio.Mesh(np.eye(4)[:, :3], cells), binary=False)
    path.write_text(path.read_text().replace("\n5\n9\n", "\n5\n6\n"))
    with pytest.raises(MeshError, match="not supported"):
        read_mesh(path, 2)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2.2 0 8", "4.0 0 8", "version 4.0"),
        ("$Nodes\n4", "$Nodes\n5", "less than its counts"),
        ("$Nodes\n4", "$Nodes\n4000000000", "limit"),
        ("$Elements\n6", "$Elements\n5", "more than its counts"),
        ("20 1 0 0", "20 1,0 0 0", "line 15 has '1,0'"),
        ("20 1 0 0", "10 1 0 0", "node 10 twice"),
        ("10 20 30", "10 21 30", "cell 7 names a node"),
        ("7 2 2", "7 7 2", "pyramid"),
        ("$EndElements", "", "cut short"),
    ],
)
def test_damage_is_named(tmp_path, old, new, message):
    with pytest.raises(MeshError, match=f"part.msh: .*{message}"):
        read_mesh(written(tmp_path, SQUARE.replace(old, new)), 2)


@pytest.mark.parametrize("binary", [0, 1])
@pytest.mark.parametrize("version", [2.2, 4.1])
def test_mutated_files_never_crash_and_cut_ones_never_pass(tmp_path, binary, version, gmsh):
    path = tmp_path / "block.msh"
    with block(gmsh, bricks=True):
        gmsh.option.setNumber("Mesh.MshFileVersion", version)
        gmsh.option.setNumber("Mesh.Binary", binary)
        gmsh.write(str(path))
    data, rng = path.read_bytes(), random.Random(1)
    for _ in range(100):
        at = rng.randrange(len(data) - 2)
        path.write_bytes(data[:at] + bytes([rng.choice(b"-9 .\n\0\xff")]) + data[at + rng.randrange(2) :])
        with suppress(MeshError), np.errstate(all="ignore"):
            read_mesh(path, 3)
        path.write_bytes(data[:at])
        with pytest.raises(MeshError):
            read_mesh(path, 3)


def test_requests_that_do_not_fit_the_file(tmp_path):
    path = written(tmp_path, SQUARE)
    for arguments, message in [
        ((path, 3), "no 3D cells"),
        ((path, None), "holds 2D cells"),
        ((path, 2, 0.5), "already a mesh"),
        ((written(tmp_path, DISC, "wide.geo", "utf-16"), 2), "UTF-16"),
        ((written(tmp_path, SQUARE, "wide.msh", "utf-16"), 2), "UTF-16"),
        ((written(tmp_path, "<Piece a='1'/>" * 2, "split.vtu"), 2), "2 pieces"),
        ((written(tmp_path, "<Piece a='1'/>" * 2, "wide.vtu", "utf-16"), 2), "UTF-16"),
        ((tmp_path / "none.msh", 2), "no such file"),
        ((written(tmp_path, "solid", "part.stl"), 2), "suffix"),
    ]:
        with pytest.raises(MeshError, match=message):
            read_mesh(*arguments)


@pytest.mark.parametrize("name", ["part.msh", "part.step"])
def test_a_script_under_another_name_is_not_run(tmp_path, name):
    trace = tmp_path / "ran.txt"
    with pytest.raises(MeshError):
        read_mesh(written(tmp_path, f'Printf("ran") > "{trace.as_posix()}";\n{DISC}', name), 2)
    assert not trace.exists()


def test_geo_is_meshed_with_curved_quadratic_cells(tmp_path, gmsh, measure):
    path = written(tmp_path, DISC + 'Physical Curve("rim") = {1};\nRecombine Surface{1};\n', "disc.geo")
    mesh = read_mesh(path, 2, cell_size=4, scale=10)
    assert {block.kind for block in mesh.blocks} <= {"quad8", "tri6"}
    assert measure.volume(mesh) == pytest.approx(400 * math.pi, rel=1e-4)
    assert np.hypot(*mesh.points[nodes_on(mesh, "rim")].T) == pytest.approx(20)
    assert len(faces_on(mesh, "rim")) == pytest.approx(40 * math.pi / 4, abs=2)


def test_a_flat_truss_has_two_coordinates_and_one_cell_a_bar(tmp_path, gmsh):
    script = "Point(1) = {0, 0, 0}; Point(2) = {1, 1, 0}; Line(1) = {1, 2};\n"
    assert read_mesh(written(tmp_path, script, "bar.geo"), None).points.tolist() == [[0, 0], [1, 1]]


def test_step_faces_are_named_by_tag(tmp_path, gmsh, measure):
    with block(gmsh, bricks=False):
        gmsh.write(str(tmp_path / "block.step"))
    mesh = read_mesh(tmp_path / "block.step", 3, cell_size=1)
    assert measure.volume(mesh) == pytest.approx(6)
    assert measure.normal(mesh, faces_on(mesh, "surface-2")) == pytest.approx([6, 0, 0], abs=1e-9)


def test_touching_step_bodies_are_bonded(tmp_path, gmsh, measure):
    with block(gmsh, bricks=False):
        gmsh.model.occ.addCylinder(0.5, 1, 3, 0, 0, 1, 0.4)
        gmsh.model.occ.synchronize()
        gmsh.model.removePhysicalGroups()
        gmsh.write(str(tmp_path / "boss.stp"))
    mesh = read_mesh(tmp_path / "boss.stp", 3, cell_size=1)
    assert measure.volume(mesh) == pytest.approx(6 + 0.16 * math.pi, rel=1e-4)
    shared = np.intersect1d(nodes_on(mesh, "volume-1"), nodes_on(mesh, "volume-2"))
    assert len(shared) and mesh.points[shared, 2] == pytest.approx(3)


@pytest.mark.parametrize(
    ("script", "dimension", "cell_size", "message"),
    [
        (DISC + "Disk(2 = ;\n", 2, None, "line 3"),
        (DISC, 3, None, "needs volumes"),
        (DISC, 2, 1e-5, "limit"),
        (DISC + "Exit;\n", 2, None, "stopped early"),
    ],
)
def test_bad_geometry_is_explained(tmp_path, script, dimension, cell_size, message, gmsh):
    with pytest.raises(MeshError, match=message):
        read_mesh(written(tmp_path, script, "part.geo"), dimension, cell_size)


def test_where_gmsh_cannot_load(tmp_path, monkeypatch):
    (tmp_path / "gmsh.py").write_text("raise OSError('libGLU.so.1: cannot open shared object file')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with pytest.raises(MeshError, match=r"needs gmsh.*libGLU"):
        build_shape("box", 2, size=[1, 1], unstructured=True)
