"""Bars on one crosshead, under cycles of load and temperature, against SciPy's integration in MPa-mm-h-°C."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import creeplife

GAS_CONSTANT, UNSTRAINED, REFERENCE, CRITICAL = 8.314462618, 500.0, 600.0, 0.6
UNITS = {
    "stress": {"MPa": 1, "Pa": 1e6, "ksi": 1 / 6.894757293168},
    "length": {"mm": 1, "m": 1e-3, "in": 1 / 25.4},
    "time": {"h": 1, "s": 3600, "year": 1 / 8766},
    "temperature": {"C": (1, 0), "K": (1, 273.15), "F": (1.8, 32)},
}


def random_truss(rng):
    count, n, stress = rng.integers(2, 5), rng.choice([0.5, 1.0, 1.3]), 150.0
    m, life = rng.uniform(3, 9, count), rng.uniform(100, 400, count)
    k = m * rng.uniform(0.6, 1.1, count)
    p, area = k * rng.uniform(0.7, 1.5, count), rng.uniform(20, 200, count)
    low = rng.uniform(-0.6, 0.9)
    return SimpleNamespace(
        length=rng.uniform(30, 120, count),
        young=rng.uniform(120e3, 200e3, count),
        expansion=rng.uniform(1e-5, 1.7e-5, count),
        a=10 ** rng.uniform(-3, -1.7, count) / (stress**m * life**n),
        b=1 / ((p + 1) * stress**k * life**n),
        **{"area": area, "m": m, "n": n, "k": k, "p": p},
        energies=rng.uniform(1e5, 3e5, 2),
        force=stress * area.sum(),
        load=(rng.uniform(50, 200) * np.array([0, 0.1, 0.6, 0.7, 1]), [low, 1, 1, low, low]),
        heat=(rng.uniform(50, 300) * np.array([0, 0.3, 0.5, 1]), [580, 620, rng.uniform(560, 640), 580]),
    )


def case_of(truss, units):
    stress, length, time, (degree, zero) = (UNITS[kind][name] for kind, name in units.items())
    n, ends = truss.n, -truss.length * length
    creep, damage = (
        {"activation_energy": energy, "reference_temperature": REFERENCE * degree + zero}
        for energy in truss.energies
    )
    materials = [
        {
            "where": {"x": end / 2},
            "area": truss.area[i] * length**2,
            "young": truss.young[i] * stress,
            "poisson": 0.3,
            "expansion": truss.expansion[i] / degree,
            "creep": creep | {"a": truss.a[i] / stress ** truss.m[i] / time**n, "m": truss.m[i], "n": n},
            "damage": damage
            | {"b": truss.b[i] / stress ** truss.k[i] / time**n, "k": truss.k[i], "p": truss.p[i]}
            | {"critical": CRITICAL},
        }
        for i, end in enumerate(ends)
    ]
    held = list(range(1, len(ends) + 1))
    return {
        "units": units,
        "mesh": {"model": "truss", "nodes": np.r_[0, ends][:, None], "cells": [[node, 0] for node in held]},
        "material": materials,
        "fix": {"nodes": held, "ux": 0},
        "load": {
            "nodes": [0],
            "force": [truss.force * stress * length**2],
            "amplitude": [[at * time, factor] for at, factor in zip(*truss.load, strict=True)],
            "period": truss.load[0][-1] * time,
        },
        "temperature": {
            "initial": UNSTRAINED * degree + zero,
            "history": [[at * time, value * degree + zero] for at, value in zip(*truss.heat, strict=True)],
            "period": truss.heat[0][-1] * time,
        },
    }


def integrated_life(truss):
    """In s = t^n. The state is each bar's creep strain, and (1 − ω)^(p+1), which falls steadily."""
    count = len(truss.area)
    sound, spent = np.ones(count, bool), (1 - CRITICAL) ** (truss.p + 1)

    def rates(s, state):
        factor, heat = (np.interp(s ** (1 / truss.n) % x[-1], x, y) for x, y in (truss.load, truss.heat))
        intact = np.maximum(state[count:], 0.1 * spent) ** (1 / (truss.p + 1))
        free, pulled = state[:count] + truss.expansion * (heat - UNSTRAINED), sound
        for _ in range(count + 1):  # a bar in compression has its whole stiffness
            stiffness = sound * truss.area * truss.young * np.where(pulled, intact, 1)
            moved = (truss.force * factor + stiffness @ free) / (stiffness / truss.length).sum()
            stress = sound * truss.young * (moved / truss.length - free)
            pulled = stress > 0
        creep, damage = np.exp(
            truss.energies / GAS_CONSTANT * (1 / (REFERENCE + 273.15) - 1 / (heat + 273.15))
        )
        return np.r_[
            creep * truss.a * np.abs(stress) ** truss.m * np.sign(stress),
            -damage * truss.b * (truss.p + 1) * (pulled * stress * intact) ** truss.k,
        ]

    def margin(_, state):
        return (state[count:] - spent)[sound].min()

    margin.terminal = True
    corners = sorted(
        {at + x[-1] * i for x, _ in (truss.load, truss.heat) for at in x[:-1] for i in range(500)}
    )
    s, state = 0.0, np.r_[np.zeros(count), np.ones(count)]
    for end in np.power(corners[1:], truss.n):
        while s < end:
            solution = solve_ivp(rates, (s, end), state, "Radau", rtol=1e-6, atol=1e-10, events=margin)
            assert solution.success
            s, state = solution.t[-1], solution.y[:, -1]
            if solution.status == 1:
                sound[np.where(sound, state[count:] - spent, np.inf).argmin()] = False
            if not sound.any():
                return s ** (1 / truss.n)
    pytest.fail("the reference outlasted its cycles")


@pytest.mark.parametrize("seed", range(6))
def test_the_life_matches_an_independent_integration(seed):
    rng = np.random.default_rng(seed)
    truss, units = (
        random_truss(rng),
        {kind: str(rng.choice(list(choices))) for kind, choices in UNITS.items()},
    )
    life = creeplife.run(case_of(truss, units), threads=1).life
    assert life / UNITS["time"][units["time"]] == pytest.approx(integrated_life(truss), rel=3e-3)
