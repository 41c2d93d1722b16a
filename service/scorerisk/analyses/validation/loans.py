"""Reading the loans of a validation, which may have a score in place of a PD, or no outcomes."""

from dataclasses import replace
from typing import Literal

import numpy as np

from scorerisk.analyses.base import Context
from scorerisk.analyses.validation.request import ValidationOptions
from scorerisk.book.amounts import read_amounts, sees_every_row
from scorerisk.book.costs import NO_COSTS, CostOptions, read_costs
from scorerisk.book.grades import deciles
from scorerisk.book.groups import BLANK, read_groups
from scorerisk.book.loans import Loans, loans_at
from scorerisk.book.outcomes import read_outcome, require_both_outcomes, warn_of_unknown
from scorerisk.book.pds import Scored, read_pds
from scorerisk.book.sampling import weighty_rows
from scorerisk.errors import InputError, counted, quoted
from scorerisk.formats.tables.portfolio import Portfolio
from scorerisk.quant.arrays import Bools, Floats, Ints, Levels
from scorerisk.quant.rounding import with_ties_restored
from scorerisk.quant.validation.discrimination import Influences, chance_error
from scorerisk.text.messages import Message


def read_with_direction(
    options: ValidationOptions, context: Context
) -> tuple[Loans, ValidationOptions]:
    """The loans, and the options with `higher_score_is` settled.

    For a score, the loans' `pds` are numbers that rise with the risk.
    """
    rows = weighty_rows(context, context.data, options.weight, np.arange(context.data.rows))
    outcome = _outcomes(options, context, rows)
    counts = ~(_have_left(options, context, rows) & np.isnan(outcome))
    rows, outcome = rows[counts], outcome[counts]
    scored = read_scores(options, context, context.data, rows)
    loans = loans_at(context, options, rows, outcome, scored)
    if not options.score:
        return loans, options
    if options.higher_score_is is None:
        options = options.model_copy(update={"higher_score_is": _direction(loans, context)})
    return replace(loans, scored=Scored(as_risk(scored.pds, options))), options


def with_amounts(loans: Loans, options: ValidationOptions, context: Context) -> Loans:
    """Only a confirmed weak segment needs them, so a run reads them no sooner."""
    if not options.exposure or loans.costs is not NO_COSTS:
        return loans
    amounts = CostOptions(exposure=options.exposure, lgd=options.lgd)
    return loans.with_costs(read_costs(context, amounts, loans.rows, loans.is_known))


def as_risk(scores: Floats, options: ValidationOptions) -> Floats:
    return -scores if options.higher_score_is == "safer" else scores


def needs_no_outcome(options: ValidationOptions, context: Context) -> bool:
    is_compared = context.reference or getattr(options, "reference_checks", None)
    return bool(is_compared or options.previous_grade or options.cutoff is not None)


def read_scores(
    options: ValidationOptions, context: Context, table: Portfolio, rows: Ints
) -> Scored:
    if options.score:
        scores = read_amounts(table, options.score, "score", rows, low=-np.inf)
        return Scored(with_ties_restored(scores))
    return read_pds(context, table, options.pd, context.model, rows)


def grades_of(loans: Loans, entries: Ints, options: ValidationOptions, context: Context) -> Levels:
    """Without a column of grades, `entries` must come in order of risk."""
    if not options.grade:
        return deciles(loans.pds[entries], loans.sampling[entries].relative_weight)
    rows = loans.rows[entries]
    if options.previous_grade and _ungraded(options, context, rows).any():
        # The outcomes came about between the two gradings, so it is the earlier that they test.
        context.warn(
            "previous_grades_tested",
            Message(
                "Some loans that left the book have an outcome, so the grades that are tested are "
                "those of {previous_grade}.",
                previous_grade=quoted(options.previous_grade),
            ),
        )
        return read_groups(context.data, options.previous_grade, "previous_grade")[rows]
    return read_groups(context.data, options.grade, "grade")[rows]


def _outcomes(options: ValidationOptions, context: Context, rows: Ints) -> Floats:
    if options.outcome is None:
        return np.full(len(rows), np.nan)
    values = read_outcome(context, options.outcome, options.accepted)[rows]
    if np.isnan(values).all() and needs_no_outcome(options, context):
        context.warn(
            "no_outcomes", "No row has an outcome yet, so neither ranking nor PDs were tested."
        )
    elif sees_every_row(context):
        require_both_outcomes(
            context, options.outcome, options.accepted, values, may_lack_bads=True
        )
        warn_of_unknown(context, values)
    return values


def _ungraded(options: ValidationOptions, context: Context, rows: Ints) -> Bools:
    if not (options.previous_grade and options.grade):
        return np.zeros(len(rows), bool)
    grades = read_groups(context.data, options.grade, "grade")[rows]
    return np.array([name == BLANK for name in grades.names], bool)[grades.codes]


def _have_left(options: ValidationOptions, context: Context, rows: Ints) -> Bools:
    """In a migration, the loans that have no grade now have left the book."""
    have_left = _ungraded(options, context, rows)
    if not have_left.any():
        return have_left
    if have_left.all() and sees_every_row(context):
        raise InputError(
            "missing_value",
            Message("`grade`: {grade} is blank throughout.", grade=quoted(options.grade)),
        )
    context.warn(
        "left_the_book",
        Message(
            "{grade} is blank in {rows}. Those loans were taken to have left the book. Without an "
            "outcome, they count only in the migration.",
            grade=quoted(options.grade),
            rows=counted(int(have_left.sum()), "row"),
        ),
    )
    return have_left


def _direction(loans: Loans, context: Context) -> Literal["safer", "riskier"]:
    known = loans[loans.known_by_risk]
    bads, goods = known.sampling.seen(known.outcome), known.sampling.seen(1 - known.outcome)
    if not (bads and goods):
        return "safer"
    ranking = Influences.of(known.pds, known.outcome, known.sampling)
    error = max(chance_error(0.5, bads, goods), ranking.error(known.sampling) or 0)
    if ranking.auc - 0.5 < 2 * error:
        return "safer"
    context.warn(
        "score_reversed",
        Message(
            "Loans with a higher score default more often, so a higher score was taken as "
            "riskier. If it is meant to be safer, the score is upside down. `higher_score_is` "
            "sets another reading.",
            plain="Loans with a higher score default more often, so a higher score was taken as "
            "riskier. If it is meant to be safer, the score is upside down. Then say that a "
            "higher score is safer.",
        ),
    )
    return "riskier"
