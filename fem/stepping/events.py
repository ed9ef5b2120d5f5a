"""The events of the loading: entering a segment, starting afresh after a corner, and landing on the next."""

import math

from constitutive import layout as at
from constitutive.clock import power_increment
from constitutive.compiled import inner
from constitutive.points import Points
from fem.stepping.integrator import Integrator, Phase
from fem.stepping.timeline import Segment

STEPS_PER_RAMP = 8  # at least, so that a peak of the rate inside a ramp is seen
GENTLE_BEND = 0.05  # the scheme goes on through a corner that bends the loading by less than this
STEADY_CHANGE = 0.1  # of a load: a shift in time excuses an error only while the load stays within this
MEASURING_SHARE = 1e-6  # of a step, or of a variable's scale: so little that the rates stay as they are
BRIEF_CHANGE = 0.5  # of its scale, for any variable in the first step after a failure
STRETCH = 1.02  # a step may grow by this to land on the segment's end


def enter(integrator: Integrator, segment: Segment, afresh: bool = False) -> None:
    """Begin a segment. The scheme starts afresh unless the loading goes on smoothly."""
    interval, trial, last = integrator.interval, integrator.trial, integrator.last
    is_smooth = interval.creeps and segment.creeps and segment.bend <= GENTLE_BEND and not afresh
    origin, span = (segment.start, segment.end - segment.start) if segment.creeps else (0.0, 1.0)
    exponent = integrator.controls.exponent if segment.creeps else 1.0
    interval.start, interval.end, interval.origin, interval.span = segment.start, segment.end, origin, span
    interval.creeps, interval.exponent, interval.variation = segment.creeps, exponent, segment.variation
    ramp_steps = math.ceil(STEPS_PER_RAMP * min(segment.variation, 1.0)) if segment.creeps else 0
    interval.longest, last.position, last.finished = span / max(ramp_steps, 1), 0.0, False
    last.standing, last.moved = 0, 0.0
    if not is_smooth:
        last.levels, last.elapsed, last.error, last.duration = 0, 0.0, 0.0, 0.0
        trial.phase, trial.size, last.levels = Phase.STEPPING, 1.0, int(not segment.creeps)
        if segment.creeps:
            reach = min(span, origin or 1.0)
            trial.phase, trial.size = (
                Phase.MEASURING,
                MEASURING_SHARE * reach * (origin + reach) ** (exponent - 1.0),
            )
        elif segment.resumes:
            trial.phase, last.finished, last.time = Phase.BALANCING, True, segment.start
    elif segment.variation:
        steady_for = STEADY_CHANGE * span / segment.variation * exponent * segment.end ** (exponent - 1.0)
        last.elapsed = min(last.elapsed, steady_for)


@inner
def measure_rates(integrator: Integrator, points: Points, elastic: float) -> None:
    """Take the rates from a very short step, and size the first real one."""
    trial, last, tolerance, fastest = (
        integrator.trial,
        integrator.last,
        integrator.controls.step_tolerance,
        0.0,
    )
    for p in range(len(integrator.state)):
        owner = integrator.owner[p]
        for i in range(integrator.state.shape[1]):
            change, role = points.new[p, i] - points.old[p, i], integrator.roles[owner, i]
            integrator.rate[p, i] = change / trial.size
            if role == at.STRAIN_RATE:
                fastest = max(fastest, abs(change) / elastic)
            elif role == at.DAMAGE_RATE:
                fastest = max(fastest, abs(change) / integrator.damage_scale[owner])
    if fastest > 10.0 * MEASURING_SHARE and trial.rejections < 10:
        trial.size *= MEASURING_SHARE / fastest
        trial.rejections += 1
        return
    trial.phase, last.levels, trial.rejections, last.size = Phase.STEPPING, 1, 0, trial.size
    scale = trial.size / max(fastest, 1e-300)  # the τ in which the fastest variable would change by its scale
    # A step that is within the shift in time that is allowed need only be stable.
    brief = min(BRIEF_CHANGE * scale, tolerance * last.elapsed)
    trial.size = max(min(1e9 * trial.size, math.sqrt(0.2 * tolerance) * scale), brief)


@inner
def fit_step(integrator: Integrator) -> None:
    """Turn the wanted step into one that lands on the segment's end, or leaves no sliver before it."""
    interval, trial = integrator.interval, integrator.trial
    time, left = interval.origin + integrator.last.position, interval.span - integrator.last.position
    wanted = power_increment(time**interval.exponent, trial.size, 1.0 / interval.exponent)
    trial.duration = min(wanted, interval.longest)
    stretch = 1.0 if trial.rejections else STRETCH  # or the step just rejected might be tried for ever
    if trial.phase == Phase.STEPPING and trial.duration * stretch >= left:
        trial.duration, trial.lands = left, True
    elif trial.phase == Phase.STEPPING and trial.duration * 2.0 > left:
        trial.duration = 0.5 * left
    trial.size = power_increment(time, trial.duration, interval.exponent)
