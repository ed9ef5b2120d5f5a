"""The events that look like a rupture and are not: a crack runs, or a member breaks, and the rest holds."""

from typing import Any

import numpy as np

from fem.assembly import Assembly
from meshes.mesh import Floats

BURST, REST = 0.02, 0.2  # of the time so far: the spans before and after, whose failures are compared


def arrests(assembly: Assembly, failure_times: Floats, end: float) -> dict[str, Any]:
    """The summary's `events`, if any."""
    order = np.argsort(failure_times, kind="stable")
    times, in_a_cell = failure_times[order], len(order) / assembly.body.mesh.cell_count
    moments = np.unique(times[times * (1 + REST) < end])
    first, last = np.searchsorted(times, (1 - BURST) * moments), np.searchsorted(times, moments, "right")
    ran, later = last - first, np.searchsorted(times, (1 + REST) * moments, "right") - last
    # A crack that grows steadily also rests between its points, but not for as long as the part has lived.
    rests_long = np.minimum(np.r_[times, np.inf][last], end) > 2 * moments
    candidates, chosen = np.flatnonzero(rests_long | ((ran >= in_a_cell) & (ran > 2 * later))), list[int]()
    for i in candidates[np.argsort((later - ran)[candidates], kind="stable")]:  # the clearest first
        if all(max(moments[[i, j]]) > (1 + REST) * min(moments[[i, j]]) for j in chosen):
            chosen.append(i)
    places = assembly.positions()[order[first[chosen]]].tolist()
    events = [
        {"code": "arrest", "time": float(moments[i]), "position": place, "points": int(ran[i])}
        for i, place in sorted(zip(chosen, places, strict=True))
    ]
    return {"events": events} if events else {}


def sentence(when: str) -> str:
    return f"Material failed at {when}, and the rest of the part held."
