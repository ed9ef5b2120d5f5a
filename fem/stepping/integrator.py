"""The integrator's state: what it is asked for, the step on trial, the last step, and its counts.

Steps are measured in τ = tⁿ, with the smallest exponent of time that any law has. Only fem/stepping writes
to these records. Others ask through the functions here and in events.py and failure.py.
"""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from constitutive import layout as at
from constitutive.material import Material
from constitutive.records import Record
from constitutive.tensors import Floats

Arrays = dict[str, np.ndarray]
NEGLIGIBLE = 1e-12  # a strain, or a variable, that stands in for zero as a scale
# The local error that gives a global error of `tolerance`, by the scheme's order: C tolerance^(1 + 1/order).
BDF2_CONSTANT, EULER_CONSTANT = 3.0, 4.0
NECKING_SHARE = 0.12  # of that, where strain alone sets the life, which is then m times as sensitive


class Limits(NamedTuple):
    """What a case asks of a run."""

    tolerance: float = 1e-3  # the aim for the relative error of the life and the displacements
    max_steps: int = 1_000_000
    horizon: float = 1e12  # a part that outlives this time is taken never to rupture
    stops_at_failure: bool = False
    can_neck: bool = False  # at large strain, stretching breaks a part as damage does


class Controls(NamedTuple):
    """Fixed for the run."""

    tolerance: float  # of the life, in τ
    step_tolerance: float  # of one step's error
    exponent: float  # n of τ
    first_order: bool  # a material allows only backward Euler
    plastic: bool
    can_neck: bool


class Phase(IntEnum):
    MEASURING = 0  # the rates after a corner of the loading, by a very short step that is not kept
    STEPPING = 1
    BALANCING = 2  # equilibrium is restored in no time


class Verdict(IntEnum):
    """On a step. All but the first are reasons to try again."""

    ACCEPTED = 0
    RATES_MEASURED = 1
    NO_EQUILIBRIUM = 2
    CREEP_ERROR = 3
    PLASTIC_ERROR = 4
    PAST_A_FAILURE = 5
    STALLED = 6  # no shorter step is left to try, or the clock stands still


class Interval(Record):
    """The segment of the loading that is under way. Where nothing creeps, its coordinate runs from 0 to 1."""

    start: float  # in time
    end: float
    origin: float  # in its coordinate
    span: float
    longest: float  # of a step
    exponent: float  # of τ
    variation: float  # of the loads, over their peaks
    creeps: bool


class TrialStep(Record):
    phase: int
    size: float  # in τ
    duration: float  # in the segment's coordinate
    fraction: float  # of the segment, at the step's end
    lands: bool  # on the segment's end
    order: int
    carry: float  # BDF2's weights on the last step's change, and on this step's rate
    weight: float
    rejections: int  # in a row
    error: float  # over what is allowed
    is_staggered: bool  # as in a crack
    is_instant: bool  # there is no shorter step to fall back on


class LastStep(Record):
    time: float
    position: float  # in the segment
    elapsed: float  # τ since the loading last changed sharply
    finished: bool  # the segment
    levels: int  # the times at which rates are known, since the scheme last started afresh
    size: float
    duration: float
    error: float
    elastic_peak: float  # the largest stress over its modulus, so far
    peak_damage: float
    has_failed: bool  # points, at its end
    standing: int  # the attempts since the clock last moved on by a resolution, or a point failed
    moved: float  # τ, in those
    next_failure: float  # τ until a point is due, at its present rate


class Speed(Record):
    """By τ. See runaway.py."""

    now: float
    slowest: float  # since the load last changed
    is_slowing: bool
    mark: float  # when it last doubled
    since: float  # τ since then
    time_left: float  # the τ that that doubling took
    doublings: int  # in a row


class Counters(Record):
    steps: int
    iterations: int
    failed_points: int
    first_failed: int  # which point


