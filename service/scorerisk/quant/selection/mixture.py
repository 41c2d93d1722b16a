"""The two-class mixture of Kiefer and Larson's section 6, by EM.

Goods and bads are normal with one covariance, so the log-odds are linear in the terms. The total
scatter does not depend on the classes, which leaves only the class means to update.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import expit

from scorerisk.errors import InputError
from scorerisk.quant.arrays import Floats
from scorerisk.quant.scoring.design import gram, weighted_sums
from scorerisk.quant.selection.applicants import Applicants, Inferred
from scorerisk.quant.selection.augmentation import bootstrap_covariance

_MOST_STEPS = 5_000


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
        gap = (sums[terms] / share - mean) / (1 - share)
        within = 1 - share * (1 - share) * gap @ precision @ gap  # Sherman and Morrison
        if not (0 < share < 1 and within > 1e-9):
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
