"""The ways in which a run can end. Programs read the code, and people the message."""

from typing import Literal, NamedTuple


class Ending(NamedTuple):
    status: Literal["ruptured", "completed", "failed", "interrupted"]
    code: str
    message: str


def _rupture(code: str, message: str) -> Ending:
    return Ending("ruptured", code, message)


END_TIME = Ending("completed", "end-time", "The end time was reached.")
FIRST_FAILURE = Ending(
    "completed",
    "first-failure",
    "The run stopped at the first failure, as solve.stop asks. The part had not yet ruptured.",
)
INTERRUPTED = Ending("interrupted", "interrupted", "The run was interrupted.")
ALL_FAILED = _rupture("all-failed", "Every point has failed.")
CUT_OFF = _rupture("cut-off", "Failed points cut the load off from the supports.")
LEAK = _rupture("leak", "The wall leaks: failed material joins its pressurised face to a free one.")
COLLAPSE = _rupture("collapse", "What was still sound yielded through.")
RAN_AWAY = _rupture("runaway", "Creep ran away in what was still sound.")
INSTABILITIES = {
    "necked": _rupture("necked", "The part necked: as its section shrank, creep ran away."),
    "bulged": _rupture("bulged", "The part bulged: as its wall thinned under the pressure, creep ran away."),
    "buckled": _rupture("buckled", "The part buckled by creep: in compression, its deflection ran away."),
}
CANNOT_RUPTURE, MAX_STEPS = "cannot-rupture", "max-steps"  # the codes of two endings with the status "failed"


def cannot_rupture(reason: str) -> Ending:
    return Ending("failed", CANNOT_RUPTURE, f"this case cannot rupture: {reason}. Set solve.end_time")


def too_many_steps(steps: int) -> Ending:
    return Ending("failed", MAX_STEPS, f"Stopped after {steps} steps; raise solve.max_steps to go on.")


def no_equilibrium(time: float, cause: str) -> Ending:
    words = f"No equilibrium was found after time {time:.6g}. This is not a rupture. {cause}"
    return Ending("failed", "no-equilibrium", words.strip())


def overload(instability: str, share: float, time: float) -> Ending:
    way = {"necked": "necks", "bulged": "bulges", "buckled": "buckles"}.get(
        instability, "reaches its limit load"
    )
    words = f"it {way} at {share:.1%} of the change of load at time {time:.6g}"
    return Ending("failed", "overload", f"The load is more than the part can carry: {words}.")
