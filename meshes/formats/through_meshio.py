"""VTU, XDMF and MED, read by meshio, with guards where it would lose cells or run out of memory."""

import math
import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from meshes.errors import MeshError
from meshes.formats.msh_numbers import plain_bytes
from meshes.formats.raw import MAX_FILE_BYTES, RawBlock, RawMesh, right_handed, unsupported
from meshes.formats.vtu_arrays import with_inline_arrays
from meshes.mesh import Ints, check_node_count

_MOST_TAGS = 1000  # an integer field with more values than this numbers things; it does not group them


def read_through_meshio(path: Path) -> RawMesh:
    import meshio

    meshio._mesh.topological_dimension.setdefault("wedge15", 3)  # which meshio 5.3 forgot
    suffix = path.suffix.lower()
    try:
        return READERS[suffix](path)
    except MeshError:
        raise
    except Exception as error:  # on a bad file, meshio lets through whatever its parsers raise
        detail = ": ".join(filter(None, [type(error).__name__, str(error)[:200]]))
        raise MeshError(
            f"it cannot be read as {suffix[1:].upper()} ({detail}); "
            "it may be damaged, so save it again, as one unstructured mesh"
        ) from None


def _read_vtu(path: Path) -> RawMesh:
    import meshio

    content = path.read_bytes()
    pieces = re.findall(rb"<Piece\s[^>]{0,500}>", plain_bytes(content))
    if len(pieces) > 1:
        raise MeshError(f"the mesh is in {len(pieces)} pieces; merge them, and save it again")
    counts = dict(re.findall(rb"NumberOf(Points|Cells)\s*=\s*[\"']\s*(\d+)", b"".join(pieces)))
    check_node_count(int(counts.get(b"Points", 0)))
    with TemporaryDirectory(prefix="creeplife-") as folder:
        inline = Path(folder, "inline.vtu")
        inline.write_bytes(with_inline_arrays(content))
        raw = _raw(meshio.vtu.read(str(inline)))
    if sum(len(block.nodes) for block in raw.blocks) < int(counts.get(b"Cells", 0)):
        raise unsupported("voxel, strip or other unusual")
    return raw


def _read_xdmf(path: Path) -> RawMesh:
    from xml.etree import ElementTree

    import meshio

    for item in ElementTree.parse(path).iter("DataItem"):
        _check_size(8 * math.prod(map(int, item.get("Dimensions", "").split())))
        if item.get("Format") == "Binary":  # meshio would look for it in the current folder
            raise MeshError("its data are in raw binary files; save it with HDF5 or XML data")
        if item.get("Format") == "HDF":
            heavy = path.resolve().parent / (item.text or "").strip().rpartition(":")[0]
            if not heavy.is_file():
                raise MeshError(f"its data file {heavy} is missing; keep the two files together")
            _check_hdf5(heavy)
    return _raw(meshio.xdmf.read(str(path)))


def _read_med(path: Path) -> RawMesh:
    import h5py
    import meshio

    contents = _check_hdf5(path)
    if any(re.search(r"/MAI/(QU9|H27|TR7)$", name) for name in contents):
        raise MeshError("MED cells with centre nodes cannot be read; save quadratic cells without them")
    mesh = meshio.med.read(str(path))
    node_families = mesh.point_data.pop("point_tags", np.empty(0))
    cell_families = mesh.cell_data.get("cell_tags") or [np.empty(0)] * len(mesh.cells)
    mesh.cell_data = {}
    raw = _raw(mesh)
    raw.node_sets = _family_groups(node_families, mesh.point_tags)
    with h5py.File(path, "r") as file:  # meshio skips the numbers
        for name in contents:
            if name.startswith("ENS_MAA/") and name.endswith("/NOE/NUM"):
                raw.node_numbers = file[name][()].astype(np.int64).reshape(len(raw.points))
        cells = next(name for name in contents if re.fullmatch(r"ENS_MAA/.*/MAI", name))
        numbers = [kind.get("NUM") for kind in file[cells].values()]
        raw.blocks = [
            replace(
                block,
                nodes=right_handed(block, raw.points),
                numbers=block.numbers if stored is None else stored[()].astype(np.int64),
                groups=_family_groups(families, mesh.cell_tags),
            )
            for block, families, stored in zip(raw.blocks, cell_families, numbers, strict=True)
        ]
    return raw


READERS: dict[str, Callable[[Path], RawMesh]] = {
    ".vtu": _read_vtu,
    ".xdmf": _read_xdmf,
    ".xmf": _read_xdmf,
    ".med": _read_med,
}


def _raw(mesh: Any) -> RawMesh:
    """These formats have no sets, so each value of an integer field makes one."""
    points = np.asarray(mesh.points, dtype=float).reshape(len(mesh.points), -1)
    blocks, first = [], 1
    for cells in mesh.cells:
        if cells.type.startswith("poly"):
            raise unsupported(cells.type)
        nodes = np.asarray(cells.data, dtype=np.int64).reshape(len(cells.data), -1)
        blocks.append(RawBlock(cells.type, nodes, first + np.arange(len(nodes)), {}))
        first += len(nodes)
    dimensions = [cells.dim for cells in mesh.cells]
    for field, parts in mesh.cell_data.items():
        if not all(map(_are_tags, parts)):
            continue
        shared: dict[int, set[int]] = defaultdict(set)
        for dimension, part in zip(dimensions, parts, strict=True):
            for value in np.unique(part).tolist():
                shared[value].add(dimension)
        for block, dimension, part in zip(blocks, dimensions, parts, strict=True):
            for value, rows in _by_value(part).items():
                suffix = f"-{dimension}d" if len(shared[value]) > 1 else ""
                block.groups[f"{field}-{value}{suffix}"] = rows
    raw = RawMesh(points, 1 + np.arange(len(points)), blocks)
    for field, values in mesh.point_data.items():
        columns = np.asarray(values, dtype=float).reshape(len(points), -1)
        raw.point_data[field] = columns[:, 0] if columns.shape[1] == 1 else columns
        if _are_tags(values):
            raw.node_sets |= {f"{field}-{value}": rows for value, rows in _by_value(values).items()}
    return raw


def _are_tags(values: np.ndarray) -> bool:
    return values.dtype.kind in "iu" and values.size == len(values) and len(np.unique(values)) <= _MOST_TAGS


def _by_value(tags: np.ndarray) -> dict[int, Ints]:
    return {value: np.flatnonzero(tags == value) for value in np.unique(tags).tolist()}


def _family_groups(families: np.ndarray, names: dict[int, list[str]]) -> dict[str, Ints]:
    """In MED, each node or cell has one family, and each family belongs to some groups."""
    members = defaultdict(list)
    for family, groups in names.items():
        for group in groups:
            members[group.strip("\0 ")].append(family)
    rows = {group: np.flatnonzero(np.isin(families, indices)) for group, indices in members.items()}
    return {group: found for group, found in rows.items() if len(found)}


def _check_hdf5(path: Path) -> list[str]:
    """The names in the file, once it is known to fit in memory when unpacked."""
    import h5py

    names: list[str] = []
    with h5py.File(path, "r") as file:
        file.visit(names.append)
        _check_size(sum(getattr(file[name], "nbytes", 0) for name in names))
    return names


def _check_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise MeshError(f"its data are larger than the limit of {MAX_FILE_BYTES // 10**6} MB")
