"""The mesh's error, from how the answer has moved over the last three rounds."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from fem.convergence import extrapolate

SLOWEST = 0.8  # a ratio of successive changes; past it they are not dying away
# The changes still to come in a crack's time, over the last. Its tip is singular, so they shrink slowly.
CRACK_TAIL = 3.0
SAFETY = 1.25  # Roache's, for an order that three meshes have shown
SIZES = (2.0, 2.0**0.5, 1.0)  # that three rounds stand for: each aims to halve the error, at second order


class Round(NamedTuple):
    """What a round did not reach is NaN."""

    unknowns: int
    first_failure: float
    life: float
    peak: float  # of the life used, the creep strain or the stress
    roughness: float  # the least error near the failure that this one solution admits
    stiffness: float  # the error that the rest of the mesh adds
    error: float = math.nan

    @property
    def crack_share(self) -> float:
        """The share of the life that comes after the first failure."""
        return 1 - self.first_failure / self.life if self.life else 0.0


def changes(values: Sequence[float]) -> list[float]:
    return [(after - before) / (abs(after) or 1.0) for before, after in pairwise(values)]


def series_error(values: Sequence[float]) -> float:
    """Relative, of the last round. Infinite until there are three."""
    if len(values) < 3 or not all(map(math.isfinite, values[-3:])):
        return math.inf
    return abs(extrapolate(SIZES, values).at_most) / (abs(values[-1]) or 1.0)


def judged(last: Round) -> str:
    """The field of a round whose error is the one that counts."""
    return next(key for key in ("life", "first_failure", "peak") if not math.isnan(getattr(last, key)))


def mesh_error(rounds: Sequence[Round]) -> float:
    """Infinite while it is unknown."""
    last = rounds[-1]
    values = [getattr(entry, judged(last)) for entry in rounds]
    error, crack = series_error(values), last.crack_share
    if math.isfinite(crack) and math.isinf(error):
        # Earlier rounds stopped at the first failure, so the crack's whole share is in doubt.
        error = series_error([entry.first_failure for entry in rounds]) + crack
    elif math.isfinite(crack):
        before, latest = map(abs, changes(values[-3:]))
        still_to_come = CRACK_TAIL * max(latest, 0.5 * before)  # two meshes may agree by chance
        error = max(error, min(crack, still_to_come))
    return max(SAFETY * error, last.roughness) + last.stiffness


def keeps_falling(values: Sequence[float], accuracy: float) -> bool:
    """Whether three falls in a row do not die away. A singular stress never lengthens a life."""
    steps = [math.log(before / after) for before, after in pairwise(values[-4:]) if before > 0 and after > 0]
    return len(steps) == 3 and all(
        before > accuracy and after / before > SLOWEST for before, after in pairwise(steps)
    )
