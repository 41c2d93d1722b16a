"""From a portfolio to the measures of the whole and of its parts, and then to one light."""

from datetime import UTC, datetime

import numpy as np

from scorerisk.analyses.base import Context
from scorerisk.analyses.validation import cautions, grading, weak_segments
from scorerisk.analyses.validation.acceptance import accepted_by, of_checks
from scorerisk.analyses.validation.loans import needs_no_outcome, read_with_direction, with_amounts
from scorerisk.analyses.validation.measurer import Measurer
from scorerisk.analyses.validation.measures import roc_points
from scorerisk.analyses.validation.overall import Figures, judge
from scorerisk.analyses.validation.reference import Reference, read_reference
from scorerisk.analyses.validation.request import ValidationOptions
from scorerisk.analyses.validation.result import ValidationResult
from scorerisk.book.grades import on_the_scale
from scorerisk.book.groups import check_periods, read_groups
from scorerisk.book.in_sample import is_in_sample
from scorerisk.book.loans import Loans
from scorerisk.book.pds import require_one_source
from scorerisk.errors import InputError
from scorerisk.fitting.importance import importance
from scorerisk.text.messages import Message


def check(options: ValidationOptions, context: Context) -> ValidationOptions:
    require_one_source({"model_id": context.model, "pd": options.pd, "score": options.score})
    if options.outcome is None and not needs_no_outcome(options, context):
        raise InputError(
            "invalid_request",
            Message(
                "Without `outcome` there is nothing to test. Give it, or `reference_portfolio_id` "
                "to measure drift alone."
            ),
        )
    loans, directed = read_with_direction(options, context)
    read_reference(loans, directed, context)
    for field in ("grade", "previous_grade", "segment", "group"):
        column = getattr(options, field)
        if column:
            read_groups(context.data, column, field)
    if options.grade and options.grade_order:
        grades = read_groups(context.data, options.grade, "grade")[loans.rows]
        on_the_scale(grades, options.grade_order)
    check_periods(context, options.period, options.period_format)
    weak_segments.candidate_names(loans, options, context.data)
    with_amounts(loans, options, context)
    return _with_span_of_checks(options, context)


def _with_span_of_checks(options: ValidationOptions, context: Context) -> ValidationOptions:
    """A span without an end ends now, so that a replay reads the same checks."""
    span = getattr(options, "reference_checks", None)
    if span is None:
        return options
    if context.model is None or getattr(options, "reference_portfolio_id", None):
        raise InputError(
            "invalid_request",
            Message(
                "`reference_checks` needs `model_id`, and cannot go with `reference_portfolio_id`."
            ),
        )
    pinned = span.model_copy(update={"until": span.until or datetime.now(UTC)})
    return options.model_copy(update={"reference_checks": pinned})


def run(options: ValidationOptions, context: Context) -> ValidationResult:
    loans, options = read_with_direction(options, context)
    reference = read_reference(loans, options, context)
    loans = loans.with_periods(context, options.period, options.period_format)
    return analyse(loans, reference, options, context)


def analyse(
    loans: Loans, reference: Reference | None, options: ValidationOptions, context: Context
) -> ValidationResult:
    """Loans without an outcome count in drift, migration and acceptance."""
    measurer = Measurer.of(loans, reference, options, context)
    whole, ranking = measurer.whole()
    context.progress(0.3)
    segments, periods = measurer.segments(), measurer.periods()
    period_test = measurer.period_test(periods)
    reference_group, groups = measurer.groups()
    migration = grading.migration(options, context, loans) if options.previous_grade else None
    in_sample = _is_in_sample(loans, options, context)
    searched, weak = weak_segments.search(loans, options, context)
    ranks = bool(np.ptp(loans.pds))
    if ranking and not ranks:
        context.warn(
            "one_pd", "Every loan has the same PD or score, so its ranking was not judged."
        )
    chosen = (*loans.scored.columns, *(options.variables or ()))
    figures = Figures(
        whole=whole,
        segments=segments,
        periods=periods,
        groups=groups,
        period_test=period_test,
        searched=searched,
        weak_segments=weak,
        trusted={context.data.resolve(name, Message("`variables`")) for name in chosen},
        ranks=ranks,
    )
    judgement = judge(options, figures)
    acceptance_rate = None
    if options.cutoff is not None:
        acceptance_rate = loans.sampling.mean(accepted_by(options.cutoff, loans, options))
    scored, everyone = loans.scored, np.arange(len(loans))
    result = ValidationResult(
        **dict(whole.model_copy(update={"light": judgement.light})),
        reasons=judgement.reasons,
        calibration=judgement.calibration,
        segments=judgement.segments,
        periods=judgement.periods,
        groups=judgement.groups,
        roc=roc_points(ranking),
        importance=importance(scored.model, scored.columns, everyone, loans.sampling.weight),
        higher_score_is=options.higher_score_is,
        explaining_correlation=measurer.explaining_correlation(whole),
        period_test=period_test,
        reference_group=reference_group,
        acceptance_rate=acceptance_rate,
        checks=of_checks(context.checks, options.cutoff) if context.checks else None,
        migration=migration,
        in_sample=in_sample,
        searched=searched,
        weak_segments=weak,
    )
    grading.warn_of_gaps(options, context)
    cautions.warn(options, context, result)
    return result


def _is_in_sample(loans: Loans, options: ValidationOptions, context: Context) -> bool:
    if options.outcome is None or options.score:
        return False
    return is_in_sample(context, loans, options.outcome.column)
