"""Hoff's and Kachanov's lives of a bar that thins, beside an analysis at large strain."""

from collections.abc import Callable
from functools import partial

import numpy as np

from cases.schema.case import CaseTables
from creeplife.jobs.compare import stand_ins
from creeplife.jobs.compare.analyses import Analyses
from creeplife.jobs.compare.point import constants_of, uniaxial_load
from creeplife.jobs.compare.result import Finding
from creeplife.solving.result import Result
from simplified.checks import NotApplicable
from simplified.rules import hoff_life, kachanov_life

STEADY_LOAD = "It is for a load that stays constant."


def ductile_methods(result: Result, analyses: Analyses | None) -> dict[str, Callable[[], Finding]]:
    return {name: partial(_life, result, analyses, name) for name in ("hoff", "kachanov-mixed")}


def _life(result: Result, analyses: Analyses | None, method: str) -> Finding:
    tables = result.case.tables
    if tables.solve.strain != "large":
        raise NotApplicable('It is for a section that shrinks, which needs solve.strain = "large".')
    if result.status == "completed":
        raise NotApplicable("It estimates a life, and the part has not ruptured.")
    if not stand_ins.alike(tables.material):
        raise NotApplicable("It is for one material.")
    table = tables.material[0]
    # In tension it does not matter whether voids close.
    damage = table.damage.model_copy(update={"closure": True}) if table.damage and method != "hoff" else None
    law = constants_of(table.model_copy(update={"damage": damage}))
    if method != "hoff" and not table.damage:
        raise NotApplicable("The material has no damage, so this is Hoff's life.")
    stress, cautions = _stress(tables, analyses)
    if method == "hoff":
        life = hoff_life(stress, law.a, law.m)
        cautions += ["It leaves out the damage."] * bool(table.damage)
    else:
        # This b gives his own form, in which p = k, the material's brittle life.
        life = kachanov_life(stress, law.a, law.m, law.b * (law.p + 1) / (law.k + 1), law.k)
        cautions.append("It does not let damage speed the creep.")
    return Finding({"life": life ** (1 / law.n)}, stress, cautions)


def _stress(tables: CaseTables, analyses: Analyses | None) -> tuple[float, list[str]]:
    """The first stress of the bar that stands for the part, and what that assumes."""
    if analyses is None:
        timeline, sizes, control = uniaxial_load(tables)
        if timeline.settled or timeline.cycle or control != "stress":
            raise NotApplicable(STEADY_LOAD)
        stress = float(sizes @ [amplitude.value(0.0) for amplitude in timeline.amplitudes])
        if stress <= 0:
            raise NotApplicable("It is for a bar in tension.")
        return stress, []
    pattern = analyses.pattern()
    if np.ptp(pattern.scales) > 0:
        raise NotApplicable(STEADY_LOAD)
    caution = (
        "It is for a bar under a constant pull, here at the reference stress. A tube's stress rises faster."
    )
    return analyses.sim().stress, [*pattern.cautions, caution]
