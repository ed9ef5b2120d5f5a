"""The outline that the notched bar and the notched plate share."""

import math
from dataclasses import dataclass

import numpy as np

from meshes.errors import MeshError
from meshes.mesh import Floats


@dataclass(frozen=True)
class ShapeOutline:
    """The quarter x ≥ 0, y ≥ 0. The notch is an arc, followed by a straight flank if it is deep."""

    outside: float  # half the diameter or width
    radius: float
    depth: float
    end: float  # half the length

    def __post_init__(self) -> None:
        if self.depth >= self.outside:
            raise MeshError(
                f"a notch {self.depth:g} deep leaves no throat: notch_depth (by default notch_radius) "
                f"must be less than {self.outside:g}"
            )
        if self.height >= self.end:
            raise MeshError(f"length = {2 * self.end:g} must exceed the notch's opening, {2 * self.height:g}")

    @property
    def throat(self) -> float:
        return self.outside - self.depth

    @property
    def sweep(self) -> float:
        """The angle of the arc, from the root."""
        return math.acos(max(0.0, 1 - self.depth / self.radius))

    @property
    def arc(self) -> float:
        return self.radius * self.sweep

    @property
    def flank(self) -> float:
        return max(0.0, self.depth - self.radius)

    @property
    def height(self) -> float:
        return self.radius * math.sin(self.sweep)

    def notch(self, distance: Floats) -> tuple[Floats, Floats]:
        """The points so far along the notch from its root."""
        turn = np.minimum(distance, self.arc) / self.radius
        beyond = np.maximum(distance - self.arc, 0.0)
        return self.throat + self.radius * (1 - np.cos(turn)) + beyond, self.radius * np.sin(turn)
