"""The steps of `specification`."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.special import expit, logit

from scorerisk.analyses.base import Context
from scorerisk.analyses.specification.curvature import Curvature, measure_curvature
from scorerisk.analyses.specification.request import SpecificationOptions
from scorerisk.analyses.specification.result import (
    BreakEven,
    CutoffBand,
    SpecificationResult,
)
from scorerisk.book.costs import break_even
from scorerisk.book.loans import Loans, read_applicants
from scorerisk.book.outcomes import read_outcome, require_both_outcomes
from scorerisk.formats.models.specs import scoring_model
from scorerisk.quant.arrays import Bools
from scorerisk.quant.rounding import at_most
from scorerisk.quant.scoring.design import weighted_sums

_SUREST_PD = 1e-15


def check(options: SpecificationOptions, context: Context) -> SpecificationOptions:
    read_outcome(context, options.outcome, options.accepted)
    context.data.columns_for(scoring_model(context.model).effects)
    return options


def run(options: SpecificationOptions, context: Context) -> SpecificationResult:
    applicants = read_applicants(context, options.outcome, options.accepted, context.model)
    require_both_outcomes(context, options.outcome, options.accepted, applicants.outcome)
    return analyse(applicants, options, context)


def analyse(
    applicants: Loans, options: SpecificationOptions, context: Context
) -> SpecificationResult:
    """The applicants were scored by a model, and the rejected ones have no outcome."""
    pds = np.clip(applicants.pds, _SUREST_PD, 1 - _SUREST_PD)
    applicants = replace(applicants, scored=replace(applicants.scored, pds=pds))
    curvature = measure_curvature(applicants, context)

    one_period = break_even(options.income, options.loss)
    cutoff = options.cutoff or one_period
    edges = expit(logit(cutoff) + options.band_width * np.arange(-options.bands, options.bands + 1))
    edges[options.bands] = cutoff
    bands = [_band(applicants, low, high, curvature, options) for low, high in pairwise(edges)]
    if any(band.nonparametric_standard_error is None for band in bands):
        context.warn(
            "bands_without_evidence",
            "Some bands have no outcomes, or only one class. Their PDs rest on the model's form "
            "alone, and have no nonparametric error.",
        )
    intensity = options.income / options.loss
    return SpecificationResult(
        observations=applicants.seen,
        cutoff=cutoff,
        break_even=BreakEven(
            one_period=one_period, default_intensity=intensity, discounted=-math.expm1(-intensity)
        ),
        score_test=curvature.tests[0],
        variable_tests=curvature.tests[1:],
        standard_errors_from="model" if curvature.model.covariance else "refit",
        bands=bands,
    )


def _band(
    applicants: Loans, low: float, high: float, curvature: Curvature, options: SpecificationOptions
) -> CutoffBand:
    members = at_most(applicants.pds, high) & ~at_most(applicants.pds, low)
    seen = members & applicants.is_known
    count, defaults = int(seen.sum()), int(applicants.outcome[seen].sum())
    rate = defaults / count if count else None
    rate_error = None
    if 0 < defaults < count:
        rate_error = math.sqrt(defaults * (count - defaults) / count**3)
    averaged = seen if count else members
    pd = pd_error = profit = discounted_profit = None
    if averaged.any():
        pd = applicants.pds[averaged].mean()
        pd_error = _parametric_error(applicants, averaged, curvature)
        profit = options.income * (1 - pd) - options.loss * pd
        discounted_profit = _discounted_profit(options, -math.log1p(-pd))
    return CutoffBand(
        low=low,
        high=high,
        applicants=int(members.sum()),
        outcomes=count,
        defaults=defaults,
        parametric_pd=pd,
        parametric_standard_error=pd_error,
        nonparametric_pd=rate,
        nonparametric_standard_error=rate_error,
        profit=profit,
        discounted_profit=discounted_profit,
    )


def _discounted_profit(options: SpecificationOptions, intensity: float) -> float:
    """The paper's eq. 2.2, over one denominator."""
    return (options.income - intensity * options.loss) / (options.discount_rate + intensity)


def _parametric_error(applicants: Loans, rows: Bools, curvature: Curvature) -> float:
    """Of the band's mean PD, by the delta method."""
    model, pds, count = curvature.model, applicants.pds, int(rows.sum())
    if model.covariance is None:
        gradient = weighted_sums(curvature.estimator.terms.design, rows * pds * (1 - pds) / count)
        return math.sqrt(gradient @ curvature.refit.solution.covariance @ gradient)
    columns = applicants.scored[rows].columns
    log_odds = model.log_odds(columns, count)
    slopes = (model.pd(log_odds + 1e-5) - model.pd(log_odds - 1e-5)) / 2e-5
    gradient = slopes @ model.loadings(columns, count) / count
    return math.sqrt(max(float(gradient @ model.covariance.matrix @ gradient), 0))
