"""Every encoding of VTU, in files that VTK wrote: see vtu/write.py."""

from pathlib import Path

import pytest

from meshes.errors import MeshError
from meshes.files import read_mesh

SAMPLES = Path(__file__).with_name("vtu")


@pytest.mark.parametrize("name", sorted({path.stem for path in SAMPLES.glob("*.vtu")} - {"lz4"}))
def test_each_field_has_its_own_values(name):
    mesh = read_mesh(SAMPLES / f"{name}.vtu", 2)
    x, y = mesh.points.T
    assert mesh.cell_count == x.max()
    assert {key: field.tolist() for key, field in mesh.point_data.items()} == {
        f"T{i}": (100 * i + x + 10 * y).tolist() for i in range(8)
    }


def test_lz4_is_refused_with_its_cure():
    with pytest.raises(MeshError, match=r"LZ4.*ZLib"):
        read_mesh(SAMPLES / "lz4.vtu", 2)


def test_a_raw_array_that_is_cut_short_is_refused(tmp_path):
    content = (SAMPLES / "raw-none.vtu").read_bytes()
    end = content.rindex(b"</AppendedData>")
    (tmp_path / "cut.vtu").write_bytes(content[: end - 20] + content[end:])
    with pytest.raises(MeshError, match="damaged"):
        read_mesh(tmp_path / "cut.vtu", 2)
