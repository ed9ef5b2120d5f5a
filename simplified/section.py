"""The beam section model: fibres in uniaxial stress, whose strain is ε0 + κ z."""

from dataclasses import dataclass

import numpy as np

from constitutive.material import Material
from constitutive.points import UNIAXIAL
from constitutive.tensors import Floats
from fem.dense_system import DenseModel
from fem.stepping.timeline import Timeline


@dataclass(frozen=True)
class Fibres:
    """Gauss points across the depth. They crowd toward the surface, where failure starts."""

    heights: Floats
    areas: Floats
    half_depth: float


def round_fibres(diameter: float, count: int) -> Fibres:
    angles = np.pi * np.arange(count, 0, -1) / (count + 1)  # Gauss-Chebyshev, of the second kind
    radius = diameter / 2
    return Fibres(radius * np.cos(angles), 2 * np.pi / (count + 1) * (radius * np.sin(angles)) ** 2, radius)


def rectangle_fibres(width: float, depth: float, count: int) -> Fibres:
    positions, weights = np.polynomial.legendre.leggauss(count)
    return Fibres(positions * depth / 2, weights * width * depth / 2, depth / 2)


def section_model(material: Material, fibres: Fibres, loads: Floats, timeline: Timeline) -> DenseModel:
    """`loads` has a row (axial force, moment) for each amplitude. A positive moment stretches z > 0.

    The unknowns are the strain at the centre and the curvature times the half-depth.
    """
    area = fibres.areas.sum()
    shapes = np.zeros((len(fibres.areas), 6, 2))
    shapes[:, 0, 0], shapes[:, 0, 1] = 1.0, fibres.heights / fibres.half_depth
    forces = loads / (area, area * fibres.half_depth)
    return DenseModel(
        material, UNIAXIAL, shapes, fibres.areas / area, forces, np.zeros((len(loads), 6)), timeline
    )
