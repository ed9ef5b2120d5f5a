"""Prager's Omega law. Nothing softens, and ω is the share of life used:

    creep rate × 1 / (1 − ω)
    dω = Ω^(1+δ) (1 − ω) dε,   δ = β (tr σ / σe − 1)

So in a steady state of stress ω = 1 − exp(−Ω^(1+δ) ε), and the factor on creep is exp(Ω^(1+δ) ε).
"""

import math
from typing import Any

from constitutive.declaration import DamageLaw, Key, PointState, between


def per_strain(c: Any, triaxiality: float, m: float) -> tuple[float, float]:
    log_omega = math.log(c.omega)
    omega = math.exp(log_omega * (1.0 + c.beta * (3.0 * triaxiality - 1.0)))
    return omega, 3.0 * c.beta * log_omega * omega


def acceleration(c: Any, damage: float) -> tuple[float, float]:
    return 1.0 - damage, -1.0


def creep_factor(c: Any, old: Any, new: Any, point: PointState) -> tuple[float, float, float, float, float]:
    return -point.n * math.log(1.0 - point.damage), point.n / (1.0 - point.damage), 0.0, 0.0, 0.0


def life(c: Any, stress: float, time_to: Any) -> float:
    return float(time_to(c.critical / c.omega))


LAW = DamageLaw(
    keys={"omega": Key(), "beta": Key("number", between(0, 1), default=1 / 3)},
    example={"omega": 40.0},
    per_strain=per_strain,
    acceleration=acceleration,
    creep_factor=creep_factor,
    closed_form=life,
    needs=lambda keys: "creep",
    critical=0.999,
    is_singular=True,
)
