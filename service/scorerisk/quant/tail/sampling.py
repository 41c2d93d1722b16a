"""Intervals for the VaR and ES of the population that a sample came from.

They rest on the observed losses and not on the fitted tail, whose bias does not shrink as a
portfolio grows.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import bdtr, ndtri, stdtrit

from scorerisk.quant.arrays import Floats, Ints, sums_by
from scorerisk.quant.compute import one_blas_thread, random_stream
from scorerisk.quant.scoring.design import Design, sums_by_group
from scorerisk.quant.tail.intervals import Interval
from scorerisk.quant.tail.loss_curve import Stakes, Weighting
from scorerisk.quant.tail.peaks import LossSample

_GROUPS, _CUTOFFS, _RESAMPLES = 500, 400, 500
_FEWEST_BEYOND = 5


@dataclass(frozen=True)
class Fitted:
    """The logit that gave the PDs, where it was fitted to these same loans."""

    design: Design
    covariance: Floats


@dataclass(frozen=True)
class StandardError:
    """A standard error of the logarithm, and the degrees of freedom of that error."""

    error: float
    degrees_of_freedom: float

    def interval(self, value: float, confidence: float) -> Interval | None:
        reach = float(stdtrit(self.degrees_of_freedom, (1 + confidence) / 2)) * self.error
        if value <= 0 or not reach < 100:
            return None
        return value * math.exp(-reach), value * math.exp(reach)


def pooled_error(values: Floats, errors: Sequence[StandardError]) -> StandardError:
    """Over imputations, by Rubin's rules."""
    between = (1 + 1 / len(values)) * np.log(np.maximum(values, 1e-300)).var(ddof=1)
    within = float(np.mean([each.error**2 for each in errors]))
    own = within**2 * np.mean([1 / each.degrees_of_freedom for each in errors])
    degrees_of_freedom = (within + between) ** 2 / (own + between**2 / (len(values) - 1) + 1e-300)
    return StandardError(math.sqrt(within + between), float(np.clip(degrees_of_freedom, 1, 1e6)))


def curve_errors(
    loans: Stakes, weighting: Weighting, levels: Sequence[float], seed: int, fitted: Fitted | None
) -> list[tuple[StandardError, StandardError]]:
    """Of the observed VaR and ES at each level, as shares of exposure, by a Bayesian bootstrap.

    The loans are dealt into a few hundred groups, and the curve is taken at a few hundred cutoffs.
    A resample then only weighs the groups, and redoes a fit to first order.
    """
    random, rows = random_stream(seed, "sampling intervals"), len(loans.pd)
    count = min(rows, _GROUPS)
    groups = (random.permutation(rows) % count).astype(np.int16)
    cells, is_alone, tied = _cells(loans.pd)
    size = len(tied)
    costs = loans.at_stake * (loans.pd if weighting == "expected" else 1.0)

    def by_group_and_cell(values: Floats) -> Floats:
        return sums_by(groups * np.int64(size) + cells, values, count * size).reshape(count, -1)

    losses = _curve(by_group_and_cell(costs * loans.bad), by_group_and_cell(costs * ~loans.bad))
    total, exposure = losses.sum(axis=0), np.bincount(groups, loans.exposure)
    influence = losses - np.outer(exposure / exposure.sum(), total)
    with one_blas_thread():
        if fitted is not None and weighting == "expected":
            scores = sums_by_group(fitted.design, loans.bad - loans.pd, groups, count)
            sides = (cells + size * loans.bad).astype(np.int16)
            slopes = sums_by_group(fitted.design, costs * (1 - loans.pd), sides, 2 * size).T
            influence += scores @ fitted.covariance @ _curve(slopes[:, size:], slopes[:, :size])
        weights = random.standard_exponential((_RESAMPLES, count))
        change = (weights - 1) @ influence / np.maximum(total, 1e-300)
        masses = weights @ by_group_and_cell(is_alone) + tied
    curves = total * np.exp(np.clip(change, -20, 20))
    order = np.argsort(-curves, axis=1)
    curves, masses = (np.take_along_axis(each, order, 1) for each in (curves, masses))
    above = np.cumsum(masses / masses.sum(axis=1, keepdims=True), axis=1)
    degrees_of_freedom = _degrees_of_freedom(influence[:, total.argmax()])
    errors = []
    for level in levels:
        middles = above - np.diff(above, prepend=0) / 2
        var = [np.interp(1 - level, *pair) for pair in zip(middles, curves, strict=True)]
        es = (np.diff(np.minimum(above, 1 - level), prepend=0) * curves).sum(axis=1)
        one, other = (float(np.log(np.maximum(each, 1e-300)).std(ddof=1)) for each in (var, es))
        errors.append(
            (StandardError(one, degrees_of_freedom), StandardError(other, degrees_of_freedom))
        )
    return errors


