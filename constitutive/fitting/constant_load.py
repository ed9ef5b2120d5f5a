"""A creep test of the fitted laws, and the constants that repeat the tests at large strain.

Under a constant load the true stress is σ exp(ε). With s = t^n, and the rates A and B at the first stress,

    dε/ds = A exp(m ε) / (1 − ω)^q,    dω/ds = B exp(k ε) / (1 − ω)^p

so ∫ exp((k − m) ε) dε is the strain that small-strain theory gives at the same ω. Elastic strain is left out.
"""

import dataclasses
import math
from typing import Any

import numpy as np
from scipy import special

from constitutive.fitting.constants import CRITICAL_DAMAGE, OMEGA_CRITICAL, Basis, law_tables
from constitutive.fitting.uncertainty import Floats, Uncertainty, split_covariance
from constitutive.laws.kachanov import creep_integral
from constitutive.material import GAS_CONSTANT

STAGES = np.geomspace(1e-9, 1.0, 1000)  # of −ln(1 − ω), over its value at failure
NECKED = 3.0  # a strain past which no time is left
CURVE_SHARES = np.array([0.05, 0.2, 0.4, 0.6, 0.8, 0.9, 0.97])  # of the life, at which curves are matched
LIFE_WEIGHT = 50.0  # the lives must be met; the strains come as near as they can
MAX_CONDITIONS = 24
LARGEST_P = 50.0  # more would change the curve little, and end a run too abruptly to follow

Laws = dict[str, dict[str, Any]]


def first_rate(law: dict[str, Any], stress: Floats, kelvin: Floats, basis: Basis) -> Floats:
    """A or B."""
    heat = law.get("activation_energy", 0.0) / GAS_CONSTANT * (1.0 / basis.kelvin - 1.0 / kelvin)
    coefficient, exponent = (law["a"], law["m"]) if "a" in law else (law["b"], law["k"])
    return np.exp(math.log(coefficient) + exponent * np.log(stress) + heat)


def creep_test(
    laws: Laws, stress: Floats, kelvin: Floats, basis: Basis, large: bool
) -> tuple[Floats, Floats]:
    """Times and strains up to failure, a row for each test, by Kachanov's law or the Omega law."""
    creep, damage = laws["creep"], laws["damage"]
    m, creep_rate = creep["m"], first_rate(creep, stress, kelvin, basis)[:, None]
    if damage["law"] == "omega":
        strain = -math.log(1.0 - OMEGA_CRITICAL) * STAGES / damage["omega"]
        clock = strain * special.exprel(-(damage["omega"] + m * large) * strain) / creep_rate
        return clock ** (1.0 / creep["n"]), np.broadcast_to(strain, clock.shape)
    k, p, damage_rate = damage["k"], damage["p"], first_rate(damage, stress, kelvin, basis)[:, None]
    lost = -math.log(1.0 - CRITICAL_DAMAGE) * STAGES
    strain = creep_rate / damage_rate * creep_integral(-lost, p + 1.0 - damage.get("q", m))
    clock = creep_integral(-lost, p + 1.0) / damage_rate
    if large:
        if abs(k - m) > 1e-9:
            strain = np.log1p(np.maximum((k - m) * strain, -1.0 + 1e-15)) / (k - m)
        strain = np.minimum(strain, NECKED)
        pace = np.where(strain < NECKED, np.exp(-k * strain), 0.0)
        steps = np.diff(clock) * (pace[:, 1:] + pace[:, :-1]) / 2.0
        clock = np.cumsum(np.column_stack([clock[:, 0], steps]), axis=1)
    return clock ** (1.0 / creep["n"]), strain


def at_large_strain(
    joint: Uncertainty, basis: Basis, stress: Floats, kelvin: Floats, has_curves: bool
) -> tuple[Uncertainty, Basis, list[str]]:
    """The regressions describe the tests, loss of section and all. Find laws that repeat them, or warn."""
    from scipy.optimize import approx_fprime, least_squares

    conditions = np.unique(np.column_stack([stress, kelvin]), axis=0)
    stress, kelvin = conditions[np.unique(np.linspace(0, len(conditions) - 1, MAX_CONDITIONS).astype(int))].T
    shaped = has_curves and bool({"tertiary", "omega"} & set(joint.names) or {"p", "omega"} & set(basis.held))
    count, limited = len(stress), dataclasses.replace(basis, largest_p=LARGEST_P)

    def observed(values: Floats, large: bool) -> Floats:
        laws = law_tables(dict(zip(joint.names, values.tolist(), strict=True)), limited if large else basis)
        time, strain = np.log(creep_test(laws, stress, kelvin, basis, large))
        parts = [LIFE_WEIGHT * time[:, -1]]
        if shaped:
            shares = np.log(CURVE_SHARES)
            parts += [np.interp(t[-1] + shares, t, e) for t, e in zip(time, strain, strict=True)]
        else:
            parts.append(np.log(first_rate(laws["creep"], stress, kelvin, basis)))
            if "ductility" in joint.names:  # only its mean was fitted
                parts.append(np.full(count, strain[:, -1].mean()))
        # A faint pull to the start settles what the tests leave open.
        return np.concatenate([*parts, 1e-3 * values])

    target = observed(joint.values, False)
    size = np.maximum(np.abs(joint.values), 1.0)
    limits = (joint.values - 0.6 * size, joint.values + 0.6 * size)
    for index, name in enumerate(joint.names):
        if name in ("life", "creep", "omega", "tertiary", "ductility"):
            limits[0][index], limits[1][index] = joint.values[index] + np.array([-8.0, 8.0])
    best = least_squares(lambda values: observed(values, True) - target, joint.values, bounds=limits)
    errors = best.fun[: -len(size)]
    life, strain = (
        float(part[np.abs(part).argmax()]) for part in (errors[:count] / LIFE_WEIGHT, errors[count:])
    )
    transform = np.linalg.pinv(best.jac) @ approx_fprime(joint.values, observed, 1e-6, False)
    warning = (
        f"At large strain the law gives, at worst, {math.exp(life):.2f} times the tests' life and "
        f"{math.exp(strain):.2f} times their strain or rate. Most likely the metal hardens, and speeds up "
        "less than its loss of section alone would make it. The lives were met first."
    )
    is_near = abs(life) < 0.05 and abs(strain) < 0.15
    return _carried(joint, best.x, transform), limited, [] if is_near else [warning]


def _carried(joint: Uncertainty, values: Floats, transform: Floats) -> Uncertainty:
    """The errors and the scatter of the new parameters, to first order."""
    scaled = transform * joint.errors
    errors, correlation = split_covariance(scaled @ joint.correlation @ scaled.T)
    rows = [joint.names.index(group) for group in joint.scatter]
    scaled = transform[np.ix_(rows, rows)] * list(joint.scatter.values())
    between = np.where(np.eye(len(rows)), 1.0, joint.scatter_correlation)
    scatter, between = split_covariance(scaled @ between @ scaled.T)
    return dataclasses.replace(
        joint,
        values=values,
        errors=errors,
        correlation=correlation,
        scatter=dict(zip(joint.scatter, scatter.tolist(), strict=True)),
        scatter_correlation=float(between[0, 1]) if len(rows) == 2 else 0.0,
    )
