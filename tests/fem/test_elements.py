"""One set of properties, over every element."""

import numpy as np
import pytest

import creeplife
from meshes.cells import KINDS, WEDGE
from meshes.mesh import CellBlock, Mesh
from meshes.quadratic import make_quadratic
from meshes.shapes import build_shape

YOUNG, POISSON = 2e5, 0.3
NORTON = {"young": YOUNG, "poisson": POISSON, "creep": {"a": 3.125e-14, "m": 5}}
FORMS = [
    (name, integration)
    for name, kind in KINDS.items()
    for integration in ("reduced", "full")[: 1 + bool(kind.full_rule)]
]
PLANE, SOLID = ([form for form in FORMS if KINDS[form[0]].dimension == dimension] for dimension in (2, 3))
LOCKING = [name for name, kind in KINDS.items() if kind.locks]
EVERY = [(model, *form) for model in ("plane-stress", "plane-strain", "axisymmetric") for form in PLANE] + [
    ("solid", *form) for form in SOLID
]


def meshed(shape, element, dimension, **keys):
    """Any kind of cell, from a shape's own. Bricks are split into wedges."""
    kind = KINDS[element]
    source = "hex8" if kind.outline is WEDGE else kind.of_degree(2).name
    mesh = build_shape(shape, dimension, element=source, **keys)
    cells = mesh.blocks[0].nodes[:, : None if kind.outline is WEDGE else kind.node_count]
    if kind.outline is WEDGE:
        cells = cells[:, [0, 1, 2, 4, 5, 6, 0, 2, 3, 4, 6, 7]].reshape(-1, 6)
        mesh = Mesh(mesh.points, (CellBlock("wedge6", cells, np.arange(len(cells))),), mesh.node_numbers)
        mesh = make_quadratic(mesh) if kind.edges else mesh
        cells = mesh.blocks[0].nodes
    return mesh.points.copy(), cells


def distorted_box(element, dimension):
    """Straight-sided cells in the box from 1 to 2, with every inner corner moved."""
    ones = [1] * dimension
    points, cells = meshed("box", element, dimension, size=ones, origin=ones, divisions=[3] * dimension)
    if element == "wedge6":  # two points cannot integrate a wedge whose ends are not alike
        inner = ((points > 1.01) & (points < 1.99))[:, :2].all(axis=1)
        points[inner, :2] += 0.07 * np.sin(40 * points[inner, :2] @ [[1, 2], [3, 5]])
    inner = ((points > 1.01) & (points < 1.99)).all(axis=1)
    if element != "wedge6":
        points[inner] += np.random.default_rng(1).uniform(-0.07, 0.07, (inner.sum(), dimension))
    kind = KINDS[element]
    for number, edge in enumerate(kind.edges, len(kind.corners)):
        points[cells[:, number]] = points[cells[:, list(edge)]].mean(axis=1)
    return {"nodes": points, "cells": cells, "quadratic": False}


@pytest.mark.parametrize(("model", "element", "integration"), EVERY)
def test_distorted_patch_creeps_uniformly(model, element, integration):
    dimension = 3 if model == "solid" else 2
    stress, time = 100.0, 50.0
    case = {
        "mesh": {"model": model, "integration": integration, **distorted_box(element, dimension)},
        "material": NORTON,
        "fix": [{"where": {axis: 1}, f"u{axis}": 0} for axis in "xyz"[model == "axisymmetric" : dimension]],
        "load": {"where": {"y": 2}, "pressure": -stress},
        "solve": {"end_time": time},
    }
    fields = creeplife.run(case).frames[-1].fields
    is_held = model == "plane-strain"  # creep takes the third stress to half the pull
    assert np.abs(fields["stress"] - [0, stress, 0.5 * stress * is_held, 0, 0, 0]).max() < 1e-3 * stress
    assert np.ptp(fields["strain"], axis=0).max() < 1e-4 * fields["strain"].max()
    if not is_held:
        assert fields["strain"][:, 1] == pytest.approx(
            stress / YOUNG + 3.125e-14 * stress**5 * time, rel=1e-4
        )


