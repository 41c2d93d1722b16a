"""The loans under review, and the columns that may explain their outcome."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from scorerisk.analyses.base import Context
from scorerisk.analyses.review.request import ReviewOptions
from scorerisk.book.amounts import read_exposure, read_share, sees_every_row
from scorerisk.book.outcomes import read_outcome, require_both_outcomes, warn_of_unknown
from scorerisk.book.pds import Scored, read_pds
from scorerisk.book.sampling import read_sampling, weighty_rows
from scorerisk.book.variables import choose_variables, read_variables
from scorerisk.errors import InputError, listed
from scorerisk.formats.models.specs import scoring_model
from scorerisk.quant.arrays import Column, Floats, Ints
from scorerisk.quant.validation.sampling import Sampling


@dataclass(frozen=True)
class Loans:
    """Those with a known outcome."""

    rows: Ints
    outcome: Floats
    sampling: Sampling
    given: Scored | None
    """By the user's model or column."""
    loss: Floats | None
    """Exposure times LGD."""
    break_even: float

    @property
    def rarer(self) -> float:
        """How many loans were seen of the rarer outcome."""
        return min(self.sampling.seen(self.outcome), self.sampling.seen(1 - self.outcome))


def read_loans(options: ReviewOptions, context: Context) -> Loans:
    table, is_given = context.data, bool(options.pd or context.model)
    if options.pd and context.model:
        raise InputError("invalid_request", "Give `model_id` or `pd`, but not both.")
    outcome = read_outcome(context, options.outcome, options.accepted)
    rows = weighty_rows(context, table, options.weight, np.flatnonzero(~np.isnan(outcome)))
    if sees_every_row(context):
        require_both_outcomes(
            context, options.outcome, options.accepted, outcome[rows], may_lack_bads=is_given
        )
        warn_of_unknown(context, outcome)
    given = read_pds(context, table, options.pd, context.model, rows) if is_given else None
    bad, risk = outcome[rows] == 1, given.pds if given else np.zeros(len(rows))
    lgd = read_share(context, options.lgd, "lgd", rows)
    income = read_share(context, options.income, "income", rows[~bad])
    sampling = read_sampling(context, options, rows, risk, outcome[rows])
    earned = _mean(income, sampling[~bad])
    lost = _mean(lgd[bad], sampling[bad]) if bad.any() else _mean(lgd, sampling)
    return Loans(
        rows,
        outcome[rows],
        sampling,
        given,
        read_exposure(context, options.exposure, rows) * lgd if options.exposure else None,
        float(np.clip(earned / (earned + lost or 1), 1e-6, 1 - 1e-6)),
    )


def _mean(values: Floats, sampling: Sampling) -> float:
    return sampling.mean(values) if len(values) else 0


def of_the_model(context: Context) -> dict[str, str]:
    """The model's name for each of its variables, by the column's."""
    effects = scoring_model(context.model).effects if context.model else ()
    return {context.data.resolve(each.name, "The model"): each.name for each in effects}


def roles(options: ReviewOptions, context: Context) -> set[str]:
    """The columns that cannot be variables of the review's own scorecard. The exposure can."""
    found = {options.outcome.column: "outcome.column"}
    found |= {options.accepted.column: "accepted.column"} if options.accepted else {}
    for field in ("pd", "weight", "obligor", "period", "group", "grade", "lgd", "income"):
        if isinstance(column := getattr(options, field), str):
            found[column] = field
    return {context.data.resolve(column, f"`{field}`") for column, field in found.items()}


def candidate_names(options: ReviewOptions, context: Context) -> list[str]:
    excluded = {context.data.resolve(name, "`exclude`") for name in options.exclude}
    if used := sorted(excluded & of_the_model(context).keys()):
        raise InputError(
            "variable_has_another_role", f"`exclude` has {listed(used)}, which the model uses."
        )
    names = choose_variables(context, options, roles(options, context))
    return [name for name in names if name not in excluded]


def read_candidates(options: ReviewOptions, context: Context, loans: Loans) -> dict[str, Column]:
    """With the model's own variables. Unless it is named, a column that is no use is left out."""
    names, own = candidate_names(options, context), of_the_model(context)
    reading, columns = replace(context, warnings=[]), dict[str, Column]()
    for name in (each for each in names if each not in own):
        try:
            columns |= read_variables(reading, options, [name])
        except InputError as error:
            if options.variables is not None or not loans.given:
                raise
            reading.warn("variable_left_out", f"A column was left out. {error.detail}")
    # The review's scorecard gives likely codes their own bins, so that warning would be untrue.
    context.note([each for each in reading.warnings if each.code != "likely_special_codes"])
    if len(loans.rows) < context.data.rows:
        columns = {name: each[loans.rows] for name, each in columns.items()}
    if loans.given:
        columns |= {name: loans.given.columns[theirs] for name, theirs in own.items()}
    return {name: columns[name] for name in context.data.names if name in columns}


def shared(options: ReviewOptions, *fields: str) -> dict[str, Any]:
    """Fields that an analysis has under the same names, with those that all of them have."""
    return {name: getattr(options, name) for name in ("outcome", "accepted", *fields)}


SAMPLING = ("weight", "weight_is", "obligor")
