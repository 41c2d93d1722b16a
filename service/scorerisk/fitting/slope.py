"""The calibration slope: how much of a difference in log-odds the outcomes bear out."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from scorerisk.book.loans import Loans
from scorerisk.fitting.logit import FittedLogit
from scorerisk.quant.arrays import Floats
from scorerisk.quant.scoring.terms import build_terms
from scorerisk.quant.validation.calibration import shift_to, shifted

SUREST_PD = 1e-9


@dataclass(frozen=True)
class Slope:
    value: float
    standard_error: float
    """A robust one, which allows for weights and obligors."""


def calibration_slope(log_odds: Floats, outcome: Floats, weight: Floats) -> float | None:
    """The coefficient of a logit of the outcome on the log-odds."""
    terms = build_terms({"slope": np.clip(log_odds, -30, 30)}, weight)
    return FittedLogit.on(terms, outcome, weight, None).model().terms().get("slope")


def slope_of(loans: Loans) -> Slope | None:
    """None if the PDs are all alike, or part the defaults from the good loans.

    PDs of 0 and 1 are left out, since one of them that failed would outweigh all other loans.
    """
    used = loans.is_known & (loans.pds > 0) & (loans.pds < 1)
    outcome, sampling = loans.outcome[used], loans.sampling[used]
    log_odds = logit(np.clip(loans.pds[used], SUREST_PD, 1 - SUREST_PD))
    if not _overlap(log_odds[outcome == 1], log_odds[outcome == 0]):
        return None
    slope = calibration_slope(log_odds, outcome, sampling.evidence_weights(outcome))
    if slope is None:
        return None

    pds = expit(slope * (log_odds - log_odds.mean()))
    pds = shifted(pds, shift_to(pds, sampling.weight, sampling.mean(outcome)))
    information = sampling.weighted(pds * (1 - pds))
    centred = log_odds - information @ log_odds / information.sum()
    spread = math.sqrt(sampling.variance(centred * (outcome - pds)))
    return Slope(slope, spread / float(information @ centred**2))


def _overlap(bads: Floats, goods: Floats) -> bool:
    if not len(bads) or not len(goods):
        return False
    return bool(bads.min() < goods.max() and goods.min() < bads.max())
