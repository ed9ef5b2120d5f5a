"""Kachanov-Rabotnov damage. With s = t^n, the rupture stress χ and the opening h of the voids:

    σ = (1 − hω) σ̃
    dω/ds = h b χ(σ̃)^k (1 − ω)^(k−p)

Creep follows σ̃. With Rabotnov's q its rate is also multiplied by (1 − hω)^(m−q).
"""

import math
from typing import Any

import numpy as np

from constitutive.declaration import (
    DAMAGE_TIME_EXPONENT,
    EXPONENT,
    NOT_NEGATIVE,
    RUPTURE_STRESS_KEYS,
    DamageLaw,
    Growth,
    Key,
    PointState,
)
from constitutive.tensors import ZERO, Floats, Six, chain, combine


def rate(c: Any, log_stress: float, kelvin: float) -> tuple[float, float]:
    return c.k * log_stress, c.k


def acceleration(c: Any, damage: float) -> tuple[float, float]:
    power = c.p - c.k
    if power == 0.0:
        return 1.0, 0.0
    factor = math.exp(-power * math.log(1.0 - damage))
    return factor, power * factor / (1.0 - damage)


def life_used(c: Any, damage: Any) -> tuple[Any, Any, Any]:
    log_sound = np.log1p(-damage)
    slope = (c.p + 1.0) * np.exp(c.p * log_sound)
    return -np.expm1((c.p + 1.0) * log_sound), slope, -c.p * slope / (1.0 - damage)


def creep_factor(c: Any, old: Any, new: Any, point: PointState) -> tuple[float, float, float, float, float]:
    power, intact = point.m - c.q, 1.0 - point.opening * point.damage
    return power * math.log(intact), -power * point.opening / intact, -power * point.damage / intact, 0.0, 0.0


def nominal_stress(c: Any, old: Any, new: Any, effective: Six, growth: Growth, tangent: Floats) -> Six:
    intact = 1.0 - growth.opening * growth.damage
    loss = combine(-growth.opening, growth.by_stress, -growth.damage, growth.opening_by_stress)
    chain(tangent, intact, effective, loss)
    return combine(intact, effective, 0.0, ZERO)


def effective_stress(state: Any, stress: Floats) -> Floats:
    return stress / (1.0 - state.opening * state.damage)[..., None]


def life(c: Any, stress: float, time_to: Any) -> float:
    return float(life_used(c, c.critical)[0] / (c.b * (c.p + 1.0) * stress**c.k)) ** (1.0 / c.n)


def creep_integral(log_sound: Any, power: float) -> Any:
    """∫ (1 − ω)^(power − 1) dω, from 0 until ln(1 − ω) is `log_sound`.

    At a constant stress, with power = p + 1 − q, that is the creep strain in units of a σ^m / (b σ^k).
    """
    return -np.expm1(power * log_sound) / power if abs(power) > 1e-12 else -log_sound


def tertiary_factor(used: Any, ratio: float) -> Any:
    """Creep strain over that of sound material, when (t / life)^n is `used`. `ratio` is q / (p + 1)."""
    used = np.where(np.abs(used) < 1e-12, 1e-12, used)
    return creep_integral(np.log1p(-used), 1.0 - ratio) / used


KEYS = {
    "b": Key("coefficient", power="k"),
    "k": EXPONENT,
    "p": Key(limits=NOT_NEGATIVE, like="k"),
    "n": DAMAGE_TIME_EXPONENT,
    **RUPTURE_STRESS_KEYS,
}

LAW = DamageLaw(
    keys=KEYS | {"q": Key(limits=NOT_NEGATIVE, optional=True)},  # default: the creep law's m
    example={"b": 1e-14, "k": 5.0, "q": 7.5},
    rate=rate,
    acceleration=acceleration,
    life_used=life_used,
    creep_factor=creep_factor,
    nominal_stress=nominal_stress,
    effective_stress=effective_stress,
    closed_form=life,
    needs=lambda keys: "norton" if "q" in keys else "",
    critical=0.95,
    is_singular=True,
)
