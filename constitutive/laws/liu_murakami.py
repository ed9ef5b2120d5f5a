"""Liu and Murakami's damage, which speeds creep and leaves the stiffness alone. With s = t^n:

dω/ds = h b (1 − e^−q)/q χ^k e^(qω)
creep rate × exp(2 (m + 1) / (π √(1 + 3/m)) (σ1/σe)² ω^(3/2))
"""

import math
from typing import Any

import numpy as np

from constitutive import layout as at
from constitutive.declaration import (
    DAMAGE_TIME_EXPONENT,
    EXPONENT,
    RUPTURE_STRESS_KEYS,
    DamageLaw,
    Key,
    PointState,
    StateVariable,
)
from constitutive.laws import kachanov

MAX_RATIO = 3.0  # of σ1 to σe: the law grows without bound as σe falls, far outside its range
UNSTABLE = 0.8  # the log factor on creep, over m, past which creep slows as σe rises
STEP_SHARE = 0.2  # longer steps damp that instability, and lengthen a notch's life by some per cent


def acceleration(c: Any, damage: float) -> tuple[float, float]:
    factor = -math.expm1(-c.q) / c.q * math.exp(c.q * damage)
    return factor, c.q * factor


def life_used(c: Any, damage: Any) -> tuple[Any, Any, Any]:
    slope = -c.q * np.exp(-c.q * damage) / np.expm1(-c.q)
    return np.expm1(-c.q * damage) / np.expm1(-c.q), slope, -c.q * slope


def creep_factor(c: Any, old: Any, new: Any, point: PointState) -> tuple[float, float, float, float, float]:
    factor = 2.0 * (point.m + 1.0) / (math.pi * math.sqrt(1.0 + 3.0 / point.m))
    # There a step has several solutions, between which Newton's method would flip. So the ratio lags a step.
    lags = point.lags or factor * max(old.damage, 0.0) ** 1.5 * old.ratio**2 > UNSTABLE * point.m
    if point.mises > 0.0:
        new.ratio = min(max(point.principal / point.mises, 0.0), MAX_RATIO)
    ratio, weight = old.ratio if lags else new.ratio, factor * math.sqrt(max(point.damage, 0.0))
    by_principal = 0.0 if lags or ratio == MAX_RATIO else 2.0 * weight * point.damage * ratio / point.mises
    weight *= ratio * ratio
    return weight * point.damage, 1.5 * weight, 0.0, by_principal, -by_principal * ratio


def life(c: Any, stress: float, time_to: Any) -> float:
    return float(life_used(c, c.critical)[0] / (c.b * stress**c.k)) ** (1.0 / c.n)


LAW = DamageLaw(
    keys={
        "b": Key("coefficient", power="k"),
        "k": EXPONENT,
        "q": Key(),
        "n": DAMAGE_TIME_EXPONENT,
        **RUPTURE_STRESS_KEYS,
    },
    example={"b": 1e-14, "k": 5.0, "q": 3.0, "alpha": 0.5},
    state={"ratio": StateVariable(column=at.MEMORY)},
    rate=kachanov.rate,
    acceleration=acceleration,
    life_used=life_used,
    creep_factor=creep_factor,
    closed_form=life,
    step_share=STEP_SHARE,
    needs=lambda keys: "norton",
)
