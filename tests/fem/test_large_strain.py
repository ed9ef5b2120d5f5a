"""Large strain: its tangent against differences, and its answers against closed forms."""

import math

import numpy as np
import pytest
from scipy import sparse
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation

import creeplife
from cases.fe_model import build_model
from cases.load import load_case
from constitutive import layout as at
from fem.assembly import as_rows
from fem.large_strain.assembly import LargeStrainAssembly
from tests.fem.test_elements import EVERY, meshed

YOUNG, POISSON, A, M = 150e3, 0.3, 1e-13, 5
ELASTIC = {"young": YOUNG, "poisson": POISSON}
NORTON = ELASTIC | {"creep": {"a": A, "m": M}}
LARGE = {"strain": "large"}
FAMILIES = [*EVERY, ("truss", "line2", "reduced")]


def one_box(model, element, integration):
    if model == "truss":
        return {
            "model": model,
            "area": 1,
            "nodes": [[1, 1, 1], [2, 1.5, 1], [1, 2, 2]],
            "cells": [[0, 1], [1, 2]],
        }
    ones = [1] * (3 if model == "solid" else 2)
    nodes, cells = meshed("box", element, len(ones), size=ones, origin=ones, divisions=ones)
    return {"model": model, "nodes": nodes, "cells": cells, "integration": integration, "quadratic": False}


def assembled(mesh, loads=(), damage=True):
    """In a step of creep and damage. The material is soft, so that stress counts in the tangent."""
    material = {"young": 1e3, "poisson": POISSON, "density": 1, "creep": {"a": A, "m": M}}
    material["damage"] = damage and {
        "b": 1e-12,
        "k": 4,
        "alpha": 0,
        "closure": False,
    }  # σ1 has a kink at equal stretches
    case = {"mesh": mesh, "material": material, "load": list(loads), "units": {"density": "consistent"}}
    model = build_model(load_case(case | {"solve": LARGE}))
    assembly = LargeStrainAssembly(model, 1)
    assembly.factors = np.ones(len(model.timeline.amplitudes))
    for share in assembly._shares[0]:
        share.work.clock[at.INCREMENT : at.LOG_INCREMENT] = 100.0
        share.work.clock[at.LOG_INCREMENT :] = math.log(100.0)
    return assembly


def moved(assembly, gradient):
    displacement, points = np.zeros(assembly.body.dof), assembly.body.mesh.points
    dimension = points.shape[1]
    assembly.body.nodal(displacement)[:] = points @ (gradient - np.eye(3))[:dimension, :dimension].T
    return displacement


@pytest.mark.parametrize(("model", "element", "integration"), FAMILIES)
@pytest.mark.parametrize("stretches", [(1.3, 0.8, 1.05), (0.9, 1.2, 0.9), (1.1, 1.1, 1.1), None])
def test_tangent_against_differences(model, element, integration, stretches):
    axis = {"axis": [1, 2, 3]} if model in ("solid", "truss") else {}
    loads = [{"spin": {"speed": 7} | axis}]
    if model not in ("truss", "plane-stress"):
        loads += [{"where": {"x": 2}, "pressure": 70}, {"where": {"y": 2}, "pressure": -50}]
    assembly, rng = assembled(one_box(model, element, integration), loads), np.random.default_rng(0)
    size = assembly.body.dof
    displacement = moved(assembly, np.diag(stretches or (1.2, 0.9, 1.0)))
    if stretches is None:
        displacement += rng.uniform(-0.03, 0.03, size)
    change = rng.normal(size=size)
    ahead, behind = (assembly.internal_forces(displacement + sign * 1e-6 * change)[0] for sign in (1, -1))
    assembly.internal_forces(displacement)
    exact = assembly.tangent_times(change)
    error = np.abs(exact - (ahead - behind) / 2e-6).max() / np.abs(exact).max()
    assert error < 1e-5  # plane stress is solved to 1e-10, which the differences magnify


