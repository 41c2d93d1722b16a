"""The long-run default rate, and which bounds its periods allow."""

from dataclasses import dataclass

import numpy as np

from scorerisk.analyses.base import Context
from scorerisk.analyses.conservatism.request import ConservatismOptions
from scorerisk.analyses.conservatism.result import Method
from scorerisk.errors import counted
from scorerisk.quant.irb import asset_correlations
from scorerisk.quant.validation import long_run
from scorerisk.quant.validation.one_factor import upper_pd
from scorerisk.quant.validation.sampling import Tally
from scorerisk.text.messages import Message

FEW_DEFAULTS = 20
_USUAL_PERSISTENCE = 0.5
_FEWEST_YEARS = 5
_SKEWED_FROM = 0.4
"""Rates whose standard deviation is this share of their mean are too skewed for Student's t."""
_PERSISTENT_FROM = 0.1
"""An autocorrelation. A short series shows far less of it than there is."""


@dataclass(frozen=True)
class LongRun:
    rate: float
    error: float | None
    bounds: dict[Method, float]
    persistence: float
    correlation: float | None = None
    pooled_correlation: float = 0
    """For all the periods taken as one."""

    @property
    def method(self) -> Method:
        return max(self.bounds, key=self.bounds.__getitem__)


def _too_little(periods: int, years: float, defaults: float) -> str | None:
    """Why the periods cannot show the cycle themselves."""
    if periods == 1:
        return "There is only one period"
    if periods * years < _FEWEST_YEARS - 0.5:
        span = counted(round(12 * periods * years), "month") if years < 0.9 else f"{periods} years"
        return f"The periods cover only {span}"
    return f"There are under {FEW_DEFAULTS} defaults" if defaults < FEW_DEFAULTS else None


def estimate(
    options: ConservatismOptions, context: Context, tally: Tally, years: float, overlap: float
) -> LongRun:
    """`tally` has the periods, which are `years` apart.

    `overlap` is what their loans are worth together, as a share of what they are worth one by one.
    """
    rates, (loans, defaults) = tally.defaults / tally.loans, tally.effective
    periods, rate, confidence = len(rates), float(rates.mean()), options.confidence
    pooled = overlap * periods**2 / float((1 / loans).sum())
    bounds: dict[Method, float] = {"binomial": upper_pd(rate * pooled, pooled, 0, confidence)}
    stated = None if options.persistence is None else options.persistence**years
    persistence = stated or 0.0
    if periods > 1:
        bounds["empirical"] = long_run.empirical_bound(rates, confidence)
        carries = long_run.autocorrelation(rates) > _PERSISTENT_FROM if stated is None else stated
        if carries or rates.std(ddof=1) > _SKEWED_FROM * rate:
            possible = long_run.PERSISTENCES**years if stated is None else np.array([stated])
            bounds["cycle"], persistence = long_run.cycle_bound(
                defaults, loans, confidence, possible
            )
    error = long_run.standard_error(rates) if periods > 1 else None
    lack, correlation = _too_little(periods, years, rate * pooled), options.asset_correlation
    if correlation is None and lack is None:
        return LongRun(rate, error, bounds, persistence)
    source = "yours"
    if correlation is None:
        mean_pd = tally.expected.sum(keepdims=True) / tally.loans.sum()
        correlation = float(asset_correlations(np.minimum(mean_pd, 1), options.asset_class)[0])
        source = f"Basel's for {options.asset_class.replace('_', ' ')} loans"
    if lack:
        context.warn(
            "one_period" if periods == 1 else "short_history",
            Message(
                "{lack}, which cannot show how defaults vary over the cycle. The margin rests on "
                "an asset correlation of {correlation:.3g}, which is {source}. More years of data "
                "in `period` would narrow it.",
                plain="{lack}, which cannot show how defaults vary over the cycle. The margin "
                "rests on an asset correlation of {correlation:.3g}, which is {source}. More "
                "years of data would narrow it.",
                lack=lack,
                correlation=correlation,
                source=source,
            ),
        )
    if stated is None and periods > 1:
        persistence = persistence or _USUAL_PERSISTENCE**years
    bounds["one_factor"], overall = long_run.one_factor_bound(
        rate, pooled, periods, correlation, persistence, confidence
    )
    return LongRun(rate, error, bounds, persistence, correlation, overall)
