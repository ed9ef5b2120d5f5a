"""What the quick methods are asked for, which depends on how the full analysis ended."""

import math
from dataclasses import dataclass

import numpy as np

from constitutive.tensors import COMPONENTS, equivalent_strain, mises
from creeplife.jobs.compare.analyses import Analyses
from creeplife.jobs.compare.result import Curve, Finding
from creeplife.solving.cycling import NOTABLE_FATIGUE
from creeplife.solving.result import Result
from meshes.mesh import Floats
from simplified.checks import NotApplicable
from simplified.replay import Response
from simplified.structure import MeshStructure

PATIENCE = 100.0  # a bar is cycled for at most this many of the part's lives


@dataclass(frozen=True)
class Question:
    """`topic` is "life", "damage" or "creep"; or empty, where there is none of these to estimate."""

    topic: str
    end_time: float  # of the methods' own runs
    full: dict[str, float | None]  # by quantity
    curves: dict[str, Curve]
    jumped: int = 0  # cycles, by the full analysis
    fatigue: float = 0.0  # Miner's sum at its critical point

    def check(self) -> None:
        if self.end_time == 0:
            raise NotApplicable("The case ends at time 0, so there is no creep to estimate.")
        if not self.topic:
            raise NotApplicable("No material has damage, so there is no life to estimate.")

    def answer(self, response: Response) -> Finding:
        if self.topic == "creep":
            stress, creep = float(response.stress[-1]), float(response.creep[-1])
            return Finding(
                {"peak_stress": stress, "creep_strain": creep},
                curves={"creep_strain": (response.time, response.creep)},
            )
        end = float(response.time[-1])
        finding = Finding({}, curves={"damage": (response.time, response.damage)})
        if self.fatigue >= NOTABLE_FATIGUE:
            finding.cautions.append(f"It leaves out fatigue, whose damage reaches {self.fatigue:.2g}.")
        if self.topic == "life":
            (quantity,) = self.full
            finding.values[quantity] = end if response.ruptured else None
            if not response.ruptured:
                finding.cautions.append(
                    f"It predicts no rupture, as far as it was followed: to time {end:.3g}."
                )
            return finding
        finding.values["damage"] = float(response.damage[-1])
        if response.ruptured:
            finding.cautions.append(f"It predicts rupture at time {end:.4g}, before the end time.")
        elif end < self.end_time * (1 - 1e-9):
            raise NotApplicable(f"Its own analysis stopped at time {end:.3g}, before the end time.")
        return finding


def question_of(result: Result, cycle: float, analyses: Analyses | None = None) -> Question:
    tables, history = result.case.tables, result.history
    time, completed = history["time"], result.status == "completed"
    end_time = math.inf if tables.solve.end_time is None else tables.solve.end_time
    damaged = any(table.damage or (table.user and history["peak_damage"].any()) for table in tables.material)
    if damaged and end_time > 0:
        curves = {"damage": (time, history["peak_damage"])}
        first, details = result.first_failure, result.details
        cycled = (
            details.get("cycling", {}).get("jumped", 0),
            details.get("fatigue", {}).get("fatigue_damage", 0),
        )
        if completed and first is None:
            return Question(
                "damage", end_time, {"damage": float(history["peak_damage"][-1])}, curves, *cycled
            )
        patience = PATIENCE * max(result.time, cycle) if cycle else math.inf
        # A part may crack and yet hold, as under thermal stress. A bar knows only of the first crack.
        known: dict[str, float | None] = (
            {"first_failure": first.time} if completed and first else {"life": result.life}
        )
        return Question("life", patience, known, curves, *cycled)
    if cycle or end_time == math.inf or end_time == 0:
        return Question("", end_time, {}, {})
    times, stress, creep = _peaks(result, analyses)
    full = {"peak_stress": stress, "creep_strain": float(creep[-1])}
    full["displacement"] = float(history.get("peak_displacement", [math.nan])[-1])
    known = {key: value if completed else None for key, value in full.items() if not math.isnan(value)}
    return Question("creep", end_time, known, {"creep_strain": (times, creep)})


def _peaks(result: Result, analyses: Analyses | None) -> tuple[Floats, float, Floats]:
    """Times, the final peak of Mises stress, and the peak of equivalent creep strain at each time."""
    structure = analyses and analyses.structure
    if (
        analyses
        and isinstance(structure, MeshStructure)
        and structure.is_truss
        and result.status == "completed"
    ):
        # The result's nodal fields average the bars that meet, so the truss is run again.
        tables = analyses.tables
        steps = list(
            structure.run(analyses.built(tables.material), structure.timeline, tables.solve.tolerance)
        )
        times, stress = np.array([step.time for step in steps]), mises(steps[-1].stress)
        creep = [step.creep for step in steps]
    elif result.frames:
        times, stress = np.array([frame.time for frame in result.frames]), result.frames[-1].fields["mises"]
        creep = [frame.fields["creep"] for frame in result.frames]
    else:
        values = result.lines["section"].values if result.lines else None
        if values is None:
            values = {key.removeprefix("point."): column[:, None] for key, column in result.history.items()}
        times = result.lines["section"].times if result.lines else result.history["time"]
        stress = values["mises"][-1]
        creep = list(np.stack([values[f"c{part}"] for part in COMPONENTS], axis=-1))
    return times, float(stress.max()), np.array([equivalent_strain(strain).max() for strain in creep])
