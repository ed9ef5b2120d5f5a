"""Estimates of a step's error.

An error is weighed by the shift in time that it stands for, since that is what changes a life. A variable
that races, as damage does at a failing point, may therefore be integrated coarsely.
"""

import math

from constitutive import layout as at
from constitutive.compiled import inner
from constitutive.points import Points
from fem.stepping.bdf2 import local_error
from fem.stepping.integrator import NEGLIGIBLE, Integrator
from fem.stepping.runaway import largest_inelastic_strain

RAMP_STRICTNESS = 5.0  # a rate that the load drives up does not bring the end nearer, so it excuses less
STRAIN_SHIFT = (
    0.3  # of the shift allowed in damage: strain decides the stress, which damage raises to a power
)
LEAST_DAMAGE = 0.02  # of a life's damage: the scale of its error, until there is more of it
FIRST_SIZE = 1e-3  # of its new value: the scale of a user's variable that rises from nothing
CYCLE_SHARE = 0.3  # of a cycle's change, for each step of a cycle that is to be jumped from
OPAQUE_STEP = 3.0  # tolerances of the time: a routine's state may jump, so it asks for no shorter step
MOST_SURGE = 3.0  # times the largest strain so far: a step that adds more has stepped over a runaway
CRACK_SLACK = 2.5  # on the error allowed: a crack's life is held to five times the tolerance


@inner
def rate_error(integrator: Integrator, points: Points, elastic: float) -> float:
    """The largest local error of a rate variable, over what is allowed:

    step tolerance × (the variable's own scale + the time elapsed × its rate)
    """
    interval, trial, last, controls = (
        integrator.interval,
        integrator.trial,
        integrator.last,
        integrator.controls,
    )
    step, per_step = trial.size, 1.0 / (trial.weight * trial.size)
    elapsed = (last.elapsed + step) / (1.0 + RAMP_STRICTNESS * min(interval.variation, 1.0))
    # Where a run has many segments, each gets its share of the error, or of a cycle's change.
    share = 1.0 if interval.span == math.inf else interval.span / interval.end
    ramp = interval.span * min(interval.variation, 1.0) * step / trial.duration if interval.variation else 0.0
    opaque_error = (
        controls.step_tolerance * (step / (OPAQUE_STEP * controls.tolerance * max(last.elapsed, ramp))) ** 2
    )
    worst = 0.0
    for p in range(len(integrator.state)):
        if points.failed[p]:
            continue
        owner, strain_pace = integrator.owner[p], 0.0  # one for the whole tensor, so that no axes matter
        for i in range(integrator.state.shape[1]):
            if integrator.roles[owner, i] == at.STRAIN_RATE:
                rate = (points.new[p, i] - points.old[p, i]) * per_step
                strain_pace = max(strain_pace, _pace(rate, integrator.rate[p, i]))
        if integrator.critical[owner] < math.inf:
            strain_pace *= STRAIN_SHIFT
        for i in range(integrator.state.shape[1]):
            role, scale = integrator.roles[owner, i], integrator.damage_scale[owner]
            if role < at.CONTROLLED_RATE:
                continue
            rate, old_rate = (points.new[p, i] - points.old[p, i]) * per_step, integrator.rate[p, i]
            error = abs(
                local_error(step, last.size, trial.order, rate, old_rate, integrator.older_rate[p, i])
            )
            pace = strain_pace if role == at.STRAIN_RATE else _pace(rate, old_rate)
            if role == at.STRAIN_RATE:
                scale = elastic
            elif role == at.DAMAGE_RATE:
                scale = min(scale, integrator.sizes[i] + LEAST_DAMAGE * scale)
            else:
                scale = integrator.sizes[i] + FIRST_SIZE * abs(points.new[p, i]) + NEGLIGIBLE
            allowed = share * scale + CYCLE_SHARE * integrator.cycle_changes[i] + elapsed * pace
            if error > worst * allowed:
                worst = max(worst, min(error / allowed, opaque_error if role == at.OPAQUE_RATE else math.inf))
    return worst / controls.step_tolerance / (CRACK_SLACK if trial.is_staggered else 1.0)


@inner
def _pace(rate: float, old_rate: float) -> float:
    """A step must not excuse its own error by the speed that it ends with."""
    return min(abs(rate), 2.0 * abs(old_rate))


@inner
def strain_surge(integrator: Integrator, points: Points, elastic: float) -> float:
    """The step's largest creep or plastic strain, over what is allowed. No step is too brief for this."""
    added = 0.0
    for p in range(len(points.failed)):
        for i in range(6):
            added = max(added, abs(points.new[p, at.CREEP + i] - points.old[p, at.CREEP + i]))
            if integrator.controls.plastic:
                added = max(added, abs(points.new[p, at.PLASTIC + i] - points.old[p, at.PLASTIC + i]))
    return added / (MOST_SURGE * max(elastic, largest_inelastic_strain(integrator)))


@inner
def plastic_error(integrator: Integrator, points: Points, elastic: float) -> float:
    """A step is exact while plastic flow goes on in one direction. It errs where the flow turns or stops."""
    trial, last = integrator.trial, integrator.last
    worst = 0.0
    for p in range(len(integrator.state)):
        square = last_square = product = strain = 0.0
        for i in range(at.PLASTIC, at.PLASTIC + 6):
            change, before = points.new[p, i] - integrator.state[p, i], integrator.change[p, i]
            square, last_square, product = (
                square + change**2,
                last_square + before**2,
                product + change * before,
            )
            strain += integrator.state[p, i] ** 2
        if square == 0.0:
            continue
        size, scale = math.sqrt(square), elastic + 0.25 * math.sqrt(strain)
        if points.new[p, at.PLASTIC_EQUIVALENT] == points.old[p, at.PLASTIC_EQUIVALENT]:
            error = 0.5 * size  # the flow has stopped, and all of this was extrapolated
        elif trial.order == 2 and product > 0.0:
            across = math.sqrt(max(square - product * product / last_square, 0.0))
            surprise = abs(1.0 - math.sqrt(last_square) * trial.size / last.size / size)
            error = across * min(1.0, across / size + size / elastic + surprise)
        else:
            error = 0.5 * size * min(1.0, 0.1 + size / elastic)
        worst = max(worst, error / (0.8 * integrator.controls.tolerance * scale), 0.5 * size / scale)
    return worst
