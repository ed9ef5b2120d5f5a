"""The box and the notched bar, meshed freely by gmsh.

Both are drawn at about unit size, because gmsh's geometric tolerances are absolute.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from meshes.cells import KINDS
from meshes.errors import MeshError
from meshes.formats.geometry import mesh_script
from meshes.formats.raw import assemble
from meshes.mesh import Floats, Mesh, check_node_count
from meshes.prepare import prepare
from meshes.shapes.grid import with_sides
from meshes.shapes.outline import ShapeOutline

_LARGEST_CELL = 0.4  # of the radius; larger cells cut into the round section, and so into the load on it


def unstructured_box(
    element: str, size: Sequence[float], divisions: Sequence[int], origin: Sequence[float]
) -> Mesh:
    unit = max(size)
    sides = [side / unit for side in size]
    cell = min(side / count for side, count in zip(sides, divisions, strict=True))
    check_node_count(math.prod(2 * side / cell + 1 for side in sides))
    body = "Rectangle" if len(size) == 2 else "Box"
    mesh = _meshed(element, [f"{body}(1) = {_list(0, 0, 0, *sides)};"], f"{cell:.17g}")
    named = {
        f"{'xyz'[axis]}{end}": _near(mesh.points[:, axis], end * side)
        for axis, side in enumerate(sides)
        for end in (0, 1)
    }
    return finished(mesh, named, mesh.points * unit + np.array(origin))


def unstructured_bar(element: str, outline: ShapeOutline, across: int, angle: float) -> Mesh:
    unit, solid, turn = outline.outside, element == "tet10", math.radians(angle)
    shape = ShapeOutline(1.0, outline.radius / unit, outline.depth / unit, outline.end / unit)
    check_node_count(4 * across**2 * (max(1, turn * across / 2) if solid else 2))
    centre, cell = shape.throat + shape.radius, shape.throat / across

    lip = [(centre, shape.height)] if shape.flank > 1e-6 else []
    corners = [(0, 0), (shape.throat, 0), *lip, (1, shape.height), (1, shape.end), (0, shape.end)]
    count = len(corners)
    lines = [f"Point({n}) = {_list(x, y, 0)};" for n, (x, y) in enumerate([*corners, (centre, 0)], 1)]
    lines += [f"Line({n}) = {_list(n, n % count + 1)};" for n in range(1, count + 1) if n != 2]
    lines += [
        f"Circle(2) = {_list(2, count + 1, 3)};",
        f"Curve Loop(1) = {{1:{count}}};",
        "Plane Surface(1) = {1};",
    ]
    if solid:
        lines.append(f"Extrude {{{{0, 1, 0}}, {{0, 0, 0}}, {-turn:.17g}}} {{ Surface{{1}}; }}")
    else:
        lines.append(f"Transfinite Curve{{1}} = {across + 1};")
    # Cells grow away from the throat, and shrink towards a sharp notch.
    gap = f"Abs(Sqrt((Sqrt(x^2 + z^2) - {centre:.17f})^2 + y^2) - {shape.radius:.17f})"
    by_throat = f"{cell:.17f} * (1 + Abs(y) / {shape.throat / 2:.17f})"
    by_notch = f"{2.5 * shape.radius / across:.17f} + {4 / across:.17f} * {gap}"
    mesh = _meshed(element, lines, f"Min(Min({by_throat}, {by_notch}), {_LARGEST_CELL})")

    x, y = mesh.points[:, 0], mesh.points[:, 1]
    z = mesh.points[:, 2] if solid else np.zeros_like(x)
    r = np.hypot(x, z)
    named = {
        "axis": _near(r, 0),
        "throat": _near(y, 0),
        "end": _near(y, shape.end),
        "notch": _near(np.hypot(np.minimum(r - centre, 0), y), shape.radius),
        "outside": _near(r, 1),
    }
    if solid:
        for name, cut in (("side0", 0.0), ("side1", turn)):
            named[name] = _near(np.hypot(x - r * math.cos(cut), z - r * math.sin(cut)), 0)
    points = np.where(np.abs(mesh.points) < 1e-12, 0.0, mesh.points)
    return finished(mesh, named, points * unit)


def _meshed(element: str, geometry: list[str], cell_size: str) -> Mesh:
    if element not in ("tri6", "quad8", "tet10"):
        raise MeshError(f"an unstructured mesh is made of tri6, quad8 or tet10, not {element}")
    script = [
        'SetFactory("OpenCASCADE");',
        *geometry,
        f'Field[1] = MathEval; Field[1].F = "{cell_size}"; Background Field = 1;',
        "Mesh.MeshSizeFromPoints = 0; Mesh.MeshSizeExtendFromBoundary = 0;",
        f"Mesh.RecombineAll = {int(element == 'quad8')};",
        f'Physical {"Volume" if element == "tet10" else "Surface"}("all") = {{1}};',
    ]
    dimension = KINDS[element].dimension
    return prepare(assemble(mesh_script("\n".join(script) + "\n", dimension), dimension), dimension)


def finished(mesh: Mesh, sides: dict[str, NDArray[np.bool_]], points: Floats) -> Mesh:
    blocks = tuple(
        replace(block, numbers=first + 1 + np.arange(len(block.nodes)))
        for first, block in mesh.indexed_blocks()
    )
    mesh = replace(mesh, points=points, blocks=blocks, node_numbers=1 + np.arange(len(points)))
    mesh = with_sides(mesh, {name: np.flatnonzero(on) for name, on in sides.items()})
    return replace(mesh, face_sets={name: faces for name, faces in mesh.face_sets.items() if len(faces)})


def _near(values: Floats, target: float) -> NDArray[np.bool_]:
    return np.abs(values - target) < 1e-9


def _list(*values: float) -> str:
    return "{" + ", ".join(f"{value:.17g}" for value in values) + "}"
