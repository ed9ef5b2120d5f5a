"""The kinds of cell. One entry holds all that is known of a kind: readers, writers and elements find it here.

Nodes are in VTK's order, which is also Abaqus's; faces are in Abaqus's order.
"""

from dataclasses import dataclass

Indices = tuple[int, ...]


@dataclass(frozen=True)
class Outline:
    """What a linear cell and its quadratic form share."""

    simplices: Indices  # the dimensions of the simplices whose product it is: a wedge is (2, 1)
    corners: tuple[tuple[float, ...], ...]  # natural coordinates
    edges: tuple[Indices, ...]
    faces: tuple[Indices, ...] = ()  # wound so that the normal points out of the cell


@dataclass(frozen=True)
class Centred:
    """A cell that also has nodes in the middle of its faces or its volume. It is run without them."""

    node_count: int
    meshio: str
    gmsh: int
    plural: str


@dataclass(frozen=True, kw_only=True)
class CellKind:
    name: str
    outline: Outline
    degree: int
    rule: Indices  # for each simplex: Gauss points along a line; else 1 for the centroid, 2 for one a corner
    full_rule: Indices = ()  # where `rule` is a reduced one
    volume_terms: int = 0  # with the full rule, B-bar keeps this many of 1, x, y, z in the change of volume
    shares_pressure: bool = False  # with its neighbours, as it has too few nodes for one of its own
    modes: int = 0  # incompatible ones, 1 − ξ² and the like, which let a linear cell bend
    locks: bool = False  # in creep, all the same
    in_shapes: int = 0  # its place among the cells that the built-in shapes offer; the first is their default
    meshio: str
    gmsh: int
    gmsh_order: Indices = ()  # where gmsh lists each of our nodes, if its order differs
    vtk: int
    deck: tuple[str, ...]  # without the letters that may follow
    centred: Centred | None = None

    @property
    def corners(self) -> tuple[tuple[float, ...], ...]:
        return self.outline.corners

    @property
    def edges(self) -> tuple[Indices, ...]:
        """The corners on either side of each mid-side node."""
        return self.outline.edges if self.degree == 2 else ()

    @property
    def corner_faces(self) -> tuple[Indices, ...]:
        return self.outline.faces

    @property
    def is_simplex(self) -> bool:
        return len(self.outline.simplices) == 1

    @property
    def dimension(self) -> int:
        return len(self.corners[0])

    @property
    def node_count(self) -> int:
        return len(self.corners) + len(self.edges)

    @property
    def face_kinds(self) -> tuple[str, ...]:
        return tuple(_NAMES[_FACE_OUTLINES[len(face)], self.degree] for face in self.corner_faces)

    @property
    def faces(self) -> tuple[Indices, ...]:
        """The nodes of each face, in the order of its kind."""
        return tuple(
            self._with_middles(face, KINDS[kind].edges)
            for face, kind in zip(self.corner_faces, self.face_kinds, strict=True)
        )

    @property
    def mirrored(self) -> Indices:
        """The order of nodes that turns a cell of two or three dimensions inside out."""
        swapped = tuple(self.corners.index((y, x, *rest)) for x, y, *rest in self.corners)
        return self._with_middles(swapped, self.edges)

    def of_degree(self, degree: int) -> "CellKind":
        return KINDS[_NAMES[self.outline, degree]]

    def _with_middles(self, corners: Indices, sides: tuple[Indices, ...]) -> Indices:
        middle = {frozenset(edge): len(self.corners) + i for i, edge in enumerate(self.edges)}
        return corners + tuple(middle[frozenset((corners[a], corners[b]))] for a, b in sides)


_TRIANGLE_EDGES = ((0, 1), (1, 2), (2, 0))
_SQUARE_EDGES = ((0, 1), (1, 2), (2, 3), (3, 0))

LINE = Outline((1,), ((-1.0,), (1.0,)), ((0, 1),))
TRIANGLE = Outline((2,), ((0.0, 0.0), (1.0, 0.0), (0.0, 1.0)), _TRIANGLE_EDGES, _TRIANGLE_EDGES)
SQUARE = Outline((1, 1), ((-1.0, -1.0), (1.0, -1.0), (1.0, 1.0), (-1.0, 1.0)), _SQUARE_EDGES, _SQUARE_EDGES)
TETRAHEDRON = Outline(
    simplices=(3,),
    corners=((0.0, 0.0, 0.0), (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)),
    edges=(*_TRIANGLE_EDGES, (0, 3), (1, 3), (2, 3)),
    faces=((0, 2, 1), (0, 1, 3), (1, 2, 3), (2, 0, 3)),
)
WEDGE = Outline(
    simplices=(2, 1),
    corners=tuple((x, y, z) for z in (-1.0, 1.0) for x, y in TRIANGLE.corners),
    edges=(*_TRIANGLE_EDGES, (3, 4), (4, 5), (5, 3), (0, 3), (1, 4), (2, 5)),
    faces=((0, 2, 1), (3, 4, 5), (0, 1, 4, 3), (1, 2, 5, 4), (2, 0, 3, 5)),
)
CUBE = Outline(
    simplices=(1, 1, 1),
    corners=tuple((x, y, z) for z in (-1.0, 1.0) for x, y in SQUARE.corners),
    edges=(*_SQUARE_EDGES, (4, 5), (5, 6), (6, 7), (7, 4), (0, 4), (1, 5), (2, 6), (3, 7)),
    faces=((0, 3, 2, 1), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)),
)
_FACE_OUTLINES = {2: LINE, 3: TRIANGLE, 4: SQUARE}  # by their count of corners

