"""Inputs that change nothing, which often means that something else was forgotten."""

from cases.case import Case
from cases.materials import temperature_tables
from cases.schema.base import as_list
from cases.schema.loading import Varying
from cases.schema.material import MaterialTable
from creeplife.solving.cautions.caution import Cautions, idle


def _written(case: Case, key: str) -> bool:
    """Whether the case itself gives this key: a library, a file or a deck may hold more than is used."""
    return any(key in table for table in as_list(case.data.get("material", [])))


def feels_temperature(table: MaterialTable) -> bool:
    """Apart from expansion. A fitted range is checked against it, and a user's law may do anything."""
    keys = table.model_dump(exclude_none=True)
    laws = [keys.get(name, {}) for name in ("creep", "damage")]
    return bool(
        keys.keys() & {"user", "library"}
        or "temperature" in keys.get("fitted", {})
        or any(law.keys() & {"activation_energy", "curve"} for law in laws)
        or any(name != "expansion" for name, _, _ in temperature_tables(keys))
    )


def temperature(case: Case) -> Cautions:
    tables, table = case.tables, case.tables.temperature
    # The elastic copy that the quick methods run has lost the laws that felt the temperature.
    is_copy = not tables.deck and (0.0, tables.solve.end_time) in tables.solve.pauses
    if table is None or is_copy or tables.heat or getattr(tables, "routines", None):
        return
    fields = [field for _, field in table.history] if table.history else [table.value]
    changes = any(field != (fields[0] if table.initial is None else table.initial) for field in fields)
    expands = any(material.expansion for material in tables.material)
    is_felt = any(map(feels_temperature, tables.material))
    if not is_felt and not (expands and (changes or not isinstance(fields[0], float))):
        if changes or "temperature" in case.data:
            why = "it never leaves temperature.initial" if expands else "no material has an expansion"
            yield idle(
                "no-effect",
                f"The temperature has no effect: no constant depends on it, and {why}. The constants are "
                "used as they stand. Give them as tables or with an activation_energy, or remove "
                "[temperature].",
            )
    elif not expands and table.initial is not None and changes and not tables.deck:
        yield idle(
            "no-effect",
            "temperature.initial has no effect, as no material has an expansion, so there is no thermal "
            "stress. Give expansion, or remove initial.",
        )


def material_keys(case: Case) -> Cautions:
    tables, has_heat = case.tables, case.tables.heat is not None
    has_weight = any(load.given("gravity", "spin") for load in tables.load)
    needs = {
        "expansion": (tables.temperature or has_heat, "a [temperature]"),
        "density": (has_weight or has_heat, "a [[load]] with gravity or spin"),
        "conductivity": (has_heat, "[heat]"),
        "specific_heat": (has_heat, "[heat]"),
    }
    for key, (is_used, what) in needs.items():
        if not is_used and tables.kind != "local" and _written(case, key):
            yield idle(
                "no-effect", f"The material's {key} has no effect without {what}. Add that, or remove {key}."
            )


def first_acts(table: Varying) -> float:
    """When its amplitude first leaves zero."""
    before = 0.0
    for number, (time, value) in enumerate(table.amplitude or []):
        if value:
            return before if number else 0.0
        before = time
    return float("inf") if table.amplitude else 0.0


def past_the_end(case: Case) -> Cautions:
    """An end time of 0 is a first look at a case, which is meant to leave the rest out."""
    tables, end = case.tables, case.tables.solve.end_time
    if end == 0 or tables.deck or tables.is_heat_alone:
        return
    starts = {f"load.{number}": first_acts(load) for number, load in enumerate(tables.load)}
    starts |= {f"fix.{number}": fix.start for number, fix in enumerate(tables.fix)}
    for name, start in starts.items():
        if start == float("inf"):
            yield idle(
                "no-effect",
                f"{name} has no effect, as its amplitude is always zero. Change that, or remove it.",
            )
        elif end and start >= end and (0.0, end) not in tables.solve.pauses:
            yield idle(
                "no-effect",
                f"{name} has no effect: it starts at time {start:g}, and the run ends at {end:g}. "
                "Raise solve.end_time, or check the unit of time.",
            )
    if end and (late := [time for time in tables.solve.times if time > end]):
        yield idle(
            "no-effect",
            f"solve.times asks for time {late[0]:g}, but the run ends at {end:g}, so that has no effect. "
            "Raise solve.end_time.",
        )


CHECKS = (temperature, material_keys, past_the_end)
