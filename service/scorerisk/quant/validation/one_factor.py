"""Defaults that move together, through one normal factor that all loans share (Vasicek)."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import betainc, betaincinv, ndtr, ndtri, owens_t

from scorerisk.quant.arrays import Floats, sums_by

_FACTORS = np.linspace(-9, 9, 37)
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(8)
_STEP_SHARES = ndtr(np.linspace(-7, 7, 15))
_MOST_PDS = 200
_CORRELATIONS = np.geomspace(1e-6, 0.5, 20)


def conditional_pds(pds: Floats, correlation: float, factor: Floats | float) -> Floats:
    """A factor above 0 is a bad year."""
    shifted = ndtri(pds) + math.sqrt(correlation) * factor
    return np.asarray(ndtr(shifted / math.sqrt(1 - correlation)))


@dataclass(frozen=True)
class Mix:
    """A book as a few PDs, each with its share of the loans."""

    pds: Floats
    shares: Floats

    @classmethod
    def single(cls, pd: float) -> "Mix":
        return cls(np.array([pd]), np.ones(1))

    @classmethod
    def of(cls, pds: Floats, weight: Floats | None = None) -> "Mix":
        """Neighbours are pooled, which loses least if `pds` come in order."""
        size = min(len(pds), _MOST_PDS)
        pools = np.arange(len(pds)) * size // len(pds)
        if weight is None:
            weight = np.ones(len(pds))
        else:  # tied PDs of unlike weights must be pooled alike in any order of the rows
            order = np.lexsort((weight, pds))
            pds, weight = pds[order], weight[order]
        loans = sums_by(pools, weight, size)
        return cls(np.minimum(sums_by(pools, weight * pds, size) / loans, 1), loans / loans.sum())

    def rates(self, correlation: float, factors: Floats) -> Floats:
        """The book's default rate at each factor."""
        rates = conditional_pds(self.pds, correlation, factors[:, None]) @ self.shares
        return np.asarray(np.minimum(rates, 1))

    def factor_at(self, correlation: float, rate: float) -> float:
        """The one that gives this default rate, as nearly as a factor can."""
        fine = np.linspace(_FACTORS[0], _FACTORS[-1], 361)
        return float(np.interp(rate, self.rates(correlation, fine), fine))

    def chance_of(self, defaults: float, loans: float, correlation: float) -> float:
        """Of at least this many defaults. Neither count need be whole."""
        a, b = defaults, loans - defaults + 1
        if a <= 0 or b <= 0:
            return float(a <= 0)
        if not correlation:
            return float(betainc(a, b, min(float(self.pds @ self.shares), 1.0)))
        # With many loans the integrand is nearly a step, so panels also end all along that step.
        fine = _FACTORS if len(self.pds) == 1 else np.linspace(-9, 9, 145)
        probits = ndtri(np.clip(self.rates(correlation, fine), 1e-300, 1 - 1e-16))
        step = np.interp(ndtri(betaincinv(a, b, _STEP_SHARES)), probits, fine)
        ends = np.union1d(_FACTORS, step)
        half = np.diff(ends)[:, None] / 2
        factors = (ends[:-1, None] + half * (_NODES + 1)).ravel()
        weights = (half * _NODE_WEIGHTS).ravel() * np.exp(-(factors**2) / 2)
        return float(weights @ betainc(a, b, self.rates(correlation, factors)) / weights.sum())

    def chance_of_at_most(self, defaults: float, loans: float, correlation: float) -> float:
        return max(1 - self.chance_of(defaults + 1, loans, correlation), 0)

    def explaining_correlation(self, defaults: float, loans: float, p_value: float) -> float | None:
        """The least under which so many defaults, or so few, have this p-value. At most 0.5."""
        is_high = defaults > loans * (self.pds @ self.shares)
        chance = self.chance_of if is_high else self.chance_of_at_most

        def excess(correlation: float) -> float:
            return chance(defaults, loans, correlation) - p_value

        low = 0.0
        if excess(low) >= 0:
            return 0.0
        for high in _CORRELATIONS:
            if excess(high) >= 0:
                return float(brentq(excess, low, high, rtol=1e-4))
            low = high
        return None


def upper_pd(defaults: float, loans: float, correlation: float, confidence: float) -> float:
    """The highest PD under which so few defaults still have a chance of 1 - `confidence`."""
    if defaults >= loans:
        return 1.0
    if not correlation:
        return float(betaincinv(defaults + 1, loans - defaults, confidence))

    def excess(probit: float) -> float:
        mix = Mix.single(float(ndtr(probit)))
        return mix.chance_of(defaults + 1, loans, correlation) - confidence

    return 1.0 if excess(8) < 0 else float(ndtr(brentq(excess, -12, 8, xtol=1e-10)))


def most_prudent_pds(
    defaults: Floats, loans: Floats, correlation: float, confidence: float
) -> list[float]:
    """Pluto and Tasche's bounds for grades from the best on, each pooled with all worse ones."""
    pooled = (np.cumsum(each[::-1])[::-1] for each in (defaults, loans))
    return [upper_pd(bad, size, correlation, confidence) for bad, size in zip(*pooled, strict=True)]


def rate_covariance(pd: float, correlations: Floats | float) -> Floats:
    """Between the default rates of two endless books, whose assets are correlated like this."""
    slope = np.sqrt((1 - np.asarray(correlations)) / (1 + np.asarray(correlations)))
    return np.asarray(np.maximum(pd - 2 * owens_t(ndtri(pd), slope) - pd**2, 0))


def mean_rate_variance(
    pd: float, correlation: float, periods: int, persistence: float, loans: float = math.inf
) -> float:
    """Of the mean default rate over some periods, with so many `loans` in each."""
    lags, own = np.arange(1, periods), float(rate_covariance(pd, correlation))
    across = (periods - lags) @ rate_covariance(pd, correlation * persistence**lags)
    return float(periods * (own + (pd - pd**2 - own) / loans) + 2 * across) / periods**2


def correlation_over(pd: float, correlation: float, periods: int, persistence: float) -> float:
    """That under which one period's rate varies as little as the mean over these periods."""
    pd = min(max(pd, 1e-6), 1 - 1e-6)
    target = mean_rate_variance(pd, correlation, periods, persistence)
    if periods == 1 or not rate_covariance(pd, 0) < target < rate_covariance(pd, correlation):
        return correlation
    return float(brentq(lambda each: float(rate_covariance(pd, each)) - target, 0, correlation))
