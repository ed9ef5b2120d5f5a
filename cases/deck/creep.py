"""Turns *CREEP into a material's creep table."""

import math
from itertools import pairwise

import numpy as np

from cases.deck.cards import Card
from cases.deck.outline import DeckOutline
from cases.deck.rows import NumberRows, Table
from cases.schema.units import KELVINS
from constitutive.material import GAS_CONSTANT
from meshes.mesh import Floats

_LAWS = ("TIME", "STRAIN", "NORTON", "POWER", "POWERLAW", "TIMEPOWER", "TIMEPOWERLAW", "HYPERB", "HYPERBOLIC")
_EXPONENTS = ("the stress exponent n", "the time exponent m")


def creep_table(card: Card, elastic: Floats, outline: DeckOutline) -> Table | None:
    """The deck's rate A σ^n t^m integrates to our strain a σ^m t^n. `elastic` holds temperatures."""
    law = card.choice("LAW", "", *_LAWS)
    if law.startswith("HYPERB"):
        return _hyperbolic(card, outline)
    scaled = "POWER" in law
    names = ("the stress q0", *_EXPONENTS, "the reference rate") if scaled else ("A", *_EXPONENTS)
    rows = NumberRows(card, 4 if scaled else 2, names)
    rows.check(0, lambda value: value >= 0, "0 or more")
    rows.check(1, lambda value: 1 <= value <= 100, "from 1 to 100")
    rows.check(2, lambda value: 0.02 <= value + 1 <= 10, "from -0.98 to 9")
    rows.check(2, lambda value: value == rows.values[0, 2], "the same at every temperature")
    power, dialect = float(rows.values[0, 2]) + 1, outline.dialect
    by_strain = power != 1 and law in ("STRAIN", "POWER", "POWERLAW")
    if power != 1 and not law:
        by_strain = dialect.choose(card.head, "creep without LAW hardens with strain", "it hardens with time")
    elif by_strain and not dialect.abaqus:
        outline.notes.add(card.head, "creep hardens with strain, as LAW says; CalculiX would use time")
    if card.choice("TIME", "TOTAL", "CREEP") == "CREEP" and not by_strain and power != 1:
        raise card.error("with TIME=CREEP is not supported: the law runs on total time")
    if scaled:
        _as_coefficients(rows, power)
    elif law in ("", "NORTON"):
        _as_calculix_samples(rows, elastic, card, outline)
    if not rows.values[:, 0].any():
        return None
    if not dialect.abaqus and (rows.values[:, 0] < 1e-20).all():
        outline.notes.add(
            card.head, "the creep coefficient is used as written; CalculiX would silently raise it to 1e-20"
        )
    # Our coefficient must be positive, so a cold row without creep gets a negligible one.
    coefficients = rows.values[:, 0]
    coefficients[coefficients == 0] = max(1e-30 * coefficients[coefficients > 0].min(), 1e-300)
    return {
        "law": "norton",
        "a": rows.column(0, 1 / power),
        "m": rows.column(1),
        "n": power,
        "hardening": "strain" if by_strain else "time",
        "interpolation": "log" if scaled else "linear",
    }


def _as_coefficients(rows: NumberRows, power: float) -> None:
    """A = rate^(m+1) / q0^n. It is q0, n and the rate that are linear in temperature, so rows are added."""
    for column in (0, 3):
        rows.check(column, lambda value: value > 0, "above 0")
    temperatures = rows.temperatures
    for halvings in range(13):
        middles = np.array([(low + high) / 2 for low, high in pairwise(temperatures)])
        ends, between = (
            power * np.log(rate) - exponent * np.log(stress)
            for stress, exponent, _, rate in (rows.at(temperatures).T, rows.at(middles).T)
        )
        bent = np.abs(between - (ends[1:] + ends[:-1]) / 2) > 2e-4
        if not bent.any() or halvings == 12:
            break
        temperatures = np.union1d(temperatures, middles[bent])
    if np.abs(ends).max() > 680:
        raise rows.lines[0].error("q0^n is too large or too small a number; use another unit of stress")
    rows.values, rows.temperatures = rows.at(temperatures), temperatures
    rows.values[:, 0] = np.exp(ends)


def _hyperbolic(card: Card, outline: DeckOutline) -> Table | None:
    """The rate is A sinh^n(B σ) exp(−ΔH / R T)."""
    line, *others = card.data()
    if others:
        raise others[0].error("the hyperbolic law takes one line; ΔH gives its dependence on temperature")
    a, b, n, energy, gas = line.reals(3, 5, "A, B, n, the activation energy and the gas constant")
    if a < 0 or b <= 0 or not 1 <= n <= 100 or energy < 0 or (energy and gas <= 0):
        raise line.error("B and R must be above 0, A and ΔH 0 or more, and n from 1 to 100")
    table: Table = {"law": "sinh", "a": a, "stress": 1 / b, "m": n}
    if energy and a:
        if outline.constant("ABSOLUTEZERO") is None:
            raise card.error("with an activation energy needs *PHYSICAL CONSTANTS, ABSOLUTE ZERO=")
        table["activation_energy"] = energy / gas * GAS_CONSTANT
    return table if a else None


def in_kelvin(materials: list[Table], outline: DeckOutline, hottest: float) -> str:
    """Put the activation energies on the scale that the deck's absolute zero implies, and name it.

    Where that zero is rounded, as -273 is, the rate and its slope are kept at the hottest temperature.
    """
    laws = [table for table in materials if "activation_energy" in table.get("creep", {})]
    if not laws:
        return ""
    zero, head = outline.constant("ABSOLUTEZERO") or 0.0, outline.all("PHYSICALCONSTANTS")[-1].head
    for unit, (scale, offset) in KELVINS.items():
        if abs(zero + offset / scale) < 1 < hottest - zero:
            ratio = (hottest + offset / scale) / (hottest - zero)
            for table in laws:
                energy, a = table["creep"]["activation_energy"], table["creep"]["a"]
                a *= math.exp(min(energy / GAS_CONSTANT / (hottest - zero) * (ratio - 1), 700))
                table["creep"] = table["creep"] | {"a": a, "activation_energy": energy * scale * ratio**2}
            return unit
    raise head.error(
        "the creep law needs temperatures above ABSOLUTE ZERO, and that at 0, -273.15 or -459.67"
    )


def _as_calculix_samples(rows: NumberRows, elastic: Floats, card: Card, outline: DeckOutline) -> None:
    """CalculiX keeps the creep constants only at the temperatures of *ELASTIC."""
    sampled = rows.at(elastic)
    back = [np.interp(rows.temperatures, elastic, values) for values in sampled.T]
    if np.allclose(np.column_stack(back), rows.values, rtol=1e-9, atol=0):
        return
    if outline.dialect.abaqus and "LAW" not in card.parameters:
        outline.dialect.choose(
            card.head, "the creep table is used as written", "it is kept only at the temperatures of *ELASTIC"
        )
    elif len(elastic) == 1:
        outline.notes.add(
            card.head,
            "the creep table is used as written, as in Abaqus. CalculiX would use one set of constants at "
            "every temperature, since *ELASTIC has one line",
        )
    else:
        outline.notes.add(
            card.head,
            "as in CalculiX, the creep constants are kept only at the temperatures of *ELASTIC, which "
            "changes this table. To use it as written, as Abaqus does, give both cards the same "
            "temperatures, or put '** Dialect: Abaqus' at the deck's top",
        )
        rows.values, rows.temperatures = sampled, elastic
