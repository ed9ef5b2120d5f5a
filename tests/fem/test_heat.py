"""Heat flow against closed forms. Sizes are in mm and times in seconds; heat constants are SI."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import creeplife
from cases.fe_model import build_model
from creeplife.solving.heating import with_heat

STEEL = {"conductivity": 25, "specific_heat": 600, "density": 7900}
DIFFUSIVITY = 25 / 600 / 7900 * 1e6
ELEMENTS = ["quad4", "quad8", "tri6", "hex8", "hex20", "tet10"]


def wall(boundary, material=STEEL, element="quad8", cells=10, heat=None, **tables):
    """A wall 40 thick, with probes on its two sides and in the middle."""
    more = 2 if element.startswith(("hex", "tet")) else 1
    mesh = {"model": "solid" if more == 2 else "plane-strain", "shape": "box", "element": element}
    places = {"back": 0, "middle": 20, "face": 40}
    return {
        "units": {"temperature": "C", "time": "s"},
        "mesh": mesh | {"size": [40, *[4] * more], "divisions": [cells, *[1] * more]},
        "material": material,
        "heat": {"boundary": boundary, **(heat or {})},
        "probe": [{"name": name, "at": [x, *[0] * more]} for name, x in places.items()],
    } | tables


def temperatures(case):
    return {name: values["temperature"] for name, values in creeplife.run(case).probes.items()}


def history_of(case):
    case = creeplife.load_case(case)
    return with_heat(case.tables, build_model(case)).timeline.temperature


@pytest.mark.parametrize("element", ELEMENTS)
def test_a_source_a_flux_and_a_film(element):
    boundary = [{"on": "x0", "flux": 5e4}, {"on": "x1", "film": 800, "fluid": 300}]
    found = temperatures(wall(boundary, element=element, heat={"source": {"power": 2e6}}))
    face = 300 + (5e4 + 2e6 * 0.04) / 800
    back = face + (5e4 * 0.04 + 2e6 * 0.04**2 / 2) / 25
    assert (found["back"], found["face"]) == approx((back, face), rel=1e-8)


def test_conductivity_that_rises_with_temperature():
    material = {"conductivity": [[0, 10], [1000, 40]]}
    found = temperatures(wall([{"on": "x0", "temperature": 0}, {"on": "x1", "temperature": 1000}], material))
    middle = brentq(lambda t: 10 * t + 0.015 * t * t - 12_500, 0, 1000)  # Kirchhoff's transform is linear
    assert found["middle"] == approx(middle, rel=1e-4)


def test_two_materials_and_the_conductivity_along_each_axis():
    halves = [
        {"where": {"x": [0, 20]}, "conductivity": {"x": 10, "y": 500, "z": 3}},
        {"where": {"x": [20, 40]}, "conductivity": 30},
    ]
    found = temperatures(wall([{"on": "x0", "temperature": 0}, {"on": "x1", "temperature": 100}], halves))
    assert found["middle"] == approx(75)


@pytest.mark.parametrize(("scale", "zero", "degree"), [("K", 0, 1), ("C", -273.15, 1), ("F", -459.67, 1.8)])
@pytest.mark.parametrize(("length", "size"), [("mm", 1), ("in", 25.4)])
def test_radiation_in_any_units(scale, zero, degree, length, size):
    hot, cold = (zero + degree * kelvin for kelvin in (1000, 300))
    boundary = [{"on": "x0", "temperature": hot}, {"on": "x1", "emissivity": 0.8, "surroundings": cold}]
    case = wall(boundary, units={"temperature": scale, "length": length})
    skin = brentq(lambda t: 25 * (1000 - t) / (0.04 * size) - 0.8 * 5.670374e-8 * (t**4 - 300**4), 0, 1000)
    assert temperatures(case)["face"] == approx(zero + degree * skin, rel=1e-6)


def test_a_flux_that_only_radiation_carries_away():
    boundary = [{"on": "x0", "flux": 1e5}, {"on": "x1", "emissivity": 1, "surroundings": -270}]
    assert temperatures(wall(boundary))["face"] == approx((1e5 / 5.670374e-8) ** 0.25 - 273.15, rel=1e-6)


def test_a_tube_and_its_thermal_stress():
    solid = STEEL | {"young": 2e5, "poisson": 0.3, "expansion": 1e-5}
    case = wall([{"on": "x0", "temperature": 100}, {"on": "x1", "temperature": 0}], solid, cells=24)
    case["mesh"] |= {"model": "axisymmetric", "origin": [40, 0]}
    case |= {"fix": {"on": "y0", "uy": 0}, "tie": {"on": "y1", "direction": "uy"}, "solve": {"end_time": 0}}
    case |= {"temperature": {"initial": 0}, "probe": [{"name": f"r{r}", "at": [r, 0]} for r in (40, 60)]}
    probes = creeplife.run(case).probes
    assert probes["r60"]["temperature"] == approx(100 * math.log(80 / 60) / math.log(2), rel=1e-5)
    hoop = 2e5 * 1e-5 * 100 / (1.4 * math.log(2)) * (1 - 8 / 3 * math.log(2))  # Timoshenko and Goodier
    assert probes["r40"]["szz"] == approx(hoop, rel=2e-3)


def quench(element, cells, end_time):
    tables = {"temperature": {"initial": 500}, "solve": {"end_time": end_time}}
    return wall({"on": "x1", "temperature": 20}, STEEL, element, cells, {"transient": True}, **tables)


@pytest.mark.parametrize(("element", "cells"), [("quad8", 10), ("tet10", 10), ("hex8", 40)])
def test_a_quench_follows_fouriers_series(element, cells):
    roots = (np.arange(50) + 0.5) * np.pi
    exact = 20 + 480 * (2 * np.sin(roots) / roots * np.exp(-(roots**2) * DIFFUSIVITY * 100 / 40**2)).sum()
    assert temperatures(quench(element, cells, 100))["back"] == approx(exact, abs=0.48)


@pytest.mark.parametrize("element", ["quad4", "quad8", "tet10"])
def test_a_quench_does_not_overshoot_on_a_coarse_mesh(element):
    values = np.array(history_of(quench(element, 3, 2000)).values)
    assert (values.min(), values.max()) == (20, 500)
    assert values[-1] == approx(20, abs=0.01)


def test_heat_is_conserved_where_the_specific_heat_varies():
    material = STEEL | {"conductivity": 1e4, "specific_heat": [[0, 400], [100, 400], [150, 2000], [200, 400]]}
    flux = {"on": "x0", "flux": [[0, 0], [5, 2e7], [10, 0]]}
    case = wall(flux, material, heat={"transient": True}, temperature={"initial": 0})
    stored = 1e8 / 0.04 / 7900  # J/kg
    assert temperatures(case)["face"] == approx((stored - 1600 * 50) / 400, rel=1e-5)


def test_a_cycle_settles_and_then_repeats():
    fluid = [[0, 100], [10, 500], [60, 500], [60, 100]]
    boundary = {"on": "x1", "film": 4000, "fluid": fluid, "period": 100}
    lump = STEEL | {"conductivity": 1e7}
    history = history_of(wall(boundary, lump, cells=1, heat={"transient": True}, temperature={"initial": 20}))

    def rate(time, temperature):
        level = np.interp(time % 100, [0, 10], [100, 500]) if time % 100 < 60 else 100
        return 4000 / (7900 * 600 * 0.04) * (level - temperature)

    times = [30, 170, 930]
    exact = solve_ivp(rate, (0, 930), [20.0], t_eval=times, max_step=0.2, rtol=1e-8).y[0]
    assert [history.value(time)[0] for time in times] == approx(exact, abs=1e-3 * 480)
    assert history.value(1e6 + 30)[0] == approx(exact[-1], abs=1e-3 * 480)
    assert history.times[-1] < 1000


def test_a_steady_state_follows_a_film_that_changes():
    boundary = [{"on": "x0", "flux": 1e4}, {"on": "x1", "film": [[0, 100], [10, 2000]], "fluid": 0}]
    history, times = history_of(wall(boundary)), np.linspace(0, 10, 41)
    assert [history.value(time).min() for time in times] == approx(1e4 / (100 + 190 * times), abs=0.15)


def test_a_steady_step_then_a_release_then_a_pause():
    held = {"on": "x0", "temperature": 400, "end": 1}
    heat = {"transient": True, "steady": [[0, 1]], "pauses": [[11, 50]]}
    tables = {"temperature": {"initial": 0}, "solve": {"end_time": 50}}
    case = wall(
        [held, {"on": "x1", "film": 4000, "fluid": 0}], STEEL | {"conductivity": 1e7}, heat=heat, **tables
    )
    assert temperatures(case)["face"] == approx(400 * math.exp(-10 * 4000 / (7900 * 600 * 0.04)), rel=1e-3)


def test_a_life_at_the_solved_temperature():
    material = STEEL | {"young": 2e5, "poisson": 0.3}
    material["damage"] = {"b": 1e-14, "k": 4, "activation_energy": 3e5, "reference_temperature": 600}
    held = [{"on": "x0", "ux": 0}, {"on": "y0", "uy": 0}]
    case = wall(
        {"on": "x1", "film": 50, "fluid": 650}, material, fix=held, load={"on": "x1", "pressure": -100}
    )
    speed = math.exp(3e5 / 8.314462618 * (1 / 873.15 - 1 / 923.15))
    assert creeplife.run(case).life == approx(1 / (5e-14 * 100**4 * speed), rel=2e-3)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"heat": {"boundary": {"on": "x0", "flux": 10}}}, "nothing sets the temperature"),
        ({"heat": {}}, "nothing sets the temperature"),
        ({"heat.transient": True}, "temperature.initial"),
        ({"temperature.value": 20}, r"no meaning beside \[heat\]"),
        ({"material": {"young": 1, "poisson": 0}}, "needs conductivity"),
        ({"heat.boundary": {"on": "x0", "film": 10}}, "film and fluid"),
        ({"heat.boundary": {"on": "x0", "temperature": -300}}, "absolute zero"),
        ({"fix": {"on": "x0", "ux": 0}}, "need young and poisson"),
        (
            {"units.temperature": None, "heat.boundary": {"on": "x0", "emissivity": 1, "surroundings": 9}},
            "absolute temperatures",
        ),
    ],
)
def test_bad_input(changes, words):
    with pytest.raises(creeplife.InputError, match=words):
        creeplife.run(creeplife.load_case(wall({"on": "x0", "temperature": 20}), changes))
