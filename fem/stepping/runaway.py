"""Following the part's speed, for the sign that it has no time left.

Toward a runaway the speed goes as 1 / (t_R − t), as in Hoff's bar. The time left is then the time that the
speed last took to double. That needs no derivative, so the noise of very short steps does not disturb it.
"""

import math

from constitutive import layout as at
from constitutive.compiled import inner, shared
from constitutive.points import Points
from fem.stepping.integrator import Integrator

DOUBLINGS = 6  # in a row: yielding, or the failure of a point, gives fewer
# Damage that would fail a point within this many doublings' time is what speeds the part up. That point may
# yet pass its load on, so it is left to fail.
DAMAGE_AHEAD = 300.0
ABSURD_STRAIN = 100.0  # no second load path is holding this back
NO_TIME = 0.1  # of the tolerance
SWAMPED = (
    1e12  # elastic strains: the stress is then lost in round-off, so a runaway can be followed no further
)


@inner
def follow_speed(integrator: Integrator, points: Points) -> None:
    """After a step. Nodes among failed points may fly off, so a cracked part's speed is that of its creep."""
    speed, interval, now = integrator.speed, integrator.interval, 0.0
    if integrator.counters.failed_points:
        for p in range(len(points.failed)):
            for i in range(at.CREEP, at.CREEP + 6):
                now = max(now, abs(integrator.rate[p, i]))
    else:
        for slope in integrator.slope:
            now = max(now, abs(slope))
    speed.since += integrator.last.size
    if not interval.creeps or integrator.last.levels <= 2 or now < 0.5 * speed.mark:
        speed.doublings, speed.mark, speed.since = 0, now, 0.0
    elif now > 2.0 * speed.mark:
        speed.doublings, speed.mark, speed.time_left, speed.since = speed.doublings + 1, now, speed.since, 0.0
    is_steady = interval.creeps and not interval.variation and integrator.last.levels > 2
    speed.slowest = min(speed.slowest, now) if is_steady and speed.slowest > 0.0 else now
    speed.is_slowing, speed.now = now < speed.now, now


@shared
def _time_left(integrator: Integrator) -> float:
    """Over the τ so far; or on a ramp, over the τ in which the load changes, since that speeds a part too."""
    speed, interval = integrator.speed, integrator.interval
    if speed.doublings < DOUBLINGS:
        return math.inf
    share = min(1.0, interval.span / (interval.end * interval.variation)) if interval.variation else 1.0
    return max(speed.time_left, speed.since) / (share * integrator.last.time**interval.exponent)


@shared
def largest_inelastic_strain(integrator: Integrator) -> float:
    """Of creep or plastic flow, at any point so far."""
    largest = 0.0
    for i in range(6):
        largest = max(largest, integrator.sizes[at.CREEP + i])
        if integrator.controls.plastic:
            largest = max(largest, integrator.sizes[at.PLASTIC + i])
    return largest


@shared
def has_absurd_strain(integrator: Integrator) -> bool:
    return largest_inelastic_strain(integrator) > ABSURD_STRAIN


@shared
def has_run_away(integrator: Integrator, is_stalled: bool = False) -> bool:
    """The part as a whole, and not just a point that is about to fail and may pass its load on."""
    is_damage_ahead = integrator.last.next_failure < DAMAGE_AHEAD * integrator.speed.time_left
    feeds_itself = (integrator.controls.can_neck or is_stalled) and not (
        is_damage_ahead or integrator.last.has_failed
    )
    no_time = integrator.controls.tolerance * (1.0 if is_stalled else NO_TIME)
    if largest_inelastic_strain(integrator) > SWAMPED * integrator.last.elastic_peak:
        no_time = 1.0
    return (feeds_itself or has_absurd_strain(integrator)) and _time_left(integrator) <= no_time
