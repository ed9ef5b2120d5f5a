"""The clock that a routine is given. A law runs on tⁿ, so it gets an increment for each of its exponents."""

import math
from collections.abc import Sequence

import numpy as np

from constitutive import layout as at
from constitutive.compiled import shared
from constitutive.tensors import Floats


@shared
def power_increment(time: float, duration: float, exponent: float) -> float:
    """(time + duration)^exponent − time^exponent, however small the duration."""
    if time <= 1e-16 * duration:
        return duration**exponent - time**exponent
    return time**exponent * math.expm1(exponent * math.log1p(duration / time))


@shared
def set_time(clock: Floats, time: float) -> None:
    clock[at.TIME], clock[at.LOG_TIME] = time, math.log(time) if time > 0.0 else at.LOG_ZERO


@shared
def set_increment(clock: Floats, number: int, increment: float) -> None:
    clock[at.INCREMENT + number] = increment
    clock[at.LOG_INCREMENT + number] = math.log(increment) if increment > 0.0 else at.LOG_ZERO


def step_clock(start: float, duration: float, exponents: Sequence[float], share: float = 1.0) -> Floats:
    """For one backward-Euler step, of which only `share` is to act."""
    clock = np.zeros(at.CLOCK_SIZE)
    set_time(clock, start + duration)
    for number, exponent in enumerate(exponents):
        set_increment(clock, number, share * power_increment(start, duration, exponent))
    return clock


def stop_clock(clock: Floats) -> None:
    """For a step in which no time passes. Voids stay as open as they are."""
    clock[at.INCREMENT :], clock[at.LOG_INCREMENT :], clock[at.LAG] = 0.0, at.LOG_ZERO, True
