"""One AR(1) for all accounts, around a level of each account's own that is shrunk to the rest.

    change = a + b x first value + slope x last value + u + e

The account's effect u and the shock e are normal, and all is fitted by maximum likelihood. The
first value stands for what the account's level did before the panel saw it (Wooldridge, 2005).
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy  # which loads a subpackage on first use

from scorerisk.quant.arrays import Bools, Floats, Ints

_LOG_RATIOS = np.linspace(-12, 8, 21)


@dataclass(frozen=True)
class Shrinkage:
    """By variable."""

    centre: Floats
    coefficients: Floats
    """Rows for a, b and the slope, with values taken from `centre`."""
    ratio: Floats
    """The variance of u over that of e."""
    covariance: Floats
    """Of the shocks."""
    explosive: Bools

    def intercepts(self, count: Ints, means: Floats, first: Floats) -> tuple[Floats, Floats]:
        """The mean and standard deviation of each account's intercept, given its history."""
        width, (constant, start, slope) = len(self.centre), self.coefficients
        prior = constant + start * np.nan_to_num(first - self.centre) - slope * self.centre
        own = means[:, width:] - slope * means[:, :width]
        trust = count[:, None] * self.ratio
        variance = np.diag(self.covariance) * self.ratio / (1 + trust)
        return prior + (own - prior) * trust / (1 + trust), np.sqrt(variance)


def fit_shrinkage(
    count: Ints, means: Floats, scatter: Floats, first: Floats, moves: Bools, cap_roots: bool
) -> Shrinkage:
    """From each account's count, means and scatter of the last values and then the changes."""
    width = first.shape[1]
    centre, ratio, noise = np.zeros((3, width))
    coefficients, explosive = np.zeros((3, width)), np.zeros(width, bool)
    for at in range(width):
        rows, both = np.flatnonzero(moves[:, at] & (count > 0)), np.array([at, width + at])
        if count[rows].sum() < 4:
            continue
        centre[at] = np.average(means[rows, at], weights=count[rows])
        between = np.column_stack(
            [np.ones(len(rows)), first[rows, at], means[rows, at], means[rows, width + at]]
        ) - [0, centre[at], centre[at], 0]
        likelihood = _Likelihood(
            count[rows], between, scatter[np.ix_(rows, both, both)].sum(axis=0)
        )
        found = likelihood.maximum(None)
        explosive[at] = abs(1 + found[0][2]) > 1 + 1e-10
        if explosive[at] and cap_roots:
            found = likelihood.maximum(float(np.clip(found[0][2], -2, 0)))
        coefficients[:, at], ratio[at], noise[at] = found

    residual = np.hstack([-np.diag(coefficients[2]), np.eye(width)])
    within = residual @ scatter.sum(axis=0) @ residual.T
    spread = np.sqrt(np.maximum(np.diag(within), 0))
    correlation = within / np.outer(*[np.where(spread > 0, spread, 1)] * 2)
    np.fill_diagonal(correlation, 1)
    return Shrinkage(centre, coefficients, ratio, correlation * np.outer(noise, noise), explosive)


class _Likelihood:
    """Given the ratio it is least squares, in which an account weighs n / (1 + n x ratio)."""

    def __init__(self, count: Ints, between: Floats, within: Floats) -> None:
        lengths, group, self._accounts = np.unique(count, return_inverse=True, return_counts=True)
        products = (between[:, :, None] * between[:, None, :]).reshape(len(between), -1)
        self._between = np.array([np.bincount(group, each) for each in products.T])
        self._lengths, self._total = lengths.astype(float), float(count.sum())
        self._within = np.zeros((4, 4))
        self._within[2:, 2:] = within

    def _at(self, ratio: float, slope: float | None) -> tuple[float, Floats, float]:
        """Minus twice the log-likelihood, the coefficients, and the variance of a shock."""
        weights = self._lengths / (1 + self._lengths * ratio)
        sums = (self._between * weights).sum(axis=1).reshape(4, 4) + self._within
        size = 3 if slope is None else 2
        line = np.array([0, 0, -(slope or 0), 1.0])
        scale = np.sqrt(np.diag(sums)[:size]) + 1e-150
        gram = sums[:size, :size] / np.outer(scale, scale)
        line[:size] = -np.linalg.lstsq(gram, sums[:size] @ line / scale, 1e-10)[0] / scale
        variance = max(float(line @ sums @ line), 1e-14 * sums[3, 3], 1e-300) / self._total
        spread = float(self._accounts @ np.log1p(self._lengths * ratio))
        return self._total * math.log(variance) + spread, -line[:3], variance

    def maximum(self, slope: float | None) -> tuple[Floats, float, float]:
        """A grid comes first, since a random walk and a quick return can both be maxima."""

        def deviance(log_ratio: float) -> float:
            return self._at(math.exp(log_ratio), slope)[0]

        ratio = 0.0
        if self._lengths.max() > 1:  # one step for each account cannot tell u from e
            best = min(_LOG_RATIOS, key=deviance)
            found = scipy.optimize.minimize_scalar(deviance, bounds=(best - 1, best + 1))
            ratio = math.exp(found.x) if found.fun < self._at(0, slope)[0] else 0.0
        _, coefficients, variance = self._at(ratio, slope)
        return coefficients, ratio, math.sqrt(variance)
