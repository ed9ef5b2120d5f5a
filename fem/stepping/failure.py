"""The failure of points: how long a step damage allows, and when a point is due to fail."""

import math

import numpy as np
from numpy.typing import NDArray

from constitutive import layout as at
from constitutive.compiled import inner
from constitutive.points import Points
from constitutive.tensors import Floats
from fem.stepping.integrator import Integrator, Phase

MAX_DAMAGE_STEP = 0.3  # of the critical damage
MAX_SPEEDING = 3.0  # of the damage rate in one step: beyond it lies backward Euler's second, false root
FAILURE_BAND = 0.02  # a point this near to the critical damage fails now, if it would within the slack
NEARLY_DUE = 10.0  # credits
INSTANT = 1e-12  # of the time: a runaway with less to go is over, however far the critical damage is
BORROWED_LIFE = 0.3  # of the tolerance: about the life that failing points ahead of their time may cost


@inner
def allowed_share(integrator: Integrator, points: Points) -> float:
    """The share of the step on trial that would have kept every point within its damage step and failure."""
    interval, trial, last = integrator.interval, integrator.trial, integrator.last
    share, slack = 1.0, integrator.controls.step_tolerance * (last.elapsed + trial.size)
    for p in range(len(integrator.state)):
        before, after = integrator.state[p, at.DAMAGE], points.new[p, at.DAMAGE]
        critical, gain = integrator.critical[integrator.owner[p]], after - before
        if gain > 1.5 * MAX_DAMAGE_STEP * critical:
            share = min(share, MAX_DAMAGE_STEP * critical / gain)
        speeding = (after - points.old[p, at.DAMAGE]) / (
            trial.weight * trial.size * integrator.rate[p, at.DAMAGE]
        )
        if gain > FAILURE_BAND * critical and speeding > MAX_SPEEDING:
            share = min(share, 0.4)
        if gain > 0.0 and (after - integrator.limit[p]) * trial.size > gain * slack:
            share = min(share, (integrator.limit[p] - before) / gain + 0.25 * slack / trial.size)
    return share


@inner
def _credit(integrator: Integrator) -> float:
    """The most τ by which a point may fail ahead of its time, just now.

    Most of the steps around a failing point cover next to no time. Once a crack has started, a point that
    is running away fails at once, if the time that it can have left fits the credit and the segment.
    Points along a front fail side by side, so the times that they lose add up as the root of their number.
    """
    interval, trial, last = integrator.interval, integrator.trial, integrator.last
    if integrator.counters.failed_points == 0 or not interval.creeps:
        return 0.0
    return min(
        BORROWED_LIFE
        * integrator.controls.tolerance
        * last.time**interval.exponent
        / (8.0 + math.sqrt(integrator.counters.failed_points)),
        0.1 * min(interval.span - last.position, interval.longest) * last.size / last.duration,
    )


@inner
def fail_due_points(integrator: Integrator, points: Points) -> float:
    """After a step is taken. Gives the longest next step that damage allows."""
    interval, trial, last = integrator.interval, integrator.trial, integrator.last
    slack, longest, soonest, furthest = (
        integrator.controls.step_tolerance * last.elapsed,
        math.inf,
        math.inf,
        -math.inf,
    )
    none_before, credit = integrator.counters.failed_points == 0, _credit(integrator)
    instant = INSTANT * last.time**interval.exponent
    for p in range(len(integrator.state)):
        if points.failed[p]:
            continue
        critical, rate = integrator.critical[integrator.owner[p]], max(integrator.rate[p, at.DAMAGE], 0.0)
        left, speeding = (
            integrator.limit[p] - integrator.state[p, at.DAMAGE],
            rate / integrator.older_rate[p, at.DAMAGE],
        )
        # The less damaged a point is, the more surely it must be running away.
        spent = min(integrator.state[p, at.DAMAGE] / (0.5 * critical), 1.0)
        running = left <= rate * credit * spent * spent and speeding > 1.0 + 0.1 * (1.0 - spent)
        # 1/rate reaches zero no later than its straight line does. But a rising load speeds damage too,
        # so the point must be nearly due at its present rate.
        if spent == 1.0 and 1.0 < speeding < math.inf and left <= NEARLY_DUE * rate * credit:
            running |= last.size <= credit * (speeding - 1.0)
        running |= left <= rate * instant and speeding > 1.0
        is_deleted = integrator.state[p, at.DAMAGE_GAIN] == at.DELETED
        if running or is_deleted or left <= min(FAILURE_BAND * critical, 0.5 * rate * slack):
            points.failed[p], trial.phase = True, Phase.BALANCING
            integrator.counters.failed_points += 1
            integrator.state[p, at.DAMAGE] = critical
            if none_before and -left > furthest:
                integrator.counters.first_failed, furthest = p, -left
        elif rate > 0.0:
            soonest = min(soonest, left / rate)
            longest = min(longest, MAX_DAMAGE_STEP * critical / rate)
            if speeding > 1.0:  # 1/rate falls about linearly toward a runaway, so aim for it to halve
                halving = 0.3 * last.size / (speeding - 1.0)
                longest = min(longest, max(halving, 0.5 * FAILURE_BAND * critical / rate))
        last.peak_damage = max(last.peak_damage, integrator.state[p, at.DAMAGE])
    last.next_failure = soonest
    return min(longest, soonest + 0.25 * slack)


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
