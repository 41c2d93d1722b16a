"""Pollák and Kocsis's whole pipeline: impute, select, refit, losses and tail, many times over."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from scorerisk.analyses.base import Context
from scorerisk.analyses.rejects.sample import applicant_rows, split_applicants, spread_of
from scorerisk.analyses.tail_risk.book import Book, InlineModel, fit_variables, read_loans
from scorerisk.analyses.tail_risk.estimates import choose_tail, measure_tail
from scorerisk.analyses.tail_risk.request import TailRiskOptions
from scorerisk.analyses.tail_risk.result import (
    ImputedMeasure,
    ImputedResult,
    Measure,
    TailRiskResult,
)
from scorerisk.book.special_codes import declared_codes
from scorerisk.book.variables import read_variables
from scorerisk.fitting.logit import complete_rows, take
from scorerisk.quant.arrays import Floats
from scorerisk.quant.selection.imputation import draw_outcomes
from scorerisk.quant.tail.intervals import Interval
from scorerisk.quant.tail.loss_curve import loss_curve
from scorerisk.quant.tail.peaks import LossSample
from scorerisk.quant.tail.sampling import StandardError, pooled_error
from scorerisk.text.messages import Message


def analyse_imputed(
    options: TailRiskOptions, context: Context, analyse: Callable[[Book], TailRiskResult]
) -> TailRiskResult:
    """`measures` are pooled. All else is of the imputation whose VaR is the median one."""
    inference, fit = options.reject_inference, options.fit
    assert inference is not None
    assert fit is not None
    assert options.outcome is not None
    outcome, rows = applicant_rows(context, options.outcome, options.accepted)
    columns = read_variables(context, fit, fit_variables(options, context))
    rows = complete_rows(context, fit, columns, rows)
    columns, worst = take(columns, rows), inference.back_test.worst if inference.back_test else None
    codes = declared_codes(context, fit.special_codes, columns)
    codes |= fit.binning.resolved(context, list(columns)).special if fit.binning else {}
    split = split_applicants(context, columns, outcome[rows], worst, fit.selection, None, codes)

    def book_of(index: int, notes: Context) -> Book:
        drawn = draw_outcomes(
            split.applicants, options.seed, index, bootstrap=inference.method != "imputation"
        )
        outcome[rows] = completed = split.applicants.completed(drawn.astype(float))
        fitted = InlineModel.fit(fit, notes, columns, completed)
        return Book(read_loans(options, notes, outcome, rows, fitted.pds()), fitted)

    runs, accuracy, causes = {}, [], Counter[str]()
    errors: list[list[tuple[StandardError, StandardError]]] = []
    for index in range(inference.imputations):
        quiet = replace(context, warnings=[])
        book = book_of(index, quiet)
        loans = book.loans
        errors.append(book.standard_errors(options))
        sample = LossSample(loss_curve(loans, options.weighting).losses)
        runs[index] = measure_tail(
            options, quiet, sample, choose_tail(options, sample)[0], float(loans.exposure.sum())
        )
        # The exposures are the same in every imputation, and are reported once below.
        causes.update({each.code for each in quiet.warnings} - {"negative_exposure"})
        if split.truth is not None:
            accuracy.append(float(np.mean(loans.bad[~split.applicants.accepted] == split.truth)))
        context.progress(0.9 * (index + 1) / inference.imputations)
    if causes:
        counts = ", ".join(f"{code} in {count}" for code, count in causes.items())
        context.warn(
            "imputation_warnings",
            Message(
                "Of the {imputations} imputations: {counts}. A measure that any of them lacks is "
                "null.",
                plain="Of the {imputations} imputations: {in_words}. A measure that any of them "
                "lacks is not given.",
                imputations=inference.imputations,
                counts=counts,
                in_words=counts.replace("_", " "),
            ),
        )

    typical = sorted(runs, key=lambda index: runs[index][-1].var or 0)[len(runs) // 2]
    book = book_of(typical, context)
    assert book.fitted is not None
    book = replace(book, fitted=replace(book.fitted, has_real_outcomes=False))
    result = analyse(book)
    by_level = [list(each) for each in zip(*runs.values(), strict=True)]
    summary = ImputedResult(
        imputations=inference.imputations,
        rejected=len(split.applicants.rejects),
        shown=typical + 1,
        accuracy=spread_of(accuracy) if accuracy else None,
        measures=[
            ImputedMeasure(
                level=each[0].level,
                **{
                    name: None
                    if None in (values := [getattr(one, name) for one in each])
                    else spread_of(values)
                    for name in ("var", "es", "var_share", "es_share")
                },
            )
            for each in by_level
        ],
    )
    return result.model_copy(
        update={
            "measures": [
                _pooled(each, [one[at] for one in errors], options.confidence)
                for at, each in enumerate(by_level)
            ],
            "reject_inference": summary,
        }
    )


def _pooled(
    measures: list[Measure], errors: list[tuple[StandardError, StandardError]], confidence: float
) -> Measure:
    def values(name: str) -> Floats:
        return np.array([getattr(each, name) for each in measures], float)

    def interval(name: str) -> Interval | None:
        """Rubin's total variance, for each side of the interval on its own."""
        if np.isnan(own := values(name)).any():
            return None
        between = ndtri((1 + confidence) / 2) ** 2 * (1 + 1 / len(own)) * own.var(ddof=1)
        below, above = np.sqrt(
            np.mean((values(f"{name}_interval") - own[:, None]) ** 2, axis=0) + between
        )
        return own.mean() - below, None if math.isnan(above) else own.mean() + above

    def sampling_interval(name: str, part: int) -> Interval | None:
        error = pooled_error(values(name), [each[part] for each in errors])
        return error.interval(values(name).mean(), confidence)

    names = (
        "var",
        "es",
        "historical",
        "historical_es",
        "var_share",
        "es_share",
        "historical_share",
    )
    means = {name: None if math.isnan(mean := values(name).mean()) else mean for name in names}
    return Measure(
        level=measures[0].level,
        var_interval=interval("var"),
        es_interval=interval("es"),
        var_sampling_interval=sampling_interval("historical", 0),
        es_sampling_interval=sampling_interval("historical_es", 1),
        **means,
    )
