"""What a given stress does to material that is still sound."""

import numpy as np

from constitutive import layout as at
from constitutive.clock import step_clock
from constitutive.material import Material
from constitutive.points import TRIAXIAL, new_points, new_workspace, update_points
from constitutive.tensors import ENGINEERING
from meshes.mesh import Floats

INSTANT = 1e-25  # of a step: so short that nothing relaxes


class Sound:
    """`count` points of a material that neither yields nor expands, asked by its routine itself."""

    def __init__(self, material: Material, count: int) -> None:
        self.material, self.points = material, new_points(count, len(material.roles))
        self.work = new_workspace(material, TRIAXIAL)

    def gains(self, start: float, end: float, stress: Floats, temperature: Floats) -> tuple[Floats, Floats]:
        """The share of life used and the equivalent creep strain, between two times."""
        material, points, clock = self.material, self.points, self.work.clock
        young, poisson = (
            np.interp(temperature, material.temperatures, material.constants[:, column])[:, None]
            for column in (at.YOUNG, at.POISSON)
        )
        points.strain[:] = (1 + poisson) * stress * ENGINEERING / young
        points.strain[:, :3] -= poisson * stress[:, :3].sum(axis=1, keepdims=True) / young
        points.temperature[:] = temperature
        clock[:] = step_clock(start, end - start, material.exponents, INSTANT)
        update_points(material, self.work, points, 0, len(stress))
        gained = points.new / INSTANT
        return gained[:, at.DAMAGE] / material.damage_scale, gained[:, at.CREEP_EQUIVALENT]