# Creep keeps volume, so a cell locks unless its rule and B-bar leave few enough constraints on its volume.
_ENTRIES = (
    CellKind(
        name="line2",
        in_shapes=1,
        outline=LINE,
        degree=1,
        rule=(1,),
        meshio="line",
        gmsh=1,
        vtk=3,
        deck=("T2D2", "T3D2"),
    ),
    CellKind(
        name="line3", outline=LINE, degree=2, rule=(2,), meshio="line3", gmsh=8, vtk=21, deck=("T2D3", "T3D3")
    ),
    CellKind(
        name="tri3",
        outline=TRIANGLE,
        degree=1,
        rule=(1,),
        locks=True,
        meshio="triangle",
        gmsh=2,
        vtk=5,
        deck=("CPS3", "CPE3", "CAX3"),
    ),
    CellKind(
        name="tri6",
        in_shapes=3,
        outline=TRIANGLE,
        degree=2,
        rule=(2,),
        shares_pressure=True,
        meshio="triangle6",
        gmsh=9,
        vtk=22,
        deck=("CPS6", "CPE6", "CAX6"),
    ),
    CellKind(
        name="quad4",
        in_shapes=2,
        outline=SQUARE,
        degree=1,
        rule=(2, 2),
        volume_terms=1,
        modes=2,
        meshio="quad",
        gmsh=3,
        vtk=9,
        deck=("CPS4", "CPE4", "CAX4"),
    ),
    CellKind(
        name="quad8",
        in_shapes=1,
        outline=SQUARE,
        degree=2,
        rule=(2, 2),
        full_rule=(3, 3),
        volume_terms=3,
        meshio="quad8",
        gmsh=16,
        vtk=23,
        deck=("CPS8", "CPE8", "CAX8"),
        centred=Centred(9, "quad9", 10, "quadrilaterals"),
    ),
    CellKind(
        name="tet4",
        outline=TETRAHEDRON,
        degree=1,
        rule=(1,),
        locks=True,
        meshio="tetra",
        gmsh=4,
        vtk=10,
        deck=("C3D4",),
    ),
    CellKind(
        name="tet10",
        in_shapes=3,
        outline=TETRAHEDRON,
        degree=2,
        rule=(2,),
        shares_pressure=True,
        meshio="tetra10",
        gmsh=11,
        gmsh_order=(*range(8), 9, 8),
        vtk=24,
        deck=("C3D10",),
    ),
    CellKind(
        name="wedge6",
        outline=WEDGE,
        degree=1,
        rule=(1, 2),
        locks=True,
        meshio="wedge",
        gmsh=6,
        vtk=13,
        deck=("C3D6",),
    ),
    CellKind(
        name="wedge15",
        outline=WEDGE,
        degree=2,
        rule=(2, 3),
        volume_terms=4,
        shares_pressure=True,
        meshio="wedge15",
        gmsh=18,
        gmsh_order=(*range(6), 6, 9, 7, 12, 14, 13, 8, 10, 11),
        vtk=26,
        deck=("C3D15",),
        centred=Centred(18, "wedge18", 13, "wedges"),
    ),
    CellKind(
        name="hex8",
        in_shapes=2,
        outline=CUBE,
        degree=1,
        rule=(2, 2, 2),
        volume_terms=1,
        modes=3,
        meshio="hexahedron",
        gmsh=5,
        vtk=12,
        deck=("C3D8",),
    ),
    CellKind(
        name="hex20",
        in_shapes=1,
        outline=CUBE,
        degree=2,
        rule=(2, 2, 2),
        full_rule=(3, 3, 3),
        volume_terms=4,
        meshio="hexahedron20",
        gmsh=17,
        gmsh_order=(*range(8), 8, 11, 13, 9, 16, 18, 19, 17, 10, 12, 14, 15),
        vtk=25,
        deck=("C3D20",),
        centred=Centred(27, "hexahedron27", 12, "bricks"),
    ),
)
KINDS = {kind.name: kind for kind in _ENTRIES}
_NAMES = {(kind.outline, kind.degree): kind.name for kind in _ENTRIES}
# By dimension.
SHAPE_ELEMENTS = {
    dimension: tuple(
        kind.name
        for kind in sorted(_ENTRIES, key=lambda kind: kind.in_shapes)
        if kind.in_shapes and kind.dimension == dimension
    )
    for dimension in (1, 2, 3)
}
