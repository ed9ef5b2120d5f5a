"""How runs end."""

import numpy as np
import pytest

import creeplife
import fem.factorisation
import fem.newton
from creeplife import load_case

B, K, N = 1.72e-25, 8.5, 1.076


def life_at(stress):
    return (B * (K + 1) * stress**K) ** (-1 / N)


def coarse_bar(**changes):
    return load_case("notched-bar", {"mesh.across": 4} | changes)


def block(**tables):
    mesh = {
        "model": "plane-stress",
        "shape": "box",
        "size": [10, 10],
        "divisions": [2, 2],
        "element": "quad8",
    }
    fixes = [{"on": "y0", "uy": 0}, {"on": "x0", "ux": 0}, *tables.pop("fix", [])]
    return {"mesh": mesh, "material": {"library": "mar-m-246"}, "fix": fixes} | tables


def cracked_plate(tolerance, **tables):
    return {
        "mesh": {"model": "plane-strain", "shape": "cracked-plate", "across": 4},
        "material": {"library": "mar-m-246"},
        "fix": [{"on": "centre", "ux": 0}, {"on": "ligament", "uy": 0}, *tables.pop("fix", [])],
        "solve": {"tolerance": tolerance},
    } | tables


def test_crack_grows_stably_long_after_the_first_failure():
    usual, fine = (
        creeplife.run(cracked_plate(tolerance, load={"on": "end", "pressure": -100}))
        for tolerance in (1e-3, 3e-5)
    )
    assert usual.life > 2 * usual.first_failure.time
    assert usual.life == pytest.approx(fine.life, rel=3e-3)


def test_default_tolerance_holds_the_notched_life():
    usual, fine = creeplife.run(coarse_bar()), creeplife.run(coarse_bar(**{"solve.tolerance": 3e-5}))
    assert usual.life == pytest.approx(fine.life, rel=3e-3)
    assert usual.steps < fine.steps / 2


BEAM = {
    "kind": "section",
    "section": {"shape": "round", "diameter": 20},
    "material": {"library": "mar-m-246"},
    "load": {"moment": 380e3},
}


@pytest.mark.parametrize("case", [coarse_bar(), BEAM])
def test_a_run_can_stop_at_the_first_failure(case):
    whole, early = creeplife.run(case), creeplife.run(load_case(case, {"solve.stop": "first-failure"}))
    assert (early.status, early.life, early.first_failure) == ("completed", None, whole.first_failure)
    assert early.time == early.first_failure.time < whole.life
    assert "first failure" in early.message


def test_a_first_failure_that_is_the_rupture_gives_a_life():
    result = creeplife.run(block(load={"on": "y1", "pressure": -290}, solve={"stop": "first-failure"}))
    assert result.life == pytest.approx(life_at(290), rel=2e-3)


def test_life_does_not_depend_on_units():
    lengths = {
        f"mesh.{key}": value / 1000 for key, value in (("diameter", 20), ("notch_radius", 3), ("length", 60))
    }
    units = {"units": {"stress": "Pa", "length": "m", "time": "s"}, "load.pressure": -120e6}
    metric = creeplife.run(coarse_bar(**lengths, **units, probe=None, line=None))
    usual = creeplife.run(coarse_bar())
    assert metric.life / 3600 == pytest.approx(usual.life, rel=1e-4)
    assert np.multiply(metric.first_failure.position, 1000) == pytest.approx(usual.first_failure.position)


def test_superlu_gives_the_same_life(monkeypatch):
    bar = coarse_bar(**{"solve.tolerance": 1e-4})  # a crack is resolved to a quarter of this
    usual = creeplife.run(bar)
    monkeypatch.setattr(fem.factorisation, "rslab", None)
    assert creeplife.run(bar).life == pytest.approx(usual.life, rel=1e-4)


