"""Whether the PDs are more extreme than loans that the model has not seen bear out."""

import math
from collections.abc import Mapping

import numpy as np
from scipy.special import xlog1py, xlogy

from scorerisk.analyses.review.result import Overfitting
from scorerisk.book.loans import Loans
from scorerisk.fitting.slope import SUREST_PD, slope_error, slope_of
from scorerisk.quant.arrays import Column, Floats, Levels


def measure(
    loans: Loans, columns: Mapping[str, Column], fitted_auc: float | None, *, in_sample: bool
) -> Overfitting:
    slope = slope_of(loans)
    return Overfitting(
        in_sample=in_sample,
        slope=slope,
        slope_se=None if slope is None else slope_error(loans, slope),
        expected_slope=_expected_slope(loans, columns) if in_sample else None,
        fitted_auc=fitted_auc,
    )


def _parameters(loans: Loans, columns: Mapping[str, Column]) -> int | None:
    """The number of fitted parameters.

    For a column of PDs it is not known, and is taken as that of a regression on all other columns.
    """
    model = loans.scored.model
    if model is None:
        count = 0
        for values in columns.values():
            count += len(values.names) - 1 if isinstance(values, Levels) else 1
        return count or None
    if not model.is_additive:
        return None
    return sum(max(len(set(effect.terms().values())) - 1, 1) for effect in model.effects)


def _expected_slope(loans: Loans, columns: Mapping[str, Column]) -> float | None:
    """Van Houwelingen and le Cessie's: 1 - parameters / likelihood-ratio statistic."""
    parameters = _parameters(loans, columns)
    if parameters is None:
        return None
    outcome, sampling = loans.outcome, loans.sampling
    pds = np.clip(loans.pds, SUREST_PD, 1 - SUREST_PD)

    def likelihood(chances: Floats | float) -> float:
        return sampling.mean(np.asarray(xlogy(outcome, chances) + xlog1py(1 - outcome, -chances)))

    (effective_count,), _ = sampling.tally(pds, outcome).effective
    statistic = 2 * effective_count * (likelihood(pds) - likelihood(sampling.mean(outcome)))
    if statistic <= 0 or not math.isfinite(statistic):
        return 0
    return float(max(1 - parameters / statistic, 0))
