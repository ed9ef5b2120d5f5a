"""Between the solver's measures at large strain and Abaqus's.

The solver has E = log U in the undeformed axes, with F = R U, and a stress that does work on E. A routine
sees Cauchy stress and strain in the present axes, and the increment ΔF = ΔV ΔR as log ΔV and DROT = ΔR.
"""

import numpy as np

from constitutive.tensors import COLUMNS, ENGINEERING, ROWS, VOIGT, Floats


def _from_axes(axes: Floats, values: Floats) -> Floats:
    return (axes * values[:, None]) @ axes.mT


def turning(rotation: Floats) -> Floats:
    """The 6 × 6 matrices that turn a stress s into R s Rᵀ."""
    first, second = rotation[:, ROWS], rotation[:, COLUMNS]
    both = first[..., ROWS] * second[..., COLUMNS] + first[..., COLUMNS] * second[..., ROWS]
    return both * (ENGINEERING / 2)


def turned(stress: Floats, rotation: Floats) -> Floats:
    return (rotation @ stress[:, VOIGT] @ rotation.mT)[:, ROWS, COLUMNS]


def turned_strain(strain: Floats, rotation: Floats) -> Floats:
    return turned(strain / ENGINEERING, rotation) * ENGINEERING


def gradient(strain: Floats, rotation: Floats) -> Floats:
    values, axes = np.linalg.eigh((strain / ENGINEERING)[:, VOIGT])
    return rotation @ _from_axes(axes, np.exp(values))


def increment(before: Floats, after: Floats) -> tuple[Floats, Floats]:
    """DSTRAN and DROT between two deformation gradients."""
    moved = (after - before) @ np.linalg.inv(before)
    values, axes = np.linalg.eigh(moved + moved.mT + moved @ moved.mT)
    strain = _from_axes(axes, 0.5 * np.log1p(values))[:, ROWS, COLUMNS] * ENGINEERING
    return strain, _from_axes(axes, (1.0 + values) ** -0.5) @ (np.eye(3) + moved)


def conjugate(kirchhoff: Floats, strain: Floats, rotation: Floats) -> Floats:
    """The solver's stress."""
    values, axes = np.linalg.eigh((strain / ENGINEERING)[:, VOIGT])
    gaps = np.abs(values[:, ROWS] - values[:, COLUMNS]) + 1e-100
    return turned(turned(kirchhoff, (rotation @ axes).mT) * (np.sinh(gaps) / gaps), axes)