def test_result_does_not_depend_on_threads(monkeypatch):
    monkeypatch.setattr("fem.assembly.POINTS_PER_THREAD", 10)
    one, three = (creeplife.run(coarse_bar(), threads=threads) for threads in (1, 3))
    assert all(np.array_equal(one.history[key], three.history[key]) for key in one.history)


def test_sector_in_3d_agrees_with_axisymmetry():
    normal = [-np.sin(np.radians(15)), 0, np.cos(np.radians(15))]
    fixes = [{"on": "throat", "uy": 0}, {"on": "side0", "uz": 0}, {"on": "side1", "normal": normal}]
    solid = {
        "mesh.across": 8,
        "mesh.model": "solid",
        "mesh.angle": 15,
        "mesh.around": 2,
        "fix": fixes,
        "probe": None,
        "line": None,
    }
    sector, ring = creeplife.run(coarse_bar(**solid)), creeplife.run(coarse_bar(**{"mesh.across": 8}))
    assert sector.life == pytest.approx(ring.life, rel=0.02)


def test_weak_link_breaks_a_chain():
    case = {
        "mesh": {"model": "truss", "nodes": [[0], [10], [20]], "cells": [[0, 1], [1, 2]]},
        "material": [
            {"library": "mar-m-246", "where": {"x": [0, 10]}, "area": 2},
            {"library": "mar-m-246", "where": {"x": [10, 20]}, "area": 1},
        ],
        "fix": {"at": [0], "ux": 0},
        "load": {"at": [20], "force": [290]},
    }
    result = creeplife.run(case)
    assert result.life == pytest.approx(life_at(290), rel=2e-3)
    assert result.first_failure.position == (15,)


def test_a_failed_member_is_not_a_rupture_while_another_carries_the_load():
    sound, brittle = {"young": 155e3, "poisson": 0.3}, {"library": "mar-m-246", "damage": {"b": 100 * B}}
    case = {
        "mesh": {"model": "truss", "nodes": [[-10], [0], [100]], "cells": [[0, 1], [1, 2]], "area": 1},
        "material": [brittle | {"where": {"x": [-10, 0]}}, sound | {"where": {"x": [0, 100]}}],
        "fix": [{"at": [-10], "ux": 0}, {"at": [100], "ux": 0}],
        "load": {"at": [0], "force": [290]},
        "solve": {"end_time": 1000},
        "probe": {"name": "long", "at": [50]},
    }
    result = creeplife.run(case)
    assert (result.status, result.life) == ("completed", None)
    assert result.first_failure.time < 1000
    assert result.probes["long"]["sxx"] == pytest.approx(-290, rel=1e-4)


def test_a_crack_that_runs_and_arrests_is_not_a_rupture():
    """A brittle strip snaps, point after point, and the displacement triples as a sound one takes over."""
    sound = {"young": 155e3, "poisson": 0.3}
    brittle = {"library": "mar-m-246", "creep": False, "damage": {"b": 1e3 * B}}
    case = {
        "mesh": {"model": "plane-stress", "shape": "box", "size": [9, 1], "divisions": [9, 1]},
        "material": [brittle | {"where": {"x": [0, 6]}}, sound | {"where": {"x": [6, 9]}}],
        "fix": [{"on": "y0", "uy": 0}, {"at": [9, 0], "ux": 0}],
        "tie": {"on": "y1", "direction": "uy"},
        "load": {"at": [9, 1], "force": [0, 1800]},
        "solve": {"end_time": 1000},
    }
    result = creeplife.run(case)
    assert (result.status, result.history["failed_points"][-1]) == ("completed", 24)
    assert result.frames[-1].fields["displacement"][:, 1].max() == pytest.approx(600 / 155e3, rel=1e-3)


def cantilever(model, material):
    mesh = {"model": model, "shape": "box", "size": [12, 4], "divisions": [8, 4], "element": "tri6"}
    return {
        "mesh": mesh,
        "material": {"young": 155e3, "poisson": 0.3, **material},
        "fix": {"on": "x0", "ux": 0, "uy": 0},
        "load": {"on": "x1", "traction": [0, 15]},
    }


