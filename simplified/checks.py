"""How the simplified methods refuse: a case that one does not cover, and arguments that make no sense."""

import math
from collections.abc import Sequence
from itertools import pairwise

from constitutive.errors import ModelError

Pairs = Sequence[Sequence[float]]


class NotApplicable(ModelError):
    """A method has nothing to say about this case. The message says why."""


def positive(**values: float) -> None:
    for name, value in values.items():
        if not 0 < value < math.inf:
            raise ModelError(f"{name} is {value:g}; give a number above 0")


def not_negative(**values: float) -> None:
    for name, value in values.items():
        if not 0 <= value < math.inf:
            raise ModelError(f"{name} is {value:g}; give a number that is 0 or more")


def finite(**values: float) -> None:
    for name, value in values.items():
        if not math.isfinite(value):
            raise ModelError(f"{name} is {value:g}; give a finite number")


def timed_pairs(pairs: Pairs, period: float | None = None) -> list[tuple[float, float]]:
    """(time, value) pairs as floats, checked to be in order and to fit in their period."""
    try:
        points = [(float(time), float(value)) for time, value in pairs]
    except (TypeError, ValueError):
        points = []
    if not points:
        raise ModelError("give a history as (time, value) pairs, such as [(0, 290), (200, 340)]")
    for time, value in points:
        not_negative(time=time)
        finite(value=value)
    for (before, _), (after, _) in pairwise(points):
        if after < before:
            raise ModelError(f"time goes back from {before:g} to {after:g}; put the pairs in order")
    if period is not None:
        positive(period=period)
        if points[-1][0] > period:
            raise ModelError(f"the history runs to {points[-1][0]:g}, past its period of {period:g}")
    return points


def holds(steps: Pairs, until: float) -> list[tuple[float, float, float]]:
    """(start, end, stress) for each (start, stress) step begun by `until`. Before the first, stress is 0."""
    points = [(0.0, 0.0), *timed_pairs(steps), (math.inf, 0.0)]
    return [
        (start, min(end, until), stress) for (start, stress), (end, _) in pairwise(points) if start <= until
    ]
