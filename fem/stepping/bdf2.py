"""The formula of a step: the second-order backward difference (BDF2), with variable steps in τ = tⁿ.

    y = y₀ + carry (y₀ − y₋₁) + weight Δτ ẏ(y),   carry = r² / (1 + 2r),  weight = (1 + r) / (1 + 2r)

with r this step over the last. That is backward Euler from an extrapolated state, over a shortened step, so
a material routine need know nothing of it.
"""

from constitutive import layout as at
from constitutive.clock import power_increment, set_increment, set_time
from constitutive.compiled import inner, kernel
from constitutive.points import Points
from constitutive.tensors import Floats
from fem.stepping.integrator import Integrator, Interval, LastStep, TrialStep

LARGEST_CORRECTION = 0.1  # of a step's damage: a larger estimate of its error is no estimate
CRACK_CORRECTION = 0.33  # in a crack: the rest outweighs the lag of frozen damage, which lengthens lives


@inner
def local_error(size: float, last: float, order: int, rate: float, old: float, older: float) -> float:
    """By how much a step overshoots, from the rates at its end, its start, and a step before."""
    if order < 2:
        return 0.5 * size * (rate - old)
    bend = (rate - old) / size - (old - older) / last
    return bend * size * size * (size + last) / (3.0 * (2.0 * size + last))


@inner
def extrapolate(integrator: Integrator, points: Points, size: float) -> None:
    """Fill the old state that the step starts from, and the guess of the unknowns at its end."""
    trial, last = integrator.trial, integrator.last
    trial.order, trial.carry, trial.weight = 1, 0.0, 1.0
    if size > 0.0 and last.levels >= 2 and not integrator.controls.first_order:
        r, trial.order = size / last.size, 2
        trial.carry, trial.weight = r * r / (1.0 + 2.0 * r), (1.0 + r) / (1.0 + 2.0 * r)
    for p in range(len(integrator.state)):
        owner, carry = integrator.owner[p], 0.0 if points.failed[p] else trial.carry
        for i in range(integrator.state.shape[1]):
            carried = carry * integrator.change[p, i] if integrator.roles[owner, i] != at.CARRIED else 0.0
            points.old[p, i] = integrator.state[p, i] + carried
    along = size if last.levels >= 2 else 0.0
    bend = along * (size + last.size) if last.levels >= 3 and integrator.interval.creeps else 0.0
    for i in range(len(integrator.guess)):
        integrator.guess[i] = (
            integrator.unknowns[i] + along * integrator.slope[i] + bend * integrator.curvature[i]
        )


@kernel
def set_clock(interval: Interval, trial: TrialStep, last: LastStep, exponents: Floats, clock: Floats) -> None:
    """Give a material the step on trial. BDF2 is applied to each tⁿ too, so a constant stress is exact."""
    start, paused_at = (
        interval.origin + last.position,
        interval.start + trial.fraction * (interval.end - interval.start),
    )
    set_time(clock, start + trial.duration if interval.creeps else paused_at)
    clock[at.FREEZE_DAMAGE] = trial.is_staggered
    for number in range(at.CLOCKS):
        n, increment = exponents[number], 0.0
        if interval.creeps and n > 0.0 and trial.duration > 0.0:
            increment = power_increment(start, trial.duration, n)
            if trial.carry > 0.0:
                increment -= trial.carry * power_increment(max(start - last.duration, 0.0), last.duration, n)
        set_increment(clock, number, increment)


@inner
def commit(integrator: Integrator, points: Points) -> None:
    """Make the step in `points.new` and `integrator.guess` the last one taken."""
    interval, trial, last = integrator.interval, integrator.trial, integrator.last
    state, rates, older_rates = integrator.state, integrator.rate, integrator.older_rate
    for i in range(len(integrator.guess)):
        slope = (integrator.guess[i] - integrator.unknowns[i]) / trial.size
        integrator.curvature[i] = (slope - integrator.slope[i]) / (trial.size + last.size)
        integrator.slope[i], integrator.unknowns[i] = slope, integrator.guess[i]
    per_size = 1.0 / (trial.weight * trial.size)
    corrects = interval.creeps and last.levels > 0 and not integrator.controls.first_order
    for p in range(len(state)):
        for i in range(state.shape[1]):
            value, rate = points.new[p, i], (points.new[p, i] - points.old[p, i]) * per_size
            if corrects and integrator.roles[integrator.owner[p], i] == at.DAMAGE_RATE:
                # Damage is not stiff, so its estimated error, which shortens lives, can be taken off.
                error = local_error(trial.size, last.size, trial.order, rate, rates[p, i], older_rates[p, i])
                most = LARGEST_CORRECTION * abs(value - state[p, i])
                is_lagging = trial.is_staggered and rate > rates[p, i]
                value -= (CRACK_CORRECTION if is_lagging else 1.0) * max(-most, min(most, error))
            older_rates[p, i], rates[p, i] = rates[p, i], rate
            integrator.change[p, i], state[p, i] = value - state[p, i], value
            integrator.sizes[i] = max(integrator.sizes[i], abs(value))
    last.position += trial.duration
    last.elapsed += trial.size
    last.time = interval.start + trial.fraction * (interval.end - interval.start)
    if interval.creeps:
        last.time = interval.origin + last.position
    if trial.lands:
        last.time, last.finished = interval.end, True
    last.size, last.duration, last.levels = trial.size, trial.duration, last.levels + 1
    integrator.counters.steps += 1
