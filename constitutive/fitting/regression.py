"""Linear regression with normal scatter, in which some responses are only known to be exceeded."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from constitutive.errors import ModelError
from constitutive.fitting.uncertainty import Floats

CONFIDENCE = 0.95
NO_SCATTER = 1e-10  # below this, residuals are round-off

Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]
Columns = dict[str, Floats]


class UndeterminedError(ModelError):
    """The tests cannot determine a law. The message says why."""


@dataclass(frozen=True)
class Regression:
    columns: Columns
    response: Floats
    censored: Flags
    tests: Indices  # the test of each row, which pairs the rows of different regressions
    values: Floats
    covariance: Floats  # zero if there is no freedom
    scatter: float  # the standard deviation of one response
    freedom: int
    log_likelihood: float

    @property
    def parameters(self) -> dict[str, float]:
        return dict(zip(self.columns, self.values.tolist(), strict=True))

    @property
    def design(self) -> Floats:
        return np.column_stack(list(self.columns.values()))

    @property
    def residuals(self) -> Floats:
        return self.response - self.design @ self.values

    @property
    def scatter_factor(self) -> float | None:
        """For a logarithmic response: 95 % of tests lie within this factor of the median."""
        return math.exp(min(special.ndtri(0.975) * self.scatter, 700.0)) if self.freedom > 0 else None

    def half_width(self, terms: Mapping[str, ArrayLike], scatter: bool = False) -> Floats:
        """Of the confidence interval of Σ term × parameter, or with `scatter` of the prediction interval."""
        weights = np.stack(np.broadcast_arrays(*(terms.get(name, 0.0) for name in self.columns)), axis=-1)
        variance = np.einsum("...i,ij,...j", weights, self.covariance, weights) + scatter * self.scatter**2
        return student(self.freedom) * np.sqrt(np.maximum(variance, 0.0))


def bounded_exp(logarithms: ArrayLike) -> Floats:
    """A far extrapolation must not overflow."""
    return np.exp(np.clip(logarithms, -300.0, 300.0))


def student(freedom: int) -> float:
    """Half a confidence interval, in standard errors. NaN if there is no freedom."""
    return float(special.stdtrit(freedom, 0.5 + CONFIDENCE / 2.0)) if freedom > 0 else math.nan


def independent(columns: Columns, rows: Flags) -> bool:
    """Whether these rows can tell the columns apart."""
    design = np.column_stack(list(columns.values()))[rows]
    norms = np.linalg.norm(design, axis=0)
    if len(design) < len(columns) or not norms.all():
        return False
    return bool(np.linalg.svd(design / norms, compute_uv=False)[-1] > 1e-3)


def regress(columns: Columns, response: Floats, tests: Indices, censored: Flags | None = None) -> Regression:
    """The maximum-likelihood fit. The rows that are not censored must make the columns `independent`.

    The scatter is corrected for the number of parameters, so that without censoring all is least squares.
    """
    censored = np.zeros(len(response), bool) if censored is None else censored
    design, exact = np.column_stack(list(columns.values())), ~censored
    count = int(exact.sum())
    inverse = np.linalg.pinv(design[exact])
    values = inverse @ response[exact]
    residuals = response - design @ values
    scatter = math.sqrt(
        np.mean(np.where(exact, residuals, np.maximum(residuals, 0.0)) ** 2) * len(exact) / count
    )
    if censored.any() and scatter > NO_SCATTER:
        change, covariance, ratio, log_likelihood = _most_likely(design, residuals / scatter, censored)
        values, covariance = values + scatter * change, scatter**2 * covariance
        log_likelihood -= count * math.log(scatter)
        scatter *= ratio
    else:
        covariance = scatter**2 * inverse @ inverse.T
        log_likelihood = -count * (0.5 + math.log(max(scatter, NO_SCATTER)))
    freedom = count - len(columns)
    correction = count / freedom if freedom > 0 else 0.0
    scatter *= math.sqrt(correction)
    return Regression(
        columns, response, censored, tests, values, correction * covariance, scatter, freedom, log_likelihood
    )


def _most_likely(design: Floats, response: Floats, censored: Flags) -> tuple[Floats, Floats, float, float]:
    """Newton's method in (values, 1)/scatter, in which the log-likelihood is concave."""
    rows, count = np.column_stack([-design, response]), int((~censored).sum())

    def likelihood(point: Floats) -> float:
        if point[-1] <= 0.0:
            return -math.inf
        z = rows @ point
        return count * math.log(point[-1]) + np.where(censored, special.log_ndtr(-z), -0.5 * z * z).sum()

    point = np.append(np.zeros(design.shape[1]), 1.0)
    for _ in range(200):
        z = rows @ point
        hazard = math.sqrt(2.0 / math.pi) / special.erfcx(z / math.sqrt(2.0))
        gradient = -rows.T @ np.where(censored, hazard, z)
        information = rows.T * np.where(censored, hazard * (hazard - z), 1.0) @ rows
        gradient[-1] += count / point[-1]
        information[-1, -1] += count / point[-1] ** 2
        step = np.linalg.solve(information, gradient)
        if gradient @ step < 1e-14 * count:
            break
        before = likelihood(point)
        while likelihood(point + step) < before - 1e-10 * count:
            step *= 0.5
        point += step
    else:
        raise UndeterminedError("the interrupted tests leave the scatter undetermined; add ruptured tests")
    values = point[:-1] / point[-1]
    jacobian = np.column_stack([np.eye(len(values)), -values]) / point[-1]
    return values, jacobian @ np.linalg.solve(information, jacobian.T), 1.0 / point[-1], likelihood(point)


def chance_of_gain(simple: Regression, richer: Regression) -> float:
    """How often scatter alone would improve the fit as much. Without censoring this is the F-test."""
    added, count = simple.freedom - richer.freedom, int((~simple.censored).sum())
    if added < 1 or richer.freedom < 1:
        return 1.0
    gain = math.expm1(max(2.0 * (richer.log_likelihood - simple.log_likelihood) / count, 0.0))
    return float(special.fdtrc(added, richer.freedom, gain * richer.freedom / added))


def bends_away(fit: Regression, candidates: list[Floats]) -> bool:
    """Whether the residuals clearly follow some of these further terms, by more than a trifle."""
    columns = dict(fit.columns)
    for number, candidate in enumerate(candidates):
        if independent(columns | {f"further{number}": candidate}, ~fit.censored):
            columns[f"further{number}"] = candidate
    richer = regress(columns, fit.response, fit.tests, fit.censored)
    return chance_of_gain(fit, richer) < 0.01 and fit.scatter**2 - richer.scatter**2 > 0.02**2
