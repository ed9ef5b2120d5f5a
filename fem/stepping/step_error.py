"""Estimates of a step's error.

An error is weighed by the shift in time that it stands for, since that is what changes a life. A variable
that races, as damage does at a failing point, may therefore be integrated coarsely.
"""

import math

from constitutive import layout as at
from constitutive.compiled import inner
from constitutive.points import Points
from fem.stepping.bdf2 import local_error
from fem.stepping.integrator import Integrator

CRACK_SLACK = 2.5  # on the error allowed: a crack's life is held to five times the tolerance


@inner
def rate_error(integrator: Integrator, points: Points, elastic: float) -> float:
    """The largest local error of a rate variable, over what is allowed."""
    interval, trial, last = integrator.interval, integrator.trial, integrator.last
    step = trial.size
    # A rate that the load drives up does not bring the end nearer, so a shift in time excuses less.
    elapsed = (last.elapsed + step) / (1.0 + 5.0 * min(interval.variation, 1.0))
    # Where a run has many segments, each gets its share of the error, or of a cycle's change.
    share = 1.0 if interval.span == math.inf else interval.span / interval.end
    # An opaque variable may jump, or rise from nothing, so it never asks for less than a brief step.
    ramp = interval.span * min(interval.variation, 1.0) * step / trial.duration if interval.variation else 0.0
    worst, most = (
        0.0,
        integrator.controls.step_tolerance
        * (step / (3.0 * integrator.controls.tolerance * max(last.elapsed, ramp))) ** 2,
    )
    for p in range(len(integrator.state)):
        if points.failed[p]:
            continue
        owner = integrator.owner[p]
        damage_scale = integrator.damage_scale[owner]
        for i in range(integrator.state.shape[1]):
            role = integrator.roles[owner, i]
            if role < at.CONTROLLED_RATE:
                continue
            rate, old_rate = (
                (points.new[p, i] - points.old[p, i]) / (trial.weight * step),
                integrator.rate[p, i],
            )
            error = local_error(step, last.size, trial.order, rate, old_rate, integrator.older_rate[p, i])
            if role == at.STRAIN_RATE:
                floor = elastic
            elif role == at.DAMAGE_RATE:
                floor = min(damage_scale, integrator.sizes[i] + 0.02 * damage_scale)
            else:
                floor = integrator.sizes[i] + 1e-3 * abs(points.new[p, i]) + 1e-12
            # Strain decides the stress, which damage raises to a high power.
            is_sensitive = role == at.STRAIN_RATE and integrator.critical[owner] < math.inf
            shift = 0.3 * elapsed if is_sensitive else elapsed
            allowed = (
                share * floor
                + 0.3 * integrator.cycle_changes[i]
                + shift * min(abs(rate), 2.0 * abs(old_rate))
            )
            if abs(error) > worst * allowed:
                worst = max(worst, min(abs(error) / allowed, most if role == at.OPAQUE_RATE else math.inf))
    return worst / integrator.controls.step_tolerance / (CRACK_SLACK if trial.is_staggered else 1.0)


@inner
def strain_surge(integrator: Integrator, points: Points, elastic: float) -> float:
    """The step's largest creep or plastic strain, over the largest before. No step is too brief for this."""
    largest, added = elastic, 0.0
    for i in range(at.PLASTIC_EQUIVALENT if integrator.controls.plastic else at.DAMAGE):
        if i < at.DAMAGE or i >= at.PLASTIC:
            largest = max(largest, integrator.sizes[i])
            for p in range(len(points.failed)):
                added = max(added, abs(points.new[p, i] - points.old[p, i]))
    return added / largest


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
