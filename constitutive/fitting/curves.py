"""The shape of one creep curve.

Readings along a curve share their specimen's luck and their instrument's drift, so they are not independent.
Each curve is therefore reduced to a few numbers, and only the spread between curves sets the intervals.
"""

import math
from dataclasses import dataclass

import numpy as np

from constitutive.fitting.constants import OMEGA_CRITICAL
from constitutive.fitting.uncertainty import Floats
from constitutive.laws.kachanov import tertiary_factor

MIN_READINGS = 6
MAX_READINGS = 400  # more are averaged
LAST_SHARE = 0.97  # of the life; later readings tell of necking, and of the last digit of the life
TYPICAL_TERTIARY = 0.7
DUCTILE_STRAIN = 0.06  # tests that are stopped on purpose seldom go further


@dataclass(frozen=True)
class CreepCurve:
    time: Floats  # rising, from 0 or later
    strain: Floats
    with_loading: bool  # whether the strain may include that of loading
    logarithmic: bool = False  # or else it is extension over the first length

    @property
    def start(self) -> float:
        """The strain before any creep, as far as the readings show it."""
        return float(self.strain[0]) if self.time[0] == 0.0 else 0.0

    def as_logarithmic(self) -> "CreepCurve":
        strain = self.strain if self.logarithmic else np.log1p(np.maximum(self.strain, -0.5))
        return CreepCurve(self.time, strain, self.with_loading, logarithmic=True)

    def looks_broken(self) -> bool:
        """Whether the last twentieth of the time adds a fifth of the strain, or ends a long third stage."""
        early, late = np.interp(np.array([0.01, 0.95]) * self.time[-1], self.time, self.strain)
        gained = self.strain[-1] - early
        tenths = np.diff(np.interp(np.linspace(self.time[0], self.time[-1], 11), self.time, self.strain))
        is_ductile = gained > DUCTILE_STRAIN and tenths[-1] > 1.5 * abs(tenths.min())
        return bool(is_ductile or self.strain[-1] - late > 0.2 * gained > 0.0)


@dataclass(frozen=True)
class Shape:
    """strain = loading + exp(log_strain) (t/pivot)^n × the tertiary factor."""

    loading: float
    log_strain: float
    pivot: float  # a time amid the readings, where the strain is known whatever n is
    n: float
    tertiary: float  # q/(p + 1); it means something only if the life was given
    misfit: float  # the root mean square of the relative error


def fit_shape(
    curve: CreepCurve, life: float | None, damaged: bool, n: float | None, omega: bool
) -> Shape | None:
    """Fit one curve, with a tertiary stage if `damaged`. None if it has too few readings, or no creep."""
    from scipy.optimize import least_squares

    end = life or float(curve.time[-1])
    kept = (curve.time > 0.0) & (curve.time <= (LAST_SHARE if damaged else 1.0) * end)
    if kept.sum() < MIN_READINGS:
        return None
    time, strain = _thinned(curve.time[kept]), _thinned(curve.strain[kept]) - curve.start
    size = float(np.median(strain))
    if size <= 0.0 or strain[len(strain) // 2 :].mean() <= strain[: len(strain) // 2].mean():
        return None
    # Errors count as ratios, as in logarithms, except near zero strain, where the gauge's own noise rules.
    floor = 0.1 * size + abs(curve.start)
    measured = np.arcsinh(strain / floor)
    pivot = math.exp(np.average(np.log(time), weights=strain**2 / (strain**2 + floor**2)))

    # Each unknown's start and bounds.
    unknowns = {"log_strain": (math.log(0.7), -30.0, 30.0)}
    fixed = {
        "loading": 0.0,
        "n": n or 1.0,
        "used": 1.0 if damaged else 0.0,
        "log_tertiary": math.log(TYPICAL_TERTIARY),
    }
    if n is None:
        unknowns["n"] = (0.8, 0.02, 10.0)
    if curve.with_loading:
        unknowns["loading"] = (0.0, -floor / size, 2.0)
    if omega:  # its curve is Kachanov's with q = p + 1
        fixed |= {"used": OMEGA_CRITICAL, "log_tertiary": 0.0}
    elif damaged:
        unknowns["log_tertiary"] = (fixed["log_tertiary"], math.log(0.02), math.log(5.0))
    if damaged and life is None:
        unknowns["used"] = (0.3, -1.0, 1.0)  # free to go negative, so that noise cannot bias n

    def errors(point: Floats) -> Floats:
        value = fixed | dict(zip(unknowns, point, strict=True))
        growth = tertiary_factor(value["used"] * (time / end) ** value["n"], math.exp(value["log_tertiary"]))
        model = value["loading"] + math.exp(value["log_strain"]) * (time / pivot) ** value["n"] * growth
        # Before rupture only the product of `used` and the tertiary shape shows; a faint pull parts them.
        pull = 0.0 if life else 1e-3 * (value["log_tertiary"] - fixed["log_tertiary"])
        return np.append(np.arcsinh(size * model / floor) - measured, pull)

    start, low, high = np.array(list(unknowns.values())).T
    solution = least_squares(errors, start, bounds=(low, high), gtol=1e-12)
    value = fixed | dict(zip(unknowns, solution.x.tolist(), strict=True))
    return Shape(
        loading=curve.start + size * value["loading"],
        log_strain=value["log_strain"] + math.log(size),
        pivot=pivot,
        n=value["n"],
        tertiary=math.exp(value["log_tertiary"]),
        misfit=math.sqrt(np.mean(solution.fun[:-1] ** 2)),
    )


def _thinned(values: Floats) -> Floats:
    """Means over runs of readings, which are short at the start, where the curve bends most."""
    if len(values) <= MAX_READINGS:
        return values
    edges = np.unique(np.round(np.linspace(0.0, 1.0, MAX_READINGS) ** 1.5 * len(values)).astype(int))
    return np.add.reduceat(values, edges[:-1]) / np.diff(edges)
