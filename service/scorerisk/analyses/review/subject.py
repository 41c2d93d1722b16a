"""What a review judges: the user's model or PDs, or else a scorecard that it fits itself."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from scorerisk.analyses.base import Context
from scorerisk.analyses.review.loans import has_pds, of_the_model, roles
from scorerisk.analyses.review.parts import Parts
from scorerisk.analyses.review.request import ReviewOptions
from scorerisk.analyses.review.scorecard import FEWEST_OF_A_CLASS, OwnScorecard, fit_own
from scorerisk.book.loans import Loans
from scorerisk.formats.models.specs import ModelSpec
from scorerisk.formats.tables.portfolio import Portfolio
from scorerisk.quant.arrays import Column
from scorerisk.text.messages import Message

_TOLD_IN_THE_FINDINGS = ("outcome_leak", "weak_variables")
_LEAST_CUTOFF = 1e-6


@dataclass(frozen=True)
class Subject:
    reviewed: Literal["model", "pd", "scorecard"]
    applicants: Loans
    """With the PDs under review."""
    loans: Loans
    """Those of them that have an outcome."""
    columns: Mapping[str, Column]
    """Of those loans: the columns that may be variables, without the leaks."""
    table: Portfolio
    """The portfolio with only those columns, the model's own and those that have a role."""
    spec: ModelSpec | None
    variables: Collection[str] | None
    """The columns that the model uses, if that is known."""
    scorecard: OwnScorecard | None
    """The review's own, which is either under review or the challenger."""
    cutoff: float

    @classmethod
    def of(
        cls,
        applicants: Loans,
        loans: Loans,
        columns: Mapping[str, Column],
        leaks: Collection[str],
        options: ReviewOptions,
        parts: Parts,
    ) -> "Subject":
        context = parts.context
        barred = {*leaks, *roles(options, context)}
        sound = {name: values for name, values in columns.items() if name not in barred}
        table = _table(sound, options, context)
        cutoff = options.cutoff or float(
            np.clip(loans.break_even, _LEAST_CUTOFF, 1 - _LEAST_CUTOFF)
        )
        fitting = parts.apart(0.1, 0.45, portfolio=table)
        if has_pds(options, context):
            return cls(
                reviewed="model" if context.model else "pd",
                applicants=applicants,
                loans=loans,
                columns=sound,
                table=table,
                spec=context.model,
                variables=of_the_model(context) if context.model else None,
                scorecard=_challenger(loans, sound, options, fitting, parts),
                cutoff=cutoff,
            )
        name = options.name or f"Scorecard for {options.outcome.column[:180]}"
        scorecard = fit_own(loans, sound, name, options, fitting)
        _keep(scorecard, parts)
        context.note(
            [notice for notice in fitting.warnings if notice.code not in _TOLD_IN_THE_FINDINGS]
        )
        applicants = applicants.scored_by(scorecard.score(applicants, table))
        return cls(
            reviewed="scorecard",
            applicants=applicants,
            loans=applicants.known(),
            columns=sound,
            table=table,
            spec=scorecard.spec,
            variables=scorecard.result.variables,
            scorecard=scorecard,
            cutoff=cutoff,
        )


def _table(columns: Collection[str], options: ReviewOptions, context: Context) -> Portfolio:
    table = context.data
    kept = {*columns, *roles(options, context), *of_the_model(context)}
    if options.exposure:
        kept.add(table.resolve(options.exposure, Message("`exposure`")))
    return table.view([name for name in table.names if name in kept])


def _challenger(
    loans: Loans,
    columns: Mapping[str, Column],
    options: ReviewOptions,
    fitting: Context,
    parts: Parts,
) -> OwnScorecard | None:
    if not columns:
        parts.skip("challenger", "Columns that a scorecard can be fitted on.")
        return None
    if loans.sampling.is_counted or loans.seen_of_rarer_outcome < 2 * FEWEST_OF_A_CLASS:
        parts.skip("challenger", "A row for each loan, and 20 of each outcome.")
        return None
    name = f"Challenger to {(options.name or options.pd or 'a reviewed model')[:180]}"
    # The fit's warnings are left behind, as they are not about the user's model.
    scorecard = parts.attempt("challenger", lambda: fit_own(loans, columns, name, options, fitting))
    if scorecard:
        _keep(scorecard, parts)
    return scorecard


def _keep(scorecard: OwnScorecard, parts: Parts) -> None:
    parts.keep("fit", scorecard.request, scorecard.result)
    parts.context.models[scorecard.result.model_id] = scorecard.spec
