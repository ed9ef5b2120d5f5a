"""Small, sound cases that must rupture, drawn at random over every law and shape."""

import math
import random

CREEP_LAWS = ("norton", "norton", "dorn", "sinh", "graham-walles")
DAMAGE_LAWS = ("kachanov", "rabotnov", "tensor", "omega", "liu-murakami", "ductility", "robinson")
SHAPES = ("point", "section", "bars", "bar", "plate", "crack", "tube", "beam", "block")
STRESS, LIFE = 100.0, 1e4  # each part is loaded to about this stress, at which a bar has about this life


def creep(draw, law, m, n):
    strain = 10 ** draw.uniform(-2.5, -1) / LIFE**n
    clock = {"n": n, "hardening": draw.choice(["time", "strain"])} if n < 1 else {}
    if law == "dorn":
        return {"law": law, "a": strain * math.exp(-m), "stress": STRESS / m} | clock
    if law == "sinh":
        return {
            "law": law,
            "a": strain / math.sinh(1.0) ** (0.76 * m),
            "stress": STRESS,
            "m": 0.76 * m,
        } | clock
    if law == "graham-walles":
        terms = [
            {"a": strain / STRESS**m, "m": m, "n": n},
            {"a": 1e-3 / LIFE**0.4 / STRESS**3, "m": 3, "n": 0.4},
        ]
        return {"law": law, "terms": terms}
    return {"a": strain / STRESS**m, "m": m} | clock


def damage(draw, law, m, n):
    k, alpha = max(m * draw.uniform(0.6, 1.1), 2.0), draw.choice([0, 0.5, 1])
    p = k * draw.choice([1, 1, draw.uniform(0.6, 1.5)])
    power_law = {"b": 1 / ((p + 1) * LIFE**n * STRESS**k), "k": k, "p": p, "n": n, "alpha": alpha}
    if law == "robinson":
        curve = [[STRESS * ratio, 900 * (20 + math.log10(LIFE / ratio**k))] for ratio in (0.5, 1, 2)]
        return {"law": law, "curve": curve, "alpha": alpha}
    return {
        "kachanov": power_law,
        "rabotnov": power_law | {"q": m * draw.uniform(0.5, 1)},
        "tensor": power_law | {"law": law, "isotropy": draw.choice([0, 0.5])},
        "omega": {"law": law, "omega": draw.uniform(10, 100)},
        "liu-murakami": {"law": law, "b": 1 / (LIFE**n * STRESS**k), "k": k, "q": 4, "n": n, "alpha": alpha},
        "ductility": {"law": law, "ductility": draw.uniform(0.02, 0.2)},
    }[law]


def part(draw, shape):
    plane, cell = (
        draw.choice(["plane-stress", "plane-strain"]),
        draw.choice(["quad8", "quad8", "quad4", "tri6"]),
    )
    notch = {"across": 4, "notch_radius": draw.uniform(1.5, 5), "notch_depth": 3, "element": cell}

    def meshed(mesh, held, **load):
        return {"mesh": mesh, "fix": [{"on": name, axis: 0} for name, axis in held.items()], "load": load}

    if shape == "point":
        return {"kind": "point", "load": {"stress": {"xx": STRESS, "yy": draw.uniform(-1, 1) * STRESS}}}
    if shape == "section":
        section = {"shape": "rectangle", "width": 10, "depth": 10, "fibres": 20}
        return {
            "kind": "section",
            "section": section,
            "load": {"moment": 250 * STRESS, "axial": draw.choice([0, 2e3])},
        }
    if shape == "bars":
        mesh = {"model": "truss", "nodes": [[0], [10], [30]], "cells": [[0, 1], [0, 2]], "area": 1}
        ends = [{"at": [0], "ux": 0}]
        return {
            "mesh": mesh,
            "fix": ends,
            "tie": {"where": {"x": [5, 35]}, "direction": "ux"},
            "load": {"at": [30], "force": [2 * STRESS]},
        }
    if shape == "bar":
        mesh = {"model": "axisymmetric", "shape": "notched-bar"} | notch
        return meshed(mesh, {"axis": "ux", "throat": "uy"}, on="end", pressure=-0.55 * STRESS)
    if shape == "plate":
        mesh = {"model": plane, "shape": "notched-plate"} | notch
        return meshed(mesh, {"centre": "ux", "throat": "uy"}, on="end", pressure=-0.7 * STRESS)
    if shape == "crack":
        mesh = {"model": plane, "shape": "cracked-plate", "across": 4, "element": cell}
        return meshed(mesh, {"centre": "ux", "ligament": "uy"}, on="end", pressure=-0.45 * STRESS)
    if shape == "tube":
        mesh = {
            "model": "axisymmetric",
            "shape": "box",
            "size": [10, 2],
            "origin": [10, 0],
            "divisions": [6, 1],
            "element": cell,
        }
        return meshed(mesh, {"y0": "uy", "y1": "uy"}, on="x0", pressure=0.7 * STRESS)
    if shape == "beam":
        mesh = {"model": plane, "shape": "box", "size": [30, 6], "divisions": [8, 4], "element": cell}
        return meshed(mesh, {"x0": "ux", "x1": "uy"}, on="y1", traction=[0, -0.02 * STRESS])
    mesh = {
        "model": "solid",
        "shape": "notched-bar",
        "across": 3,
        "around": 2,
        "element": draw.choice(["hex20", "hex8"]),
    }
    return meshed(mesh, {"side0": "uz", "side1": "ux", "throat": "uy"}, on="end", pressure=-0.55 * STRESS)


def random_case(seed):
    draw = random.Random(seed)
    shape, harm = SHAPES[seed % len(SHAPES)], DAMAGE_LAWS[seed % len(DAMAGE_LAWS)]
    flow = "norton" if harm in ("rabotnov", "liu-murakami", "ductility") else draw.choice(CREEP_LAWS)
    m, n = draw.uniform(3, 25), draw.choice([1, 1, draw.uniform(0.4, 1)])
    material = {
        "young": 160e3,
        "poisson": 0.3,
        "creep": creep(draw, flow, m, n),
        "damage": damage(draw, harm, m, n),
    }
    if draw.random() < 0.2:
        material["plastic"] = {"yield_stress": 1.5 * STRESS, "isotropic": 5e3}
    title = f"{shape}, {flow}, {harm}, m = {m:.1f}, n = {n:.2f}" + ", plastic" * ("plastic" in material)
    heat = {"units": {"temperature": "K"}, "temperature": {"value": 900}} if harm == "robinson" else {}
    return (
        {"title": title, "material": material, "solve": {"strain": "small", "max_steps": 3000}}
        | heat
        | part(draw, shape)
    )
