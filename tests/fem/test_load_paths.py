"""What is no rupture, where loads go once cells have failed, and runaways with no failed point."""

import math

import pytest

import creeplife

STEEL = {"young": 160e3, "poisson": 0.3, "creep": {"a": 1e-16, "m": 5}}


def lasting(hours, stress):
    """Kachanov damage with k = 5, under which a bar at this stress lasts so long."""
    return {"b": 1 / (6 * hours * stress**5), "k": 5}


def events(result):
    return [event["time"] for event in result.details.get("events", ())]


def pipe(bore, *materials):
    mesh = {"model": "axisymmetric", "shape": "box", "origin": [bore, 0], "size": [46 - bore, 1]}
    return {
        "mesh": mesh | {"divisions": [46 - bore, 1]},
        "material": list(materials),
        "fix": [{"on": "y0", "uy": 0}, {"on": "y1", "uy": 0}],
        "load": {"on": "x0", "pressure": 12},
    }


def test_pressure_goes_on_to_the_wall_behind_a_failed_liner():
    wall = STEEL | {"damage": lasting(3e4, 100)}
    liner = STEEL | {"damage": {"law": "ductility", "ductility": 1e-6, "triaxiality": "none"}}
    lined = creeplife.run(pipe(40, liner | {"where": {"x": [40, 41]}}, wall | {"where": {"x": [41, 46]}}))
    bare = creeplife.run(pipe(41, wall))
    assert lined.first_failure.time < 1e-3 * bare.life
    assert lined.ending in ("leak", "all-failed")  # the last points may fail in one step
    assert bare.life < lined.life < 1.03 * bare.life  # half the liner goes on helping for a while
    assert events(lined) and not events(bare)


def strips(**tables):
    """A weak strip, a fifth of the width, beside one that lasts 10,000 h at 100 MPa."""
    sound = {"young": 160e3, "poisson": 0.0}
    return {
        "mesh": {"model": "plane-stress", "shape": "box", "size": [5, 2], "divisions": [5, 1]},
        "material": [
            sound | {"damage": lasting(1, 100), "where": {"x": [0, 1]}},
            sound | {"damage": lasting(1e4, 100), "where": {"x": [1, 5]}},
        ],
        "fix": [{"on": "y0", "uy": 0}, {"on": "x1", "ux": 0}],
    } | tables


@pytest.mark.parametrize(
    "tables",
    [
        {"load": {"on": "y1", "pressure": -80}, "tie": {"on": "y1", "direction": "uy"}},
        {"load": {"on": "y1", "traction": [0, 80]}, "tie": {"on": "y1", "direction": "uy"}},
        {"load": {"on": "y1", "pressure": -80}},
    ],
    ids=["a tied pull", "a tied traction", "a free pull"],
)
def test_a_pull_keeps_its_total_force_when_cells_under_it_fail(tables):
    result = creeplife.run(strips(**tables))
    assert result.life == pytest.approx(1e4, rel=0.01)
    assert 0 < max(events(result)) < 100


def test_a_cooled_bar_outlasts_its_weak_core():
    """Between walls it carries E α ΔT, and Liu and Murakami's damage does not lower that."""
    metal = {"young": 2e5, "poisson": 0.3, "creep": {"a": 1e-24, "m": 5}, "expansion": 1e-5}
    case = {
        "units": {"temperature": "C"},
        "mesh": {"model": "axisymmetric", "shape": "box", "size": [6, 1], "divisions": [6, 1]},
        "material": [
            metal | {"damage": {"law": "liu-murakami", "b": b, "k": 5, "q": 2}, "where": {"x": span}}
            for b, span in ((1e-12, [0, 1]), (1e-15, [1, 6]))
        ],
        "temperature": {"initial": 650, "value": 600},
        "fix": [{"on": "y0", "uy": 0}, {"on": "y1", "uy": 0}, {"on": "x0", "ux": 0}],
    }
    result = creeplife.run(case)
    assert result.life == pytest.approx(1e5, rel=0.005)
    assert events(result) == pytest.approx([100], rel=0.005)


