"""Backward selection, one whole variable at a time."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial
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
        degrees_of_freedom = len(own)
        if test == "wald" and not estimate.separating[own].any():  # Wald's fails under separation
            values = estimate.solution.coefficients[own]
            covariance = estimate.solution.covariance[np.ix_(own, own)]
            statistic = float(values @ np.linalg.solve(covariance, values))
        else:
            others = [other for other in estimate.variables if other != name]
            reduced = estimator.estimate(others, _start_without(estimator, estimate, name))
            statistic = 2 * (estimate.solution.log_likelihood - reduced.solution.log_likelihood)
            degrees_of_freedom = max(1, int(estimate.free.sum() - reduced.free.sum()))
        statistic = max(statistic, 0.0)
        tests.append(
            VariableTest(
                name, statistic, degrees_of_freedom, float(chdtrc(degrees_of_freedom, statistic))
            )
        )
    return tests


def select_backward(
    estimator: Estimator,
    variables: Sequence[str],
    alpha: float,
    test: Test | Callable[[Estimate], list[VariableTest]],
    keep: Collection[str] = (),
) -> tuple[Estimate, list[VariableTest]]:
    """Drop the least significant variable until all are significant at `alpha`.

    Returns the last fit, and the test that removed each dropped variable, in order.
    """
    candidates = list(variables)  # one that is collinear now may be free to enter later
    estimate = estimator.estimate(candidates)
    dropped: list[VariableTest] = []
    notices = []
    tests_of = test if callable(test) else partial(variable_tests, estimator, test=test)
    while tests := [each for each in tests_of(estimate) if each.variable not in keep]:
        weakest = max(tests, key=lambda each: each.p_value)
        if weakest.p_value <= alpha:
            break
        dropped.append(weakest)
        candidates.remove(weakest.variable)
        if estimate.separating[_free_terms(estimator, estimate, weakest.variable)].any():
            notices += [each for each in estimate.notices if each.code == "separation"]
        estimate = estimator.estimate(
            candidates, _start_without(estimator, estimate, weakest.variable)
        )
    return replace(estimate, notices=notices + estimate.notices), dropped


def _free_terms(estimator: Estimator, estimate: Estimate, name: str) -> list[int]:
    return [at for at in estimator.terms.variables[name].positions if estimate.free[at]]


def _start_without(estimator: Estimator, estimate: Estimate, name: str) -> Floats:
    """The maximum of the likelihood's quadratic approximation with one variable at zero."""
    own = _free_terms(estimator, estimate, name)
    values, covariance = estimate.solution.coefficients, estimate.solution.covariance
    shift = covariance[:, own] @ np.linalg.solve(covariance[np.ix_(own, own)], values[own])
    return np.asarray(values - shift, np.float64)
