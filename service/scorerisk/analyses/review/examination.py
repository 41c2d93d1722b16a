"""Each part of a review: whether the data allow it, what it is asked, and the call itself."""

from dataclasses import replace
from typing import Any

import numpy as np

from scorerisk.analyses.base import Context
from scorerisk.analyses.comparison import steps as comparison
from scorerisk.analyses.comparison.request import ComparisonOptions
from scorerisk.analyses.conservatism import steps as conservatism
from scorerisk.analyses.conservatism.history import with_own_periods
from scorerisk.analyses.conservatism.request import ConservatismOptions
from scorerisk.analyses.conservatism.result import ConservatismResult
from scorerisk.analyses.rejects import steps as rejects
from scorerisk.analyses.rejects.request import RejectOptions
from scorerisk.analyses.rejects.result import RejectResult
from scorerisk.analyses.rejects.sample import decided_rows
from scorerisk.analyses.review import instability, overfitting
from scorerisk.analyses.review.parts import Parts
from scorerisk.analyses.review.request import ReviewOptions
from scorerisk.analyses.review.scorecard import FEWEST_OF_A_CLASS
from scorerisk.analyses.review.subject import Subject
from scorerisk.analyses.tail_risk import steps as tail_risk
from scorerisk.analyses.tail_risk.request import TailRiskOptions
from scorerisk.analyses.validation import steps as validation
from scorerisk.analyses.validation.reference import read_reference
from scorerisk.analyses.validation.request import ValidationOptions
from scorerisk.analyses.validation.result import ValidationResult
from scorerisk.book.loans import Loans
from scorerisk.book.pds import Scored
from scorerisk.formats.models.specs import scoring_model
from scorerisk.formats.tables.portfolio import Portfolio
from scorerisk.quant.arrays import Floats, Ints, Levels
from scorerisk.quant.scoring.effects import Categorical

_SAMPLING = ("weight", "weight_is", "obligor")
_LOANS = ("outcome", "accepted", *_SAMPLING, "exposure", "lgd")
_GRADES_AND_TIME = ("grade", "grade_order", "period", "period_format", "asset_correlation")
_PD_LABELS = {"scorecard": "(the review's scorecard)", "model": "(the model's PD)"}
"""What the parts' requests call PDs that are in no column."""


def examine(
    subject: Subject, outcome: Floats, scorable: Ints, options: ReviewOptions, parts: Parts
) -> None:
    """`outcome` has an entry for each row of the portfolio.

    Rows outside `scorable` have no PD, so their grades, groups and periods are not the book's.
    """
    validated = _validate(subject, scorable, options, parts)
    _look_for_overfitting(subject, validated, parts)
    _compare(subject, options, parts)
    _map_instability(subject, options, parts)
    _measure_the_tail(subject, options, parts)
    _measure_the_margin(subject, options, parts)
    _measure_drift(subject, scorable, options, parts)
    _bound_selection_bias(subject, outcome, options, parts)


def _copied(options: ReviewOptions, *fields: str) -> dict[str, Any]:
    """Fields that an analysis has under the same names."""
    return {name: getattr(options, name) for name in fields}


def _pd_label(subject: Subject, options: ReviewOptions) -> str:
    return options.pd or _PD_LABELS[subject.reviewed]


def _pd_source(subject: Subject, options: ReviewOptions) -> str | None:
    """A validation is told of the model itself, where there is one."""
    return None if subject.reviewed == "model" else _pd_label(subject, options)


def _apart(subject: Subject, parts: Parts, start: float, end: float) -> Context:
    return parts.apart(start, end, portfolio=subject.table)


def _validate(
    subject: Subject, scorable: Ints, options: ReviewOptions, parts: Parts
) -> ValidationResult:
    """If this fails there is nothing to review, so the job fails."""
    request = ValidationOptions(
        **_copied(options, *_LOANS, *_GRADES_AND_TIME, "group", "initial_auc", "seed"),
        pd=_pd_source(subject, options),
        cutoff=subject.cutoff,
        least_acceptance_ratio=options.rules.least_acceptance_ratio,
        thresholds=options.rules.validation,
    )
    applicants, context = subject.applicants.within(scorable, _apart(subject, parts, 0.45, 0.6))
    applicants = applicants.with_periods(context, options.period, options.period_format)
    result = validation.analyse(applicants, None, request, context)
    parts.keep("validation", request, result)
    parts.ran["validation"] = context.warnings
    if result.searched:
        parts.ran["weak_segments"] = []
    else:
        parts.skip("weak_segments", "Variables, single loans and 20 of each outcome.")
    if options.group:
        parts.ran["groups"] = []
    else:
        parts.skip("groups", "A column of groups, such as sex or age band.")
    return result


def _look_for_overfitting(subject: Subject, validated: ValidationResult, parts: Parts) -> None:
    if subject.loans.seen_of_rarer_outcome < FEWEST_OF_A_CLASS:
        parts.skip("overfitting", f"{FEWEST_OF_A_CLASS} loans of each outcome.")
        return
    fitted_auc = None
    if subject.scorecard and subject.reviewed == "scorecard":
        fitted_auc = subject.scorecard.result.auc
    parts.results["overfitting"] = parts.attempt(
        "overfitting",
        lambda: overfitting.measure(
            subject.loans, subject.columns, fitted_auc, in_sample=validated.in_sample
        ),
    )