def test_a_soft_second_load_path_holds_however_far_the_part_moves(command, tmp_path):
    """The rod is 10,000 times as long as the stud."""
    (tmp_path / "rod.toml").write_text(f"""
        mesh = {{ model = "truss", nodes = [[-1], [0], [-1e4]], cells = [[0, 1], [2, 1]], area = 1 }}
        fix = {{ nodes = [0, 2], ux = 0 }}
        load = {{ nodes = [1], force = [100] }}
        [[material]]
        young = 2e5
        poisson = 0.3
        damage = {{ b = {lasting(10, 100)["b"]}, k = 5 }}
        where = {{ x = [-1, 0] }}
        [[material]]
        young = 2e5
        poisson = 0.3
        damage = {{ b = {lasting(5000, 100)["b"]}, k = 5 }}
        where = {{ x = [-1e4, -2] }}
    """)
    assert creeplife.run(tmp_path / "rod.toml").life == pytest.approx(5010, rel=0.003)
    large = creeplife.run(creeplife.load_case(tmp_path / "rod.toml", {"solve.strain": "large"}))
    assert large.life == pytest.approx(5010, rel=0.01)  # the stud's runaway is not the part's
    told = "h, and the rest of the part held."
    assert told in command("run", "rod.toml", "--out", "out")[1]
    assert told in (tmp_path / "out/report.html").read_text("utf-8")


@pytest.mark.parametrize(("force", "ending"), [(150, "collapse"), (90, "end-time")])
def test_a_second_load_path_holds_only_below_its_limit_load(force, ending):
    """One bar fails at ω = 0.1, under an effective stress F / (2 − ω). The other yields at 100 N."""
    elastic = {"young": 2e5, "poisson": 0.3}
    case = {
        "mesh": {"model": "truss", "nodes": [[-1], [0], [1]], "cells": [[0, 1], [1, 2]], "area": 1},
        "material": [
            elastic | {"damage": lasting(10, 100) | {"critical": 0.1}, "where": {"x": [-1, 0]}},
            elastic | {"plastic": {"yield_stress": 100}, "where": {"x": [0, 1]}},
        ],
        "fix": {"nodes": [0, 2], "ux": 0},
        "load": {"nodes": [1], "force": [force]},
        "solve": {"end_time": 1e4},
    }
    result = creeplife.run(case)
    assert result.ending == ending
    assert result.first_failure.time == pytest.approx(10 * (100 / force) ** 5 * (2**6 - 1.9**6), rel=2e-3)


@pytest.mark.parametrize("kind", ["point", "section"])
def test_creep_that_runs_away_before_any_point_fails_is_a_rupture(kind):
    """With m far above p + 1, the strain has no bound as damage nears 1. The life is still Kachanov's."""
    material = STEEL | {"creep": {"a": 1e-45, "m": 20}, "damage": {"b": 1 / 4e14, "k": 5, "p": 3}}
    section = {"section": {"shape": "rectangle", "width": 1, "depth": 1}, "load": {"axial": 100}}
    part = section if kind == "section" else {"load": {"stress": {"xx": 100}}}
    result = creeplife.run({"kind": kind, "material": material} | part)
    assert 0.997e4 < result.life < 1e4


def test_dorns_law_in_a_plate_gives_a_life_that_holds_at_a_finer_tolerance():
    creep = {"law": "dorn", "a": 1e-5 * math.exp(-16), "stress": 100 / 16}
    case = {
        "mesh": {"model": "plane-stress", "shape": "notched-plate", "across": 4},
        "material": STEEL | {"creep": creep, "damage": {"b": 1e-23, "k": 9, "alpha": 0}},
        "fix": [{"on": "centre", "ux": 0}, {"on": "throat", "uy": 0}],
        "load": {"on": "end", "pressure": -60},
    }
    usual, fine = (creeplife.run(case | {"solve": {"tolerance": share}}) for share in (1e-3, 1e-4))
    assert usual.life == pytest.approx(fine.life, rel=0.005)
