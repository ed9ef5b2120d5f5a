"""The constants of a material's card, tabulated in temperature."""

from collections.abc import Callable
from typing import Any

import numpy as np

from cases.deck.cards import Card
from meshes.mesh import Floats

Table = dict[str, Any]


def tabulated(temperatures: Floats, values: Floats) -> float | list[list[float]]:
    """A constant as a case gives it: one number, or pairs if it varies with temperature."""
    return float(values[0]) if np.ptp(values) == 0 else np.column_stack([temperatures, values]).tolist()


class NumberRows:
    """A card's constants, with a temperature last on each line."""

    def __init__(self, card: Card, least: int, names: tuple[str, ...]) -> None:
        self._names = names
        self.lines = card.data()
        form = f"{', '.join(names)} and a temperature"
        table = np.array([line.reals(least, len(names) + 1, form) for line in self.lines])
        self.values: Floats = table[:, :-1]
        self.temperatures: Floats = table[:, -1]
        for line, rise in zip(self.lines[1:], np.diff(self.temperatures), strict=True):
            if rise <= 0:
                raise line.error(f"temperatures must rise from line to line of {card.title}")

    def check(self, column: int, test: Callable[[float], bool], rule: str) -> None:
        for line, value in zip(self.lines, self.values[:, column], strict=True):
            if not test(value):
                raise line.error(f"{self._names[column]} is {value:g}, but must be {rule}")

    def column(self, column: int, scale: float = 1.0) -> float | list[list[float]]:
        return tabulated(self.temperatures, self.values[:, column] * scale)

    def at(self, temperatures: Floats) -> Floats:
        return np.column_stack([np.interp(temperatures, self.temperatures, v) for v in self.values.T])
