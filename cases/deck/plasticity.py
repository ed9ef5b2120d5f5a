"""Turns *PLASTIC and *CYCLIC HARDENING into a material's plastic table."""

from itertools import pairwise
from typing import Any

import numpy as np

from cases.deck.cards import Card
from cases.deck.outline import DeckOutline
from cases.deck.rows import tabulated

Curves = dict[float, list[tuple[float, float]]]  # (plastic strain, stress) at each temperature

_FORM = "a stress, a plastic strain and a temperature"


def has_no_strength(card: Card) -> bool:
    return not any(line.reals(1, 3, _FORM)[0] for line in card.data())


def _curves(card: Card) -> Curves:
    curves: Curves = {}
    for line in card.data():
        stress, strain, temperature = line.reals(1, 3, _FORM)
        if curves and temperature < next(reversed(curves)):
            raise line.error(f"temperatures must rise from curve to curve of {card.title}")
        points = curves.setdefault(temperature, [])
        if not points and (strain != 0 or stress <= 0):
            raise line.error("a hardening curve starts with a yield stress above 0, at plastic strain 0")
        if points and (strain <= points[-1][0] or stress <= 0):
            raise line.error("along a hardening curve, plastic strain must rise and stress stay above 0")
        points.append((strain, stress))
    return curves


def _curve_rows(curves: Curves) -> list[list[float]]:
    rows = [[temperature, *point] for temperature, points in curves.items() for point in points]
    return rows if len(curves) > 1 else [row[1:] for row in rows]


def _slope(points: list[tuple[float, float]], card: Card) -> float:
    slopes = [(after[1] - before[1]) / (after[0] - before[0]) for before, after in pairwise(points)] or [0.0]
    if max(slopes) - min(slopes) > 1e-4 * abs(max(slopes)) or max(slopes) > 1e200:
        raise card.error("has a kinematic curve that is not straight; give two points for each temperature")
    if slopes[0] < 0:
        raise card.error("with a kinematic curve that falls is not supported")
    return slopes[0]


def plastic_table(card: Card, cyclic: Card | None, outline: DeckOutline) -> dict[str, Any]:
    # Abaqus's COMBINED is a nonlinear kinematic law, which we lack.
    hardening = card.choice(
        "HARDENING", "ISOTROPIC", "KINEMATIC", *["COMBINED"] * (not outline.dialect.abaqus)
    )
    if (hardening == "COMBINED") != (cyclic is not None):
        raise card.error("with HARDENING=COMBINED and *CYCLIC HARDENING go together; give both or neither")
    card.choice("EXTRAPOLATION", "CONSTANT")
    curves = _curves(card)
    if hardening == "ISOTROPIC":
        return {"curve": _curve_rows(curves)}
    temperatures = np.array(list(curves))
    slopes = {temperature: _slope(points, card) for temperature, points in curves.items()}
    kinematic = tabulated(temperatures, np.array(list(slopes.values())))
    if not outline.dialect.abaqus and any(slopes.values()):
        outline.notes.add(
            card.head,
            "kinematic hardening keeps its slope at any strain, as in Abaqus. In CalculiX it stops "
            "past the last point, and version 2.20 softens instead unless NLGEOM is on",
        )
    if cyclic is None:
        stresses = np.array([points[0][1] for points in curves.values()])
        return {"yield_stress": tabulated(temperatures, stresses), "kinematic": kinematic}
    isotropic = _curves(cyclic)
    if list(isotropic) != list(curves):
        raise cyclic.error("must have the same temperatures as *PLASTIC")
    tensile = {
        temperature: [(strain, stress + slopes[temperature] * strain) for strain, stress in points]
        for temperature, points in isotropic.items()
    }
    return {"curve": _curve_rows(tensile), "kinematic": kinematic}
