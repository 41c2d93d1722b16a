"""`fit` with the type `scorecard`."""

from dataclasses import replace

from scipy.special import expit

from scorerisk.analyses.base import Context
from scorerisk.analyses.fit.request import FitOptions
from scorerisk.analyses.fit.result import BinnedRow, FitResult, VariableBins
from scorerisk.analyses.fit.sample import Rows, report, split_sample
from scorerisk.analyses.fit.sampled import has_unequal_weights
from scorerisk.book.special_codes import declared_codes
from scorerisk.fitting.binning import Binning
from scorerisk.fitting.scorecard import FittedScorecard, fit_scorecard
from scorerisk.formats.models.logit import ScalingSpec
from scorerisk.formats.models.points.writing import points_table
from scorerisk.quant.rounding import without_noise
from scorerisk.quant.scoring.evidence import Evidence


def fit_plain_scorecard(options: FitOptions, context: Context) -> FitResult:
    train, test = split_sample(options, context)
    return fitted_and_result(train, test, options, context)[1]


def fitted_and_result(
    train: Rows, test: Rows, options: FitOptions, context: Context
) -> tuple[FittedScorecard, FitResult]:
    codes = declared_codes(context, options.special_codes, train.columns)
    binning = (options.binning or Binning()).with_codes(context, codes)
    if has_unequal_weights(options, train.weight):
        quiet = replace(context, warnings=[])
        first = fit_scorecard(quiet, binning, None, train.columns, train.outcome, train.weight)
        train = train.given_pds(expit(first.logit.log_odds()))
    fitted = fit_scorecard(
        context, binning, options.selection, train.columns, train.outcome, train.weight
    )
    context.progress(0.4)
    spec = fitted.spec(options.name, train.columns, options.scaling or ScalingSpec())
    model, tests = spec.to_model(), fitted.tests()
    result = report(
        options,
        context,
        fitted.logit,
        spec,
        test,
        model.unchecked_log_odds(test.columns, len(test.outcome)),
        lambda weight: fitted.refitted(train.outcome, weight, options.selection).logit,
        tests,
    )
    p_values = {test.variable: test.p_value for test in tests}
    tables = [
        _bins(evidence, evidence.name in result.variables, train.loans_per_copy)
        for evidence in fitted.evidence.values()
    ]
    free = 1 + sum(len(table.bins) - 1 for table in tables if table.selected)
    changes = {
        "coefficients": [
            row.model_copy(update={"p_value": p_values.get(row.term, row.p_value)})
            for row in result.coefficients
        ],
        "binning": tables,
        "points": points_table(model),
        "aic": 2 * (free - result.log_likelihood),
    }
    return fitted, result.model_copy(update=changes)


def _bins(evidence: Evidence, selected: bool, loans_per_copy: float) -> VariableBins:
    total = evidence.counts[:, 1].sum()
    parts = zip(
        evidence.labels,
        evidence.counts,
        evidence.woe,
        evidence.information,
        evidence.one_class,
        [None] * len(evidence.labels) if evidence.shrunk is None else evidence.shrunk,
        strict=True,
    )
    bins = [
        BinnedRow(
            bin=label,
            rows=rows,
            goods=without_noise((weight - bads) * loans_per_copy),
            bads=without_noise(bads * loans_per_copy),
            share=weight / total,
            default_rate=bads / weight if rows else None,
            woe=woe,
            information_value=information,
            smoothed=smoothed,
            shrunk_woe=shrunk,
        )
        for label, (rows, weight, bads), woe, information, smoothed, shrunk in parts
    ]
    return VariableBins(
        variable=evidence.name,
        selected=selected,
        information_value=evidence.information.sum(),
        bins=bins if bins[-1].rows else bins[:-1],
    )
