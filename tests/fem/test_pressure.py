"""The continuous pressure of tri6, tet10 and wedge15. Their patch tests are with every element's."""

import numpy as np
import pytest

import creeplife
from cases.fe_model import build_model
from creeplife import load_case
from fem.assembly import Assembly
from tests.fem.test_elements import NORTON, POISSON, YOUNG, distorted_box, meshed

CELLS = [("plane-strain", "tri6"), ("solid", "tet10"), ("solid", "wedge15")]
INNER, OUTER, PRESSURE, M = 100, 200, 200, 5


def cylinder(model, element, end_time, **keys):
    shape = {"inner": [INNER] * 2, "outer": [OUTER] * 2, "divisions": [6, 8]}
    fixes = [{"where": {"y": 0}, "uy": 0}, {"where": {"x": 0}, "ux": 0}]
    if model == "solid":
        shape |= {"height": 20, "divisions": [6, 8, 1]}
        fixes += [{"where": {"z": z}, "uz": 0} for z in (0, 20)]
    nodes, cells = meshed("elliptic-plate", element, len(shape["divisions"]), **shape)
    radius = np.hypot(*nodes[:, :2].T)
    is_bore = radius < INNER + 1
    nodes[is_bore, :2] *= INNER / radius[is_bore, None]  # a wedge's new nodes lie on chords
    load = {"nodes": np.flatnonzero(is_bore).tolist(), "pressure": PRESSURE}
    mesh = {"model": model, "nodes": nodes, "cells": cells} | keys
    return {"mesh": mesh, "material": NORTON, "fix": fixes, "load": load, "solve": {"end_time": end_time}}


def mean_stress_error(case):
    """The largest at any node, against Bailey's steady state, over the pressure."""
    result = creeplife.run(case)
    ratio = (OUTER / np.hypot(*case["mesh"]["nodes"][:, :2].T)) ** (2 / M)
    exact = PRESSURE * (1 - (1 - 1 / M) * ratio) / ((OUTER / INNER) ** (2 / M) - 1)
    return np.abs(result.frames[-1].fields["stress"][:, :3].mean(axis=1) - exact).max() / PRESSURE


@pytest.mark.parametrize(("model", "element"), CELLS)
def test_a_thick_cylinder_keeps_its_steady_stresses_however_long_it_creeps(model, element):
    soon, late = (mean_stress_error(cylinder(model, element, time)) for time in (20, 2e5))
    assert soon < 0.03 and late == pytest.approx(soon, abs=1e-3)
    assert mean_stress_error(cylinder(model, element, 2e5, bbar=False)) > 0.1


@pytest.mark.parametrize(("model", "element"), CELLS)
def test_the_pressure_jumps_between_two_materials(model, element):
    """Two layers in a rigid die, pressed along x: each has a lateral stress of ν / (1 − ν) times the load."""
    dimension = 3 if model == "solid" else 2
    nodes, cells = meshed("box", element, dimension, size=[2] * dimension, divisions=[2] * dimension)
    layers = [
        {"young": YOUNG, "poisson": nu, "where": {"x": span}} for nu, span in ((0.1, [0, 1]), (0.45, [1, 2]))
    ]
    fixes = [{"where": {axis: side}, f"u{axis}": 0} for axis in "yz"[: dimension - 1] for side in (0, 2)]
    case = {
        "mesh": {"model": model, "nodes": nodes, "cells": cells},
        "material": layers,
        "fix": [*fixes, {"where": {"x": 0}, "ux": 0}],
        "load": {"where": {"x": 2}, "pressure": 100},
        "probe": [{"name": name, "at": [x, 0.7, 0.7][:dimension]} for name, x in (("a", 0.99), ("b", 1.01))],
        "solve": {"end_time": 0},
    }
    probes = creeplife.run(case).probes
    assert (probes["a"]["syy"], probes["b"]["syy"]) == pytest.approx((-100 / 9, -100 * 9 / 11))


def test_thermal_strain_that_the_field_cannot_follow_makes_no_noise():
    """Held all over, a body's pressure is 3K times its thermal strain. The field gives that one's average."""
    mesh = {"model": "plane-strain", **distorted_box("tri6", 2)}
    case = {"mesh": mesh, "material": NORTON | {"expansion": 1e-5}, "units": {"temperature": "C"}}
    case |= {"temperature": {"value": 0}, "solve": {"end_time": 0}}
    assembly = Assembly(build_model(load_case(case)).body, 1)
    assembly.points.rest_strain[:] = assembly.thermal_strains(np.zeros(len(assembly.owner)))
    assembly.points.temperature[:] = 100 + 20 * (-1.0) ** np.arange(len(assembly.owner))
    assembly.stop_clocks()
    assembly.internal_forces(np.zeros(assembly.body.dof))
    pressure, even = -assembly.points.stress[:, :3].mean(axis=1), YOUNG / (1 - 2 * POISSON) * 1e-3
    assert np.average(pressure, weights=assembly.volumes) == pytest.approx(even, rel=0.01)
    assert pressure.std() < 0.1 * even  # point by point it would be twice that


@pytest.mark.parametrize(("model", "element"), CELLS)
def test_failed_points_leave_the_field_and_strain_no_others(model, element):
    mesh = {"model": model, **distorted_box(element, 3 if model == "solid" else 2)}
    assembly = Assembly(
        build_model(load_case({"mesh": mesh, "material": NORTON, "solve": {"end_time": 0}})).body, 1
    )
    points, cells = assembly.points, assembly.patches[0].cells
    assembly.stop_clocks()
    displacement = np.random.default_rng(0).normal(0, 1e-3, assembly.body.dof)
    assembly.internal_forces(displacement)
    before = points.strain.copy()

    node = cells.nodes[0, -1]
    points.failed[:] = np.repeat((cells.nodes == node).any(axis=1), cells.weights.shape[1])
    assembly.release_failed(displacement, points.temperature)
    assembly.body.nodal(displacement)[node] += 100.0  # the crack opens
    assembly.internal_forces(displacement)
    assert points.strain[~points.failed] == pytest.approx(before[~points.failed], abs=1e-12)


def ductile_bar(**changes):
    metal = {"young": 164e3, "poisson": 0.3, "creep": {"a": 1e-22, "m": 8}}
    metal["damage"] = {"law": "ductility", "ductility": 0.2}
    return load_case("notched-bar", {"material": metal, "load.pressure": -80, "mesh.across": 8} | changes)


def test_triangles_give_a_ductile_bar_the_life_that_quadrilaterals_do():
    quads, triangles = (creeplife.run(ductile_bar(**{"mesh.element": cell})) for cell in ("quad8", "tri6"))
    assert triangles.first_failure.time == pytest.approx(quads.first_failure.time, rel=0.02)
    assert triangles.life == pytest.approx(quads.life, rel=0.03)
    assert triangles.dof == triangles.frames[0].fields["displacement"][:, :2].size
    plain = creeplife.run(ductile_bar(**{"mesh.element": "tri6", "mesh.bbar": False}))
    assert plain.first_failure.time < 0.7 * quads.first_failure.time


def test_a_run_that_is_stopped_in_a_crack_resumes_exactly(tmp_path):
    case = ductile_bar(**{"mesh.element": "tri6", "mesh.across": 4})
    whole = creeplife.run(case)
    steps = int(np.argmax(whole.history["failed_points"] >= 3))
    stopped = creeplife.run(load_case(case, {"solve.max_steps": steps + 2}), tmp_path, report=False)
    assert stopped.status == "failed" and stopped.first_failure
    assert creeplife.run(case, tmp_path, resume=True, report=False).life == whole.life