@pytest.mark.parametrize(
    ("model", "element"),
    [
        ("plane-stress", "quad8"),
        ("axisymmetric", "quad4"),
        ("solid", "wedge15"),
        ("solid", "tet10"),
        ("axisymmetric", "tri6"),
    ],
)
def test_the_matrix_is_the_tangent(model, element):
    """With a pressure field the matrix only preconditions damage's coupling of volume and shape."""
    load, is_quad = {"where": {"x": 2}, "pressure": 70}, element.startswith("quad")
    assembly = assembled(one_box(model, element, "reduced"), [load], damage=is_quad)
    size, rng = assembly.body.dof, np.random.default_rng(0)
    assembly.internal_forces(rng.uniform(-0.03, 0.03, size))
    every = sparse.eye_array(size, format="csr")
    pattern, change = assembly.pattern(every), rng.normal(size=size)
    values = assembly.stiffness(every, as_rows(pattern), lower=False)
    matrix = sparse.csc_array((values, pattern.indices, pattern.indptr)).toarray()
    moves, pressures = slice(size), slice(size, None)
    held = np.linalg.solve(matrix[pressures, pressures], matrix[pressures, moves] @ change)
    condensed = matrix[moves, moves] @ change - matrix[moves, pressures] @ held
    assert condensed == pytest.approx(assembly.tangent_times(change))


@pytest.mark.parametrize(
    ("model", "element", "integration"), [family for family in FAMILIES if family[0] != "axisymmetric"]
)
def test_a_turned_part_has_the_turned_stress(model, element, integration):
    assembly = assembled(one_box(model, element, integration))
    turn = Rotation.from_rotvec(
        [0.7, -1.1, 2] if assembly.body.mesh.dimension == 3 else [0, 0, 2]
    ).as_matrix()
    assert np.abs(assembly.internal_forces(moved(assembly, turn))[0]).max() < 1e-10
    stresses = []
    for gradient in (np.diag([1.3, 0.9, 1.0]), turn @ np.diag([1.3, 0.9, 1.0])):
        assembly.internal_forces(moved(assembly, gradient))
        stresses.append(assembly.points.stress[:, [[0, 3, 4], [3, 1, 5], [4, 5, 2]]])
    assert stresses[1] == pytest.approx(
        stresses[0] if model == "truss" else turn @ stresses[0] @ turn.T, abs=1e-8
    )


def test_an_inverted_cell_has_no_response():
    assembly = assembled(one_box("plane-strain", "quad8", "reduced"))
    assert math.isnan(assembly.internal_forces(moved(assembly, np.diag([-0.5, 1, 1])))[1])


def hoff(stress, strain=np.inf):
    """The time at which a bar at constant load reaches a strain, with its elasticity."""

    def true(e):
        return stress * math.exp(e)

    start = brentq(lambda e: e - true(e) / YOUNG, 0, 0.1)
    return quad(lambda e: (1 - true(e) / YOUNG) / (A * true(e) ** M), start, min(strain, 6))[0]


def bar(model, element=None, load=None, material=NORTON, **solve):
    case = {"material": material, "solve": LARGE | solve}
    if model == "point":
        return case | {"kind": "point", "load": {"stress": {"yy": 100}}}
    if model == "truss":
        mesh = {"model": model, "nodes": [[0, 0], [0, 1]], "cells": [[0, 1]], "area": 2}
        fixes = [{"at": [0, 0], "ux": 0, "uy": 0}, {"at": [0, 1], "ux": 0}]
        return case | {"mesh": mesh, "fix": fixes, "load": {"at": [0, 1], "force": [0, 200]}}
    ones = [1] * (3 if model == "solid" else 2)
    return case | {
        "mesh": {"model": model, "shape": "box", "size": ones, "divisions": ones, "element": element},
        "fix": [{"on": f"{axis}0", f"u{axis}": 0} for axis in "xyz"[: len(ones)]],
        "load": {"on": "y1"} | (load or {"traction": [0, 100, 0]}),
        "probe": {"name": "corner", "at": ones},
    }


@pytest.mark.parametrize(
    ("model", "element"),
    [
        ("point", None),
        ("truss", None),
        ("plane-stress", "quad4"),
        ("axisymmetric", "tri6"),
        ("solid", "hex8"),
    ],
)
def test_hoffs_bar_necks(model, element):
    result = creeplife.run(bar(model, element))
    assert result.life == pytest.approx(hoff(100), rel=1.5e-3)
    assert (result.summary()["instability"], result.first_failure, result.warnings) == ("necked", None, ())


@pytest.mark.parametrize("model", ["point", "plane-stress", "axisymmetric"])
def test_results_are_cauchy_stress_and_logarithmic_strain(model):
    result = creeplife.run(bar(model, "quad8", end_time=hoff(100, 0.2), tolerance=1e-4))
    (probe,) = result.probes.values()
    volume = math.exp((1 - 2 * POISSON) * 100 * math.exp(0.2) / YOUNG)
    assert probe["eyy"] == pytest.approx(0.2, rel=5e-4)
    assert probe["syy"] == pytest.approx(100 * math.exp(probe["eyy"]) / volume, rel=1e-5)
    assert result.summary()["stress_measure"] == "Cauchy"


