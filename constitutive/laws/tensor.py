"""Damage as a symmetric tensor D, after Murakami and Ohno. ω is its largest eigenvalue. With s = t^n:

σ = σ̃ − h (D σ̃ + σ̃ D) / 2
dD/ds = h b χ(σ̃)^k (1 − Dn)^(k−p) M,   M = γ I + (1 − γ) N
N = <σ̃>^k / <σ̃1>^k,   Dn = D : N / tr N,   γ = isotropy

Within a step Dn obeys Kachanov's scalar equation, with its gain times M : N / tr N.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from constitutive import layout as at
from constitutive.compiled import inner
from constitutive.declaration import DamageLaw, Growth, Key, Keys, StateVariable, between
from constitutive.laws import kachanov
from constitutive.tensors import (
    COLUMNS,
    ROWS,
    UNIT,
    VOIGT,
    ZERO,
    Floats,
    Six,
    combine,
    contract,
    dyad,
    principal_axes,
    product,
)

LEAST_TENSION = 1e-3  # of the stress's norm: below it N fades, so that round-off cannot turn it


class Tension(NamedTuple):
    """N. Its change is Σ slope (dyad : dσ̃) dyad − (by_largest : dσ̃) N."""

    value: Six
    dyads: tuple[Six, ...]
    slopes: Six
    by_largest: Six


@inner
def _secant(k: float, first: float, first_power: float, second: float, second_power: float) -> float:
    if abs(first - second) > 1e-6 * abs(first):
        return (first_power - second_power) / (first - second)
    return k * first_power / first if first > 0.0 else 0.0


@inner
def _tension(k: float, stress: Six) -> Tension:
    (a, b, c), (u, v, w) = principal_axes(stress)
    unit = max(a, LEAST_TENSION * math.sqrt(contract(stress, stress)) + 1e-300)
    na, nb, nc = (max(a, 0.0) / unit) ** k, (max(b, 0.0) / unit) ** k, (max(c, 0.0) / unit) ** k
    dyads = (dyad(u, u), dyad(v, v), dyad(w, w), dyad(u, v), dyad(u, w), dyad(v, w))
    slopes = (
        _secant(k, a, na, a, na),
        _secant(k, b, nb, b, nb),
        _secant(k, c, nc, c, nc),
        2.0 * _secant(k, a, na, b, nb),
        2.0 * _secant(k, a, na, c, nc),
        2.0 * _secant(k, b, nb, c, nc),
    )
    value = combine(1.0, combine(na, dyads[0], nb, dyads[1]), nc, dyads[2])
    shared = 0.5 if a - b < 1e-9 * a else 0.0  # by a double root
    slope = k / unit if a == unit else 0.0
    return Tension(value, dyads, slopes, combine(slope * (1.0 - shared), dyads[0], slope * shared, dyads[1]))


@inner
def _through(n: Tension, change: Six) -> Six:
    total = ZERO
    for i in range(6):
        total = combine(1.0, total, n.slopes[i] * contract(n.dyads[i], change), n.dyads[i])
    return total


@inner
def _by_stress(n: Tension, by_tension: Six) -> Six:
    return combine(1.0, _through(n, by_tension), -contract(by_tension, n.value), n.by_largest)


@inner
def _old_tensor(old: Any) -> Six:
    """The step controller corrects ω, and D follows it."""
    d = old.tensor
    tensor = (d[0], d[1], d[2], d[3], d[4], d[5])
    largest = principal_axes(tensor)[0][0]
    return combine(old.damage / largest if largest > 1e-12 else 1.0, tensor, 0.0, ZERO)


@inner
def _facing(isotropy: float, tensor: Six, n: Tension) -> tuple[float, Six, float, Six]:
    weights = combine(1.0, n.value, 1e-10, UNIT)  # without tension, all directions count alike
    trace = contract(weights, UNIT)
    start, square = contract(tensor, weights) / trace, contract(n.value, weights) / trace
    by_start = _by_stress(n, combine(1.0 / trace, tensor, -start / trace, UNIT))
    share = (1.0 - isotropy) / trace
    by_weight = _by_stress(n, combine(2.0 * share, n.value, -square * share, UNIT))
    return start, by_start, isotropy + (1.0 - isotropy) * square, by_weight


def facing(c: Any, old: Any, effective: Six) -> tuple[float, Six, float, Six]:
    return _facing(c.isotropy, _old_tensor(old), _tension(c.k, effective))


def nominal_stress(c: Any, old: Any, new: Any, effective: Six, growth: Growth, tangent: Floats) -> Six:
    before, n = _old_tensor(old), _tension(c.k, effective)
    start, by_start, weight, by_weight = _facing(c.isotropy, before, n)
    shape = combine(c.isotropy, UNIT, 1.0 - c.isotropy, n.value)
    added, by_added = 0.0, ZERO
    if growth.damage > start and weight > 0.0:
        added = (growth.damage - start) / weight
        by_added = combine(1.0, growth.by_stress, -1.0, by_start)
        by_added = combine(1.0 / weight, by_added, -added / weight, by_weight)
    later = min(growth.later, growth.cap) / weight if weight > 0.0 else 0.0
    values, axes = principal_axes(combine(1.0, before, added + later, shape))
    rise = added * contract(shape, dyad(axes[0], axes[0]))  # by its rate at the step's end, as BDF2 expects
    if old.damage + rise > growth.cap and rise > 0.0:
        room = max(growth.cap - old.damage, 0.0)
        added, by_added, rise = added * room / rise, ZERO, room
    tensor = combine(1.0, before, added, shape)
    lost = product(tensor, effective)

    for j in range(6):
        moved = (tangent[0, j], tangent[1, j], tangent[2, j], tangent[3, j], tangent[4, j], tangent[5, j])
        turned = combine(1.0, _through(n, moved), -contract(n.by_largest, moved), n.value)
        grown = combine(contract(by_added, moved), shape, added * (1.0 - c.isotropy), turned)
        loss = combine(growth.opening, product(tensor, moved), growth.opening, product(grown, effective))
        loss = combine(1.0, loss, contract(growth.opening_by_stress, moved), lost)
        for i in range(6):
            tangent[i, j] -= loss[i]

    new.damage = old.damage + rise + later * contract(shape, dyad(axes[0], axes[0]))
    for i in range(6):
        new.tensor[i] += (added + later) * shape[i]
    # One sense for all points, or neighbours would cancel at a node. Isotropic damage has no direction.
    axis = axes[0]
    sense = math.copysign(1.0, axis[0] + 0.61 * axis[1] + 0.23 * axis[2])
    for i in range(3):
        new.direction[i] = sense * axis[i] if values[0] - values[2] > 1e-9 * values[0] else 0.0
    return combine(1.0, effective, -growth.opening, lost)


def effective_stress(state: Any, stress: Floats) -> Floats:
    values, axes = np.linalg.eigh(state.tensor[..., VOIGT])
    values = values * (state.opening * state.damage / np.maximum(values[..., 2], 1e-12))[..., None]
    back = np.swapaxes(axes, -1, -2)
    intact = 1.0 - 0.5 * (values[..., :, None] + values[..., None, :])
    matrix = axes @ (back @ stress[..., VOIGT] @ axes / intact) @ back
    return matrix[..., ROWS, COLUMNS]


def check(keys: Keys) -> None:
    if keys.get("length"):
        raise ValueError('length averages one number, so it has no meaning with law = "tensor"; remove it')


LAW = DamageLaw(
    keys=kachanov.KEYS | {"isotropy": Key("number", between(0, 1), default=0.0)},
    example={"b": 4e-15, "k": 5.0, "p": 7.0, "isotropy": 0.3, "alpha": 0.7},
    check=check,
    state={
        "tensor": StateVariable(6, at.DAMAGE_RATE, output="damage_tensor"),
        "direction": StateVariable(3, output="damage_direction"),
    },
    rate=kachanov.rate,
    acceleration=kachanov.acceleration,
    life_used=kachanov.life_used,
    facing=facing,
    nominal_stress=nominal_stress,
    effective_stress=effective_stress,
    closed_form=kachanov.life,
    critical=0.95,
    is_singular=True,
)
