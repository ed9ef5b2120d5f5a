"""The benchmark's creep decks, which both programs read."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np

Mapping = Callable[..., tuple[float, ...]]  # from a position in the grid, counted in cells, to coordinates

# A cell's nodes in half cells, in the order of the deck format.
SQUARE = [(0, 0), (2, 0), (2, 2), (0, 2)]
MIDDLES = [(1, 0), (2, 1), (1, 2), (0, 1)]
BRICK = [(*p, z) for places in (SQUARE, MIDDLES) for z in (0, 2) for p in places] + [(*p, 1) for p in SQUARE]


@dataclass(frozen=True)
class BenchmarkDeck:
    text: str  # with {cetol} to fill in
    gauges: dict[int, int]  # node: the direction in which its displacement is compared


class NodeGrid:
    """Mapped blocks of quadratic cells. Blocks share the nodes that coincide."""

    def __init__(self) -> None:
        self.nodes: dict[tuple[float, ...], int] = {}
        self.cells: list[list[int]] = []

    def add(self, mapping: Mapping, *counts: int) -> None:
        layout = SQUARE + MIDDLES if len(counts) == 2 else BRICK
        for corner in product(*map(range, counts)):
            places = [
                mapping(*(c + half / 2 for c, half in zip(corner, place, strict=True))) for place in layout
            ]
            rounded = [tuple(round(float(x), 9) + 0.0 for x in place) for place in places]
            self.cells.append([self.nodes.setdefault(place, len(self.nodes) + 1) for place in rounded])

    def deck(
        self, element: str, material: str, pull: tuple[int, float], steps: str, gauges: dict[int, int]
    ) -> BenchmarkDeck:
        """Held on the planes through the origin, and pulled on the given face of the cells of largest y."""
        points, axes = np.array(list(self.nodes)), range(len(next(iter(self.nodes))))
        lines = ["*NODE, NSET=NALL"] + [", ".join(map(str, (n, *place))) for place, n in self.nodes.items()]
        lines.append(f"*ELEMENT, TYPE={element}, ELSET=EALL")
        for number, cell in enumerate(self.cells, 1):
            rows = ([number, *cell[:15]], cell[15:])
            lines.append(",\n".join(", ".join(map(str, row)) for row in rows if row))
        lines += ["*NSET, NSET=GAUGES", ", ".join(map(str, gauges))]
        lines += ["*MATERIAL, NAME=M", material, "*SOLID SECTION, ELSET=EALL, MATERIAL=M", "*BOUNDARY"]
        lines += [f"{n + 1}, {a + 1}, {a + 1}" for a in axes for n in np.flatnonzero(points[:, a] == 0)]
        lines += ["*STEP", "*STATIC", "1.e-9, 1.e-9", "*DLOAD"]
        at_top = points[np.array(self.cells) - 1, 1].max(axis=1) == points[:, 1].max()
        lines += [f"{cell + 1}, P{pull[0]}, {-pull[1]}" for cell in np.flatnonzero(at_top)]
        lines += ["*END STEP", "*STEP, INC=100000", "*VISCO, CETOL={cetol:g}", steps]
        lines += ["*NODE PRINT, NSET=GAUGES, FREQUENCY=999999", "U", "*END STEP", ""]
        return BenchmarkDeck("\n".join(lines), gauges)


def _graded(share: float, ratio: float) -> float:
    """From 0 to 1, with the last cell `ratio` times the first."""
    return (ratio**share - 1) / (ratio - 1)


def notch(across: int = 16, hours: float = 250) -> BenchmarkDeck:
    """The notched bar, in GPa because CalculiX raises a creep coefficient below 1e-20."""
    rows, grid = 5 * across // 8, NodeGrid()

    def fan(i: float, j: float) -> tuple[float, float]:
        """From the axis to the notch."""
        share, turn = _graded(i / across, 0.25), np.pi / 2 * j / rows
        return share * (10 - 3 * np.cos(turn)), (1 - share) * 10 * j / rows + share * 3 * np.sin(turn)

    def shank(i: float, j: float) -> tuple[float, float]:
        x, y = fan(i, rows)
        return x, y + (30 - y) * _graded(j / rows, 3)

    grid.add(fan, across, rows)
    grid.add(shank, across, rows)
    material = "*ELASTIC\n155.0, 0.3\n*CREEP\n1.5848931925, 8.4, 0."
    gauges = {grid.nodes[7, 0]: 0, grid.nodes[0, 30]: 1}
    return grid.deck("CAX8R", material, (3, 0.12), f"0.001, {hours:g}, 1.e-9, {hours:g}", gauges)


def at_large_strain(deck: BenchmarkDeck) -> BenchmarkDeck:
    return BenchmarkDeck(deck.text.replace("*STEP", "*STEP, NLGEOM"), deck.gauges)


def plate(across: int = 12, through: int = 3) -> BenchmarkDeck:
    """An eighth of a 100 × 200 × 10 mm plate with a 20 mm hole, pulled by 100 MPa for 1,100 h."""
    half, grid = across // 2, NodeGrid()

    def ring(i: float, j: float, k: float) -> tuple[float, float, float]:
        turn = np.pi / 2 * j / across
        hole = 10 * np.array([np.cos(turn), np.sin(turn)])
        edge = 50 * np.minimum([(across - j) / half, j / half], 1)
        x, y = hole + (edge - hole) * _graded(i / across, 5)
        return x, y, 5 * k / through

    grid.add(ring, across, across, through)
    grid.add(lambda i, j, k: (50 * i / half, 50 + 50 * j / half, 5 * k / through), half, half, through)
    material = "*ELASTIC\n200000.0, 0.3\n*CREEP\n1.e-16, 5.0, 0."
    gauges = {grid.nodes[10, 0, 0]: 0, grid.nodes[0, 100, 0]: 1}
    return grid.deck("C3D20R", material, (5, 100.0), "0.1, 1100, 1.e-9, 1100", gauges)
