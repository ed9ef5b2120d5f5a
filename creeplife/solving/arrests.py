"""The events that look like a rupture and are not: a crack that arrests, and a load path that is lost."""

from typing import Any

import numpy as np

from fem.assembly import Assembly
from fem.rigid import pieces
from meshes.mesh import Floats

# A crack that grows steadily rests between one point and the next too, but about as long as it has run.
LONG_REST = 10.0  # times the burst of failures before it
LEAST_REST = 0.05  # of the time so far


def arrests(assembly: Assembly, failure_times: Floats, end: float) -> dict[str, Any]:
    """The summary's `events`, if any: a burst of failures, of a whole cell at least, and then a rest."""
    times, events, began = np.unique(failure_times[np.isfinite(failure_times)]).tolist(), [], None
    for time, following in zip(times, [*times[1:], end], strict=False):
        began = time if began is None else began
        if following - time <= max(LONG_REST * (time - began), LEAST_REST * time):
            continue
        before, after = failure_times < began, failure_times <= time
        if (assembly.cell_means(after) == 1).sum() > (assembly.cell_means(before) == 1).sum():
            code = "load-path-lost" if _paths(assembly, after) != _paths(assembly, before) else "arrest"
            place = assembly.positions()[np.flatnonzero(failure_times == began)[0]]
            events.append({"code": code, "time": time, "position": place.tolist(), "held_until": following})
            began = None
    return {"events": events} if events else {}


def _paths(assembly: Assembly, failed: np.ndarray) -> tuple[int, int]:
    """How many materials, and how many separate pieces of them, are still sound."""
    sound = assembly.cell_means(failed) == 0
    cells = [patch.cells.nodes[sound[patch.indices]] for patch in assembly.patches]
    labels = pieces(len(assembly.body.mesh.points), cells)
    parts = {patch.part for patch, nodes in zip(assembly.patches, cells, strict=True) if len(nodes)}
    return len(parts), len(np.unique(np.concatenate([labels[nodes[:, 0]] for nodes in cells])))


def sentence(event: dict[str, Any], when: str) -> str:
    if event["code"] == "arrest":
        return f"A crack ran and arrested at {when}."
    return f"One load path was lost at {when}, and another held."
