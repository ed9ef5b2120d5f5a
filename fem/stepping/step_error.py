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

RAMP_STRICTNESS = 5.0  # a rate that the load drives up does not bring the end nearer, so it excuses less
STRAIN_SHIFT = 0.3  # of the shift allowed in damage: strain sets the stress, which damage raises to a power
FIRST_SIZE = 1e-3  # of its new value: the scale of a user's variable that rises from nothing
CYCLE_SHARE = 0.3  # of a cycle's change, for each step of a cycle that is to be jumped from
OPAQUE_STEP = 3.0  # tolerances of the time: a routine's state may jump, so it asks for no shorter step
CRACK_SLACK = 2.5  # on the error allowed: a crack's life is held to five times the tolerance
PLASTIC_TOLERANCE = 0.8  # of the life's: plastic strain errs only in the few steps where its flow changes
PLASTIC_SCALE = 0.25  # of the plastic strain so far, which is added to the elastic strain as the scale
LEAST_TURN = 0.1  # radians, taken for the flow of a step that has none before it to compare with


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
                strain_pace = max(strain_pace, abs(rate))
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
            pace = strain_pace if role == at.STRAIN_RATE else abs(rate)
            if role == at.STRAIN_RATE:
                scale = elastic
            elif role != at.DAMAGE_RATE:
                scale = integrator.sizes[i] + FIRST_SIZE * abs(points.new[p, i]) + NEGLIGIBLE
            allowed = share * scale + CYCLE_SHARE * integrator.cycle_changes[i] + elapsed * pace
            if error > worst * allowed:
                worst = max(worst, min(error / allowed, opaque_error if role == at.OPAQUE_RATE else math.inf))
    return worst / controls.step_tolerance / (CRACK_SLACK if trial.is_staggered else 1.0)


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
        size, scale = math.sqrt(square), elastic + PLASTIC_SCALE * math.sqrt(strain)
        if points.new[p, at.PLASTIC_EQUIVALENT] == points.old[p, at.PLASTIC_EQUIVALENT]:
            error = 0.5 * size  # the flow has stopped, and all of this was extrapolated
        elif trial.order == 2 and product > 0.0:
            across = math.sqrt(max(square - product * product / last_square, 0.0))
            surprise = abs(1.0 - math.sqrt(last_square) * trial.size / last.size / size)
            error = across * min(1.0, across / size + size / elastic + surprise)
        else:
            error = 0.5 * size * min(1.0, LEAST_TURN + size / elastic)
        worst = max(worst, error / (PLASTIC_TOLERANCE * integrator.controls.tolerance * scale))
    return worst
