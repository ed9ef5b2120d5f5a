"""Every listed law against its own closed form, and the newer laws against their equations."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import creeplife
from cases.conversion import convert_material
from cases.errors import InputError
from cases.schema.units import Units
from constitutive import closed_forms
from constitutive import layout as at
from constitutive.built_in import built_in_material
from constitutive.laws import CREEP_LAWS, DAMAGE_LAWS, kachanov

ELASTIC = {"young": 150e3, "poisson": 0.3}
NORTON = {"a": 1e-16, "m": 5.0}
HOT = {"units": {"temperature": "K"}, "temperature": {"value": 1000.0}}
PULL = {"stress": {"xx": 200.0}}
MATRIX = np.array([[0, 3, 4], [3, 1, 5], [4, 5, 2]])
CLOSE = 3e-3


def point(material, load=PULL, **more):
    return creeplife.run({"kind": "point", "material": ELASTIC | material, "load": load, **more})


def example(name):
    return {"creep": NORTON | {"n": 0.8}, "damage": {"law": name, **DAMAGE_LAWS[name].example}}


def closed_life(keys, stress=200.0):
    return closed_forms.life(keys, stress, 1000.0, (1.0, 0.0))


@pytest.mark.parametrize("name", CREEP_LAWS)
def test_creep_follows_its_closed_form_in_any_units(name):
    keys = {"creep": {"law": name, **CREEP_LAWS[name].example}}
    strain = closed_forms.creep_strain(keys, 200.0, 30.0)
    assert point(keys, solve={"end_time": 30}).probes["point"]["cxx"] == pytest.approx(strain, rel=1e-4)
    converted = convert_material(keys, Units(), Units(stress="kPa", time="min"))
    assert closed_forms.creep_strain(converted, 200e3, 1800.0) == pytest.approx(strain, rel=1e-9)


@pytest.mark.parametrize("name", DAMAGE_LAWS)
def test_life_follows_its_closed_form_in_any_units(name):
    keys = example(name)
    assert point(keys, **HOT).life == pytest.approx(closed_life(keys), rel=CLOSE)
    converted = convert_material(
        keys, Units(temperature="K"), Units(stress="kPa", time="min", temperature="C")
    )
    other = closed_forms.life(converted, 200e3, 726.85, (1.0, 273.15), hours=1 / 60)
    assert other == pytest.approx(60 * closed_life(keys), rel=1e-9)


@pytest.mark.parametrize("model", ["plane-stress", "axisymmetric", "solid", "truss"])
@pytest.mark.parametrize("name", ["kachanov", "tensor", "omega"])
def test_a_bar_of_each_family_has_that_life(name, model):
    case = {
        "mesh": {"model": model, "shape": "box", "size": [1, 1], "divisions": [1, 1], "element": "quad8"},
        "fix": [{"on": "x0", "ux": 0}, {"on": "y0", "uy": 0}],
        "load": {"on": "y1", "pressure": -200},
    }
    if model == "solid":
        case["mesh"] |= {"size": [1, 1, 1], "divisions": [1, 1, 1], "element": "hex8"}
        case["fix"].append({"on": "z0", "uz": 0})
    if model == "truss":
        case["mesh"] = {"model": model, "nodes": [[0], [1]], "cells": [[0, 1]], "area": 1}
        case |= {"fix": {"at": [0], "ux": 0}, "load": {"at": [1], "force": [200]}}
    life = creeplife.run(case | {"material": ELASTIC | example(name)}).life
    assert life == pytest.approx(closed_life(example(name)), rel=CLOSE)


@pytest.mark.parametrize("q", [0.0, 5.5, 7.5])
def test_rabotnov_exponent_sets_the_tertiary_strain(q):
    b, k, time = 2e-14, 4.5, 320.0
    rates = lambda _, y: [1e-16 * 200**5 / (1 - y[1]) ** q, b * (200 / (1 - y[1])) ** k]  # noqa: E731
    strain = solve_ivp(rates, (0, time), [0, 0], rtol=1e-10, atol=1e-14).y[0, -1]
    result = point({"creep": NORTON, "damage": {"b": b, "k": k, "q": q}}, solve={"end_time": time})
    assert result.probes["point"]["cxx"] == pytest.approx(strain, rel=CLOSE)
    factor = kachanov.tertiary_factor(b * (k + 1) * 200**k * time, q / (k + 1))
    assert 1e-16 * 200**5 * time * factor == pytest.approx(strain, rel=1e-7)


@pytest.mark.parametrize(("beta", "power"), [(None, 4 / 3), (0.0, 1.0), (0.5, 1.5)])
def test_omega_in_equal_biaxial_tension(beta, power):
    keys = {"creep": NORTON, "damage": {"law": "omega", "omega": 30, "beta": beta}}
    load, rate = {"stress": {"xx": 200, "yy": 200}}, 1e-16 * 200**5
    life = 1 / (30**power * rate)
    assert point(keys, load).life == pytest.approx(0.999 * life, rel=CLOSE)
    strain = -point(keys, load, solve={"end_time": 0.8 * life}).probes["point"]["czz"]
    assert strain == pytest.approx(math.log(5) / 30**power, rel=CLOSE)
    assert strain == pytest.approx(-rate * life * np.log(0.2), rel=CLOSE)


def test_tensor_damage_under_a_turning_stress_matches_its_equations():
    b, k, p, isotropy, turn, end = 2e-14, 4.5, 6.0, 0.3, 150.0, 330.0
    first, second = np.array([200, 60, 0, 0, 0, 0.0]), np.array([60, 120, 30, 80, -30, 20.0])

    def effective(damage, stress):
        operator = np.eye(9) - 0.5 * (np.kron(damage, np.eye(3)) + np.kron(np.eye(3), damage))
        return np.linalg.solve(operator, stress[MATRIX].ravel()).reshape(3, 3)

    def rates(_, flat, stress):
        damage = flat.reshape(3, 3)
        values, axes = np.linalg.eigh(effective(damage, stress))
        tension = axes * (np.maximum(values, 0) / values[2]) ** k @ axes.T
        facing = (damage * tension).sum() / np.trace(tension)
        shape = isotropy * np.eye(3) + (1 - isotropy) * tension
        return b * values[2] ** k * (1 - facing) ** (k - p) * shape.ravel()

    flat = np.zeros(9)
    for span, stress in (((0, turn), first), ((turn, end), second)):
        flat = solve_ivp(rates, span, flat, args=(stress,), rtol=1e-9, atol=1e-12).y[:, -1]
    names = ("xx", "yy", "zz", "xy", "xz", "yz")
    loads = [
        {"stress": dict(zip(names, stress, strict=True)), "amplitude": [[0, on], [turn, on], [turn, 1 - on]]}
        for stress, on in ((first, 1), (second, 0))
    ]
    keys = {"damage": {"law": "tensor", "b": b, "k": k, "p": p, "isotropy": isotropy}}
    probe = point(keys, loads, solve={"end_time": end}).probes["point"]
    values, axes = np.linalg.eigh(flat.reshape(3, 3))
    tensor = np.array([probe[f"damage_tensor_{name}"] for name in names])
    assert tensor[MATRIX].ravel() == pytest.approx(flat, abs=CLOSE * values[2])
    assert probe["damage"] == pytest.approx(values[2], rel=CLOSE)
    direction = [value for key, value in probe.items() if key.startswith("damage_direction")]
    assert abs(axes[:, 2] @ direction) == pytest.approx(1, abs=1e-4)

    material = built_in_material(ELASTIC | keys)
    state = np.zeros(len(material.roles))
    state[material.outputs["damage_tensor"]], state[at.DAMAGE], state[at.CLOSURE] = tensor, probe["damage"], 1
    wanted = effective(flat.reshape(3, 3), second)
    assert material.effective_stress(second, state)[MATRIX] == pytest.approx(wanted, abs=0.2)


def test_share_of_life_follows_the_temperature():
    material = built_in_material(ELASTIC | {"damage": {"b": 1e-14, "k": 5.0, "p": [[500, 1.0], [700, 5.0]]}})
    state = np.zeros((2, len(material.roles)))
    state[:, at.DAMAGE] = 0.5
    assert material.life_used(state, np.array([500.0, 600.0])) == pytest.approx([3 / 4, 15 / 16])


def test_a_rupture_curve_may_differ_by_temperature():
    curve = [[900, 100, 22000], [900, 400, 20000], [1100, 100, 24000], [1100, 400, 21000]]
    life = point({"damage": {"law": "robinson", "curve": curve}}, **HOT).life
    assert life == pytest.approx(10 ** (21.75 - 20), rel=CLOSE)


STRAIN_HARDENED = {
    "kachanov": {"b": 1e-11, "k": 4.0, "p": 6.0},
    "tensor": {"law": "tensor", "b": 1e-11, "k": 4.0},
    "liu-murakami": {"law": "liu-murakami", "b": 5e-11, "k": 4.0, "q": 3.0},
}


@pytest.mark.parametrize("n", [0.4, 1.3])
@pytest.mark.parametrize("name", STRAIN_HARDENED)
def test_idle_time_leaves_the_life_alone_under_strain_hardening(name, n):
    keys = {"creep": NORTON | {"n": n, "hardening": "strain"}, "damage": STRAIN_HARDENED[name]}
    life = closed_life(keys)
    pause = [[0.5 * life, 0], [0.5 * life, 1], [0.8 * life, 1], [0.8 * life, 0], [1.3 * life, 0]]
    result = point(keys, PULL | {"amplitude": [[0, 0], *pause, [1.3 * life, 1]]})
    assert result.life == pytest.approx(2 * life, rel=CLOSE)


def test_a_cold_wait_and_a_change_of_stress_follow_the_life_fraction():
    damage = {"b": 1e-11, "k": 4.0, "activation_energy": 3e5, "reference_temperature": 1000}
    keys = {"creep": NORTON | {"n": 0.4, "hardening": "strain"}, "damage": damage}
    first, second = closed_life(keys), closed_life(keys, 220.0)
    step = 500 + 0.4 * first
    load = PULL | {"amplitude": [[0, 1], [step, 1], [step, 1.1]]}
    heating = {"history": [[0, 300], [500, 300], [500, 1000]]}
    result = point(keys, load, units=HOT["units"], temperature=heating)
    assert result.life - 500 == pytest.approx(0.4 * first + 0.6 * second, rel=CLOSE)


@pytest.mark.parametrize(
    ("material", "message"),
    [
        ({"damage": {"law": "omega", "omega": 30}}, 'damage law "omega" needs a creep table'),
        (
            {"creep": {"law": "dorn", "a": 1e-6, "stress": 50}, "damage": {"b": 1e-14, "k": 5, "q": 3}},
            '"kachanov" with q needs a creep table with law = "norton", not "dorn"',
        ),
        ({"damage": {"law": "tensor", "b": 1e-14, "k": 5, "q": 3}}, 'q has no meaning with law = "tensor"'),
        ({"damage": {"law": "tensor", "b": 1e-14, "k": 5, "length": 1}}, "length averages one number"),
        ({"damage": {"law": "tensor", "b": 1e-14, "k": 5, "isotropy": 2}}, "isotropy: 2 is impossible"),
        ({"creep": NORTON, "damage": {"law": "omega", "omega": 30, "critical": 1}}, "0.999 at most"),
        ({"creep": {"law": "graham-walles", "terms": [{"a": 1, "m": 0.5}]}}, "terms.0.m: 0.5 is impossible"),
    ],
)
def test_a_senseless_pair_is_refused_by_name(material, message):
    with pytest.raises(InputError, match=message):
        point(material)
