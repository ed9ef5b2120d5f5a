"""The failure of points, and the staggered step that follows a crack.

Until the first failure, damage is solved with the stress, and steps land on that failure. After it, most of a
crack's events take next to no time, so they are resolved only to a time W, a small share of the time so far:

1. Points that are due within W / 2 fail at the step's start.
2. Damage is forecast, and frozen while equilibrium is found. The tangent then has no softening.
3. Damage is corrected from the stress at the step's end.
"""

import math

import numpy as np
from numpy.typing import NDArray

from constitutive import layout as at
from constitutive.compiled import inner, shared
from constitutive.points import Points
from constitutive.tensors import Floats
from fem.stepping.integrator import Integrator, Phase

RESOLUTION = 0.25  # W, over the tolerance times the time under the present load
INSTANT = 1e-14  # of that time: the clock could hardly tell less
AVALANCHE = 1e-5  # of W: in less, the damage of ordinary points would be lost in round-off
SOON = 500.0  # instants: a point that is due within these has failed, whatever its damage
SAME_STEP = 1.05  # a step is as short as a limit within this, since its length in τ is rounded
MOST_DAMAGE = 0.45  # of the critical damage, in one step: a routine's damage may jump, with no rate to warn
FAILURE_BAND = 0.02  # of the critical damage: the first failure comes this near, so that its curve is whole
APPROACH = 0.3  # of the time to a point's runaway, for one step
OVERSHOOT = 0.25  # of the slack: a step aims this far past a failure, so as not to fall just short


@shared
def is_cracking(integrator: Integrator) -> bool:
    return integrator.counters.failed_points > 0


@shared
def resolution(integrator: Integrator) -> float:
    """W, in τ."""
    return RESOLUTION * integrator.controls.tolerance * integrator.last.elapsed * integrator.interval.creeps


@shared
def instant(integrator: Integrator) -> float:
    """The τ that counts as no time. No step is shorter."""
    return INSTANT * integrator.last.elapsed * integrator.interval.creeps


@shared
def avalanche_step(integrator: Integrator) -> float:
    """In a crack, only a lost equilibrium makes a step shorter than this."""
    return AVALANCHE * resolution(integrator) if is_cracking(integrator) else instant(integrator)


@inner
def shortest_step(integrator: Integrator) -> float:
    """A step this short is taken whatever its error.

    In a crack it is W, or the time that the fastest point needs for all of its damage. So an avalanche of
    failures takes no longer than it should, which would make the life long.
    """
    shortest = resolution(integrator) if is_cracking(integrator) else 0.0
    for p in range(len(integrator.rate) if shortest else 0):
        if integrator.rate[p, at.DAMAGE] * shortest > integrator.critical[integrator.owner[p]]:
            shortest = integrator.critical[integrator.owner[p]] / integrator.rate[p, at.DAMAGE]
    return max(shortest, avalanche_step(integrator))


@inner
def forecast_damage(integrator: Integrator, points: Points) -> None:
    """Add the step's expected damage to `points.old`, where the routine is to hold it fixed."""
    trial, last = integrator.trial, integrator.last
    trial.is_staggered = is_cracking(integrator)
    size = trial.weight * trial.size * (integrator.interval.creeps and trial.phase == Phase.STEPPING)
    for p in range(len(points.failed)):
        coupling, ahead = integrator.coupling[integrator.owner[p]], 0.0
        is_frozen = coupling == at.ALWAYS_FROZEN or (coupling == at.FROZEN_IN_CRACKS and trial.is_staggered)
        if is_frozen and not points.failed[p]:
            rate = integrator.rate[p, at.DAMAGE]
            if last.levels >= 2:
                rate += (rate - integrator.older_rate[p, at.DAMAGE]) * trial.size / last.size
            ahead = max(min(size * rate, integrator.limit[p] - points.old[p, at.DAMAGE]), 0.0)
        integrator.forecast[p] = ahead
        points.old[p, at.DAMAGE] += ahead


@inner
def correct_damage(integrator: Integrator, points: Points) -> None:
    """Take the forecast off again. What is left in `points.new` is the growth at the step's end."""
    for p in range(len(points.failed)):
        points.old[p, at.DAMAGE] -= integrator.forecast[p]
        points.new[p, at.DAMAGE] -= integrator.forecast[p]


