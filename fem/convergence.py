"""The limit of a series of meshes, by Richardson extrapolation: value = limit + C size^order."""

import math
from collections.abc import Sequence
from typing import NamedTuple

TRUSTED_ORDER = 2.0  # a higher observed order may be luck
LOWEST_ORDER, HIGHEST_ORDER = 0.5, 20.0  # below the first, the changes are not dying away


class Extrapolation(NamedTuple):
    """From the finest mesh's value."""

    order: float | None  # None if the values go up and down
    to_limit: float  # at that order
    # The same at no more than the trusted order, and from both changes, as two meshes can agree by chance.
    at_most: float


def observed_order(sizes: Sequence[float], values: Sequence[float]) -> float | None:
    """Through three meshes, coarse to fine; None if the values go up and down."""
    first, second = values[1] - values[0], values[2] - values[1]
    if first * second <= 0:
        return None
    coarse, fine = math.log(sizes[0] / sizes[1]), math.log(sizes[1] / sizes[2])
    low, high = -HIGHEST_ORDER, HIGHEST_ORDER
    for _ in range(60):  # the ratio of the changes rises with the order
        order = (low + high) / 2
        ratio = math.expm1(order * coarse) / -math.expm1(-order * fine) if order else coarse / fine
        low, high = (order, high) if ratio < first / second else (low, order)
    return (low + high) / 2


def extrapolate(
    sizes: Sequence[float], values: Sequence[float], trusted: float = TRUSTED_ORDER
) -> Extrapolation:
    """By the three finest meshes, which come last."""
    (coarse, middle, fine), order = values[-3:], observed_order(sizes[-3:], values[-3:])
    last, both = sizes[-2] / sizes[-1], sizes[-3] / sizes[-1]
    if order is None:
        swing = max(abs(fine - middle), abs(middle - coarse) / last**trusted)
        return Extrapolation(None, 0.0, swing / (last**trusted - 1))
    usable = max(order, LOWEST_ORDER)
    at_most = (fine - coarse) / (both ** min(usable, trusted) - 1)
    return Extrapolation(order, (fine - middle) / (last**usable - 1), at_most)
