"""Synthetic tests of a known material, from the closed forms of Kachanov's law at constant stress."""

import csv
from dataclasses import dataclass

import numpy as np

R = 8.314462618


@dataclass(frozen=True)
class Steel:
    """In MPa and hours, with the coefficients at 600 °C."""

    a: float = 2e-18
    m: float = 6.0
    n: float = 1.0
    b: float = 1e-16
    k: float = 5.5
    p: float = 7.0
    creep_energy: float = 300e3
    damage_energy: float = 280e3
    q: float | None = None

    def life(self, stress, celsius=600.0):
        """Until damage reaches 0.95."""
        rate = self.b * _faster(self.damage_energy, celsius) * (self.p + 1) * stress**self.k
        return ((1 - 0.05 ** (self.p + 1)) / rate) ** (1 / self.n)

    def rate(self, stress, celsius=600.0):
        return self.a * _faster(self.creep_energy, celsius) * stress**self.m

    def strain(self, time, stress, celsius=600.0):
        wear = self.b * _faster(self.damage_energy, celsius) * stress**self.k
        sound = np.maximum(1 - wear * (self.p + 1) * time**self.n, 0.05 ** (self.p + 1)) ** (1 / (self.p + 1))
        power = self.p + 1 - (self.m if self.q is None else self.q)
        return self.rate(stress, celsius) / (wear * power) * (1 - sound**power)


def _faster(energy, celsius):
    return np.exp(-energy / R * (1 / (np.asarray(celsius) + 273.15) - 1 / 873.15))


def write(path, columns):
    """NaN is an empty cell; a single value stands for a whole column."""
    rows = zip(*(np.ravel(c).tolist() for c in np.broadcast_arrays(*columns.values())), strict=True)
    with open(path, "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([list(columns), *([c if c == c else "" for c in row] for row in rows)])
    return path


STRESS = np.tile([100.0, 125.0, 160.0, 200.0], 3)
CELSIUS = np.repeat([575.0, 600.0, 625.0], 4)


def rupture_columns(steel, rng, scatter=0.25):
    """Twelve tests. A specimen that creeps fast also breaks early."""
    luck, by_specimen, gauge = scatter * rng.standard_normal((3, len(STRESS)))
    life, rate = steel.life(STRESS, CELSIUS), steel.rate(STRESS, CELSIUS)
    return {
        "stress [MPa]": STRESS,
        "temperature [C]": CELSIUS,
        "life [h]": life * np.exp(luck),
        "minimum rate [1/h]": rate * np.exp(0.4 * by_specimen - luck),
        "rupture strain [%]": 100 * steel.strain(life, STRESS, CELSIUS) * np.exp(0.4 * (by_specimen + gauge)),
    }


def curve_columns(steel, rng, scatter=0.15, noise=0.01, stresses=(120, 120, 150, 150, 190, 190)):
    """Curves to rupture at 600 °C. Each specimen has its own pace and its own ductility."""
    parts = []
    for test, stress in enumerate(stresses):
        pace, ductility = np.exp(scatter * rng.standard_normal(2))
        time = np.linspace(0, 1, 41) * steel.life(stress)
        strain = ductility * steel.strain(time, stress) * np.exp(noise * rng.standard_normal(len(time)))
        parts.append(np.broadcast_arrays(test, stress, time * pace, strain))
    names = ("test", "stress [MPa]", "time [h]", "creep strain [-]")
    return dict(zip(names, np.hstack(parts), strict=True)) | {"status": "ruptured"}


def multiaxial_columns(steel, rng, alpha, scatter=0.15):
    """Tension, torsion, and the two together."""
    axial = np.array([120.0, 150, 190, 140, 0, 0, 0, 90, 120])
    shear = np.array([0.0, 0, 0, 0, 80, 100, 120, 70, 60])
    principal, mises = axial / 2 + np.hypot(axial / 2, shear), np.sqrt(axial**2 + 3 * shear**2)
    life = steel.life(alpha * principal + (1 - alpha) * mises)
    return {
        "stress [MPa]": axial,
        "shear [MPa]": shear,
        "life [h]": life * np.exp(scatter * rng.standard_normal(len(life))),
    }