def _cells(pds: Floats) -> tuple[Ints, Floats, Floats]:
    """The first cutoff that accepts each loan, whether its PD is its own, and the tied PDs.

    A PD that many loans share would be in any sample, so resampling leaves its one loss alone.
    """
    _, ranks, loans = np.unique(pds, return_inverse=True, return_counts=True)
    crowded = (1 - np.cos(np.linspace(0, np.pi, _CUTOFFS))) / 2  # at both ends, where losses peak
    ends = np.unique(np.rint(crowded * len(loans)))
    cells = np.searchsorted(ends, np.arange(1, len(loans) + 1))
    tied = sums_by(cells, loans > 1, len(ends))
    tied[0] = 1  # rejecting everyone
    return cells[ranks], (loans == 1)[ranks].astype(float), tied


def _curve(bads: Floats, goods: Floats) -> Floats:
    return np.asarray(np.cumsum(bads, 1) + np.cumsum(goods[:, ::-1], 1)[:, ::-1] - goods)


def _degrees_of_freedom(parts: Floats) -> float:
    """Satterthwaite's. An error that comes from a few large loans is itself rough."""
    squares = (parts / (np.abs(parts).max() or 1)) ** 2
    unevenness = squares @ squares / (squares.sum() ** 2 or 1) - 1 / len(parts)
    return 2 / max(float(unevenness), 2 / len(parts))


def quantile_interval(sample: LossSample, level: float, confidence: float) -> Interval | None:
    """Of independent losses, between two of them. It assumes nothing of their distribution."""
    count, tail = len(sample), (1 - confidence) / 2
    reach = 8 * math.sqrt(count * level * (1 - level)) + 10
    ranks = np.arange(max(int(count * level - reach), 0), min(int(count * level + reach), count))
    chances = bdtr(ranks, count, level)  # that the quantile is below the loss of that rank
    low, high = ranks[chances <= tail], ranks[chances >= 1 - tail]
    if not len(low):
        return None
    return float(sample.ordered[low[-1]]), float(sample.ordered[high[0]]) if len(high) else None


def shortfall_interval(
    sample: LossSample, level: float, confidence: float, fitted: Interval | None
) -> Interval | None:
    """Of independent losses: the normal interval of the observed ES, widened to hold `fitted`.

    The first is too short where the tail is heavy, and the second is off where the fit is biased.
    """
    var = sample.quantile(level)
    excesses = sample.ordered[len(sample) - sample.count_above(var) :] - var
    if fitted is None or len(excesses) < _FEWEST_BEYOND:
        return None
    variance = excesses @ excesses - excesses.sum() ** 2 / len(sample)
    reach = ndtri((1 + confidence) / 2) * math.sqrt(variance) / (len(sample) * (1 - level))
    es = sample.shortfall(level)
    return max(min(es - reach, fitted[0]), float(sample.ordered[0])), fitted[1] and max(
        es + reach, fitted[1]
    )


# Their released names.
Doubt = StandardError
pooled_doubt = pooled_error
curve_doubts = curve_errors
