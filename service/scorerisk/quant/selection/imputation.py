"""Multiple imputation of the rejects' outcomes (Pollák and Kocsis, section 2.2)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from scorerisk.quant.arrays import Bools, Floats
from scorerisk.quant.compute import in_parallel, random_stream
from scorerisk.quant.selection.applicants import Applicants, Inferred, resample


@dataclass(frozen=True)
class Pooled:
    estimate: Floats
    variance: Floats
    degrees_of_freedom: Floats
    missing_information: Floats


def rubin(estimates: Floats, variances: Floats, complete_freedom: float) -> Pooled:
    """Rubin's rules along the first axis, with the degrees of freedom of Barnard and Rubin."""
    count = len(estimates)
    between = (1 + 1 / count) * estimates.var(axis=0, ddof=1)
    total = variances.mean(axis=0) + between
    share = between / total
    observed = (complete_freedom + 1) / (complete_freedom + 3) * complete_freedom * (1 - share)
    degrees_of_freedom = 1 / (share**2 / (count - 1) + 1 / observed)
    return Pooled(
        estimates.mean(axis=0),
        total,
        degrees_of_freedom,
        share + (1 - share) * 2 / (degrees_of_freedom + 3),
    )


def draw_outcomes(applicants: Applicants, seed: int, replicate: int, *, bootstrap: bool) -> Bools:
    """Coefficients from their normal approximation or a bootstrap refit, and then outcomes."""
    random = random_stream(seed, "bootstrap imputation" if bootstrap else "imputation", replicate)
    if bootstrap:
        weight = resample(random, len(applicants.outcome))
        coefficients = applicants.refit(applicants.accepts, applicants.outcome, weight).coefficients
    else:
        free, coefficients = applicants.free, applicants.base.coefficients.copy()
        root = np.linalg.cholesky(applicants.base.covariance[np.ix_(free, free)])
        coefficients[free] += root @ random.standard_normal(len(root))
    return random.random(len(applicants.rejects)) < applicants.reject_pds(coefficients)


@dataclass(frozen=True)
class Imputed:
    inferred: Inferred
    draws: list[Bools]
    estimates: Floats
    covariances: Floats


def impute(
    applicants: Applicants,
    count: int,
    seed: int,
    progress: Callable[[float], None],
    *,
    bootstrap: bool,
) -> Imputed:
    def replicate(index: int) -> tuple[Bools, Floats, Floats]:
        outcomes = draw_outcomes(applicants, seed, index, bootstrap=bootstrap)
        fit = applicants.refit(applicants.design, applicants.completed(outcomes.astype(float)))
        return outcomes, fit.coefficients, fit.covariance

    fits = []
    for each in in_parallel(replicate, range(count), len(applicants.design)):
        fits.append(each)
        progress(len(fits) / count)
    estimates, covariances = (
        np.array([each[1] for each in fits]),
        np.array([each[2] for each in fits]),
    )
    mean, within = estimates.mean(axis=0), covariances.mean(axis=0)
    total = within + (1 + 1 / count) * np.atleast_2d(np.cov(estimates.T))
    inferred = Inferred(mean, total, within, applicants.reject_pds(mean))
    return Imputed(inferred, [each[0] for each in fits], estimates, covariances)
