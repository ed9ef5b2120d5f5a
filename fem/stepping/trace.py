"""The line that each attempt at a step logs, for whoever debugs a law."""

import logging

from fem.stepping.integrator import Integrator, Verdict
from fem.stepping.system import System

STEP_LOG = logging.getLogger("creeplife.steps")
OUTCOMES = {
    Verdict.ACCEPTED: "accepted",
    Verdict.NO_EQUILIBRIUM: "rejected: Newton's method found no equilibrium",
    Verdict.CREEP_ERROR: "rejected: the error in creep or damage is {error:.2g} times what is allowed",
    Verdict.PLASTIC_ERROR: "rejected: plastic flow turned or stopped within it",
    Verdict.PAST_A_FAILURE: "rejected: it went past a point's failure, or a leap of its damage",
    Verdict.RATES_MEASURED: "not kept: it only measured the rates",
    Verdict.STALLED: "rejected, and no shorter step is left to try",
}


def describe(
    start: float, integrator: Integrator, system: System, verdict: Verdict, is_on_trial: bool
) -> str:
    trial, counters = integrator.trial, integrator.counters
    number = counters.steps + (verdict != Verdict.ACCEPTED)
    size = (
        f"{trial.duration:.3g}"
        if integrator.interval.creeps
        else f"{trial.duration:.3g} of the load's change"
    )
    residuals = " ".join(f"{residual:.1e}" for residual in system.residuals) or "none"
    words = [f"{'Trial cycle, step' if is_on_trial else 'Step'} {number}: time {start:.9g}, size {size}"]
    words += [f"residuals {residuals}", OUTCOMES[verdict].format(error=trial.error)]
    if verdict == Verdict.ACCEPTED and integrator.last.peak_damage:
        words.append(f"peak damage {integrator.last.peak_damage:.3g}, {counters.failed_points} failed")
    elif verdict in (Verdict.NO_EQUILIBRIUM, Verdict.STALLED) and (complaint := system.complaint()):
        words.append(complaint)
    return "; ".join(words)
