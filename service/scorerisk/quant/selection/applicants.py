"""All applicants, of whom only the accepted have an outcome, and the logit on those."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit

from scorerisk.quant.arrays import Bools, Floats
from scorerisk.quant.scoring.design import Design
from scorerisk.quant.scoring.estimation import SEPARATION_PRIOR_SD, Estimate, Estimator
from scorerisk.quant.scoring.newton import NoMaximumError, Solution, maximise


@dataclass(frozen=True)
class Inferred:
    """What one method concludes, in the design's own units."""

    coefficients: Floats
    covariance: Floats
    naive_covariance: Floats
    """As if the inferred outcomes or weights were data."""
    reject_pds: Floats
    """The chance of default that the method gives each reject."""


class Applicants:
    """Every method estimates the terms that the accepted can identify, and no others."""

    def __init__(self, estimator: Estimator, estimate: Estimate) -> None:
        """`estimator` has a weight of 1 for the accepted and 0 for the rejects."""
        self.estimator, self.estimate = estimator, estimate
        self.design, self.free, self.base = estimator.terms.design, estimate.free, estimate.solution
        self.accepted: Bools = estimator.weight > 0
        self.outcome = estimator.outcome[self.accepted]
        self.penalty = np.diag(estimate.separating / SEPARATION_PRIOR_SD**2)

    @cached_property
    def accepts(self) -> Design:
        return self.design[self.accepted]

    @cached_property
    def rejects(self) -> Design:
        return self.design[~self.accepted]

    def reject_pds(self, coefficients: Floats, odds_factor: float = 1.0) -> Floats:
        return expit(self.rejects.log_odds(coefficients) + math.log(odds_factor))

    def completed(self, inferred: Floats) -> Floats:
        outcome = self.estimator.outcome.copy()
        outcome[~self.accepted] = inferred
        return outcome

    def refit(
        self,
        design: Design,
        outcome: Floats,
        weight: Floats | None = None,
        start: Floats | None = None,
    ) -> Solution:
        """A resample can separate, or lack a level. A weak prior on every term then holds it."""
        weight = np.ones(len(design)) if weight is None else weight
        start = self.base.coefficients if start is None else start
        try:
            return maximise(
                design,
                outcome,
                weight,
                free=self.free,
                penalty=self.penalty,
                start=start,
                tolerance=1e-4,
            )
        except NoMaximumError:
            prior = np.eye(design.terms) / SEPARATION_PRIOR_SD**2
            prior[0, 0] /= 16
            return maximise(design, outcome, weight, free=self.free, penalty=prior)

    def inverse(self, information: Floats) -> Floats:
        corner, covariance = np.ix_(self.free, self.free), np.zeros_like(information)
        covariance[corner] = np.linalg.inv((information + self.penalty)[corner])
        return covariance


def resample(random: np.random.Generator, rows: int) -> Floats:
    """How often a bootstrap draws each row."""
    return np.bincount(random.integers(rows, size=rows), minlength=rows).astype(float)
