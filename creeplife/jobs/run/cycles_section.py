"""The section of a run's report on its cycles, and on creep with fatigue."""

from collections.abc import Iterator

import numpy as np

from cases.schema.units import SECONDS
from creeplife.report.blocks import Axis, Block, Chart, Heading, Series, Text, quantity
from creeplife.report.naming import axis_of, position_text
from creeplife.solving.result import Result


def in_years(time: float, unit: str) -> str:
    """Such as " (31.2 years)", to follow a long time; or nothing."""
    years = time * SECONDS.get(unit, 0.0) / SECONDS["year"]
    return f" ({quantity(years, digits=3)} years)" if years >= 2 and unit != "year" else ""


def cycle_blocks(result: Result) -> list[Block]:
    sentences = list(_sentences(result))
    return [Heading("Cycles"), Text(" ".join(sentences)), *_charts(result)] if sentences else []


def _sentences(result: Result) -> Iterator[str]:
    if cycles := result.details.get("cycling"):
        period = quantity(cycles["period"], result.case.tables.units.time)
        yield f"The run covers {quantity(cycles['count'])} cycles of {period}."
        if cycles["jumped"]:
            yield f"It jumped over {cycles['jumped']:,} of them, which are gaps in the curves that swing."
    if fatigue := result.details.get("fatigue"):
        place = position_text(fatigue["position"], result)
        place = place and f" ({place})"
        if (count := fatigue["cycles_to_failure"]) is None:
            share = f"{100 * fatigue['usage']:.3g} %"
            yield f"No point has failed. The nearest{place} is {share} of the way to the envelope."
        else:
            yield f"The first point{place} fails after {quantity(count)} cycles."
        yield f"Its fatigue damage is {fatigue['fatigue_damage']:.3g},"
        yield f"and its creep damage {fatigue['creep_damage']:.3g}."
        yield f"{fatigue['governs'].capitalize()} governs."
        yield "This is a prediction of the life, not a design-code assessment."


def _charts(result: Result) -> Iterator[Chart]:
    path, loops = result.tables.get("creep_fatigue"), result.tables.get("loops")
    if path and "fatigue" in result.details:
        corner, fatigue, creep = (
            result.details["fatigue"]["corner"],
            path["fatigue_damage"],
            path["creep_damage"],
        )
        series = [
            Series("Envelope", [0, corner[0], 1], [1, corner[1], 0], "dashed", -1),
            Series("The critical point", np.r_[0, fatigue], np.r_[0, creep], colour=0),
            Series("", fatigue[-1:], creep[-1:], "markers", 0),
        ]
        yield Chart("Creep and fatigue", Axis("Fatigue damage"), Axis("Creep damage"), series)
        ranges = [Series("", path["cycle"], path["strain_range"])]
        yield Chart("Strain range", Axis("Cycle"), Axis("Strain range"), ranges)
    if loops:
        rows = {number: loops["cycle"] == number for number in np.unique(loops["cycle"]).tolist()}
        series = [
            Series(f"Cycle {n:,.0f}", loops["strain"][in_cycle], loops["stress"][in_cycle])
            for n, in_cycle in rows.items()
        ]
        strain = Axis("Mechanical strain", axis_of("strain", result).unit)
        stress = Axis("Effective stress", result.case.tables.units.stress)
        note = "Mises measures, signed along the loop's widest direction."
        yield Chart("Loops at the critical point", strain, stress, series, note=note)