def _compare(subject: Subject, options: ReviewOptions, parts: Parts) -> None:
    if subject.reviewed == "scorecard":
        parts.skip("challenger", "Your own model, or a column of its PDs.")
        return
    if subject.scorecard is None:
        return
    request = ComparisonOptions(
        **_copied(options, *_LOANS, "income"),
        pd=_pd_label(subject, options),
        challenger_pd=_PD_LABELS["scorecard"],
        cutoff=subject.cutoff,
    )
    challenger = subject.scorecard.score(subject.loans, subject.table)
    context = _apart(subject, parts, 0.6, 0.7)
    result = parts.attempt(
        "challenger",
        lambda: comparison.analyse(subject.loans, challenger, request, context),
        context,
    )
    parts.keep("comparison", request, result)


def _map_instability(subject: Subject, options: ReviewOptions, parts: Parts) -> None:
    if subject.spec is None:
        parts.skip("instability", "The model itself, and not only its PDs.")
        return
    if all(isinstance(effect, Categorical) for effect in scoring_model(subject.spec).effects):
        parts.skip("instability", "A model with a numeric variable.")
        return
    context = parts.apart(0.7, 0.75, model=subject.spec, policy=None)
    mapped = parts.attempt(
        "instability",
        lambda: instability.run(options, context, subject.loans),
        context,
        needs={"radii_required": "How far a nearly identical applicant may differ."},
    )
    if mapped:
        request, result, cliffs = mapped
        parts.keep("instability", request, result)
        parts.results["cliffs"] = cliffs


def _measure_the_tail(subject: Subject, options: ReviewOptions, parts: Parts) -> None:
    if not options.exposure:
        parts.skip("tail_risk", "A column with each loan's amount.")
        return
    if options.weight or not subject.loans.seen_of_rarer_outcome:
        parts.skip("tail_risk", "Loans without weights, and defaults among them.")
        return
    request = TailRiskOptions(
        **_copied(options, "outcome", "accepted", "exposure", "cutoff", "seed"),
        pd=_pd_label(subject, options),
        bad_accept_cost=options.lgd,
        good_reject_cost=options.income,
    )
    context = _apart(subject, parts, 0.75, 0.85)
    result = parts.attempt(
        "tail_risk",
        lambda: tail_risk.analyse(subject.loans, request, context),
        context,
        needs={"too_few_exceedances": "More distinct PDs, since each gives only one loss to fit."},
    )
    parts.keep("tail_risk", request, result)


def _measure_the_margin(subject: Subject, options: ReviewOptions, parts: Parts) -> None:
    request = ConservatismOptions(
        **_copied(options, *_LOANS, *_GRADES_AND_TIME, "asset_class"),
        pd=_pd_label(subject, options),
    )
    context = _apart(subject, parts, 0.85, 0.9)

    def measure() -> ConservatismResult:
        loans = with_own_periods(subject.loans, request, context)
        return conservatism.analyse(loans, request, context)

    parts.keep("conservatism", request, parts.attempt("conservatism", measure, context))


def _measure_drift(subject: Subject, scorable: Ints, options: ReviewOptions, parts: Parts) -> None:
    if parts.context.reference is None:
        parts.skip("drift", "An earlier portfolio to compare with.")
        return
    request = ValidationOptions(
        **_copied(options, *_SAMPLING),
        pd=_pd_source(subject, options),
        variables=None if subject.reviewed == "model" else list(subject.columns),
        search=False,
        thresholds=options.rules.validation,
    )
    applicants, context = subject.applicants.within(scorable, _apart(subject, parts, 0.9, 0.95))
    result = parts.attempt("drift", lambda: _drift(subject, applicants, request, context), context)
    parts.keep("drift", request, result)


def _drift(
    subject: Subject, applicants: Loans, request: ValidationOptions, context: Context
) -> ValidationResult:
    applicants = replace(applicants, outcome=np.full(len(applicants), np.nan))
    scorecard = subject.scorecard
    if scorecard is None or subject.reviewed != "scorecard":
        reference = read_reference(applicants, request, context)
        return validation.analyse(applicants, reference, request, context)

    def score_reference(table: Portfolio, rows: Ints) -> Scored:
        return scorecard.score_for_drift(table, rows, "the reference", context)

    # One fit must score both sides, so these are not the held-out PDs.
    scored = scorecard.score_for_drift(subject.table, applicants.rows, "the portfolio", context)
    applicants = applicants.scored_by(scored)
    reference = read_reference(applicants, request, context, score_reference)
    return validation.analyse(applicants, reference, request, context)


def _bound_selection_bias(
    subject: Subject, outcome: Floats, options: ReviewOptions, parts: Parts
) -> None:
    if options.accepted is None or len(subject.loans) == len(outcome):
        parts.skip("selection_bias", "The rejected applicants, and the decision.")
        return
    names = [name for name in subject.variables or () if name in subject.columns]
    if not names and subject.scorecard:
        names = subject.scorecard.result.variables
    if options.weight or not names:
        parts.skip("selection_bias", "Variables, and applicants without weights.")
        return
    request = RejectOptions(
        **_copied(options, "outcome", "accepted", "seed"),
        variables=names,
        categorical=[name for name in names if isinstance(subject.columns[name], Levels)],
        special_codes=subject.scorecard.request.special_codes if subject.scorecard else {},
        methods=["accepts_only"],
        cutoff=subject.cutoff,
    )
    context = _apart(subject, parts, 0.95, 1)

    def infer() -> RejectResult:
        rows = decided_rows(context, outcome, options.accepted)
        return rejects.analyse(outcome, rows, request, context, keeps_models=False)

    parts.keep("selection_bias", request, parts.attempt("selection_bias", infer, context))
