"""Choosing which steps' fields to keep, without knowing how long the run will be."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

MOST_FRAMES = 36
FEWEST_FRAMES = 5
FRAME_BYTES = 250e6  # for all of them


class Moment(NamedTuple):
    """Where a step stands in its run."""

    time: float
    step: float
    peak_damage: float
    failed_points: float
    damage_rate: float = 0.0  # of the peak, in a run that jumps cycles


def frame_limit(bytes_each: float) -> int:
    return int(np.clip(FRAME_BYTES // bytes_each, FEWEST_FRAMES, MOST_FRAMES))


def thin(frames: list[Any], limit: int, asked_for: Collection[float]) -> None:
    """Drop a frame if more than `limit` were not asked for. Each frame has a `moment`."""
    if len(frames) > limit:
        wanted = [frame.moment.time in asked_for for frame in frames]
        if len(frames) - sum(wanted) > limit:
            del frames[_least_needed([frame.moment for frame in frames], wanted)]


def _least_needed(moments: list[Moment], asked_for: list[bool]) -> int:
    """The frame whose loss leaves the smallest gap. The first and the last always stay.

    Frames follow the clock, the quick early redistribution, and the crack's growth alike. Where cycles are
    jumped, of two frames close in time the one that does more harm is kept, not the one at rest.
    """
    time, step, damage, failed, harm = np.array(moments).T
    weighted = ((time, 1.0), (step, 0.3), (damage, 0.3), (failed, 1.0))
    distance = np.sum([weight * values / (np.ptp(values) or 1.0) for values, weight in weighted], axis=0)
    gaps = distance[2:] - distance[:-2] + 10.0 * np.array(asked_for[1:-1])
    gaps[(failed[1:-1] > 0) & (failed[:-2] == 0)] += 20.0  # the first failure
    least = 1 + int(gaps.argmin())
    is_close = np.abs(time - time[least]) < 0.01 * np.ptp(time)
    spare = np.flatnonzero(is_close & np.r_[False, gaps < 10.0, False] & (harm < harm[least]))
    return int(spare[harm[spare].argmin()]) if spare.size else least
