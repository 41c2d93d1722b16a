"""A probit of default with a probit of acceptance and correlated errors, by maximum likelihood."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from scorerisk.errors import InputError
from scorerisk.quant.arrays import Bools, Floats
from scorerisk.quant.scoring.design import Likelihood
from scorerisk.quant.selection.bivariate import log_bivariate_cdf, log_density
from scorerisk.text.messages import Message

LOGIT_OVER_PROBIT = 1.7
_RHO_LIMIT = 0.999


@dataclass(frozen=True)
class Equation:
    matrix: Floats
    start: Floats
    ridge: Floats


@dataclass(frozen=True)
class HeckmanFit:
    outcome: Floats
    selection: Floats
    rho: float
    covariance: Floats
    """Of the outcome's coefficients, the selection's, and atanh(rho)."""
    naive_covariance: Floats
    """Of the outcome's coefficients in a plain probit."""
    log_likelihood: float
    independent_log_likelihood: float
    reject_pds: Floats


def _probit(matrix: Floats, sign: Floats | float, coefficients: Floats) -> Likelihood:
    index = sign * (matrix @ coefficients)
    value = log_ndtr(index)
    ratio = np.exp(log_density(index) - value)
    return Likelihood(
        value.sum(),
        matrix.T @ (sign * ratio),
        matrix.T @ (matrix * (ratio * (ratio + index))[:, None]),
    )


def _joint(x: Floats, z: Floats, sign: Floats, point: Floats) -> Likelihood:
    """Of the accepted, in both sets of coefficients and atanh(rho)."""
    size, rho = x.shape[1], np.tanh(point[-1])
    a, b, r, s2 = sign * (x @ point[:size]), z @ point[size:-1], sign * rho, 1 - rho**2
    value = log_bivariate_cdf(a, b, r)
    u, v = (a - r * b) / s2**0.5, (b - r * a) / s2**0.5
    by_a, by_b = (
        np.exp(log_density(a) + log_ndtr(v) - value),
        np.exp(log_density(b) + log_ndtr(u) - value),
    )
    by_r = np.exp(log_density(a) + log_density(v) - value) / s2**0.5
    aa, bb, ab = a * by_a + r * by_r + by_a**2, b * by_b + r * by_r + by_b**2, by_a * by_b - by_r
    ar, br = by_r * (u / s2**0.5 + by_a), by_r * (v / s2**0.5 + by_b)
    rr = by_r * (by_r - (r + a * b - r * (a**2 + v**2)) / s2)
    cross = x.T @ (z * (sign * ab)[:, None])
    edge = np.append(x.T @ ar, z.T @ (sign * br)) * s2
    block = np.block([[x.T @ (x * aa[:, None]), cross], [cross.T, z.T @ (z * bb[:, None])]])
    corner = rr.sum() * s2**2 + 2 * rho * s2 * (sign @ by_r)
    information = np.block([[block, edge[:, None]], [edge, corner]])
    return Likelihood(
        value.sum(),
        np.concatenate([x.T @ (sign * by_a), z.T @ by_b, [s2 * (sign @ by_r)]]),
        information,
    )


def _climb(
    evaluate: Callable[[Floats], Likelihood], point: Floats, ridge: Floats
) -> tuple[Floats, float, Floats]:
    """Newton's method with step halving, uphill even where the likelihood is not concave."""
    at = evaluate(point)
    for _ in range(200):
        slope, information = at.gradient - ridge * point, at.information + np.diag(ridge)
        if not np.isfinite(information).all():
            break
        scale = np.sqrt(np.maximum(np.abs(np.diag(information)), 1e-300))
        values, vectors = np.linalg.eigh(information / np.outer(scale, scale))
        vectors = vectors / scale[:, None]
        step = vectors @ (vectors.T @ slope / np.maximum(np.abs(values), 1e-10))
        if step @ slope < 1e-10:
            if values[0] < 1e-10:
                break
            return point, at.value, vectors / values @ vectors.T
        floor = at.value - ridge @ point**2 / 2 - 1e-11 * abs(at.value)
        step /= max(1, np.abs(step).max())
        for _ in range(30):
            trial = evaluate(point + step)
            if trial.value - ridge @ (point + step) ** 2 / 2 >= floor:
                break
            step /= 2
        else:
            break
        point, at = point + step, trial
    raise InputError(
        "not_converged",
        Message(
            "The bivariate probit has no regular maximum. The data may not identify rho: add a "
            "variable to `selection_variables` that moves acceptance but not default."
        ),
    )


def fit_heckman(outcome: Equation, selection: Equation, accepted: Bools, bad: Floats) -> HeckmanFit:
    """Both matrices cover all applicants, and `bad` only the accepted."""
    x, z, z_rejects, sign = (
        outcome.matrix[accepted],
        selection.matrix[accepted],
        selection.matrix[~accepted],
        2 * bad - 1,
    )
    own = slice(x.shape[1], -1)

    def evaluate(point: Floats) -> Likelihood:
        if abs(np.tanh(point[-1])) > _RHO_LIMIT:
            raise InputError(
                "rho_at_bound",
                Message(
                    "The likelihood rises towards a rho of {sign:.0f}, so there is no estimate. "
                    "Add a variable to `selection_variables` that moves acceptance but not "
                    "default.",
                    sign=np.sign(point[-1]),
                ),
            )
        joint, refused = _joint(x, z, sign, point), _probit(z_rejects, -1.0, point[own])
        joint.gradient[own] += refused.gradient
        joint.information[own, own] += refused.information
        return Likelihood(joint.value + refused.value, joint.gradient, joint.information)

    with np.errstate(all="ignore"):
        beta, first, naive = _climb(lambda at: _probit(x, sign, at), outcome.start, outcome.ridge)
        gamma, second, _ = _climb(
            lambda at: _probit(selection.matrix, 2.0 * accepted - 1, at),
            selection.start,
            selection.ridge,
        )
        ridge = np.concatenate([outcome.ridge, selection.ridge, [0]])
        point, value, covariance = _climb(evaluate, np.concatenate([beta, gamma, [0]]), ridge)
    beta, gamma, rho = point[: x.shape[1]], point[own], float(np.tanh(point[-1]))
    index = z_rejects @ gamma
    joint = log_bivariate_cdf(outcome.matrix[~accepted] @ beta, -index, np.full(len(index), -rho))
    pds = np.exp(np.minimum(joint - log_ndtr(-index), 0))
    return HeckmanFit(beta, gamma, rho, covariance, naive, value, first + second, pds)
