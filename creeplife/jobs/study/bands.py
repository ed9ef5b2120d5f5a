"""Life quantiles from samples, and the inputs that drive them."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import bdtr

from creeplife.jobs.study.result import Influence, LifeBand, Quantile, Run, Values
from creeplife.jobs.study.sampling import Draw
from meshes.mesh import Floats

PROBABILITIES = (0.05, 0.1, 0.5, 0.9, 0.95)
TAIL = 0.025  # on each side of a confidence interval
SPARE_SAMPLES = 5  # beyond the regression's unknowns
WELL_EXPLAINED = 0.8


def life_band(held: Values, runs: Sequence[Run], draws: Sequence[Draw]) -> tuple[LifeBand, list[str]]:
    """Also gives the warnings. A run without a life counts as one that outlives the time it reached."""
    least = np.sort([run.time for run in runs])
    most = np.sort([math.inf if run.life is None else run.life for run in runs])
    quantiles = {probability: quantile(least, most, probability) for probability in PROBABILITIES}
    known = [(run.life, draw) for run, draw in zip(runs, draws, strict=True) if run.life]
    ranked = influences(np.array([life for life, _ in known]), [draw for _, draw in known])
    warnings = []
    if lifeless := int(np.isinf(most).sum()):
        warnings.append(
            f"{lifeless} of {len(runs)} samples have no life. Each counts as outliving the time it reached, "
            "so a quantile that depends on them is given as a range."
            + " The inputs are ranked from the others alone, which may understate them."
            * bool(ranked)
        )
    if quantiles[PROBABILITIES[0]].confidence[0] is None and known:
        needed = math.ceil(math.log(TAIL) / math.log(1 - PROBABILITIES[0]))
        if len(runs) < needed:
            warnings.append(
                f"{len(runs)} samples are too few to bound the {100 * PROBABILITIES[0]:g} % life from below; "
                f"that takes {needed}."
            )
    if ranked and (explained := sum(influence.share for influence in ranked)) < WELL_EXPLAINED:
        warnings.append(
            f"A straight line in the inputs explains only {explained:.0%} of the scatter of ln life, "
            "so their ranking is rough."
        )
    return LifeBand(held, tuple(runs), quantiles, ranked), warnings


def quantile(least: Floats, most: Floats, probability: float) -> Quantile:
    """From the sorted lower and upper bounds of the samples' lives."""
    count = len(least)
    low, high = _between_ranks(least, probability), _between_ranks(most, probability)
    # The number of samples under the true quantile is binomial, whatever the distribution of lives.
    cumulative = bdtr(np.arange(count), count, probability)
    below, above = int((cumulative <= TAIL).sum()) - 1, int((cumulative < 1 - TAIL).sum())
    confidence = (
        float(least[below]) if below >= 0 else None,
        _finite(most[above]) if above < count else None,
    )
    return Quantile(probability, low if low == high else None, (low, _finite(high)), confidence)


def _between_ranks(lives: Floats, probability: float) -> float:
    """The median-unbiased sample quantile. NumPy's gives NaN beside an infinite life."""
    rank = min(max((len(lives) + 1 / 3) * probability - 2 / 3, 0.0), len(lives) - 1.0)
    before, after = float(lives[math.floor(rank)]), float(lives[math.ceil(rank)])
    return after if math.isinf(after) else before + (rank % 1) * (after - before)


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def influences(lives: Floats, draws: Sequence[Draw]) -> tuple[Influence, ...]:
    """Regress ln life on the inputs, and share out the explained variance. Too few samples give none."""
    if len(lives) <= SPARE_SAMPLES or np.ptp(lives) <= 1e-12 * lives.max():
        return ()
    columns = {name: np.array([[draw.scores[name]] for draw in draws]) for name in draws[0].scores}
    columns |= {
        name: _independent(np.array([draw.constants[name] for draw in draws])) for name in draws[0].constants
    }
    matrix, logs = np.hstack(list(columns.values())), np.log(lives) - np.log(lives).mean()
    freedom = len(lives) - 1 - matrix.shape[1]
    if freedom < SPARE_SAMPLES:
        return ()
    matrix -= matrix.mean(axis=0)
    slopes = np.linalg.lstsq(matrix, logs)[0]
    explained = max(1 - ((logs - matrix @ slopes) ** 2).sum() / freedom / logs.var(ddof=1), 0.0)
    ends = np.cumsum([column.shape[1] for column in columns.values()])
    its_slopes = dict(zip(columns, np.split(slopes, ends[:-1]), strict=True))
    # Every column has unit variance, and the inputs are independent.
    total = float(slopes @ slopes) or 1.0
    found = [
        Influence(
            name,
            float(explained * (slope @ slope) / total),
            math.exp(slope[0]) if name in draws[0].scores else None,
        )
        for name, slope in its_slopes.items()
    ]
    return tuple(sorted(found, key=lambda influence: -influence.share))


def _independent(constants: Floats) -> Floats:
    """Uncorrelated columns of unit variance that span correlated constants."""
    moving = constants[:, np.ptp(constants, axis=0) > 1e-9 * np.abs(constants).max(axis=0)]
    if not moving.size:
        return moving
    basis, sizes, _ = np.linalg.svd((moving - moving.mean(axis=0)) / moving.std(axis=0), full_matrices=False)
    return basis[:, sizes > 1e-7 * sizes[0]] * math.sqrt(len(constants) - 1)
