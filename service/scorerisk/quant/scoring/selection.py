"""Backward selection, one whole variable at a time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.special import chdtrc

from scorerisk.quant.arrays import Floats
from scorerisk.quant.scoring.estimation import Estimate, Estimator

Test = Literal["wald", "likelihood_ratio"]


@dataclass(frozen=True)
class VariableTest:
    """The test that all of a variable's coefficients are zero."""

    variable: str
    statistic: float
    degrees_of_freedom: int
    p_value: float


def variable_tests(estimator: Estimator, estimate: Estimate, test: Test) -> list[VariableTest]:
    tests = []
    for name in estimate.variables:
        own = _free_terms(estimator, estimate, name)
        freedom = len(own)
        if test == "wald":
            values = estimate.solution.coefficients[own]
            covariance = estimate.solution.covariance[np.ix_(own, own)]
            statistic = float(values @ np.linalg.solve(covariance, values))
        else:
            others = [other for other in estimate.variables if other != name]
            reduced = estimator.estimate(others, _start_without(estimator, estimate, name))
            statistic = 2 * (estimate.solution.log_likelihood - reduced.solution.log_likelihood)
            freedom = max(1, int(estimate.free.sum() - reduced.free.sum()))
        statistic = max(statistic, 0.0)
        tests.append(VariableTest(name, statistic, freedom, float(chdtrc(freedom, statistic))))
    return tests


def select_backward(
    estimator: Estimator, variables: Sequence[str], alpha: float, test: Test
) -> tuple[Estimate, list[VariableTest]]:
    """Drop the least significant variable until all are significant at `alpha`.

    Returns the last fit, and the test that removed each dropped variable, in order.
    """
    estimate = first = estimator.estimate(variables)
    dropped: list[VariableTest] = []
    while estimate.variables:
        weakest = max(variable_tests(estimator, estimate, test), key=lambda each: each.p_value)
        if weakest.p_value <= alpha:
            break
        dropped.append(weakest)
        others = [name for name in estimate.variables if name != weakest.variable]
        estimate = estimator.estimate(others, _start_without(estimator, estimate, weakest.variable))
    # A variable that the first fit left out is absent from the later ones, and so is its notice.
    left_out = [each for each in first.notices if each.code in {"constant_variable", "collinear"}]
    return replace(estimate, notices=list(dict.fromkeys(left_out + estimate.notices))), dropped


def _free_terms(estimator: Estimator, estimate: Estimate, name: str) -> list[int]:
    return [at for at in estimator.terms.variables[name].positions if estimate.free[at]]


def _start_without(estimator: Estimator, estimate: Estimate, name: str) -> Floats:
    """The maximum of the likelihood's quadratic approximation with one variable at zero."""
    own = _free_terms(estimator, estimate, name)
    values, covariance = estimate.solution.coefficients, estimate.solution.covariance
    shift = covariance[:, own] @ np.linalg.solve(covariance[np.ix_(own, own)], values[own])
    return np.asarray(values - shift, np.float64)
