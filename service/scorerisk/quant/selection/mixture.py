"""The two-class mixture of Kiefer and Larson's section 6, by EM.

Goods and bads are normal with one covariance, so the log-odds are linear in the terms. The total
scatter does not depend on the classes, which leaves only the class means to update.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import chdtrc, expit

from scorerisk.errors import InputError
from scorerisk.quant.arrays import Floats
from scorerisk.quant.scoring.design import gram, likelihood, weighted_sums
from scorerisk.quant.selection.applicants import Applicants, Inferred
from scorerisk.quant.selection.augmentation import bootstrap_covariance

_MOST_STEPS = 5_000
_NOTABLE = (0.25, 0.6, 0.25)  # skewness, excess kurtosis, and the log of the ratio of variances


def _estimate(applicants: Applicants, weight: Floats, start: Floats, tolerance: float) -> Floats:
    terms = np.flatnonzero(applicants.free)[1:]
    moments = gram(applicants.design, weight) / weight.sum()
    mean = moments[0, terms]
    precision = np.linalg.pinv(moments[np.ix_(terms, terms)] - np.outer(mean, mean), hermitian=True)
    known = weighted_sums(applicants.accepts, weight[applicants.accepted] * applicants.outcome)
    reject_weight, point = weight[~applicants.accepted], start
    for _ in range(_MOST_STEPS):
        posterior = expit(applicants.rejects.log_odds(point))
        sums = (known + weighted_sums(applicants.rejects, reject_weight * posterior)) / weight.sum()
        share = sums[0]
        if not 0 < share < 1:
            break
        gap = (sums[terms] / share - mean) / (1 - share)
        within = 1 - share * (1 - share) * gap @ precision @ gap  # Sherman and Morrison
        if not within > 1e-9:
            break
        following = np.zeros_like(point)
        following[terms] = precision @ gap / within
        following[0] = np.log(share / (1 - share)) - following[terms] @ (mean + (0.5 - share) * gap)
        if np.abs(following - point).max() < tolerance:
            return following
        point = following
    raise InputError(
        "not_converged", "EM found no mixture: its classes collapse, or keep drifting."
    )


def misshapen_terms(applicants: Applicants, point: Floats) -> list[int]:
    """Those that are clearly not normal with one variance within the goods and the bads.

    Each reject counts in both classes, by its chance under the fitted mixture.
    """
    dense, bad = applicants.design.dense, applicants.completed(applicants.reject_pds(point))
    classes, rows, found = np.array([1 - bad, bad]), len(bad), []
    sizes = classes.sum(axis=1)
    errors = np.sqrt([6 / rows, 24 / rows, 2 * (1 / sizes).sum()])
    for term in np.flatnonzero(applicants.free)[1:].tolist():
        if term >= dense.shape[1]:  # a level
            found.append(term)
            continue
        gaps = dense[:, term] - (classes @ dense[:, term] / sizes)[:, None]
        squares = classes * gaps**2
        variances, pooled = squares.sum(axis=1) / sizes + 1e-300, squares.sum() / rows + 1e-100
        departures = np.abs(
            [
                (squares * gaps).sum() / rows / pooled**1.5,
                (squares * gaps**2).sum() / rows / pooled**2 - 3,
                np.log(variances[1] / variances[0]),
            ]
        )
        if (departures > np.maximum(_NOTABLE, 4 * errors)).any():
            found.append(term)
    return found


def contradiction(applicants: Applicants, point: Floats) -> float:
    """The p-value of the mixture's coefficients among the accepted, by the likelihood ratio.

    Where the mixture holds it is the more precise estimate, so this test errs on the quiet side.
    """
    ones = np.ones(len(applicants.outcome))
    there = likelihood(applicants.accepts, applicants.outcome, ones, point).value
    return float(
        chdtrc(applicants.free.sum(), max(2 * (applicants.base.log_likelihood - there), 0))
    )


def mixture(
    applicants: Applicants, replications: int, seed: int, progress: Callable[[float], None]
) -> Inferred:
    point = _estimate(
        applicants, np.ones(len(applicants.design)), applicants.base.coefficients, 1e-7
    )
    covariance = bootstrap_covariance(
        applicants,
        lambda weight, _: _estimate(applicants, weight, point, 1e-4),
        replications,
        seed,
        progress,
    )
    pds = applicants.reject_pds(point)
    naive = applicants.refit(applicants.design, applicants.completed(pds)).covariance
    return Inferred(point, covariance, naive, pds)
