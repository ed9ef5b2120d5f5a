"""Proposing a step, and judging it: why a step is rejected, and how long the next one is."""

from constitutive.compiled import inner, kernel
from constitutive.points import Points
from fem.stepping.bdf2 import commit, extrapolate
from fem.stepping.events import MEASURING_SHARE, fit_step, measure_rates
from fem.stepping.failure import (
    SAME_STEP,
    correct_damage,
    fail_due_points,
    forecast_damage,
    instant,
    longest_step,
    resolution,
    share_before_failure,
    shortest_step,
)
from fem.stepping.integrator import NEGLIGIBLE, Equilibrium, Integrator, Phase, Verdict
from fem.stepping.runaway import follow_speed
from fem.stepping.step_error import plastic_error, rate_error

MAX_ERROR = 1.5  # of what is aimed at: so that few steps are rejected
SAFETY = 0.85  # on the step that the error would allow
MAX_GROWTH = 2.3  # of one step over the last: BDF2 is stable below 1 + √2
CUT_BACK = 0.3  # of a step that finds no equilibrium
DEEPEST_CUT = 0.02  # of a step whose error is too large: so large an estimate is no guide
SLIGHT_ERROR = 0.05  # of what is aimed at: smaller estimates are too noisy to show a trend
STANDSTILL = 16.0  # attempts, times √tolerance, in which the clock must move or a point fail: so runs end
LEAST_TIME_STEP = 1e-280  # at time zero nothing else bounds it
LEAST_LOAD_STEP = 1e-7  # of a change of load: past a limit load the steps would close in on it for ever


@kernel
def propose(integrator: Integrator, points: Points) -> None:
    """Set up the next step: its length, the old state in `points.old`, and `integrator.guess`."""
    trial, last = integrator.trial, integrator.last
    trial.duration, trial.lands = 0.0, False
    trial.is_instant = trial.phase == Phase.BALANCING or trial.size <= instant(integrator)
    if trial.phase != Phase.BALANCING:
        fit_step(integrator)
    reached = last.position + (trial.duration if trial.phase == Phase.STEPPING else 0.0)
    trial.fraction = 1.0 if trial.lands or last.finished else reached / integrator.interval.span
    extrapolate(integrator, points, 0.0 if trial.phase == Phase.BALANCING else trial.size)
    forecast_damage(integrator, points)


@kernel
def review(integrator: Integrator, points: Points, found: Equilibrium) -> Verdict:
    """Accept or reject the step in `points.new` and `integrator.guess`, and size the next."""
    trial, last, creeps = integrator.trial, integrator.last, integrator.interval.creeps
    integrator.counters.iterations += found.iterations
    correct_damage(integrator, points)
    if trial.phase == Phase.BALANCING:
        return _rebalance(integrator, points) if found.converged else Verdict.STALLED
    last.standing += 1
    if last.standing * integrator.controls.tolerance**0.5 > STANDSTILL:
        return Verdict.STALLED
    if not found.converged:
        return _reject(integrator, Verdict.NO_EQUILIBRIUM, CUT_BACK)
    elastic, peak = max(found.elastic, NEGLIGIBLE), max(last.elastic_peak, found.elastic, NEGLIGIBLE)
    if trial.phase == Phase.MEASURING:
        measure_rates(integrator, points, elastic)
        return Verdict.RATES_MEASURED

    error = trial.error = rate_error(integrator, points, elastic) if creeps and last.levels else 0.0
    plastic = plastic_error(integrator, points, peak) if integrator.controls.plastic else 0.0
    share, shortest = share_before_failure(integrator, points), shortest_step(integrator)
    factor = SAFETY * max(error, NEGLIGIBLE) ** (-1.0 / (trial.order + 1.0))
    can_be_shorter = trial.size > SAME_STEP * shortest and not trial.is_instant
    if can_be_shorter and (error > MAX_ERROR or plastic > MAX_ERROR or share < 1.0):
        reason = Verdict.CREEP_ERROR if error > MAX_ERROR else Verdict.PLASTIC_ERROR
        shrink = max(min(share, factor, SAFETY / max(plastic, SAFETY)), DEEPEST_CUT, shortest / trial.size)
        return _reject(integrator, Verdict.PAST_A_FAILURE if share < 1.0 else reason, shrink)

    if min(last.error, error) > SLIGHT_ERROR and last.levels >= 3:
        # Gustafsson's prediction: near a failure each step must be shorter than the last.
        factor *= min(1.0, trial.size / last.size * (last.error / error) ** (1.0 / 3.0))
    last.elastic_peak, last.error = max(last.elastic_peak, found.elastic), error
    _accept(integrator, points, min(max(factor, CUT_BACK), MAX_GROWTH))
    return Verdict.ACCEPTED


@inner
def _accept(integrator: Integrator, points: Points, factor: float) -> None:
    trial, last = integrator.trial, integrator.last
    commit(integrator, points)
    follow_speed(integrator, points)
    last.has_failed, last.moved = fail_due_points(integrator, points), last.moved + last.size
    if last.moved >= 0.5 * resolution(integrator):
        last.standing, last.moved = 0, 0.0
    if last.has_failed:  # the rates jump, so the scheme starts afresh
        last.levels, last.error, last.standing = 0, 0.0, 0
    shortest = shortest_step(integrator)
    if last.levels >= 2:  # or BDF2 would multiply what a very short step has changed
        shortest = min(shortest, MAX_GROWTH * last.size)
    trial.size, trial.rejections = max(min(factor * last.size, longest_step(integrator, points)), shortest), 0
    if last.has_failed and (last.finished or not integrator.interval.creeps):
        trial.phase = Phase.BALANCING
    elif last.has_failed:
        trial.size = shortest


@inner
def _reject(integrator: Integrator, reason: Verdict, shrink: float) -> Verdict:
    trial = integrator.trial
    trial.size = max(shrink * trial.size, instant(integrator) if trial.phase == Phase.STEPPING else 0.0)
    trial.rejections += 1
    is_spent = trial.size < (LEAST_TIME_STEP if integrator.interval.creeps else LEAST_LOAD_STEP)
    return Verdict.STALLED if is_spent or (trial.is_instant and trial.phase == Phase.STEPPING) else reason


@inner
def _rebalance(integrator: Integrator, points: Points) -> Verdict:
    """Take an equilibrium that was restored in no time. The rates have jumped, so measure them afresh."""
    trial, last = integrator.trial, integrator.last
    trial.phase, last.has_failed = Phase.STEPPING, False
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
