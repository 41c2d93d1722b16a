"""The loans of a validation, and the population that they are compared with."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from scorerisk.analyses.base import Context
from scorerisk.analyses.validation.request import ValidationOptions
from scorerisk.book.amounts import read_amounts, sees_every_row
from scorerisk.book.edges import put_back_on_edges
from scorerisk.book.grades import deciles
from scorerisk.book.groups import BLANK, read_groups
from scorerisk.book.outcomes import (
    read_outcome,
    require_both_outcomes,
    warn_of_unknown,
)
from scorerisk.book.pds import Scored, read_pds
from scorerisk.book.sampling import read_sampling, weighty_rows
from scorerisk.errors import InputError, counted, quoted
from scorerisk.formats.models.specs import scoring_model
from scorerisk.formats.tables.portfolio import Portfolio
from scorerisk.quant.arrays import Bools, Column, Floats, Ints, Levels
from scorerisk.quant.rounding import with_ties_restored
from scorerisk.quant.scoring.effects import Binned, Categorical
from scorerisk.quant.validation.discrimination import Influences, chance_error
from scorerisk.quant.validation.drift import Cuts
from scorerisk.quant.validation.sampling import PLAIN, Sampling
from scorerisk.text.spellings import Spellings


@dataclass(frozen=True)
class Population:
    """Loans with or without outcomes, as drift sees them."""

    pds: Floats
    columns: dict[str, Column]
    sampling: Sampling = PLAIN
    cuts: dict[str, Cuts] = field(default_factory=dict)

    def __getitem__(self, rows: Bools) -> "Population":
        columns = {name: each[rows] for name, each in self.columns.items()}
        return Population(self.pds[rows], columns, self.sampling[rows], self.cuts)

    @cached_property
    def worth(self) -> float:
        """In independent loans. An obligor's rows may all be alike, so they count as one."""
        ones = np.ones(len(self.pds))
        return float(self.sampling.weighted(ones).sum()) ** 2 / (self.sampling.variance(ones) or 1)


@dataclass(frozen=True)
class Book:
    rows: Ints
    """Of the portfolio. All the arrays here have an entry for each."""
    scored: Scored
    """For a score, its `pds` are numbers that rise with the risk."""
    outcome: Floats
    sampling: Sampling
    higher_score_is: Literal["safer", "riskier"] | None = None

    @cached_property
    def known(self) -> Ints:
        """The entries with an outcome, from the safest."""
        known = np.flatnonzero(~np.isnan(self.outcome))
        return known[np.argsort(self.scored.pds[known])]

    def as_risk(self, scores: Floats) -> Floats:
        return -scores if self.higher_score_is == "safer" else scores


def has_column(table: Portfolio | None, column: str | None) -> bool:
    return bool(table and column and Spellings(table.names).find(column) is not None)


def _scored(options: ValidationOptions, context: Context, table: Portfolio, rows: Ints) -> Scored:
    if options.score:
        scores = read_amounts(table, options.score, "score", rows, low=-np.inf)
        return Scored(with_ties_restored(scores))
    return read_pds(context, table, options.pd, context.model, rows)


def _ungraded(options: ValidationOptions, context: Context, rows: Ints) -> Bools:
    """In a migration, the loans that have left the book."""
    if not (options.previous_grade and options.grade):
        return np.zeros(len(rows), bool)
    grades = read_groups(context.data, options.grade, "grade")[rows]
    return np.array([each == BLANK for each in grades.names], bool)[grades.codes]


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


def needs_no_outcome(options: ValidationOptions, context: Context) -> bool:
    is_compared = context.reference or getattr(options, "reference_checks", None)
    return bool(is_compared or options.previous_grade or options.cutoff is not None)


def read_book(options: ValidationOptions, context: Context) -> Book:
    rows = weighty_rows(context, context.data, options.weight, np.arange(context.data.rows))
    outcome = _outcomes(options, context, rows)
    if (has_left := _ungraded(options, context, rows)).any():
        if has_left.all() and sees_every_row(context):
            detail = f"`grade`: {quoted(options.grade)} is blank throughout."
            raise InputError("missing_value", detail)
        context.warn(
            "left_the_book",
            f"{quoted(options.grade)} is blank in {counted(int(has_left.sum()), 'row')}. Those "
            "loans were taken to have left the book. Without an outcome, they count only in the "
            "migration.",
        )
        kept = ~(has_left & np.isnan(outcome))
        rows, outcome = rows[kept], outcome[kept]
    scored = _scored(options, context, context.data, rows)
    sampling = read_sampling(context, options, rows, scored.pds, outcome)
    book = Book(rows, scored, outcome, sampling)
    if not options.score:
        return book
    book = replace(book, higher_score_is=options.higher_score_is or _direction(context, book))
    return replace(book, scored=Scored(book.as_risk(scored.pds)))


