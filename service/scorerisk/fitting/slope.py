"""The calibration slope: how much of a difference in log-odds the outcomes bear out."""

import math

import numpy as np
from scipy.special import expit, logit

from scorerisk.book.loans import Loans
from scorerisk.fitting.logit import FittedLogit
from scorerisk.quant.arrays import Floats
from scorerisk.quant.scoring.terms import build_terms
from scorerisk.quant.validation.calibration import shift_to, shifted

SUREST_PD = 1e-9


def calibration_slope(log_odds: Floats, outcome: Floats, weight: Floats) -> float | None:
    """The coefficient of a logit of the outcome on the log-odds."""
    terms = build_terms({"slope": np.clip(log_odds, -30, 30)}, weight)
    return FittedLogit.on(terms, outcome, weight, None).model().terms().get("slope")


def slope_of(loans: Loans) -> float | None:
    """None if the PDs are all alike, or part the defaults from the good loans."""
    uncertain, log_odds = _uncertain(loans)
    outcome = uncertain.outcome
    if not _overlap(log_odds[outcome == 1], log_odds[outcome == 0]):
        return None
    return calibration_slope(log_odds, outcome, uncertain.sampling.evidence_weights(outcome))


def slope_error(loans: Loans, slope: float) -> float:
    """The robust standard error of `slope_of`, which allows for weights and obligors."""
    uncertain, log_odds = _uncertain(loans)
    outcome, sampling = uncertain.outcome, uncertain.sampling
    pds = expit(slope * (log_odds - log_odds.mean()))
    pds = shifted(pds, shift_to(pds, sampling.weight, sampling.mean(outcome)))
    information = sampling.weighted(pds * (1 - pds))
    centred = log_odds - information @ log_odds / information.sum()
    spread = math.sqrt(sampling.variance(centred * (outcome - pds)))
    return spread / float(information @ centred**2)


def _uncertain(loans: Loans) -> tuple[Loans, Floats]:
    """With their log-odds. One PD of 0 or 1 that failed would outweigh all the other loans."""
    uncertain = loans.bare()[loans.is_known & (loans.pds > 0) & (loans.pds < 1)]
    return uncertain, logit(np.clip(uncertain.pds, SUREST_PD, 1 - SUREST_PD))


def _overlap(bads: Floats, goods: Floats) -> bool:
    if not len(bads) or not len(goods):
        return False
    return bool(bads.min() < goods.max() and goods.min() < bads.max())