@pytest.mark.parametrize(
    ("model", "element"), [("plane-stress", "quad8"), ("axisymmetric", "quad4"), ("solid", "tet10")]
)
def test_a_pull_by_pressure_is_a_constant_true_stress(model, element):
    corner = creeplife.run(bar(model, element, {"pressure": -100}, end_time=500)).probes["corner"]
    assert corner["syy"] == pytest.approx(100, rel=1e-5)
    assert corner["uy"] == pytest.approx(math.expm1(corner["eyy"]), rel=1e-4)
    assert corner["cyy"] == pytest.approx(A * 100**M * 500, rel=3e-3)


def ring(element, outer, across, load):
    return {
        "mesh": {"model": "axisymmetric", "shape": "box", "element": element}
        | {"origin": [100, 0], "size": [outer - 100, 1], "divisions": [across, 1]},
        "material": NORTON | {"young": 1e4 * YOUNG, "density": 1},
        "units": {"density": "consistent"},
        "fix": [{"on": "y0", "uy": 0}, {"on": "y1", "uy": 0}][: 1 + ("pressure" in load)],
        "load": load,
        "solve": LARGE,
    }


@pytest.mark.parametrize(("element", "across"), [("quad8", 6), ("quad4", 16)])
def test_a_thick_tube_bulges_without_locking(element, across):
    def bore_rate(radius):
        ratio = (1 + (200**2 - 100**2) / radius**2) ** (1 / M)
        return 3**0.5 / 2 * A * (3**0.5 / M * 100 * ratio / (ratio - 1)) ** M * radius

    result = creeplife.run(ring(element, 200, across, {"on": "x0", "pressure": 100}))
    assert result.life == pytest.approx(quad(lambda radius: 1 / bore_rate(radius), 100, np.inf)[0], rel=0.01)
    assert result.summary()["instability"] == "bulged" and "unstable" not in " ".join(result.warnings)


def test_a_thin_ring_spins_at_its_present_radius():
    """Its stress grows as the square of the radius."""
    result = creeplife.run(ring("quad8", 101, 1, {"spin": {"speed": 0.1}}))
    assert result.life == pytest.approx(1 / (2 * M * A * (0.1 * 100.5) ** (2 * M)), rel=3e-3)


@pytest.mark.parametrize("model", ["point", "axisymmetric"])
def test_a_bar_necks_when_its_true_stress_reaches_the_yield_stress(model):
    result = creeplife.run(bar(model, "quad8", material=NORTON | {"plastic": {"yield_stress": 120}}))
    assert result.life == pytest.approx(hoff(100, math.log(1.2)), rel=2e-3)
    assert result.summary()["instability"] == "necked"


def column(push, side, material, element="quad8", **solve):
    """A cantilever, under `push` times Euler's load and `side` times that across it."""
    stress = push * math.pi**2 * YOUNG / (48 * 50**2)
    return {
        "mesh": {
            "model": "plane-stress",
            "shape": "box",
            "size": [50, 1],
            "divisions": [20, 2],
            "element": element,
        },
        "material": material,
        "fix": [{"on": "x0", "ux": 0}, {"at": [0, 0.5], "uy": 0}],
        "load": {"on": "x1", "traction": [-stress, side * stress]},
        "probe": {"name": "tip", "at": [50, 0.5]},
        "solve": LARGE | solve,
    }


@pytest.mark.parametrize("element", ["quad8", "quad4"])
def test_a_column_follows_its_imperfection_past_eulers_load(element):
    """At an end slope of 60° the elastica has (2K/π)² = 1.152 of the load, and 1/K = 0.593 of the length."""
    result = creeplife.run(column(1.152, 1e-4, ELASTIC, element, end_time=0))
    assert result.probes["tip"]["uy"] == pytest.approx(0.593 * 50, rel=0.01)
    assert not result.warnings


def test_a_perfect_column_past_eulers_load_is_warned_of():
    (warning,) = creeplife.run(column(1.152, 0, ELASTIC, end_time=0)).warnings
    assert "imperfection" in warning


