"""The steps of `specification`."""

import math
from collections.abc import Mapping
from itertools import pairwise

import numpy as np
from scipy.special import chdtrc, expit, logit

from scorerisk.analyses.base import Context
from scorerisk.analyses.specification.request import (
    SpecificationOptions,
)
from scorerisk.analyses.specification.result import (
    BreakEven,
    CurvatureTest,
    CutoffBand,
    SpecificationResult,
)
from scorerisk.book.outcomes import (
    read_outcome,
    require_both_outcomes,
)
from scorerisk.errors import listed
from scorerisk.formats.models.specs import scoring_model
from scorerisk.quant.arrays import Bools, Column, Floats, Levels
from scorerisk.quant.scoring.design import weighted_sums
from scorerisk.quant.scoring.effects import Binned, Linear
from scorerisk.quant.scoring.estimation import Estimate, Estimator
from scorerisk.quant.scoring.model import Model
from scorerisk.quant.scoring.terms import build_terms

_SCORE = "the score"


def check(options: SpecificationOptions, context: Context) -> SpecificationOptions:
    read_outcome(context, options.outcome, options.accepted)
    context.data.columns_for(scoring_model(context.model).effects)
    return options


def run(options: SpecificationOptions, context: Context) -> SpecificationResult:
    model, outcome = (
        scoring_model(context.model),
        read_outcome(context, options.outcome, options.accepted, rows_are="applicants"),
    )
    require_both_outcomes(context, options.outcome, options.accepted, outcome)
    columns, known = context.data.columns_for(model.effects), ~np.isnan(outcome)
    context.warn_of_unseen(model.effects, columns)
    pds = np.clip(model.pds(columns, len(outcome)), 1e-15, 1 - 1e-15)
    tests, estimator, refit = _curvature(context, model, columns, logit(pds), outcome)

    break_even = options.income / (options.income + options.loss)
    cutoff = options.cutoff or break_even
    edges = expit(logit(cutoff) + options.band_width * np.arange(-options.bands, options.bands + 1))
    edges[options.bands] = cutoff
    bands = []
    for low, high in pairwise(edges):
        members = (pds > low) & (pds <= high)
        seen = members & known
        rows, count = seen if seen.any() else members, int(seen.sum())
        rate, pd = outcome[seen].mean() if count else None, pds[rows].mean() if rows.any() else None
        bands.append(
            CutoffBand(
                low=low,
                high=high,
                applicants=int(members.sum()),
                outcomes=count,
                defaults=int(outcome[seen].sum()),
                parametric_pd=pd,
                parametric_standard_error=_parametric_error(
                    model, columns, estimator, refit, pds, rows
                )
                if pd
                else None,
                nonparametric_pd=rate,
                nonparametric_standard_error=math.sqrt(rate * (1 - rate) / count)
                if rate and rate < 1
                else None,
                profit=pd and options.income * (1 - pd) - options.loss * pd,
                discounted_profit=pd and _discounted_profit(options, -math.log1p(-pd)),
            )
        )
    if any(band.nonparametric_standard_error is None for band in bands):
        context.warn(
            "bands_without_evidence",
            "Some bands have no outcomes, or only one class. Their PDs rest on the model's form "
            "alone, and have no nonparametric error.",
        )
    intensity = options.income / options.loss
    return SpecificationResult(
        observations=int(known.sum()),
        cutoff=cutoff,
        break_even=BreakEven(
            one_period=break_even, default_intensity=intensity, discounted=-math.expm1(-intensity)
        ),
        score_test=tests[0],
        variable_tests=tests[1:],
        standard_errors_from="model" if model.covariance else "refit",
        bands=bands,
    )


def _discounted_profit(options: SpecificationOptions, intensity: float) -> float:
    """The paper's eq. 2.2, over one denominator."""
    return (options.income - intensity * options.loss) / (options.discount_rate + intensity)


