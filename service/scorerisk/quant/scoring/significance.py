"""Whether a scorecard's variable matters, by tests that its bins cannot flatter.

Bins are chosen to fit the outcomes, so even noise gets a weight of evidence that looks significant.
These score tests ask instead whether the fine bins add anything to the model's other variables. A
number is tested three times: for a trend, for a trend with a bend, and for any difference among ten
equal groups. Its special codes and Missing join the last two. Levels are tested all at once.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, expit

from scorerisk.quant.arrays import Floats
from scorerisk.quant.compute import in_parallel, kernel
from scorerisk.quant.scoring.binning import is_rare
from scorerisk.quant.scoring.design import likelihood, sums_by_group
from scorerisk.quant.scoring.estimation import Estimate, Estimator
from scorerisk.quant.scoring.fine import FineBins
from scorerisk.quant.scoring.selection import VariableTest

_GROUPS = 10


@dataclass(frozen=True)
class Contrasts:
    fine: FineBins
    matrix: Floats
    """Fine bins by contrasts."""
    is_flag: Floats
    ends: list[int]
    """Each test is of so many of the first contrasts."""

    @classmethod
    def of(cls, fine: FineBins) -> "Contrasts":
        count, own = fine.ranges, np.eye(len(fine))
        if fine.levels is not None:
            rare = is_rare(fine.weight)
            matrix = np.column_stack([own[:, ~rare], rare])
            return cls(fine, matrix, np.ones(matrix.shape[1]), [matrix.shape[1]])
        places = np.pad(fine.places[0], (0, len(fine) - count))
        middles = (fine.shares_below[1:] + fine.shares_below[:-1]) / 2
        group = (middles * _GROUPS).astype(int) if count > _GROUPS else np.arange(count)
        groups = own[:, :count] @ np.equal.outer(group, np.unique(group))
        matrix = np.column_stack([places, own[:, count:], places**2, groups])
        is_flag, bent = np.ones(matrix.shape[1]), 2 + len(fine) - count
        is_flag[[0, bent - 1]] = count <= 2
        return cls(fine, matrix, is_flag, [1, bent, matrix.shape[1]])


def binned_tests(
    contrasts: Mapping[str, Contrasts], estimator: Estimator, estimate: Estimate
) -> list[VariableTest]:
    """The estimator's terms are weights of evidence."""
    design, free = estimator.terms.design, np.flatnonzero(estimate.free)
    point = estimate.solution.coefficients
    pds = expit(design.log_odds(point))
    curvature = estimator.weight * pds * (1 - pds)
    residuals = estimator.weight * (estimator.outcome - pds)
    at = likelihood(design, estimator.outcome, estimator.weight, point)
    information = at.information[np.ix_(free, free)]
    inverse = np.linalg.pinv(information, hermitian=True)
    unpenalised = point[free] + inverse @ at.gradient[free]

    def test(name: str) -> VariableTest:
        own = contrasts[name]
        sums = sums_by_group(design, curvature, own.fine.slots, len(own.fine))[:, free]
        term = int(np.searchsorted(free, estimator.terms.variables[name].positions[0]))
        pull = inverse[:, term] / (inverse[term, term] or 1)
        others = inverse - np.outer(pull, inverse[term])
        reduced = unpenalised - pull * unpenalised[term]
        score = np.bincount(own.fine.slots, residuals, len(sums)) + sums @ (point[free] - reduced)
        variance = np.diag(sums[:, 0]) - sums @ others @ sums.T
        return _strongest(name, own, score, variance, sums[:, 0])

    return list(in_parallel(test, estimate.variables, len(design)))


def _strongest(
    name: str, own: Contrasts, score: Floats, variance: Floats, curvature: Floats
) -> VariableTest:
    """Šidák's rule pays for the number of tests."""
    sizes = curvature @ own.matrix**2
    statistics, all_degrees = _chi_squares(
        score @ own.matrix, own.matrix.T @ variance @ own.matrix, sizes, own.is_flag
    )
    tests = {int(all_degrees[end - 1]): float(statistics[end - 1]) for end in own.ends}
    tests.pop(0, None)
    if not tests:
        return VariableTest(name, 0.0, 1, 1.0)
    degrees_of_freedom = min(tests, key=lambda each: (chdtrc(each, tests[each]), -tests[each]))
    least = min(float(chdtrc(degrees_of_freedom, tests[degrees_of_freedom])), 1 - 1e-16)
    return VariableTest(
        name,
        tests[degrees_of_freedom],
        degrees_of_freedom,
        -math.expm1(len(tests) * math.log1p(-least)),
    )


@kernel
def _chi_squares(
    score: Floats, variance: Floats, sizes: Floats, is_flag: Floats
) -> tuple[Floats, Floats]:
    """The statistic and its degrees of freedom up to each contrast, by Gaussian elimination.

    A flag's variance counts as at least 1, or one default in a tiny group would be significant.
    """
    count = len(score)
    statistics, all_degrees, statistic, degrees_of_freedom = (
        np.zeros(count),
        np.zeros(count),
        0.0,
        0,
    )
    for at in range(count):
        pivot = variance[at, at]
        if pivot > 1e-7 * sizes[at] and sizes[at] > 0:
            statistic += score[at] ** 2 / max(pivot, is_flag[at])
            degrees_of_freedom += 1
            for later in range(at + 1, count):
                share = variance[at, later] / pivot
                score[later] -= share * score[at]
                for other in range(later, count):
                    variance[later, other] -= share * variance[at, other]
        statistics[at], all_degrees[at] = statistic, degrees_of_freedom
    return statistics, all_degrees