@pytest.mark.parametrize("creep", [{"a": 1e-6, "m": 1}, {"a": 1e-11, "m": 5}])
def test_a_column_buckles_by_creep(creep):
    result = creeplife.run(column(0.3, 1e-3, ELASTIC | {"creep": creep}))
    assert (result.status, result.summary()["instability"]) == ("ruptured", "buckled")
    assert all(
        "too coarse" in warning for warning in result.warnings
    )  # two cells deep, it is 3 % out at m = 5
    if creep["m"] == 1:  # while it is small, the bow grows as exp(t a E P / (P_Euler − P))
        time, bow = result.history["time"], result.history["tip.uy"]
        early, late = np.interp(np.log([1, 4]), np.log(bow + 50e-3), time)
        assert math.log(4) / (late - early) == pytest.approx(1e-6 * YOUNG * 0.3 / 0.7, rel=0.02)
        assert result.life > late


def test_a_block_that_is_crushed_flat_has_no_true_time_of_buckling():
    result = creeplife.run(bar("axisymmetric", "quad8", {"traction": [0, -100]}, tolerance=0.01))
    assert "crushed by a strain" in result.warnings[0]


def test_cycles_neck_a_bar_that_has_no_damage_law():
    case = bar("point")
    case["load"] |= {"amplitude": [[0, 1], [1e-4 * hoff(100), 1], [1e-4 * hoff(100), 0]]}
    result = creeplife.run(creeplife.load_case(case, {"load.period": 2e-4 * hoff(100)}))
    assert result.life == pytest.approx(2 * hoff(100), rel=3e-3)
    assert result.details["instability"] == "necked" and result.details["cycling"]["jumped"] > 9000


def test_a_load_past_the_limit_and_a_solver_that_gives_up_are_no_ruptures():
    overloaded = creeplife.run(
        bar("axisymmetric", "quad8", material=NORTON | {"plastic": {"yield_stress": 80}})
    )
    assert (
        overloaded.status == "failed"
        and "more than the part can carry: it necks at 80.0%" in overloaded.message
    )
    crushed = bar("plane-strain", "quad4", material=ELASTIC, end_time=0) | {"load": []}
    crushed["fix"] += [{"on": "x1", "ux": 0}, {"at": [0, 1], "uy": 0}, {"at": [1, 1], "uy": -3}]
    result = creeplife.run(crushed)
    assert result.status == "failed" and "inside out" in result.message


def test_strain_can_be_small_at_first():
    history = creeplife.run(bar("axisymmetric", "quad8", large_from=100)).history
    assert history["corner.syy"][history["time"] <= 100] == pytest.approx(100)
    strain = math.log1p(np.interp(100, history["time"], history["corner.uy"]))
    crept = A * 100**M * 100
    assert strain < crept
    assert history["time"][-1] == pytest.approx(100 + hoff(100) - hoff(100, crept + 110 / YOUNG), rel=2e-3)


def test_heat_expands_a_part_without_stress():
    case = bar("solid", "hex8", material=ELASTIC | {"expansion": 1e-3}, end_time=0)
    corner = creeplife.run(case | {"load": [], "temperature": {"initial": 0, "value": 300}}).probes["corner"]
    assert (corner["ux"], corner["mises"]) == pytest.approx((math.expm1(0.3), 0), abs=1e-6)


def test_a_stopped_run_resumes_exactly(tmp_path):
    case = ring("quad4", 200, 4, {"on": "x0", "pressure": 100})
    whole = creeplife.run(case)
    assert (
        creeplife.run(case | {"solve": LARGE | {"max_steps": whole.steps - 5}}, tmp_path).status == "failed"
    )
    resumed = creeplife.run(case, tmp_path, resume=True)
    assert (resumed.life, resumed.steps, resumed.message) == (whole.life, whole.steps, whole.message)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"load": {"stress": {"xy": 50}}}, "shear"),
        ({"kind": "section", "section": {"shape": "round", "diameter": 1}, "load": {"axial": 1}}, "section"),
    ],
)
def test_what_cannot_follow_its_shape_is_refused(keys, message):
    with pytest.raises(creeplife.InputError, match=message):
        creeplife.run(bar("point") | keys)


def test_kachanovs_mixed_life_does_not_ask_whether_voids_close():
    lives = [
        creeplife.compare(bar("point", material=NORTON | {"damage": {"b": 5e-9, "k": 3, "closure": closure}}))
        .estimate("kachanov-mixed")
        .value
        for closure in (True, False)
    ]
    assert lives[0] == lives[1] < hoff(100)