def _curvature(
    context: Context, model: Model, columns: Mapping[str, Column], score: Floats, outcome: Floats
) -> tuple[list[CurvatureTest], Estimator, Estimate]:
    """Each test refits the model's own form, so a stale calibration is not taken for a bend."""
    known = ~np.isnan(outcome)
    form: dict[str, Column] = {}
    codes = {
        f"own {at}": list(each.special)
        for at, each in enumerate(model.effects)
        if isinstance(each, Linear)
    }
    numeric: dict[str | None, Floats] = {None: score}
    for at, effect in enumerate(model.effects):
        values = columns[effect.name]
        form[f"own {at}"] = effect.log_odds(values) if isinstance(effect, Binned) else values
        if not isinstance(values, Levels):
            numeric[effect.name] = np.where(
                np.isin(values, list(getattr(effect, "special", ()))), np.nan, values
            )
    form[_SCORE] = score
    powers: dict[str, Column] = {}
    for at, values in enumerate(numeric.values()):
        seen = values[known & ~np.isnan(values)]
        centred = np.nan_to_num(values - np.median(seen)) if len(seen) else np.zeros(len(values))
        powers |= {f"line {at}": centred, f"square {at}": centred**2}
    estimator = Estimator(
        build_terms(form | powers, known.astype(float), codes),
        np.nan_to_num(outcome),
        known.astype(float),
    )
    refit, statistics = estimator.estimate(list(form)), []
    for at in range(len(numeric)):
        line = estimator.estimate([*form, f"line {at}"], refit.solution.coefficients)
        bent = estimator.estimate([*form, f"line {at}", f"square {at}"], line.solution.coefficients)
        gain = bent.solution.log_likelihood - line.solution.log_likelihood
        statistics.append(max(2 * gain, 0) if bent.free.sum() > line.free.sum() else math.nan)
        context.progress((at + 1) / len(numeric))
    p_values = chdtrc(1, np.array(statistics))
    order, adjusted = np.argsort(p_values), np.empty(len(p_values))
    adjusted[order] = np.minimum(
        np.maximum.accumulate(
            p_values[order] * ((~np.isnan(p_values)).sum() - np.arange(len(order)))
        ),
        1,
    )
    tests = [
        CurvatureTest(
            variable=name,
            **{
                field: None if math.isnan(statistic) else value
                for field, value in (
                    ("statistic", statistic),
                    ("p_value", p_value),
                    ("adjusted_p_value", holm),
                )
            },
        )
        for name, statistic, p_value, holm in zip(
            numeric, statistics, p_values, adjusted, strict=True
        )
    ]
    if flat := [each.variable or _SCORE for each in tests if each.statistic is None]:
        context.warn(
            "curvature_untestable", f"{listed(flat)}: too few distinct values to show a bend."
        )
    if bends := [
        each.variable or _SCORE
        for each in tests
        if each.adjusted_p_value is not None and each.adjusted_p_value < 0.05
    ]:
        context.warn(
            "curvature_found",
            f"The log-odds bend in {listed(bends)}, so extrapolating past the cutoff is unsafe.",
        )
    return tests, estimator, refit


def _parametric_error(
    model: Model,
    columns: Mapping[str, Column],
    estimator: Estimator,
    refit: Estimate,
    pds: Floats,
    rows: Bools,
) -> float:
    """Of the band's mean PD, by the delta method."""
    if model.covariance is None:
        gradient = weighted_sums(estimator.terms.design, rows * pds * (1 - pds) / rows.sum())
        return math.sqrt(gradient @ refit.solution.covariance @ gradient)
    own, count = {name: values[rows] for name, values in columns.items()}, int(rows.sum())
    log_odds = model.log_odds(own, count)
    gradient = (
        (model.pd(log_odds + 1e-5) - model.pd(log_odds - 1e-5))
        / 2e-5
        @ model.loadings(own, count)
        / count
    )
    return math.sqrt(max(float(gradient @ model.covariance.matrix @ gradient), 0))
