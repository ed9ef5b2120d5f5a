import math

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

import creeplife
from creeplife import laws, load_case, methods
from creeplife.jobs.compare.result import METHODS
from simplified import tracking
from tests.creeplife.compare.parts import (
    ALLOY,
    ELASTIC,
    MATERIAL,
    YOUNG,
    A,
    B,
    K,
    M,
    N,
    block,
    cylinder,
    section,
    short_bar_stress,
    two_bars,
    two_materials,
)


def compare(case):
    comparison = creeplife.compare(case, threads=1)
    used = {estimate.method for estimate in comparison.estimates}
    assert used | set(comparison.skipped) == set(METHODS) and not used & set(comparison.skipped)
    return comparison


def lives(comparison, *names, quantity="life"):
    return [comparison.estimate(name, quantity).value for name in names]


def cautions(comparison, method, quantity="life"):
    return " ".join(comparison.estimate(method, quantity).cautions)


def test_two_bars():
    found = compare("two-bar")
    stresses = {"peak-elastic": 1100 / 3, "steady-state": short_bar_stress(M), "limit-load": 275}
    for method, stress in stresses.items():
        estimate, life = found.estimate(method), methods.life(ALLOY, stress)
        assert (estimate.stress, estimate.value) == approx((stress, life), rel=3e-3)
        assert estimate.difference == approx(life / 622.4 - 1, abs=4e-3)
        assert (estimate.safe, estimate.cautions) == (life < 622.4, ())
        assert estimate.seconds >= estimate.own_seconds >= 0

    def relax(_, state):
        """The short bar's stress and its share of life used, against t^n."""
        stress = state[0]
        return -YOUNG * A * (stress**M - 2 * (550 - stress) ** M) / 3, B * (K + 1) * stress**K

    def broken(_, state):
        return state[1] - 1

    exact = solve_ivp(relax, (0, 2000), (1100 / 3, 0), events=broken, rtol=1e-9, atol=1e-10, method="LSODA")
    assert found.estimate("uniaxial").value == approx(exact.t_events[0][0] ** (1 / N), rel=5e-3)
    with pytest.raises(KeyError, match="rectangular beam"):
        found.estimate("section")


def test_bending_by_finite_elements_and_by_the_section_model():
    mesh, fibres = compare(load_case("bending", {"mesh.divisions": [1, 20]})), compare(section())
    assert (mesh.result.life, mesh.estimate("section").value) == approx((601, 601), rel=2e-3)
    names = ("peak-elastic", "steady-state", "uniaxial", "sim", "limit-load", "skeletal-point")
    assert lives(mesh, *names) == approx(lives(fibres, *names), rel=0.01)
    assert lives(fibres, "limit-load") == approx([451.45], rel=5e-3)
    assert all(estimate.safe for estimate in fibres.estimates)


def test_the_notched_bar_misleads_the_steady_methods_and_they_say_why():
    found = compare(load_case("notched-bar", {"mesh.across": 6, "solve.tolerance": 0.01}))
    assert found.estimate("peak-elastic").safe and found.estimate("uniaxial").safe
    for method in ("steady-state", "sim", "limit-load", "skeletal-point"):
        assert not found.estimate(method).safe and "assumes steady creep" in cautions(found, method)
    assert "drives damage" in cautions(found, "sim")


@pytest.mark.parametrize(
    ("amplitude", "period", "steps"),
    [
        ([[0, 1], [200, 1], [200, 340 / 290]], None, [(0, 290), (200, 340)]),
        ([[0, 1], [30, 1], [30, 0.9], [70, 0.9]], 70, [(0, 290), (30, 261)]),
        ([[0, 1], [100, 1], [100, -1], [200, -1]], 200, [(0, 290), (100, -290)]),
    ],
)
def test_a_uniform_stress_that_varies(amplitude, period, steps):
    found = compare(block(load=[{"on": "x1", "pressure": -290, "amplitude": amplitude, "period": period}]))
    exact = methods.under_steps(ALLOY, steps, period=period).life
    assert lives(found, "peak-elastic", "steady-state", "uniaxial", "section") == approx(
        [exact] * 4, rel=3e-3
    )
    assert "forces vary" in cautions(found, "sim")
    reverses = steps[1][1] < 0
    assert lives(found, "limit-load") == approx([451.45 if reverses else exact], rel=5e-3)
    assert ("reverse" in cautions(found, "limit-load")) == reverses