class Integrator(NamedTuple):
    """Only accepted steps change `state` and `unknowns`. A checkpoint stores all that changes."""

    controls: Controls
    interval: Interval
    trial: TrialStep
    last: LastStep
    speed: Speed
    counters: Counters
    # For each point and state variable.
    state: Floats
    change: Floats  # over the last step
    rate: Floats  # by τ
    older_rate: Floats
    # For each state variable, the largest over the points.
    sizes: Floats
    cycle_changes: Floats  # in the last cycle, where cycles are jumped
    # For each unknown.
    unknowns: Floats
    guess: Floats  # at the end of the step on trial
    slope: Floats  # by τ, over the last step
    curvature: Floats
    # For each point.
    limit: Floats  # the damage at which it fails: the critical damage, or less after fatigue
    forecast: Floats  # of its damage in the step on trial
    owner: NDArray[np.int64]  # its material
    # For each material.
    roles: NDArray[np.int64]
    coupling: NDArray[np.int64]  # of its damage with its stress: see layout.py
    critical: Floats
    damage_scale: Floats

    def arrays(self) -> Arrays:
        """Views of all that a step changes, by name."""
        named: Arrays = {}
        for name, part in self._asdict().items():
            if isinstance(part, Record):
                named |= {f"{name}_{field}": view for field, view in part.views().items()}
            elif name not in (
                "controls",
                "forecast",
                "owner",
                "roles",
                "coupling",
                "critical",
                "damage_scale",
            ):
                named[name] = part
        return named


class Equilibrium(NamedTuple):
    """What a system reports of the step on trial."""

    converged: bool
    iterations: int
    elastic: float  # the largest stress over its modulus


def _controls(materials: Sequence[Material], limits: Limits) -> Controls:
    exponent = min((n for material in materials for n in material.exponents if n), default=1.0)
    can_fail = any(material.can_fail for material in materials)
    first_order = any(material.first_order for material in materials)
    in_life = min(exponent, 1.0)  # an error in tⁿ is 1/n times as large in the life
    tolerance = limits.tolerance * (in_life if can_fail else 1.0)
    step_tolerance = EULER_CONSTANT * tolerance**2 if first_order else BDF2_CONSTANT * tolerance**1.5
    step_tolerance *= min(material.step_share for material in materials)
    if limits.can_neck and not can_fail:
        step_tolerance *= NECKING_SHARE * in_life**1.5
    plastic = any("plastic" in material.outputs for material in materials)
    return Controls(
        float(tolerance), float(step_tolerance), float(exponent), first_order, plastic, limits.can_neck
    )


def new_integrator(
    materials: Sequence[Material], owner: NDArray[np.int64], unknowns: int, limits: Limits
) -> Integrator:
    width, counters = max(len(material.roles) for material in materials), Counters.zeros()
    counters.first_failed = -1
    critical = np.array([material.critical for material in materials], float)
    return Integrator(
        _controls(materials, limits),
        Interval.zeros(),
        TrialStep.zeros(),
        LastStep.zeros(),
        Speed.zeros(),
        counters,
        **{name: np.zeros((len(owner), width)) for name in ("state", "change", "rate", "older_rate")},
        **{name: np.zeros(width) for name in ("sizes", "cycle_changes")},
        **{name: np.zeros(unknowns) for name in ("unknowns", "guess", "slope", "curvature")},
        limit=critical[owner],
        forecast=np.zeros(len(owner)),
        owner=owner,
        coupling=np.array([material.coupling for material in materials], np.int64),
        roles=np.array([[*m.roles, *[at.CARRIED] * (width - len(m.roles))] for m in materials], np.int64),
        critical=critical,
        damage_scale=np.array([material.damage_scale for material in materials], float),
    )


def is_at_end(integrator: Integrator) -> bool:
    """Of the segment, and in equilibrium there."""
    return integrator.last.finished and integrator.trial.phase != Phase.BALANCING


def restart_from(integrator: Integrator, state: Floats, unknowns: Floats) -> None:
    """Take a state that no step led to, as after a jump over cycles."""
    integrator.state[:], integrator.unknowns[:] = state, unknowns
    integrator.last.peak_damage = state[:, at.DAMAGE].max()


def measure_against_cycle(integrator: Integrator, changes: Floats) -> None:
    """From now on a step need be accurate only beside these changes, which a whole cycle makes."""
    integrator.cycle_changes[:] = changes
    integrator.cycle_changes[at.CREEP : at.CREEP + 6] = changes[at.CREEP : at.CREEP + 6].max()
