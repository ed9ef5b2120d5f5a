"""Mapped meshes of the notched bar and the notched plate."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from meshes.errors import MeshError
from meshes.mesh import Floats, Ints, Mesh
from meshes.shapes.grid import Coordinates, Grid, even, graded
from meshes.shapes.outline import ShapeOutline

_SHALLOW = math.radians(50)  # rings of cells round a shorter arc would end in a nearly flat corner
_WIDEST_KITE = 120.0  # degrees, at the axis
_SHANK_CELL = 2.2  # the length of the shank's first cells over their width

AddPatch = Callable[..., Ints]  # Grid.patch for a map of the x-y plane


@dataclass(frozen=True)
class _Profile:
    patches: list[Ints]
    sides: dict[str, list[Ints]]
    inner: Ints  # the side nearest x = 0, from the throat to the end
    heights: Floats  # the stations along it


def notched_plate(
    element: str,
    width: float = 20.0,
    notch_radius: float = 3.0,
    notch_depth: float | None = None,
    length: float = 60.0,
    across: int = 16,
) -> Mesh:
    outline = ShapeOutline(width / 2, notch_radius, notch_depth or notch_radius, length / 2)
    return _plane(element, outline, across, "centre")


def notched_bar(
    element: str,
    diameter: float = 20.0,
    notch_radius: float = 3.0,
    notch_depth: float | None = None,
    length: float = 60.0,
    across: int = 16,
    angle: float | None = None,
    around: int | None = None,
    unstructured: bool = False,
) -> Mesh:
    outline = ShapeOutline(diameter / 2, notch_radius, notch_depth or notch_radius, length / 2)
    if Grid(element).dimension == 2 and (angle or around):
        raise MeshError('angle and around are for a sector of the bar, with model = "solid"')
    angle = angle or 90.0
    if angle > 180:
        raise MeshError(f"angle = {angle:g} is too wide: a sector spans at most 180 degrees")
    if unstructured:
        from meshes.shapes.unstructured import unstructured_bar

        if around:
            raise MeshError("around is for a mapped sector; across sets the size of unstructured cells")
        return unstructured_bar(element, outline, across, angle)
    if Grid(element).dimension == 2:
        return _plane(element, outline, across, "axis")
    return _sector(element, outline, across, angle, around or 2 * math.ceil(angle / 45))


def _plane(element: str, outline: ShapeOutline, across: int, inner_name: str) -> Mesh:
    grid = Grid(element)
    profile = _profile(grid, grid.patch, outline, 0.0, across, across)
    return grid.mesh({inner_name: [profile.inner], **profile.sides})


def _profile(
    grid: Grid, add: AddPatch, outline: ShapeOutline, start: float, cells: int, across: int
) -> _Profile:
    """Mesh the outline from x = `start` outward, with `cells` on that part of the throat."""
    build = _rows if outline.sweep < _SHALLOW else _rings
    return build(grid, add, outline, start, cells, across)


def _rows(
    grid: Grid, add: AddPatch, outline: ShapeOutline, start: float, cells: int, across: int
) -> _Profile:
    """Level rows of cells, for a shallow notch."""
    size = outline.throat / across
    beside = graded(outline.height, min(size, 2 * outline.height / across), outline.throat)
    above = graded(outline.end - outline.height, beside[-1] - beside[-2], min(outline.height, outline.throat))
    heights = np.concatenate([beside[:-1], outline.height + above])

    def place(out: Floats, y: Floats) -> Coordinates:
        edge, _ = outline.notch(outline.radius * np.arcsin(np.minimum(y, outline.height) / outline.radius))
        return start + out * (edge - start), y

    rows = add(place, even(cells), heights)
    lip = 2 * (len(beside) - 1)
    sides = {
        "throat": [rows[:, 0]],
        "end": [rows[:, -1]],
        "notch": [rows[-1, : lip + 1]],
        "outside": [rows[-1, lip:]],
    }
    return _Profile([rows], sides, rows[0], heights)


def _rings(
    grid: Grid, add: AddPatch, outline: ShapeOutline, start: float, cells: int, across: int
) -> _Profile:
    """Rings of cells round the notch, out to a rectangle, and a shank above that.

    The rings' second coordinate runs from 0 to 1 up the inner side, to 2 along the top as far as the
    end of the arc, and to 3 over a long flank.
    """
    top = outline.height + max(outline.throat, outline.outside / 2)
    if top > 0.85 * outline.end:
        top = outline.end
    whole = outline.arc + outline.flank
    turns = even(2 * across, 0.0, 2.0)
    if outline.flank > outline.radius / 4:
        bend = outline.throat + outline.radius
        flank = graded(outline.flank, bend / across, bend) / outline.flank
        turns = np.concatenate([turns[:-1], 2 + flank])
        distances, xs = [0, outline.arc / 2, outline.arc, whole], [start, start, bend, outline.outside]
    else:
        distances, xs = [0, whole / 2, whole], [start, start, outline.outside]

    def rim(turn: Floats) -> Floats:
        return np.interp(turn, range(len(xs)), xs)

    def place(out: Floats, turn: Floats) -> Coordinates:
        x, y = outline.notch(np.interp(turn, range(len(xs)), distances))
        return x * (1 - out) + rim(turn) * out, y * (1 - out) + top * np.minimum(turn, 1) * out

    rings = add(place, even(cells), turns)
    inner, lid = rings[-1, : 2 * across + 1], rings[-1, 2 * across :]
    sides = {"throat": [rings[:, 0]], "end": [lid], "notch": [rings[0]], "outside": [rings[:, -1]]}
    heights = even(across, 0.0, top)
    if top == outline.end:
        return _Profile([rings], sides, inner, heights)
    above = top + graded(outline.end - top, _SHANK_CELL * outline.outside / across, outline.outside)
    shank = add(lambda x, y: (x, y), rim(turns[across:]), above)
    grid.join(lid, shank[:, 0])
    sides |= {"end": [shank[:, -1]], "outside": [rings[:, -1], shank[-1]]}
    return _Profile(
        [rings, shank], sides, np.concatenate([inner, shank[0, 1:]]), np.concatenate([heights, above[1:]])
    )


def _sector(element: str, outline: ShapeOutline, across: int, angle: float, around: int) -> Mesh:
    """The profile swept about the y axis, round a core that needs no collapsed cells.

    In plan the core is one or more kites that meet at the axis, and a collar one cell thick.
    """
    kites = _kite_count(across, angle, around)
    side = around // (2 * kites)  # cells along the side of a kite
    size = outline.throat / across
    span = math.radians(angle)
    half = span / (2 * kites)
    grid = Grid(element)

    def add(place: Callable[..., Coordinates], *stations: Floats) -> Ints:
        def swept(u: Floats, v: Floats, turn: Floats) -> Coordinates:
            r, y = place(u, v)
            return _cartesian(r * np.exp(1j * turn), y)

        return grid.patch(swept, *stations, even(around, 0.0, span))

    profile = _profile(grid, add, outline, (side + 1) * size, across - side - 1, across)

    def kite(index: int, u: Floats, v: Floats) -> np.ndarray:
        """Positions in plan, as x + iz."""
        near, far = side * size, (side + min(0.45, 0.3 * side)) * size
        corners = (
            near * u * (1 - v) + far * u * v * np.exp(1j * half) + near * (1 - u) * v * np.exp(2j * half)
        )
        return corners * np.exp(2j * half * index)

    def core(index: int, u: Floats, y: Floats, v: Floats) -> Coordinates:
        return _cartesian(kite(index, u, v), y)

    def collar(index: int, out: Floats, y: Floats, turn: Floats) -> Coordinates:
        inside = kite(index, np.minimum(2 - turn, 1), np.minimum(turn, 1))
        circle = (side + 1) * size * np.exp(1j * half * (2 * index + turn))
        return _cartesian(inside * (1 - out) + circle * out, y)

    cores, collars = [], []
    for index in range(kites):
        cores.append(grid.patch(partial(core, index), even(side), profile.heights, even(side)))
        collars.append(grid.patch(partial(collar, index), even(1), profile.heights, even(2 * side, 0.0, 2.0)))
        grid.join(cores[-1][-1], collars[-1][0, :, : 2 * side + 1])
        grid.join(cores[-1][::-1, :, -1].T, collars[-1][0, :, 2 * side :])
        grid.join(collars[-1][-1], profile.inner[:, 4 * side * index : 4 * side * (index + 1) + 1])
    for before, after in pairwise(cores):
        grid.join(before[0].T, after[..., 0])
    for before, after in pairwise(collars):
        grid.join(before[..., -1], after[..., 0])

    sides = dict(profile.sides)
    sides["throat"] += [patch[:, 0] for patch in cores + collars]
    sides["end"] += [patch[:, -1] for patch in cores + collars]
    sides["side0"] = [patch[..., 0] for patch in (*profile.patches, collars[0], cores[0])]
    sides["side1"] = [cores[-1][0], *(patch[..., -1] for patch in (*profile.patches, collars[-1]))]
    return grid.mesh(sides, {"axis": cores[0][0, :, 0]})


def _kite_count(across: int, angle: float, around: int) -> int:
    if around % 2:
        raise MeshError(f"around = {around} must be even, so that no cell collapses at the axis")
    if across < 3:
        raise MeshError("a sector needs across = 3 or more")
    pairs = around // 2
    for kites in range(1, pairs + 1):
        if pairs % kites == 0 and angle / kites <= _WIDEST_KITE and pairs // kites <= max(1, across // 2 - 1):
            return kites
    raise MeshError(f"a sector of {angle:g} degrees needs around = 4 or more")


def _cartesian(plan: np.ndarray, y: Floats) -> Coordinates:
    x, z = (np.where(np.abs(part) < 1e-14 * np.abs(plan), 0.0, part) for part in (plan.real, plan.imag))
    return x, y, z