def test_a_lead_in_before_the_cycles():
    cycle = {"on": "x1", "pressure": -40, "amplitude": [[0, 0], [20, 1], [40, 0]], "period": 40}
    ramp = {"on": "x1", "pressure": -270, "amplitude": [[0, 0], [50, 1]]}
    times = np.arange(0, 1500, 10.0)
    history = list(
        zip(times, 270 * np.minimum(times / 50, 1) + 40 - 2 * np.abs(times % 40 - 20), strict=True)
    )
    exact = methods.under_stress(ALLOY, history, max_change=0.002).life
    assert lives(compare(block(load=[cycle, ramp])), "peak-elastic", "sim") == approx([exact] * 2, rel=5e-3)


def test_loading_past_the_end_time_still_counts_toward_a_longer_life():
    case = two_bars(solve={"end_time": 630}, load__amplitude=[[0, 1], [650, 1], [650, 1.05]])
    exact = methods.under_steps(ALLOY, [(0, 275), (650, 275 * 1.05)]).life
    assert lives(compare(case), "limit-load") == approx([exact], rel=3e-3)


def test_a_method_that_predicts_no_rupture_is_unsafe():
    estimate = compare(two_bars(load__amplitude=[[0, 1], [650, 1], [650, 0]])).estimate("sim")
    assert (estimate.value, estimate.difference, estimate.safe) == (None, None, False)


def test_damage_is_compared_where_the_part_survives():
    found = compare(two_bars(solve={"end_time": 300}))
    estimate = found.estimate("limit-load", "damage")
    assert estimate.value == approx(methods.damage(ALLOY, 275, 300), rel=3e-3) and not estimate.safe
    assert "rupture at time 70.7" in cautions(found, "peak-elastic", "damage")


def test_the_critical_point_is_the_hot_one_not_the_most_stressed():
    law = {"b": [[800, B / 1000], [900, B]], "k": K}
    heat = {"value": {"along": "x", "values": [[-100, 900], [0, 900], [50, 700]]}}
    case = two_materials(*[MATERIAL | {"damage": law | {"closure": False, "alpha": 0}}] * 2, temperature=heat)
    found = compare(load_case(case, {"load.force": [150e3]}))
    # The short bar has twice the stress, which is 362 times the damage; but its b is a thousandth.
    assert lives(found, "peak-elastic") == approx([methods.life(ALLOY, 250)], rel=3e-3)
    assert "one material at one temperature" in cautions(found, "sim")


def test_places_may_be_dropped_from_a_long_history(monkeypatch):
    case = load_case("bending", {"solve.end_time": 100})
    whole = lives(compare(case), "uniaxial", quantity="damage")
    monkeypatch.setattr(tracking, "MOST_VALUES", 5000)
    assert lives(compare(case), "uniaxial", quantity="damage") == approx(whole, rel=1e-6)


def test_a_crack_in_a_part_that_holds():
    found = compare(two_materials(MATERIAL, ELASTIC | {"creep": MATERIAL["creep"]}, solve={"end_time": 2000}))
    assert found.result.life is None
    assert lives(found, "steady-state", quantity="first_failure") == approx(
        [methods.life(ALLOY, 550 - short_bar_stress(M))], rel=5e-3
    )


def test_ductility_exhaustion():
    law = {"law": "ductility", "ductility": 0.02, "triaxiality": "none"}
    found = compare(two_bars(material=MATERIAL | {"damage": law}))
    assert lives(found, "limit-load") == approx([(0.02 / A / 275**M) ** (1 / N)], rel=3e-3)
    # This damage does not act on the stress, so the uniaxial procedure is exact.
    assert lives(found, "uniaxial") == approx([found.result.first_failure.time], rel=5e-3)


def test_cautions_for_a_brittle_material_and_for_yield():
    brittle = MATERIAL | {"creep": {"a": 1e-12, "m": 3}, "plastic": {"yield_stress": 350, "isotropic": 1e5}}
    found = compare(two_bars(material=brittle))
    assert "creep ductility is only 1.5" in cautions(found, "sim")
    assert "above the yield stress" in cautions(found, "peak-elastic")
    assert "above the yield stress" not in cautions(found, "steady-state")