def _direction(context: Context, book: Book) -> Literal["safer", "riskier"]:
    outcome, sampling = book.outcome[book.known], book.sampling[book.known]
    bads, goods = sampling.seen(outcome), sampling.seen(1 - outcome)
    if not (bads and goods):
        return "safer"
    found = Influences.of(book.scored.pds[book.known], outcome, sampling)
    if found.auc - 0.5 < 2 * max(chance_error(0.5, bads, goods), found.error(sampling) or 0):
        return "safer"
    context.warn(
        "score_reversed",
        "Loans with a higher score default more often, so a higher score was taken as riskier. If "
        "it is meant to be safer, the score is upside down. `higher_score_is` sets another "
        "reading.",
    )
    return "riskier"


def grades_of(options: ValidationOptions, context: Context, book: Book, entries: Ints) -> Levels:
    """Without a column of grades, `entries` must come in order of risk."""
    if not options.grade:
        return deciles(book.scored.pds[entries], book.sampling[entries].weight)
    rows = book.rows[entries]
    if options.previous_grade and _ungraded(options, context, rows).any():
        # The outcomes came about between the two gradings, so it is the earlier that they test.
        context.warn(
            "previous_grades_tested",
            "Some loans that left the book have an outcome, so the grades that are tested are "
            f"those of {quoted(options.previous_grade)}.",
        )
        return read_groups(context.data, options.previous_grade, "previous_grade")[rows]
    return read_groups(context.data, options.grade, "grade")[rows]


def _cuts(scored: Scored, tables: list[Portfolio]) -> dict[str, Cuts]:
    """A scorecard's variable is measured in the scorecard's own bins."""
    cuts = {}
    for effect in scored.model.effects if scored.model else ():
        if isinstance(effect, Categorical):
            continue
        codes = {*effect.special}
        for table in tables:
            codes |= {*table.special_codes.get(table.resolve(effect.name, "The model"), ())}
        if isinstance(effect, Binned) and not effect.slopes:
            cuts[effect.name] = Cuts(effect.edges, sorted(codes), effect.closed)
        else:
            cuts[effect.name] = Cuts(codes=sorted(codes))
    return cuts


@dataclass(frozen=True)
class Reference:
    table: Portfolio
    rows: Ints
    theirs: Population
    ours: Population


def _reference_scores(
    options: ValidationOptions, context: Context, table: Portfolio, rows: Ints
) -> Scored:
    if context.checks is None:
        return _scored(options, context, table, rows)
    model = scoring_model(context.model)
    context.warn_of_values(model, context.checks.columns)
    return Scored(context.checks.pds, model, context.checks.columns)[rows]


def _as_meant(context: Context, scored: Scored, where: str) -> Scored:
    """With the values and the PDs that the loans would have had without rounding."""
    model = scored.model
    mended = put_back_on_edges(context, model, scored.columns, where) if model else {}
    if model is None or not mended:
        return scored
    columns = scored.columns | mended
    pds = model.pd(model.unchecked_log_odds(columns, len(scored.pds)))
    return Scored(np.where(np.isnan(pds), scored.pds, pds), model, columns)


def read_reference(options: ValidationOptions, context: Context, book: Book) -> Reference | None:
    """Its weights and obligors are used if it has those columns too."""
    if (table := context.reference) is None:
        return None
    own = {name: getattr(options, name) for name in ("weight", "obligor")}
    shared = {name: column if has_column(table, column) else None for name, column in own.items()}
    if options.weight and not shared["weight"] and not getattr(options, "reference_checks", None):
        context.warn(
            "weight_not_in_reference",
            f"The reference lacks {quoted(options.weight)}, so its rows count as one loan each.",
        )
    try:
        rows = weighty_rows(context, table, shared["weight"], np.arange(table.rows))
        scored = _reference_scores(options, context, table, rows)
        sampling = read_sampling(
            replace(context, portfolio=table),
            options.model_copy(
                update=shared | {"weight_is": "count" if book.sampling.is_counted else "sampling"}
            ),
            rows,
            scored.pds,
            np.full(len(rows), np.nan),
        )
    except InputError as error:
        raise InputError(error.code, f"In the reference: {error.detail}") from error
    cuts = _cuts(scored, [context.data, table])
    scored = _as_meant(context, scored, "the checks" if context.checks else "the reference")
    current = _as_meant(context, book.scored, "the portfolio")
    theirs, ours = scored.columns, current.columns
    if scored.model is None and options.variables:
        theirs, ours = _variables_of_both(
            options.variables, (table, rows), (context.data, book.rows)
        )
    return Reference(
        table,
        rows,
        Population(book.as_risk(scored.pds), theirs, sampling, cuts),
        Population(current.pds, ours, book.sampling, cuts),
    )


def _variables_of_both(names: list[str], *sides: tuple[Portfolio, Ints]) -> list[dict[str, Column]]:
    """Without a model, drift is measured in those of `names` that both portfolios have."""
    found: list[dict[str, Column]] = [{} for _ in sides]
    for name in (each for each in names if all(has_column(table, each) for table, _ in sides)):
        spelt = [table.resolve(name, "`variables`") for table, _ in sides]
        are_numbers = all(
            it.types[own] == "number" for (it, _), own in zip(sides, spelt, strict=True)
        )
        for columns, (table, rows), own in zip(found, sides, spelt, strict=True):
            columns[name] = (table.numbers(own) if are_numbers else table.levels(own))[rows]
    return found
