"""The Anderson-Darling test of a fitted generalized Pareto tail.

With both parameters estimated, the statistic tends to a weighted sum of chi-squared variables.
The weights are the eigenvalues of the covariance of the empirical process, less the part that
the fit absorbs, and depend on the shape alone. They are computed here, so no table is needed.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from scorerisk.quant.arrays import Floats
from scorerisk.quant.tail.peaks import Tail

_NODES = 120


@dataclass(frozen=True)
class Goodness:
    anderson_darling: float
    p_value: float
    ks_distance: float


def goodness_of_fit(tail: Tail) -> Goodness:
    count = len(tail.excesses)
    # A fit on the bound ends at the largest excess, whose survival of 0 would decide the test.
    least = -np.log(2 * count) if tail.fit.at_bound else -700
    log_survival = np.clip(tail.fit.pareto.log_survival(tail.excesses), least, -1e-300)
    cdf = -np.expm1(log_survival)
    middle = (np.arange(count) + 0.5) / count
    statistic = float(-count - 2 * (middle @ np.log(cdf) + (1 - middle) @ log_survival))
    distance = float(np.abs(cdf - middle).max() + 0.5 / count)
    return Goodness(statistic, anderson_darling_p(statistic, tail.fit.pareto.shape), distance)


def anderson_darling_p(statistic: float, shape: float) -> float:
    """Imhof's inversion of the limit law, to about 0.001. Shapes count from -0.5 to 2."""
    if statistic > 12:
        return 0.0
    frequency, phase, envelope = _spectrum(round(float(np.clip(shape, -0.5, 2)), 2))
    return float(np.clip(0.5 + envelope @ np.sin(phase - statistic * frequency / 2), 0, 1))


@cache
def _spectrum(shape: float) -> tuple[Floats, Floats, Floats]:
    spacing = 0.25
    frequency = np.arange(spacing / 2, 400, spacing)
    weights = _eigenvalues(shape)
    products = np.outer(frequency, weights[-30:])
    # The many small eigenvalues add little but their mean.
    phase = (np.arctan(products).sum(axis=1) + frequency * weights[:-30].sum()) / 2
    envelope = np.exp(-np.log1p(products**2).sum(axis=1) / 4) * spacing / (np.pi * frequency)
    return frequency, phase, envelope


def _eigenvalues(shape: float) -> Floats:
    angle = (np.arange(_NODES) + 0.5) * np.pi / _NODES
    cdf = (1 - np.cos(angle)) / 2  # nodes crowd towards both ends, where the test looks hardest
    depth = -np.log1p(-cdf)
    shape = shape or 1e-5
    fall = -np.expm1(-shape * depth) / shape
    derivatives = (1 - cdf) * np.array([(depth - fall) / shape, fall])  # by shape and log scale
    estimator_covariance = (1 + shape) * np.array([[1 + shape, -1], [-1, 2]])
    bridge = np.minimum.outer(cdf, cdf) - np.outer(cdf, cdf)
    covariance = bridge - derivatives.T @ estimator_covariance @ derivatives
    root = np.sqrt(np.sin(angle) / 2 * np.pi / _NODES / (cdf * (1 - cdf)))
    return np.asarray(np.linalg.eigvalsh(covariance * np.outer(root, root)), np.float64)