def test_without_damage_creep_is_compared():
    material = ELASTIC | {"creep": {"a": 1e-15, "m": 5}}
    found = compare(cylinder(material, solve={"end_time": 1e3}))
    peak = math.sqrt(3) / 5 * 200 * 2**0.4 / (2**0.4 - 1)
    assert lives(found, "steady-state", quantity="peak_stress") == approx([peak], rel=2e-3)
    assert lives(found, "steady-state", quantity="creep_strain") == approx([1e-12 * peak**5], rel=0.01)
    # Its elastic part is a thousandth of this.
    bore = 100 * math.sqrt(3) / 2 * 1e-12 * peak**5
    assert lives(found, "sim", quantity="displacement") == approx([bore], rel=0.01)
    assert "no material has damage" in found.skipped["limit-load"]


def test_a_truss_without_damage_is_judged_bar_by_bar():
    mesh = {"model": "truss", "nodes": [[0], [1], [2], [3]], "cells": [[0, 1], [1, 2], [2, 3]], "area": 1}
    loads = [{"at": [1], "force": [-200]}, {"at": [2], "force": [200]}, {"at": [3], "force": [100]}]
    material = ELASTIC | {"creep": MATERIAL["creep"]}
    found = compare(block(material, mesh=mesh, fix=[{"at": [0], "ux": 0}], load=loads, solve={"end_time": 9}))
    assert found.estimate("peak-elastic", "creep_strain").full == approx(A * 300**M * 9**N, rel=3e-3)


def test_the_section_model_is_refused_for_a_moment_that_varies_or_a_thermal_stress():
    cantilever = block(load=[{"on": "x1", "traction": [0, 20]}], fix=[{"on": "x0", "ux": 0, "uy": 0}])
    cantilever["mesh"] |= {"size": [4, 1], "divisions": [4, 2]}
    assert (
        "same axial force and moment" in compare(cantilever | {"solve": {"end_time": 1}}).skipped["section"]
    )
    hot = MATERIAL | {"expansion": 1e-5}
    heat = {"temperature": {"value": 900, "initial": 950}, "solve": {"end_time": 1}}
    free = compare(block(hot, **heat))
    assert lives(free, "section", quantity="damage") == approx([methods.damage(ALLOY, 290, 1)], rel=3e-3)
    held = block(hot, fix=[*block()["fix"], {"on": "x1", "ux": 0}], **heat)
    assert "thermal stress" in compare(held).skipped["section"]


def test_a_users_law_has_a_reference_life_only():
    @laws.law(constants=["young"], state=["damage"], critical=0.9)
    def worn(strain, step, c, old, new, stress):
        stress[:] = laws.hooke(c.young, 0.3, strain)
        new.damage = old.damage + step.dt * 1e-6 * laws.mises(stress)

    found = compare(two_bars(material={"user": {"function": worn, "constants": {"young": YOUNG}}}))
    assert lives(found, "limit-load") == approx([0.9e6 / 275], rel=3e-3)
    assert "user's law" in found.skipped["peak-elastic"]
    assert "user's law" in cautions(found, "limit-load")


@pytest.mark.parametrize(
    ("load", "quantity"),
    [
        ({"stress": {"yy": 290}, "amplitude": [[0, 1], [50, 1.1], [100, 0.5]], "period": 100}, "life"),
        ({"strain": {"xx": 0.003}}, "damage"),
    ],
)
def test_a_point_is_set_beside_the_explicit_scheme(load, quantity):
    solve = {"end_time": 500} if quantity == "damage" else {}
    found = compare({"kind": "point", "material": MATERIAL, "load": [load], "solve": solve})
    assert abs(found.estimate("uniaxial", quantity).difference) < 0.01


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"load": [{"stress": {"xy": 200}}]}, "one normal component"),
        ({"material": MATERIAL | {"creep": MATERIAL["creep"] | {"hardening": "strain"}}}, "time hardening"),
    ],
)
def test_the_explicit_scheme_is_refused_outside_its_laws(changes, words):
    case = {"kind": "point", "material": MATERIAL, "load": [{"stress": {"xx": 290}}]} | changes
    assert words in compare(case).skipped["uniaxial"]
