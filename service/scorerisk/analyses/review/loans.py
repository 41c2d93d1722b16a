"""The loans under review, and the columns that may explain their outcome."""

from dataclasses import replace

import numpy as np

from scorerisk.analyses.base import Context
from scorerisk.analyses.review.request import ReviewOptions
from scorerisk.book.costs import read_costs, read_shares
from scorerisk.book.loans import Loans, known_rows, loans_at
from scorerisk.book.pds import Scored, read_pds
from scorerisk.book.sampling import weighty_rows
from scorerisk.book.variables import choose_variables, read_variables
from scorerisk.errors import InputError, counted, listed
from scorerisk.fitting.logit import take
from scorerisk.formats.models.specs import scoring_model
from scorerisk.quant.arrays import Column, Floats, Ints
from scorerisk.text.messages import Message

_ROLES = ("pd", "weight", "obligor", "period", "group", "grade", "lgd", "income")


def has_pds(options: ReviewOptions, context: Context) -> bool:
    """Without the user's model or column, the review fits a scorecard and judges that."""
    return bool(options.pd or context.model)


def read_all_applicants(
    options: ReviewOptions, context: Context, outcome: Floats, scorable: Ints
) -> Loans:
    """The loans with an outcome, and the other rows that have a PD.

    Where the user gives no PDs, they are all 0 until the review's scorecard has scored them.
    """
    table, is_scored = context.data, has_pds(options, context)
    known_rows(context, options, outcome, may_lack_bads=is_scored)
    rows = weighty_rows(context, table, options.weight, scorable)
    scored = Scored(np.zeros(len(rows)))
    if is_scored:
        scored = read_pds(context, table, options.pd, context.model, rows)
    applicants = loans_at(context, options, rows, outcome[rows], scored)
    costs = read_costs(context, options, rows, applicants.is_known)
    income = read_shares(context, options.income, "income", rows, applicants.outcome == 0)
    return applicants.with_costs(replace(costs, income=income))


def scorable_rows(options: ReviewOptions, context: Context, outcome: Floats) -> Ints:
    """All but the rows that have neither an outcome nor a PD."""
    if options.pd and context.model:
        raise InputError("invalid_request", Message("Give `model_id` or `pd`, but not both."))
    table, rows = context.data, np.flatnonzero(np.isnan(outcome))
    if not has_pds(options, context) or not len(rows):
        return np.arange(table.rows)
    if options.pd:
        is_blank = np.isnan(table.numbers(table.resolve(options.pd, Message("`pd`")))[rows])
    else:
        model = scoring_model(context.model)
        columns = take(table.columns_for(model.effects), rows)
        is_blank = np.isnan(model.unchecked_log_odds(columns, len(rows)))
    if is_blank.any():
        context.warn(
            "unscored_rows",
            Message(
                "{rows} without an outcome had no PD either. Rates of acceptance and drift leave "
                "them out.",
                rows=counted(int(is_blank.sum()), "row"),
            ),
        )
    return np.delete(np.arange(table.rows), rows[is_blank])


def of_the_model(context: Context) -> dict[str, str]:
    """The model's name for each of its variables, by the column's."""
    effects = scoring_model(context.model).effects if context.model else ()
    return {context.data.resolve(effect.name, "The model"): effect.name for effect in effects}


def roles(options: ReviewOptions, context: Context) -> set[str]:
    """The columns that cannot be variables of the review's own scorecard. The exposure can."""
    columns = {"outcome.column": options.outcome.column}
    if options.accepted:
        columns["accepted.column"] = options.accepted.column
    for field in _ROLES:
        if isinstance(getattr(options, field), str):
            columns[field] = getattr(options, field)
    return {
        context.data.resolve(column, Message("`{field}`", field=field))
        for field, column in columns.items()
    }


def candidate_names(options: ReviewOptions, context: Context) -> list[str]:
    excluded = {context.data.resolve(name, Message("`exclude`")) for name in options.exclude}
    used = sorted(excluded & of_the_model(context).keys())
    if used:
        raise InputError(
            "variable_has_another_role",
            Message("`exclude` has {used}, which the model uses.", used=listed(used)),
        )
    names = choose_variables(context, options, roles(options, context))
    return [name for name in names if name not in excluded]


def read_candidates(options: ReviewOptions, context: Context, loans: Loans) -> dict[str, Column]:
    """With the model's own variables. Unless it is named, a column that is no use is left out."""
    model_names = of_the_model(context)
    reading, columns = replace(context, warnings=[]), dict[str, Column]()
    for name in candidate_names(options, context):
        if name in model_names:
            continue
        try:
            columns |= read_variables(reading, options, [name])
        except InputError as error:
            if options.variables is not None or not has_pds(options, context):
                raise
            reading.warn("variable_left_out", "A column was left out. " + error.detail)
    # The review's scorecard gives likely codes their own bins, so that warning would be untrue.
    context.note([notice for notice in reading.warnings if notice.code != "likely_special_codes"])
    columns = take(columns, loans.rows)
    columns |= {column: loans.scored.columns[name] for column, name in model_names.items()}
    return {name: columns[name] for name in context.data.names if name in columns}
