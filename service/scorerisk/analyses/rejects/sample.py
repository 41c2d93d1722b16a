"""Splitting a portfolio into the accepted and the rejects, and fitting the accepted."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from scorerisk.analyses.base import Context
from scorerisk.analyses.rejects.result import Spread
from scorerisk.book.outcomes import (
    Accepted,
    Outcome,
    read_accepted,
    read_outcome,
    require_both_outcomes,
)
from scorerisk.errors import InputError, counted, listed
from scorerisk.fitting.leakage import warn_of_leaks
from scorerisk.fitting.logit import FittedLogit, Selection, warn_of_fit
from scorerisk.quant.arrays import Bools, Column, Floats, Ints
from scorerisk.quant.scoring.effects import code_term
from scorerisk.quant.scoring.estimation import require_both_classes
from scorerisk.quant.scoring.terms import SpecialCodes, Terms, build_terms
from scorerisk.quant.selection.applicants import Applicants
from scorerisk.text.messages import Message


def applicant_rows(
    context: Context, outcome: Outcome, accepted: Accepted | None
) -> tuple[Floats, Ints]:
    """The outcomes, and the rows other than accepted loans whose outcome is not known yet."""
    values = read_outcome(context, outcome, accepted, rows_are="applicants")
    require_both_outcomes(context, outcome, accepted, values)
    return values, decided_rows(context, values, accepted)


def decided_rows(context: Context, outcome: Floats, accepted: Accepted | None) -> Ints:
    """Those of applicants who were rejected, or whose loan has an outcome."""
    if accepted is None:
        return np.arange(len(outcome))
    pending = np.isnan(outcome) & read_accepted(context, accepted)
    if pending.any():
        context.warn(
            "unknown_outcomes",
            Message(
                "Left out {rows} with an unknown outcome. Every figure, the bounds and "
                "the rate of acceptance too, is of the other rows alone.",
                rows=counted(int(pending.sum()), "accepted row"),
            ),
        )
    return np.flatnonzero(~pending)


@dataclass(frozen=True)
class Split:
    applicants: Applicants
    truth: Floats | None
    """The rejects' hidden outcomes, in a back-test."""
    unseen: list[str]
    """Terms that only rejects have."""


def split_applicants(
    context: Context,
    columns: Mapping[str, Column],
    outcome: Floats,
    worst: int | None,
    ranking: Selection | None,
    selection: Selection | None,
    codes: SpecialCodes | None = None,
) -> Split:
    """`ranking` selects the model that finds the `worst`, and `selection` that of the accepted."""
    terms = build_terms(columns, np.ones(len(outcome)), codes)
    rejected, truth = np.isnan(outcome), None
    if worst is not None:
        rejected = _worst(terms, outcome, worst, ranking)
        truth = outcome[rejected]
    if not rejected.any():
        raise InputError(
            "no_rejects",
            Message(
                "Every row has an outcome, so there are no rejects to infer. Mark the accepted "
                'with `accepted`, or hide some outcomes with `"back_test": {{"worst": 50}}`.'
            ),
        )
    known, weight = np.where(rejected, 0.0, outcome), 1.0 - rejected
    require_both_classes(known, weight)
    fitted = FittedLogit.on(terms, known, weight, selection)
    warn_of_leaks(context, columns, np.where(rejected, np.nan, outcome))
    warn_of_fit(context, fitted)
    kept = [
        at
        for name in terms.variables
        if name not in {each.variable for each in fitted.dropped}
        for at in terms.variables[name].positions
    ]
    nowhere = {
        code_term(name, code)
        for name in columns
        for code in (codes or {}).get(name, ())
        if code not in np.asarray(columns[name])
    }
    unseen = [terms.labels[at] for at in kept if not fitted.estimator.has_rows(at)]
    unseen = [
        label
        for label in unseen
        if label not in nowhere
        and (label not in terms.variables or np.nanstd(np.asarray(columns[label])) > 0)
    ]
    if unseen:
        context.warn(
            "only_among_rejects",
            Message(
                "Only rejects have {unseen}, so no outcome says anything about it. Every method "
                "scores it as the reference level or the usual value, and no standard error shows "
                "that guess.",
                unseen=listed(unseen),
            ),
        )
    return Split(Applicants(fitted.estimator, fitted.estimate), truth, unseen)


def _worst(terms: Terms, outcome: Floats, count: int, ranking: Selection | None) -> Bools:
    if np.isnan(outcome).any() or count >= len(outcome):
        raise InputError(
            "invalid_back_test",
            Message(
                "`back_test` needs an outcome in every row, and fewer than {count:,} `worst`. "
                "{rows} lack one.",
                count=len(outcome),
                rows=counted(int(np.isnan(outcome).sum()), "row"),
            ),
        )
    risk = FittedLogit.on(terms, outcome, np.ones(len(outcome)), ranking).log_odds()
    return np.isin(np.arange(len(risk)), np.argsort(risk, kind="stable")[-count:])


def spread_of(values: list[float]) -> Spread:
    return Spread(
        mean=np.mean(values), sd=np.std(values, ddof=1), minimum=min(values), maximum=max(values)
    )
