"""Joins the regressions' errors, and carries them over to the constants of the laws."""

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from constitutive.fitting.constants import LARGEST_P, Basis, law_tables
from constitutive.fitting.regression import Indices, Regression, student
from constitutive.fitting.uncertainty import Floats, Uncertainty, group_of, matrix_root, split_covariance

MIN_SHARED_TESTS = 5  # for a correlation between two regressions
LOGARITHMIC = ("a", "b", "omega")
LIMITS = {"alpha": (0.0, 1.0), "p": (0.0, LARGEST_P), "q": (0.0, math.inf)}


@dataclass(frozen=True)
class FittedValue:
    """A value and its 95 % confidence interval, which is None if there are no tests to spare."""

    value: float
    low: float | None = None
    high: float | None = None


def estimate(value: float, half_width: float, logarithmic: bool = False) -> FittedValue:
    ends = [value] if math.isnan(half_width) else [value, value - half_width, value + half_width]
    return FittedValue(*(math.exp(min(end, 700.0)) if logarithmic else float(end) for end in ends))


def join(regressions: dict[str, Regression], creep_by_n: Floats | None) -> Uncertainty:
    """A specimen that creeps fast also breaks early, so regressions on the same tests err together.

    `creep_by_n` is the derivative of the creep parameters by the n that they were fitted with.
    """
    fits = list(regressions.values())
    names = [name for fit in fits for name in fit.columns]
    between = _residual_correlation(fits)
    # Each test's unit error moves each parameter by this much.
    influences = []
    for fit in fits:
        left, _, right = np.linalg.svd(fit.design[~fit.censored], full_matrices=False)
        influence = np.zeros((len(fit.values), 1 + max(int(other.tests.max()) for other in fits)))
        influence[:, fit.tests[~fit.censored]] = matrix_root(fit.covariance) @ (left @ right).T
        influences.append(influence)
    stacked = np.vstack(influences)
    owner = np.repeat(np.arange(len(fits)), [len(fit.values) for fit in fits])
    covariance = stacked @ stacked.T * between[np.ix_(owner, owner)]
    if creep_by_n is not None and "n" in names:
        transform = np.eye(len(names))
        transform[[group_of(name) == "creep" for name in names], names.index("n")] = creep_by_n
        covariance = transform @ covariance @ transform.T
    groups = list(regressions)
    scattered = [groups.index(group) for group in ("life", "creep") if group in groups]
    return Uncertainty(
        names,
        np.concatenate([fit.values for fit in fits]),
        *split_covariance(covariance),
        freedom={group: fit.freedom for group, fit in regressions.items()},
        scatter={groups[index]: float(fits[index].scatter) for index in scattered},
        scatter_correlation=float(between[*scattered]) if len(scattered) == 2 else 0.0,
    )


def _residual_correlation(fits: list[Regression]) -> Floats:
    matrix = np.eye(len(fits))
    for (i, first), (j, second) in combinations(enumerate(fits), 2):
        _, rows, other_rows = np.intersect1d(
            first.tests[~first.censored], second.tests[~second.censored], return_indices=True
        )
        ours, theirs = first.residuals[~first.censored][rows], second.residuals[~second.censored][other_rows]
        if len(rows) >= MIN_SHARED_TESTS and min(ours.std(), theirs.std()) > 1e-9:
            matrix[i, j] = matrix[j, i] = np.corrcoef(ours, theirs)[0, 1]
    root = matrix_root(matrix)  # pairs that share different tests need not make a valid matrix
    return split_covariance(root @ root)[1]


def constant_estimates(
    joint: Uncertainty, basis: Basis, names: list[str]
) -> tuple[dict[str, FittedValue], Floats]:
    """The intervals of constants such as "damage.k", and their correlation; a, b and omega count by logs."""

    def constants(values: Floats) -> Floats:
        laws = law_tables(dict(zip(joint.names, values.tolist(), strict=True)), basis)
        pairs = [(key, laws[table][key]) for table, key in (name.split(".") for name in names)]
        return np.array([math.log(value) if key in LOGARITHMIC else value for key, value in pairs])

    best = constants(joint.values)
    # Each step is toward 0.5, so that an α on one of its bounds stays within them.
    steps = np.diag(np.where(joint.values > 0.5, -1e-6, 1e-6))
    jacobian = np.column_stack([(constants(joint.values + step) - best) / step.sum() for step in steps])
    scaled = jacobian * joint.errors
    errors, correlation = split_covariance(scaled @ joint.correlation @ scaled.T)
    freedom = np.array([joint.freedom[group_of(name)] for name in joint.names])
    estimates = {}
    for name, value, error, slopes, shares in zip(names, best, errors, jacobian, scaled**2, strict=True):
        key = name.partition(".")[2]
        found = estimate(value, student(_freedom(freedom, slopes, shares)) * error, key in LOGARITHMIC)
        if key in LIMITS and found.low is not None and found.high is not None:
            found = FittedValue(found.value, max(found.low, LIMITS[key][0]), min(found.high, LIMITS[key][1]))
        # At its limit p no longer moves with the tests, which says nothing of its error.
        estimates[name] = FittedValue(found.value) if key == "p" and value > basis.largest_p - 1e-6 else found
    return estimates, correlation


def _freedom(freedom: Indices, slopes: Floats, shares: Floats) -> int:
    """The least freedom among the regressions that a constant's error comes from."""
    matters = (shares > 0.01 * shares.sum()) | ((freedom < 1) & (slopes != 0.0))
    return int(freedom[matters].min() if matters.any() else freedom.max())
