"""Finding a life that is sensitive to imperfection, as that of a ring which softens all round is.

A stable part is no weaker with some of its cells worn than with all of them so. An unstable one is,
because the difference grows. An irregular mesh seeds the same growth, and no refining removes it.
"""

from dataclasses import replace

import numpy as np

from cases.case import Case
from creeplife.solving.cautions.caution import Caution, doubtful
from creeplife.solving.fe import MeshRun
from fem.model import Model
from meshes.mesh import Floats

FLAW = 0.1  # of a life, used before the start: much less would be lost among a coarse mesh's own flaws
LEAST_LOSS = 0.07  # notches and holes lost up to 5 %, and rings 10 % or more
MOST_UNKNOWNS = 20_000  # in the last mesh, for it to be the one that is run again; or else the first is
# On rings, the mesh's own irregularity had already cost up to 1.4 times what these flaws then did.
ERROR_OVER_LOSS = 1.5


def loss_to_flaws(case: Case, model: Model, first_failure: float, threads: int) -> float:
    """The share of the first failure's time that uneven flaws cost beyond even ones, or 0 if slight."""

    def loss(flaws: Floats) -> float:
        run = MeshRun(case, replace(model, flaws=flaws), threads)
        run.advance(None, None, pause=True)
        return float(1.0 - run.recorder.first_failure / first_failure)

    count = model.body.mesh.cell_count
    uneven = loss(np.where(np.random.default_rng(0).random(count) < 0.5, FLAW, 0.0))
    excess = uneven - loss(np.full(count, FLAW)) if uneven > FLAW else 0.0
    return excess if excess > LEAST_LOSS else 0.0


def warning(loss: float) -> Caution:
    return doubtful(
        "imperfection",
        f"The life is sensitive to imperfection: flaws of {FLAW:.0%} of a life in half the cells took "
        f"{loss:.0%} more off it than the same flaws in all. The part is unstable as it softens, and any "
        "irregular mesh seeds that, so the stated error is widened. A perfect ring, as an axisymmetric model "
        "is, gives the optimistic answer. Model the part's real ovality or uneven wall.",
    )
