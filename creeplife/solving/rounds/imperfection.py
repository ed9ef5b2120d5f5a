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
LEAST_LOSS = 0.08  # notches and holes lose up to 7 %, and rings 10 % or more
PATTERNS = 2  # of flaws, which must all cost that: one may weaken a hot spot by chance
MOST_UNKNOWNS = 20_000  # in the last mesh, for it to be the one that is run again; or else the first is
# On rings, the mesh's own irregularity had already cost up to 1.4 times what these flaws then did.
ERROR_OVER_LOSS = 1.5


def loss_to_flaws(case: Case, model: Model, first_failure: float, threads: int) -> float:
    """The share of the first failure's time that uneven flaws cost beyond even ones, or 0 if slight."""

    def loss(flaws: Floats) -> float:
        run = MeshRun(case, replace(model, flaws=flaws), threads)
        run.advance(None, None, pause=True)
        return float(1.0 - run.recorder.first_failure / first_failure)

    count, draw, even, least = model.body.mesh.cell_count, np.random.default_rng(0), None, 1.0
    for _ in range(PATTERNS):
        uneven = loss(np.where(draw.random(count) < 0.5, FLAW, 0.0))
        if uneven <= FLAW:  # which is about what even flaws cost
            return 0.0
        even = loss(np.full(count, FLAW)) if even is None else even
        if (least := min(least, uneven - even)) <= LEAST_LOSS:
            return 0.0
    return least


def warning(loss: float) -> Caution:
    return doubtful(
        "imperfection",
        f"The life is sensitive to imperfection: flaws of {FLAW:.0%} of a life in half the cells took "
        f"{loss:.0%} more off it than the same flaws in all. The part is unstable as it softens, and any "
        "irregular mesh seeds that, so the stated error is widened. A perfect ring, as an axisymmetric model "
        "is, gives the optimistic answer. Model the part's real ovality or uneven wall.",
    )
