"""What large strain adds to a result: the names of its measures, and doubts about an instability."""

from dataclasses import replace

import numpy as np

from creeplife.solving.cautions.caution import Caution, note, wrong
from creeplife.solving.result import Result
from fem.stepping.endings import INSTABILITIES


def with_measures(result: Result) -> Result:
    if result.case.tables.solve.strain != "large":
        return result
    kind = result.ending if result.ending in INSTABILITIES else None
    named = {"stress_measure": "Cauchy", "strain_measure": "logarithmic", "instability": kind}
    doubts = _neck_from_noise(result) if kind == "necked" else ()
    doubts += _crushed_first(result) if kind == "buckled" else ()
    return replace(result, details=result.details | named, warnings=(*doubts, *result.warnings))


def went_on_unstable(time: float) -> tuple[Caution, ...]:
    text = (
        f"The part was unstable at time {time:.4g}, and kept its shape only because the model is perfect: "
        "a real one would buckle or neck. Give the mesh or the load an imperfection."
    )
    return () if np.isnan(time) else (note("unstable", text),)


def _neck_from_noise(result: Result) -> tuple[Caution, ...]:
    """A shrinking section speeds creep up early: at constant load, to twice by half the life."""
    times = np.array([0.3, 0.45, 0.6]) * result.time
    early, middle, late = np.interp(times, result.history["time"], result.history["peak_strain"])
    is_pulled = any((load.pressure or 0.0) < 0 for load in result.case.tables.load)
    if not is_pulled or late < 0.2 or late - middle > 1.03 * (middle - early):
        return ()
    return (
        wrong(
            "unstable",
            f"The part stretched by a strain of {late:.2g} without speeding up, so its neck may have grown "
            "from rounding errors, which then set the life. A negative pressure keeps the true stress "
            "constant; for a constant load use traction, or else give the part an imperfection.",
        ),
    )


def _crushed_first(result: Result) -> tuple[Caution, ...]:
    strain = np.interp(0.5 * result.time, result.history["time"], result.history["peak_strain"])
    text = (
        f"The part was crushed by a strain of {strain:.2g} in half that time, so it was useless long before "
        "it buckled, perhaps from rounding errors. Set solve.end_time, and judge it by its strain."
    )
    return (wrong("unstable", text),) if strain > 0.5 else ()