def test_a_lagging_closure_reopens_ahead_of_a_crack(monkeypatch):
    laws = {"creep": {"a": 8e-13, "m": 3}, "damage": {"b": 2.6e-8, "k": 1.8, "length": 1.5}}
    lagging = creeplife.run(cantilever("plane-stress", laws))
    monkeypatch.setattr(
        "fem.mesh_system.MeshSystem._solve_despite_softening", lambda self, steps: self._solve(steps, 0)
    )
    # Without the lag this run may stall in the collapse, so the two are compared on the way there.
    exact = creeplife.run(cantilever("plane-stress", laws) | {"solve": {"max_steps": 600}})
    times = [run.history["time"][np.argmax(run.history["failed_points"] >= 12)] for run in (lagging, exact)]
    assert times[0] > 1.05 * lagging.first_failure.time
    assert times[0] == pytest.approx(times[1], rel=3e-3)


def test_a_crack_goes_on_through_sudden_plastic_flow():
    laws = {
        "creep": {"a": 2.0833e-17, "m": 5},
        "damage": {"b": 3.6765e-11, "k": 3, "p": 2.4, "alpha": 0},
        "plastic": {"yield_stress": 250, "kinematic": 1e4},
    }
    result = creeplife.run(cantilever("plane-strain", laws))
    assert result.life > 1.01 * result.first_failure.time


def test_steady_pulling_breaks_a_block_at_its_ductility():
    material = {"young": 2e5, "poisson": 0.3, "creep": {"a": 1e-14, "m": 5}, "damage": {"b": 2e-13, "k": 5}}
    pull = {"on": "y1", "uy": 10, "amplitude": [[0, 0], [1e4, 1]]}
    result = creeplife.run(block(material=material, fix=[pull]))
    # With k = m, damage is b/a of the creep strain; the effective stress is steady at 100.
    assert result.life == pytest.approx((0.95 / 20 + 100 / 2e5) / 1e-4, rel=3e-3)


def test_a_crack_pulled_open_ends_when_the_ligament_is_gone():
    pull = {"on": "end", "uy": 10, "amplitude": [[0, 0], [1e5, 1]]}
    result = creeplife.run(cracked_plate(1e-3, fix=[pull]))
    reaction = result.history["reaction_2_y"]
    assert result.status == "ruptured"
    assert reaction[-1] < 0.2 * reaction.max()


@pytest.mark.parametrize(
    "tables",
    [
        {"load": {"on": "y1", "pressure": 290}},
        {"load": {"on": "y1", "pressure": -290, "amplitude": [[0, 1], [10, 0]]}},
        {"load": {"on": "y1", "pressure": -290}, "material": {"library": "mar-m-246", "damage": False}},
        {"load": {"on": "y1", "pressure": 100, "amplitude": [[0, 0], [1, 1], [2, 0]], "period": 2}},
        {"fix": [{"on": "y1", "uy": 0.01}]},
        {},
    ],
)
def test_a_part_that_cannot_rupture_says_so(tables):
    with pytest.raises(creeplife.InputError, match=r"cannot rupture.*end_time"):
        creeplife.run(block(**tables))


def test_failure_to_converge_is_not_a_rupture(monkeypatch):
    solve = fem.newton.Newton.solve

    def give_up_late(newton, *arguments):
        found = solve(newton, *arguments)
        return found._replace(converged=found.converged and not newton.assembly.points.failed.any())

    monkeypatch.setattr(fem.newton.Newton, "solve", give_up_late)
    result = creeplife.run(coarse_bar())
    assert (result.status, result.life) == ("failed", None)
    assert result.first_failure is not None


def test_a_load_past_the_plastic_limit_is_not_a_rupture():
    material = {"library": "mar-m-246", "plastic": {"yield_stress": 200}}
    result = creeplife.run(block(material=material, load={"on": "y1", "pressure": -290}))
    assert result.status == "failed"
    assert "limit load" in result.message
