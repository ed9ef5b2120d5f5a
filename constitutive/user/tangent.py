"""Checking a user's tangent against differences."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from constitutive import layout as at
from constitutive.clock import step_clock
from constitutive.errors import ModelError
from constitutive.tensors import COMPONENTS, Floats
from constitutive.user.faults import Call
from constitutive.user.law import Law
from constitutive.user.material import user_material
from constitutive.user.snapshot import Snapshot
from constitutive.user.trials import call_law


@dataclass(frozen=True)
class TangentCheck:
    """A law's tangent beside central differences of its stress. Rows are stresses, and columns strains."""

    error: float  # the largest difference, over the largest entry; below 1e-6 for a right tangent
    worst: tuple[str, str]  # the stress and strain components of that difference
    given: Floats
    differences: Floats


def check_tangent(
    law: Law,
    constants: Mapping[str, float],
    strain: ArrayLike,
    dt: float,
    *,
    state: Mapping[str, ArrayLike] | None = None,
    time: float | None = None,
    temperature: float | None = None,
) -> TangentCheck:
    """Compare the law's own tangent with differences, for a step of `dt` from `state` that ends at `time`.

    `time` defaults to `dt`. `temperature` is given to the law as both step.temperature and step.kelvin.
    """
    if not isinstance(law, Law) or not law._has_tangent:
        raise ModelError("give a law, made by @laws.law(...), whose function has a tangent argument")
    time, strain = dt if time is None else time, np.array(strain, float)
    if strain.shape != (6,) or not np.isfinite(strain).all():
        raise ModelError("strain is six numbers: xx, yy, zz, xy, xz, yz")
    if not 0 <= dt <= time < math.inf:
        raise ModelError("dt must be 0 or more, and time, which is the step's end, at least dt")
    if temperature is None and Snapshot(law._function).words & {"temperature", "kelvin"}:
        raise ModelError(f"law '{law.__name__}' uses the temperature; give temperature")
    material, old = user_material(law, constants, temperature, (1.0, 0.0)), np.zeros(len(law._roles))
    for name, value in (state or {}).items():
        variable = law._variables.get(name)
        if variable is None or np.size(value) != variable.size:
            sizes = ", ".join(f"{key}[{v.size}]".removesuffix("[1]") for key, v in law._variables.items())
            raise ModelError(f"state '{name}' does not fit the law's state, which is: {sizes}")
        old[variable.first : variable.first + variable.size] = np.ravel(value)
    row = np.array([np.interp(temperature or 0.0, material.temperatures, c) for c in material.constants.T])
    call = Call(strain, temperature or 0.0, step_clock(time - dt, dt, material.exponents), row, old)

    nudge = 1e-5 * np.abs(strain - old[:6] - old[at.PLASTIC : at.PLASTIC + 6]).max() + 1e-12
    ahead, behind = (
        np.array([call_law(material.routine, call._replace(strain=strain + move))[0] for move in moves])
        for moves in (nudge * np.eye(6), -nudge * np.eye(6))
    )
    stress, given, _ = call_law(material.routine, call)
    differences = (ahead - behind).T / (2.0 * nudge)
    if not np.isfinite(differences + stress).all():
        raise ModelError(f"law '{law.__name__}' gives NaN for this step; try a shorter one")
    gaps = np.abs(given - differences)
    row_of, column_of = divmod(int(gaps.argmax()), 6)
    size = max(np.abs(differences).max(), np.abs(given).max()) or 1.0
    return TangentCheck(
        float(gaps.max() / size), (COMPONENTS[row_of], COMPONENTS[column_of]), given, differences
    )