@inner
def _slack(integrator: Integrator) -> float:
    """The τ by which a step may miss a point's failure."""
    if is_cracking(integrator):
        return resolution(integrator)
    return integrator.controls.step_tolerance * integrator.last.elapsed


@inner
def share_before_failure(integrator: Integrator, points: Points) -> float:
    """The share of the step on trial that would have ended at the first failure, or leap, of damage in it."""
    trial, share = integrator.trial, 1.0
    slack = _slack(integrator) + integrator.controls.step_tolerance * trial.size
    for p in range(len(integrator.state)):
        before, after = integrator.state[p, at.DAMAGE], points.new[p, at.DAMAGE]
        gain, most = after - before, MOST_DAMAGE * integrator.critical[integrator.owner[p]]
        if gain > most:
            share = min(share, 0.5 * most / gain)
        if gain > 0.0 and (after - integrator.limit[p]) * trial.size > gain * slack:
            share = min(share, (integrator.limit[p] - before) / gain + OVERSHOOT * slack / trial.size)
    return share


@inner
def fail_due_points(integrator: Integrator, points: Points) -> bool:
    """After a step. Gives whether any did fail."""
    counters, last = integrator.counters, integrator.last
    before, soonest, cracks = counters.failed_points, math.inf, is_cracking(integrator)
    window, at_once = 0.5 * _slack(integrator), SOON * instant(integrator)
    for p in range(len(integrator.state)):
        if points.failed[p]:
            continue
        critical, rate = integrator.critical[integrator.owner[p]], max(integrator.rate[p, at.DAMAGE], 0.0)
        left = integrator.limit[p] - integrator.state[p, at.DAMAGE]
        is_due = left <= rate * (window if cracks or left <= FAILURE_BAND * critical else at_once)
        if is_due or integrator.state[p, at.DELETION] == at.DELETED:
            points.failed[p], integrator.state[p, at.DAMAGE] = True, critical
            counters.failed_points += 1
            if before == 0 and (counters.first_failed < 0 or left / rate < soonest):
                counters.first_failed, soonest = p, left / rate
        last.peak_damage = max(last.peak_damage, integrator.state[p, at.DAMAGE])
    return counters.failed_points > before


@inner
def longest_step(integrator: Integrator, points: Points) -> float:
    """The next step that damage allows. It also notes when the next point is due."""
    last, longest, soonest = integrator.last, math.inf, math.inf
    for p in range(len(integrator.state)):
        rate, critical = integrator.rate[p, at.DAMAGE], integrator.critical[integrator.owner[p]]
        if points.failed[p] or not rate > 0.0:
            continue
        soonest = min(soonest, (integrator.limit[p] - integrator.state[p, at.DAMAGE]) / rate)
        speeding = rate / integrator.older_rate[p, at.DAMAGE]
        if speeding > 1.0 and not is_cracking(integrator):
            to_runaway = last.size / (speeding - 1.0)  # since 1 / rate falls about linearly
            longest = min(longest, max(APPROACH * to_runaway, 0.5 * FAILURE_BAND * critical / rate))
    last.next_failure = soonest
    return min(longest, soonest + OVERSHOOT * _slack(integrator))


def due_within(integrator: Integrator, span: float) -> NDArray[np.bool_]:
    """The points that would fail within `span` of τ, at their present rates."""
    return integrator.limit - integrator.state[:, at.DAMAGE] <= span * integrator.rate[:, at.DAMAGE]


def fail_points(integrator: Integrator, points: Points, due: NDArray[np.bool_], leader: int) -> None:
    """For a cause that steps do not see, such as fatigue. `leader` is the furthest gone."""
    counters, damage = integrator.counters, np.minimum(integrator.critical[integrator.owner[due]], 1.0)
    counters.first_failed = counters.first_failed if counters.failed_points else leader
    points.failed[due], integrator.state[due, at.DAMAGE] = True, damage
    counters.failed_points += len(damage)
    integrator.last.peak_damage = max(integrator.last.peak_damage, damage.max())
    integrator.trial.phase = Phase.BALANCING


def lower_limits(integrator: Integrator, chosen: NDArray[np.int64], damage: Floats) -> None:
    """Make the chosen points fail at less than the critical damage."""
    integrator.limit[chosen] = damage
