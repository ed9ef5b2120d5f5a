"""Proposing a step, and judging it: why a step is rejected, and how long the next one is."""

import math

from constitutive.compiled import inner, kernel
from constitutive.points import Points
from fem.stepping.bdf2 import commit, extrapolate
from fem.stepping.events import MEASURING_SHARE, fit_step, measure_rates
from fem.stepping.failure import allowed_share, fail_due_points
from fem.stepping.integrator import Equilibrium, Integrator, Phase, Verdict
from fem.stepping.runaway import follow_speed
from fem.stepping.step_error import plastic_error, rate_error

MAX_ERROR = 1.5  # of what is aimed at: so that few steps are rejected
SAFETY = 0.85  # on the step that the error would allow
MAX_GROWTH = 2.3  # of one step over the last: BDF2 is stable below 1 + √2
CUT_BACK = 0.3  # of a step that finds no equilibrium
SNAP = 5  # rejections in a row, after which plastic flow in a damaged part is taken to be sudden
STALE_RATES = 8  # rejections in a row, after which the rates are measured afresh
MAX_REJECTIONS = 40  # in a row
LEAST_LOAD_STEP = 1e-7  # of a change of load: past a limit load the steps would close in on it for ever


@kernel
def propose(integrator: Integrator, points: Points) -> None:
    """Set up the next step: its length, the old state in `points.old`, and `integrator.guess`."""
    trial, last = integrator.trial, integrator.last
    trial.duration, trial.lands = 0.0, False
    if trial.phase != Phase.BALANCING:
        fit_step(integrator)
    reached = last.position + (trial.duration if trial.phase == Phase.STEPPING else 0.0)
    trial.fraction = 1.0 if trial.lands or last.finished else reached / integrator.interval.span
    extrapolate(integrator, points, 0.0 if trial.phase == Phase.BALANCING else trial.size)


@kernel
def review(integrator: Integrator, points: Points, found: Equilibrium) -> Verdict:
    """Accept or reject the step in `points.new` and `integrator.guess`, and size the next."""
    trial, last, creeps = integrator.trial, integrator.last, integrator.interval.creeps
    integrator.counters.iterations += found.iterations
    if trial.phase == Phase.BALANCING:
        return _rebalance(integrator, points) if found.converged else Verdict.STALLED
    if not found.converged:
        return _reject(integrator, Verdict.NO_EQUILIBRIUM, CUT_BACK)
    peak = max(last.elastic_peak, found.elastic, 1e-12)
    elastic = max(found.elastic, 0.05 * peak, 1e-12)
    if trial.phase == Phase.MEASURING:
        measure_rates(integrator, points, elastic)
        return Verdict.RATES_MEASURED

    error = trial.error = rate_error(integrator, points, elastic) if creeps else 0.0
    plastic = plastic_error(integrator, points, peak) if integrator.controls.plastic else 0.0
    if last.peak_damage > 0.0 and creeps and trial.rejections >= SNAP:
        plastic = 0.0
    share, factor = (
        allowed_share(integrator, points),
        SAFETY * max(error, 1e-9) ** (-1.0 / (trial.order + 1.0)),
    )
    shrink = max(min(share, factor, 0.8 / max(plastic, 0.8)), 0.02)
    if error > MAX_ERROR or plastic > MAX_ERROR or share < 1.0:
        reason = Verdict.CREEP_ERROR if error > MAX_ERROR else Verdict.PLASTIC_ERROR
        return _reject(integrator, Verdict.DAMAGE_TOO_FAST if share < 1.0 else reason, shrink)

    if last.error > 0.05 and error > 0.05 and last.levels >= 3:
        # Gustafsson's prediction: near a failure each step must be shorter than the last.
        factor *= min(1.0, trial.size / last.size * (last.error / error) ** (1.0 / 3.0))
    factor = min(max(factor, 0.2), 1.0 if trial.rejections else MAX_GROWTH)
    if plastic > 0.0:
        factor = min(factor, 0.8 / math.sqrt(plastic))
    last.elastic_peak, last.error, trial.rejections = max(last.elastic_peak, found.elastic), error, 0
    commit(integrator, points)
    follow_speed(integrator, points)
    trial.size = min(factor * trial.size, fail_due_points(integrator, points))
    return Verdict.ACCEPTED


@inner
def _reject(integrator: Integrator, reason: Verdict, shrink: float) -> Verdict:
    trial, last, creeps = integrator.trial, integrator.last, integrator.interval.creeps
    trial.size *= shrink
    trial.rejections += 1
    if reason != Verdict.NO_EQUILIBRIUM and creeps and last.levels >= 2 and trial.rejections >= STALE_RATES:
        trial.phase, last.levels, trial.rejections = Phase.MEASURING, 0, 0
    is_spent = trial.size < (1e-280 if creeps else LEAST_LOAD_STEP) or trial.rejections > MAX_REJECTIONS
    return Verdict.STALLED if is_spent else reason


@inner
def _rebalance(integrator: Integrator, points: Points) -> Verdict:
    """Take an equilibrium that was restored in no time. The rates have jumped, so measure them afresh."""
    trial, last = integrator.trial, integrator.last
    trial.phase = Phase.STEPPING
    if integrator.interval.creeps:
        trial.phase, last.levels, last.error, trial.size = (
            Phase.MEASURING,
            0,
            0.0,
            MEASURING_SHARE * trial.size,
        )
    for p in range(len(integrator.state)):
        for i in range(integrator.state.shape[1]):
            integrator.state[p, i] = points.new[p, i]
    for i in range(len(integrator.guess)):
        integrator.unknowns[i] = integrator.guess[i]
    return Verdict.ACCEPTED
