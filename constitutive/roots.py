"""The one scalar root finder: Newton's method, kept inside a bracket by bisection.

Compiled code cannot cheaply pass a function, so the caller keeps the loop:

    search = start_search(guess, low, high, tolerance, reach)
    while not search.done:
        search = newton_step(search, residual(search.x), slope(search.x))

The residual must rise through its root. Either end of the bracket may be infinite.
"""

import math
from typing import NamedTuple

from constitutive.compiled import inner

NEWTON_ALONE = 10  # steps; after these every other one bisects, since Newton's method can cycle
MOST_STEPS = 200


class Search(NamedTuple):
    x: float
    low: float
    high: float
    tolerance: float  # of x
    reach: float  # the longest step, so that the nearest root is found. It doubles when it is in the way
    steps: int
    done: bool


@inner
def start_search(guess: float, low: float, high: float, tolerance: float, reach: float) -> Search:
    return Search(guess, low, high, tolerance, reach, 0, False)


@inner
def newton_step(search: Search, residual: float, slope: float) -> Search:
    x, low, high, tolerance, reach, steps, _ = search
    low, high = (x, high) if residual < 0.0 else (low, x)
    following = x - residual / slope
    is_sound = slope > 0.0 and max(low, x - reach) <= following <= min(high, x + reach)
    is_slow = steps > NEWTON_ALONE and steps % 2 == 1 and high - low < math.inf
    if not is_sound or (is_slow and abs(following - x) > tolerance):
        reach *= 2.0
        following = 0.5 * (max(low, x - reach) + min(high, x + reach))
    done = abs(following - x) <= tolerance or steps >= MOST_STEPS
    return Search(following, low, high, tolerance, reach, steps + 1, done)
