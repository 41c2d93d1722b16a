"""The modellers' usual remedies: fuzzy augmentation, parcelling, reweighting and a proxy."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit, xlogy

from scorerisk.quant.arrays import Floats
from scorerisk.quant.compute import in_parallel, random_stream
from scorerisk.quant.scoring.design import gram, likelihood
from scorerisk.quant.scoring.newton import NoMaximumError
from scorerisk.quant.selection.applicants import Applicants, Inferred, resample


def accepts_only(applicants: Applicants) -> Inferred:
    base = applicants.base
    return Inferred(
        base.coefficients,
        base.covariance,
        base.covariance,
        applicants.reject_pds(base.coefficients),
    )


def fuzzy(applicants: Applicants, odds_factor: float) -> Inferred:
    """Each reject counts as part bad and part good.

    The accepted are the only data. They reach the fit directly and through the rejects' PDs, and
    the covariance follows both routes.
    """
    base = applicants.base
    pds = applicants.reject_pds(base.coefficients, odds_factor)
    fit = applicants.refit(applicants.design, applicants.completed(pds))
    response = fit.covariance @ (
        base.information + applicants.penalty + gram(applicants.rejects, pds * (1 - pds))
    )
    return Inferred(fit.coefficients, response @ base.covariance @ response.T, fit.covariance, pds)


def bootstrap_covariance(
    applicants: Applicants,
    estimate: Callable[[Floats, np.random.Generator], Floats],
    count: int,
    seed: int,
    progress: Callable[[float], None],
) -> Floats:
    """`estimate` redoes a whole method, given how often each applicant is drawn."""

    def replicate(index: int) -> Floats:
        random = random_stream(seed, "reject bootstrap", index)
        return estimate(resample(random, len(applicants.design)), random)

    estimates = []
    for each in in_parallel(replicate, range(count), len(applicants.design)):
        estimates.append(each)
        progress(len(estimates) / count)
    return np.atleast_2d(np.cov(np.transpose(estimates)))


def parcelling(
    applicants: Applicants,
    odds_factor: float,
    bands: int,
    replications: int,
    seed: int,
    progress: Callable[[float], None],
) -> Inferred:
    """Rejects are drawn bad at `odds_factor` times the odds of accepted loans with their score.

    Those are the model's odds, moved by as much as the accepted in that score band differ from it.
    A reject who scores worse than all the accepted thus follows the model beyond them.
    """
    accepted = applicants.accepted

    def rates(coefficients: Floats, weight: Floats) -> Floats:
        scores = applicants.design.log_odds(coefficients)
        edges = np.unique(
            np.quantile(scores[accepted], np.arange(1, bands) / bands, method="lower")
        )
        band = np.searchsorted(edges[edges < scores[accepted].max()], scores)
        own, size = weight[accepted], band.max() + 1
        bads, expected, loans = (
            np.bincount(band[accepted], own * each, size)
            for each in (applicants.outcome, expit(scores[accepted]), 1)
        )
        # Half a bad and half a good more keep a band of one class finite.
        shift = logit((bads + 0.5) / (loans + 1)) - logit((expected + 0.5) / (loans + 1))
        return np.asarray(expit(scores + shift[band] + np.log(odds_factor))[~accepted])

    def drawn(pds: Floats, random: np.random.Generator) -> Floats:
        return applicants.completed((random.random(len(pds)) < pds).astype(float))

    def estimate(weight: Floats, random: np.random.Generator) -> Floats:
        scorer = applicants.refit(applicants.accepts, applicants.outcome, weight[accepted])
        outcome = drawn(rates(scorer.coefficients, weight), random)
        return applicants.refit(applicants.design, outcome, weight, fit.coefficients).coefficients

    pds = rates(applicants.base.coefficients, np.ones(len(accepted)))
    fit = applicants.refit(applicants.design, drawn(pds, random_stream(seed, "parcelling")))
    return Inferred(
        fit.coefficients,
        bootstrap_covariance(applicants, estimate, replications, seed, progress),
        fit.covariance,
        pds,
    )


@dataclass(frozen=True)
class Reweighted:
    inferred: Inferred
    weight: Floats


def reweighting(applicants: Applicants, acceptance: Floats, max_weight: float) -> Reweighted:
    """Each accepted loan stands for 1 / P(accepted) applicants. The covariance is the sandwich."""
    weight = 1 / np.maximum(acceptance[applicants.accepted], 1 / max_weight)
    fit = applicants.refit(applicants.accepts, applicants.outcome, weight)
    residuals = weight * (applicants.outcome - expit(applicants.accepts.log_odds(fit.coefficients)))
    meat = gram(applicants.accepts, residuals**2) + applicants.penalty
    covariance = fit.covariance @ meat @ fit.covariance
    return Reweighted(
        Inferred(
            fit.coefficients, covariance, fit.covariance, applicants.reject_pds(fit.coefficients)
        ),
        weight,
    )


def proxy(
    applicants: Applicants, observed: Floats, false_bad: float, false_good: float
) -> Inferred:
    """Maximum likelihood, by Fisher scoring, where a reject's outcome is seen with known errors.

    `observed` is the rejects' proxy, with NaN where there is none.
    """
    design, seen = applicants.design, applicants.completed(observed)
    weight, seen = 1.0 - np.isnan(seen), np.nan_to_num(seen)
    floor = np.where(applicants.accepted, 0, false_bad)
    span = np.where(applicants.accepted, 1, 1 - false_bad - false_good)

    def chances(coefficients: Floats) -> tuple[Floats, Floats, float]:
        pds = expit(np.clip(design.log_odds(coefficients), -30, 30))
        shown = floor + span * pds
        value = weight @ (xlogy(seen, shown) + xlogy(1 - seen, 1 - shown))
        return pds, shown, float(value - coefficients @ applicants.penalty @ coefficients / 2)

    point = applicants.base.coefficients
    for _ in range(200):
        pds, shown, value = chances(point)
        sensitivity = span * pds * (1 - pds) / (shown * (1 - shown))
        posterior = pds + sensitivity * (seen - shown)
        at = likelihood(design, posterior, weight, point)
        covariance = applicants.inverse(gram(design, weight * sensitivity * span * pds * (1 - pds)))
        slope = at.gradient - applicants.penalty @ point
        step = covariance @ slope
        if step @ slope < 1e-10:
            inferred = np.where(weight > 0, posterior, pds)[~applicants.accepted]
            return Inferred(point, covariance, applicants.inverse(at.information), inferred)
        while chances(point + step)[2] < value - 1e-12 * abs(value):
            step /= 2
        point = point + step
    raise NoMaximumError
