"""What master curves say of long lives, and how they fare when the user's own longest tests are held out."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from constitutive.fitting.constants import LN10
from constitutive.fitting.masters import MasterFit, fit_masters
from constitutive.fitting.regression import UndeterminedError, bounded_exp
from constitutive.fitting.rupture import Form, fit_life, temperature_groups
from constitutive.fitting.uncertainty import Floats
from creeplife.jobs.fit.reading.data import FitData

DESIGN_HOURS = 1e5
MEAN, POWER_LAW = "mean", "power law"


@dataclass(frozen=True)
class Strength:
    """The stress for a life of DESIGN_HOURS. None is below a tenth of the lowest tested stress."""

    temperature: float
    stress: float | None
    low: float | None
    high: float | None
    models: dict[str, float | None]


@dataclass(frozen=True)
class HeldOut:
    """A fit to the tests shorter than `cut`, against the ruptures that are longer."""

    cut: float
    fitted_tests: int
    measured: list[float]
    life: list[float]
    low: list[float]
    high: list[float]
    inside: int
    below: int
    rms_error: dict[str, float]  # of each model, in log10
    worst_overestimate: dict[str, float]


def strengths(life: MasterFit, data: FitData) -> list[Strength]:
    stress = np.geomspace(10.0 * life.stress.max(), 0.1 * life.stress.min(), 400)
    target = math.log(DESIGN_HOURS / life.form.basis.hours)

    def crossing(log_lives: Floats) -> float | None:
        found = np.interp(target, np.maximum.accumulate(log_lives), np.log(stress), np.nan, np.nan)
        return None if math.isnan(found) else math.exp(found)

    found = []
    for rows in temperature_groups(life.lives.kelvin):
        kelvin = np.full(len(stress), life.lives.kelvin[rows].mean())
        low, high = life.band(stress, kelvin)
        models = {name: crossing(log_life) for name, log_life in life.log_lives(stress, kelvin).items()}
        temperature = float(data.temperatures[life.lives.tests[rows]].mean())
        high = np.minimum.accumulate(high[::-1])[::-1]
        middle = crossing(life.log_life(stress, kelvin))
        found.append(Strength(temperature, middle, crossing(low), crossing(high), models))
    return found


def hold_out(life: MasterFit) -> HeldOut | None:
    """Cut at a tenth of the longest test or, if too few are shorter, at a third."""
    lives, basis = life.lives, life.form.basis
    for cut in (lives.longest / 10.0, lives.longest / 3.0):
        short, long = lives.where(lives.life < cut), (lives.life >= cut) & ~lives.censored
        if short.censored.all():
            continue
        try:
            trial = fit_masters(short, basis, life.alpha)
            form = Form("life", dataclasses.replace(basis, knots=()), life.form.heated)
            power_law = fit_life(short, form, life.alpha)
        except UndeterminedError:
            continue
        if trial.form.heated != life.form.heated:
            continue
        at, measured = (life.stress[long], lives.kelvin[long]), lives.life[long]
        logs = {MEAN: trial.log_life(*at), **trial.log_lives(*at), POWER_LAW: power_law.log_life(*at)}
        errors = {name: log_life - np.log(measured) for name, log_life in logs.items()}
        middle, low, high = bounded_exp([logs[MEAN], *trial.band(*at)])
        return HeldOut(
            cut,
            len(short.life),
            measured.tolist(),
            middle.tolist(),
            low.tolist(),
            high.tolist(),
            inside=int(((low <= measured) & (measured <= high)).sum()),
            below=int((measured < low).sum()),
            rms_error={name: math.sqrt(np.mean(misses**2)) / LN10 for name, misses in errors.items()},
            worst_overestimate={name: float(bounded_exp(misses.max())) for name, misses in errors.items()},
        )
    return None
