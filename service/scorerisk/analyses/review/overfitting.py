"""Whether the PDs are more extreme than loans that the model has not seen bear out."""

import math
from collections.abc import Mapping

import numpy as np
from scipy.special import expit, logit, xlog1py, xlogy

from scorerisk.analyses.review.loans import Loans
from scorerisk.analyses.review.result import Overfitting
from scorerisk.fitting.cross_validation import calibration_slope
from scorerisk.quant.arrays import Column, Floats, Levels
from scorerisk.quant.validation.calibration import shift_to, shifted
from scorerisk.quant.validation.sampling import Sampling


def measure(
    loans: Loans,
    pds: Floats,
    columns: Mapping[str, Column],
    fitted_auc: float | None,
    *,
    in_sample: bool,
) -> Overfitting:
    is_open = (pds > 0) & (pds < 1)  # one certain PD that failed would outweigh all the rest
    pds = np.clip(pds, 1e-9, 1 - 1e-9)
    slope, error = _slope(logit(pds[is_open]), loans.outcome[is_open], loans.sampling[is_open])
    return Overfitting(
        in_sample=in_sample,
        slope=slope,
        slope_se=error,
        expected_slope=_expected_slope(loans, pds, columns) if in_sample else None,
        fitted_auc=fitted_auc,
    )


def _slope(
    log_odds: Floats, outcome: Floats, sampling: Sampling
) -> tuple[float | None, float | None]:
    """With its sandwich error. None if the PDs are all alike, or part the bads from the goods."""
    bads, goods = log_odds[outcome > 0], log_odds[outcome == 0]
    if not (len(bads) and len(goods)) or bads.min() >= goods.max() or goods.min() >= bads.max():
        return None, None
    slope = calibration_slope(log_odds, outcome, sampling.weighted(np.ones(len(outcome))))
    if slope is None:
        return None, None
    pds = expit(slope * (log_odds - log_odds.mean()))
    pds = shifted(pds, shift_to(pds, sampling.weight, sampling.mean(outcome)))
    doubt = sampling.weighted(pds * (1 - pds))
    centred = log_odds - doubt @ log_odds / doubt.sum()
    return slope, math.sqrt(sampling.variance(centred * (outcome - pds))) / (doubt @ centred**2)


def _terms(loans: Loans, columns: Mapping[str, Column]) -> int | None:
    """A column of PDs is taken to be a regression on all the other columns."""
    if loans.given is None or (model := loans.given.model) is None:
        sizes = (len(it.names) - 1 if isinstance(it, Levels) else 1 for it in columns.values())
        return sum(sizes) or None
    if not model.is_additive:
        return None
    return sum(max(len(set(each.terms().values())) - 1, 1) for each in model.effects)


def _expected_slope(loans: Loans, pds: Floats, columns: Mapping[str, Column]) -> float | None:
    """Van Houwelingen and le Cessie's: 1 less the terms over the likelihood-ratio statistic."""
    if (terms := _terms(loans, columns)) is None:
        return None
    outcome, sampling = loans.outcome, loans.sampling

    def likelihood(chances: Floats | float) -> float:
        return sampling.mean(np.asarray(xlogy(outcome, chances) + xlog1py(1 - outcome, -chances)))

    (worth,), _ = sampling.tally(pds, outcome).effective
    statistic = 2 * worth * (likelihood(pds) - likelihood(sampling.mean(outcome)))
    return max(1 - terms / statistic, 0) if statistic > 0 and math.isfinite(statistic) else 0