@pytest.mark.parametrize(
    ("model", "element", "integration"), [form for form in EVERY if form[0] != "axisymmetric"]
)
def test_distorted_patch_holds_shear(model, element, integration):
    dimension, shear = 3 if model == "solid" else 2, 80.0
    pairs = [(0, 1), (0, 2), (1, 2)][: 2 * dimension - 3]
    loads = [
        {"where": {"xyz"[face]: side}, "traction": sign * shear * (1 + number) * np.eye(dimension)[along]}
        for number, pair in enumerate(pairs)
        for face, along in (pair, pair[::-1])
        for side, sign in ((1, -1), (2, 1))
    ]
    fixes = [{"at": [1, 1], "ux": 0, "uy": 0}, {"at": [2, 1], "uy": 0}]
    if dimension == 3:
        fixes = [{**fix, "at": [*fix["at"], 1], "uz": 0} for fix in fixes] + [{"at": [1, 2, 1], "uz": 0}]
    mesh = {"model": model, "integration": integration, **distorted_box(element, dimension)}
    case = {"mesh": mesh, "material": NORTON, "fix": fixes, "load": loads, "solve": {"end_time": 0}}
    strain = creeplife.run(case).frames[-1].fields["strain"]
    expected = np.zeros(6)
    expected[3 : 3 + len(pairs)] = np.arange(1, 1 + len(pairs)) * shear * 2 * (1 + POISSON) / YOUNG
    assert np.abs(strain - expected).max() < 1e-7 * expected.max()


@pytest.mark.parametrize(
    ("model", "element", "integration"),
    [form for form in EVERY if form[0] != "plane-stress" and form[1] not in (*LOCKING, "wedge15")],
)
def test_thick_cylinder_does_not_lock(model, element, integration):
    inner, outer, pressure, m = 100, 200, 200, 5
    across = 16 if element in ("quad4", "hex8") else 6
    mesh = {"model": model, "element": element, "integration": integration}
    if model == "axisymmetric":
        mesh |= {"shape": "box", "origin": [inner, 0], "size": [outer - inner, 20], "divisions": [across, 1]}
        fixes, bore = [{"on": "y0", "uy": 0}, {"on": "y1", "uy": 0}], "x0"
    else:
        mesh |= {
            "shape": "elliptic-plate",
            "inner": [inner] * 2,
            "outer": [outer] * 2,
            "divisions": [across] * 2,
        }
        fixes, bore = [{"on": "y0", "uy": 0}, {"on": "x0", "ux": 0}], "inner"
    if model == "solid":
        mesh |= {"height": 30, "divisions": [across, across, 2]}
        fixes += [{"on": "top", "uz": 0}, {"on": "bottom", "uz": 0}]
    case = {"mesh": mesh, "material": NORTON, "fix": fixes, "load": {"on": bore, "pressure": pressure}}
    history = creeplife.run(
        case | {"solve": {"end_time": 20}, "probe": {"name": "bore", "at": [inner, 0, 0]}}
    ).history

    ratio = (outer / inner) ** (2 / m)
    mises = 3**0.5 / m * pressure * ratio / (ratio - 1)
    steady_rate = 3**0.5 / 2 * 3.125e-14 * mises**m * inner
    assert np.diff(history["bore.ux"])[-1] / np.diff(history["time"])[-1] == pytest.approx(
        steady_rate, rel=0.01
    )


def test_mixed_cells_and_materials_share_a_load():
    """A quad and two triangles of another material, side by side under one crosshead."""
    nodes = [[0, 0], [1, 0], [1, 1], [0, 1], [0.5, 0], [1, 0.5], [0.5, 1], [0, 0.5]]
    nodes += [[2, 0], [2, 1], [1.5, 0], [2, 0.5], [1.5, 1], [1.5, 0.5]]
    cells = [list(range(8)), [1, 8, 9, 10, 11, 13], [1, 9, 2, 13, 12, 5]]
    weak = NORTON | {"creep": {"a": 32 * 3.125e-14, "m": 5}}
    case = {
        "mesh": {"model": "plane-stress", "nodes": nodes, "cells": cells},
        "material": [NORTON | {"where": {"x": [0, 1]}}, weak | {"where": {"x": [1, 2]}}],
        "fix": [{"where": {"y": 0}, "uy": 0}, {"at": [0, 0], "ux": 0}],
        "tie": {"where": {"y": 1}, "direction": "uy"},
        "load": {"at": [0, 1], "force": [0, 300]},
        "solve": {"end_time": 10},
        "probe": [{"name": "strong", "at": [0.9, 0.5]}, {"name": "weak", "at": [1.1, 0.5]}],
    }
    probes = creeplife.run(case).probes
    assert (probes["strong"]["syy"], probes["weak"]["syy"]) == pytest.approx((200, 100), rel=1e-3)


def test_inverted_cell_is_named():
    nodes = [[0, 0], [1, 0], [1, 1], [0, 1], [2, 0], [2, 1]]
    case = {
        "mesh": {"model": "plane-stress", "nodes": nodes, "cells": [[0, 1, 2, 3], [1, 4, 2, 5]]},
        "material": NORTON,
        "fix": {"where": {"x": 0}, "ux": 0, "uy": 0},
        "solve": {"end_time": 0},
    }
    with pytest.raises(creeplife.InputError, match="cell 1"):
        creeplife.run(case)
