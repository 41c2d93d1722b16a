"""Fitting to a sample whose weights say whom each row stands for, and not how often it was seen."""

from dataclasses import replace

import numpy as np
from scipy.special import expit

from scorerisk.analyses.base import Context
from scorerisk.analyses.fit.request import FitOptions
from scorerisk.fitting.logit import FittedLogit
from scorerisk.quant.arrays import Floats
from scorerisk.quant.scoring.design import gram

_HARDLY_VARY = 1.05
"""The mean square of some weights over their squared mean."""


def has_unequal_weights(options: FitOptions, weight: Floats) -> bool:
    """With equal sampling weights, the rows are a plain sample."""
    return options.weight_is == "sampling" and bool(np.ptp(weight[weight > 0]))


def with_robust_errors(fitted: FittedLogit) -> FittedLogit:
    """Its covariance comes from how the rows' own misses vary, and not from the likelihood."""
    estimator, solution = fitted.estimator, fitted.estimate.solution
    design, weight, pds = estimator.terms.design, estimator.weight, expit(fitted.log_odds())
    excess = gram(design, (weight * (estimator.outcome - pds)) ** 2)
    excess -= gram(design, weight * pds * (1 - pds))
    covariance = solution.covariance + solution.covariance @ excess @ solution.covariance
    robust = replace(solution, covariance=(covariance + covariance.T) / 2)
    return replace(fitted, estimate=replace(fitted.estimate, solution=robust))


def warn_of_rough_errors(
    options: FitOptions, context: Context, outcome: Floats, weight: Floats
) -> None:
    """One scale for all the weights cannot suit a variable that the sampling itself went by."""
    if options.weight_is != "sampling" or options.type == "logit":
        return
    for of_a_class in (weight[outcome == 1], weight[outcome == 0]):
        if np.mean(of_a_class**2) > _HARDLY_VARY * of_a_class.mean() ** 2:
            context.warn(
                "uneven_sampling",
                "The sampling weights differ among loans of the same outcome. For a variable that "
                "the sample was drawn by, the fit's errors and p-values can be too small.",
            )
