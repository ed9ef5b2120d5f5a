"""A case for each rule of thumb in the solver, which costs far more or errs without it.

Counts of work are ceilings, between the count with the rule and the count without it.
"""

import math

import pytest
from scipy.integrate import quad

import creeplife
from constitutive import layout as at
from creeplife import load_case
from fem.mesh_system import MeshSystem
from tests.creeplife.cycles.service import random_service
from tests.fem.random_parts import random_case
from tests.fem.test_rupture import block, cracked_plate

CRACK = cracked_plate(1e-3, load={"on": "end", "pressure": -100})
WAVE = [[hour, 1 + 0.2 * math.sin(hour / 10)] for hour in range(600)]
PULLED = block(
    material={"library": "mar-m-246", "plastic": {"yield_stress": 300, "isotropic": 1000}},
    fix=[{"on": "y1", "uy": 0.015}],
    solve={"end_time": 1},
)
MOST_ITERATIONS = {
    "steps shorten ahead of a point's runaway": (random_case(0), 370),
    "Gustafsson's prediction": (random_case(7), 360),
    "the guess is curved": (random_case(29), 350),
    "the scheme goes on through a gentle bend": (load_case("two-bar", {"load.amplitude": WAVE}), 1500),
    "plastic flow that keeps its direction is exact": (random_case(36), 600),
    "the line search": (random_case(12), 400),
    "Newton's method gives up once it diverges": (random_case(5), 690),
    "a brief step may leave a larger residual": (CRACK, 250),
    "a step of an avalanche may leave a larger one still": (random_case(223), 250),
    "a first guess must be well within the residual allowed": (random_case(132), 310),
    "closure lags on a crack's flanks": (random_case(238), 4000),
    "points that are nearly due count as gone from the load path": (random_case(104), 350),
    "moved supports are followed by the last tangent": (load_case(PULLED, {"mesh.divisions": [4, 40]}), 5),
}
LARGEST_ERROR = {
    "damage is forecast, and its error is taken off": (CRACK, 0.002),
    "the first failure is followed closely, and an avalanche is not drawn out": (random_case(112), 0.01),
    "Liu-Murakami damage takes shorter steps": (random_case(319), 0.01),
}


def run(case, **solve):
    return creeplife.run(load_case(case, {f"solve.{key}": value for key, value in solve.items()}), threads=1)


@pytest.mark.parametrize("rule", MOST_ITERATIONS)
def test_a_rule_that_saves_work(rule):
    case, most = MOST_ITERATIONS[rule]
    result = run(case)
    assert result.status in ("ruptured", "completed") and result.summary()["iterations"] <= most


@pytest.mark.parametrize("rule", LARGEST_ERROR)
def test_a_rule_that_keeps_the_life(rule):
    case, error = LARGEST_ERROR[rule]
    assert run(case).life == pytest.approx(run(case, tolerance=1e-4).life, rel=error)


def test_a_crack_may_err_more_in_each_step():
    assert run(CRACK).steps < 195


def test_a_peak_of_the_rate_inside_a_ramp_is_seen():
    """The load rises as the metal cools, so nothing creeps at either end."""
    creep = {"a": 1e-14, "m": 5, "activation_energy": 3e5, "reference_temperature": 900}
    case = {
        "kind": "point",
        "units": {"temperature": "K"},
        "material": {"young": 2e5, "poisson": 0.3, "creep": creep},
        "temperature": {"history": [[0, 1000], [100, 300]]},
        "load": {"stress": {"xx": 300}, "amplitude": [[0, 0], [100, 1]]},
    }

    def rate(time):
        return 1e-14 * (3 * time) ** 5 * math.exp(-3e5 / 8.314463 * (1 / (1000 - 7 * time) - 1 / 900))

    (point,) = run(case, end_time=100).probes.values()
    assert point["cxx"] == pytest.approx(quad(rate, 0, 100, epsabs=0)[0], rel=0.01)


def test_a_step_with_no_equilibrium_is_tried_again_with_softening_lagged(monkeypatch):
    usual, solve = run(CRACK), MeshSystem._solve

    def only_if_lagged(system, integrator, lag):
        found = solve(system, integrator, lag)
        is_stable = lag == at.LAGS_ALL or not (
            integrator.last.has_failed and integrator.counters.failed_points == 1
        )
        return found._replace(converged=found.converged and is_stable)

    monkeypatch.setattr(MeshSystem, "_solve", only_if_lagged)
    assert run(CRACK).life == pytest.approx(usual.life, rel=0.005)


def test_no_sliver_of_a_step_is_left_before_a_corner():
    assert random_service("stress", 22, 3000)[1].status == "ruptured"


def test_each_segment_gets_a_share_of_the_error_and_of_a_cycles_change():
    case, jumped = random_service("section", 0, 200)
    assert jumped.life == pytest.approx(run(case, cycles="all", tolerance=1e-4).life, rel=0.003)
    assert jumped.steps < 2800


def test_jumps_shorten_ahead_of_a_runaway():
    assert random_service("stress", 25, 3000)[1].summary()["iterations"] < 1100


def test_single_precision_lasts_through_a_crack_in_a_solid():
    fixes = [{"on": "throat", "uy": 0}, {"on": "side0", "uz": 0}, {"on": "side1", "ux": 0}]
    mesh = {"model": "solid", "angle": 90, "across": 5, "around": 2, "element": "tet10"}
    keys = {f"mesh.{key}": value for key, value in mesh.items()} | {"fix": fixes, "probe": None, "line": None}
    assert run(load_case("notched-bar", keys), tolerance=0.005).summary()["factorisations"] < 25


def test_a_slow_newtons_method_changes_no_life(monkeypatch):
    """Steps then shrink to an instant. There it must be patient, and they must grow back by degrees."""
    case = random_case(140)  # a crack in plastic material
    usual = run(case)
    monkeypatch.setattr("fem.newton.MAX_ITERATIONS", 4)
    assert run(case).life == pytest.approx(usual.life, rel=0.005)
