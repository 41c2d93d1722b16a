"""How high the long-run default rate may be, given the default rates of a few periods."""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri, stdtrit

from scorerisk.quant.arrays import Floats
from scorerisk.quant.validation.one_factor import correlation_over, upper_pd

PERSISTENCES = np.append(np.arange(10) / 10, 0.95)

_SIZES = (np.arange(150) + 0.5) / 100
_USUAL_SIZE = 0.3
"""The scale of the half-normal prior on the probits' spread. It is an asset correlation of 0.08."""


def standard_error(rates: Floats) -> float:
    return float(rates.std(ddof=1) / math.sqrt(len(rates)))


def autocorrelation(rates: Floats) -> float:
    gaps = rates - rates.mean()
    return float(gaps[1:] @ gaps[:-1] / (gaps @ gaps)) if gaps.any() else 0.0


def empirical_bound(rates: Floats, confidence: float) -> float:
    """The mean, plus Student's quantile times its standard error."""
    return min(float(rates.mean() + stdtrit(len(rates) - 1, confidence) * standard_error(rates)), 1)


def cycle_bound(
    defaults: Floats, loans: Floats, confidence: float, persistences: Floats
) -> tuple[float, float]:
    """For rates that are skewed or run in cycles. Also the persistence that they point to.

    Each period's probit is a level, plus an AR(1) factor, plus its sampling error. The long-run
    rate is Φ(level / √(1 + the factor's variance)). This is its quantile over all sizes and
    `persistences` of the factor, each weighted by how well it explains the periods.
    """
    rates = (defaults + 0.5) / (loans + 1)
    probits = ndtri(rates)
    errors = np.sqrt(2 * math.pi * rates * (1 - rates) / loans) * np.exp(probits**2 / 2)
    lags = np.abs(np.subtract.outer(*[np.arange(len(rates))] * 2))
    found = []
    for persistence in persistences:
        values, vectors = np.linalg.eigh(persistence**lags / np.outer(errors, errors))
        ones, seen = (1 / errors) @ vectors, (probits / errors) @ vectors
        shrink = 1 / (1 + _SIZES[:, None] ** 2 * np.maximum(values, 0))
        precision = shrink @ ones**2
        level = shrink @ (ones * seen) / precision
        misfit = (shrink * (seen - level[:, None] * ones) ** 2).sum(axis=1)
        fit = (np.log(shrink).sum(axis=1) - np.log(precision) - misfit) / 2
        found.append((fit - (_SIZES / _USUAL_SIZE) ** 2 / 2, level, precision))
    fits, levels, precisions = np.moveaxis(np.array(found), 1, 0)
    weights = np.exp(fits - fits.max())
    weights /= weights.sum()

    def excess(probit: float) -> float:
        below = ndtr((probit * np.sqrt(1 + _SIZES**2) - levels) * np.sqrt(precisions))
        return float((weights * below).sum()) - confidence

    return float(ndtr(brentq(excess, -40, 40))), float(weights.sum(axis=1) @ persistences)


def one_factor_bound(
    rate: float,
    pooled: float,
    periods: int,
    correlation: float,
    persistence: float,
    confidence: float,
) -> tuple[float, float]:
    """The bound, and the correlation of one period that is as uncertain as these together.

    `pooled` is how many loans all the periods are worth.
    """
    bound = max(rate, 1e-4)
    for _ in range(1 if periods == 1 else 2):  # that correlation hardly depends on the PD
        overall = correlation_over(bound, correlation, periods, persistence)
        bound = upper_pd(rate * pooled, pooled, overall, confidence)
    return bound, overall
