"""The population that a validation's loans are compared with."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from scorerisk.analyses.base import Context
from scorerisk.analyses.validation.loans import as_risk, read_scores
from scorerisk.analyses.validation.request import ValidationOptions
from scorerisk.book.edges import put_back_on_edges
from scorerisk.book.loans import Loans, loans_at
from scorerisk.book.pds import Scored
from scorerisk.book.sampling import SamplingOptions, weighty_rows
from scorerisk.errors import InputError, quoted
from scorerisk.formats.models.specs import scoring_model
from scorerisk.formats.tables.portfolio import Portfolio
from scorerisk.quant.arrays import Bools, Column, Floats, Ints
from scorerisk.quant.scoring.effects import Binned, Categorical
from scorerisk.quant.validation.drift import Cuts
from scorerisk.quant.validation.sampling import PLAIN, Sampling
from scorerisk.text.messages import Message
from scorerisk.text.spellings import Spellings

Scorer = Callable[[Portfolio, Ints], Scored]
"""Gives the PDs of some rows of a portfolio."""


@dataclass(frozen=True)
class Population:
    """Loans with or without outcomes, as drift sees them."""

    pds: Floats
    columns: dict[str, Column]
    sampling: Sampling = PLAIN
    cuts: dict[str, Cuts] = field(default_factory=dict)

    def __getitem__(self, rows: Bools) -> "Population":
        columns = {name: values[rows] for name, values in self.columns.items()}
        return Population(self.pds[rows], columns, self.sampling[rows], self.cuts)

    @cached_property
    def effective_count(self) -> float:
        """In independent loans. An obligor's rows may all be alike, so they count as one."""
        ones = np.ones(len(self.pds))
        return float(self.sampling.weighted(ones).sum()) ** 2 / (self.sampling.variance(ones) or 1)


@dataclass(frozen=True)
class Reference:
    table: Portfolio
    rows: Ints
    theirs: Population
    ours: Population


def has_column(table: Portfolio | None, column: str | None) -> bool:
    return bool(table and column and Spellings(table.names).find(column) is not None)


def read_reference(
    loans: Loans, options: ValidationOptions, context: Context, scorer: Scorer | None = None
) -> Reference | None:
    """Without a `scorer`, it gets its PDs from the same model or column as the loans."""
    table = context.reference
    if table is None:
        return None
    drawn = _how_drawn(table, loans, options, context)
    scorer = scorer or partial(_scores, options, context)
    try:
        rows = weighty_rows(context, table, drawn.weight, np.arange(table.rows))
        no_outcomes = np.full(len(rows), np.nan)
        reading = replace(context, portfolio=table)
        earlier = loans_at(reading, drawn, rows, no_outcomes, scorer(table, rows))
    except InputError as error:
        raise InputError(error.code, "In the reference: " + error.detail) from error

    cuts = _cuts(earlier.scored, [context.data, table])
    theirs = _as_meant(context, earlier.scored, "the checks" if context.checks else "the reference")
    ours = _as_meant(context, loans.scored, "the portfolio")
    their_columns, our_columns = theirs.columns, ours.columns
    if theirs.model is None and options.variables:
        their_columns, our_columns = _variables_of_both(
            options.variables, table, rows, context.data, loans.rows
        )
    return Reference(
        table,
        rows,
        Population(as_risk(theirs.pds, options), their_columns, _rescaled(earlier.sampling), cuts),
        Population(ours.pds, our_columns, _rescaled(loans.sampling), cuts),
    )


def _rescaled(sampling: Sampling) -> Sampling:
    """Drift puts half a loan in an empty bin, which in a sample is half of an average row."""
    if sampling.weight is None or sampling.is_counted:
        return sampling
    return Sampling(sampling.weight / sampling.weight.mean(), sampling.obligors)


def _how_drawn(
    table: Portfolio, loans: Loans, options: ValidationOptions, context: Context
) -> SamplingOptions:
    """The reference has weights and obligors if it has the same columns for them."""
    weight = options.weight if has_column(table, options.weight) else None
    obligor = options.obligor if has_column(table, options.obligor) else None
    if options.weight and not weight and not getattr(options, "reference_checks", None):
        context.warn(
            "weight_not_in_reference",
            Message(
                "The reference lacks {weight}, so its rows count as one loan each.",
                weight=quoted(options.weight),
            ),
        )
    if weight is None:
        return SamplingOptions(obligor=obligor)
    if loans.sampling.is_counted:
        return SamplingOptions(weight=weight, weight_is="count")
    return SamplingOptions(weight=weight, weight_is="sampling", obligor=obligor)


def _scores(options: ValidationOptions, context: Context, table: Portfolio, rows: Ints) -> Scored:
    if context.checks is None:
        return read_scores(options, context, table, rows)
    model = scoring_model(context.model)
    context.warn_of_values(model, context.checks.columns)
    return Scored(context.checks.pds, model, context.checks.columns)[rows]


def _cuts(scored: Scored, tables: list[Portfolio]) -> dict[str, Cuts]:
    """A scorecard's variable is measured in the scorecard's own bins."""
    if scored.model is None:
        return {}
    cuts = {}
    for effect in scored.model.effects:
        if isinstance(effect, Categorical):
            continue
        codes = set(effect.special)
        for table in tables:
            codes.update(table.special_codes.get(table.resolve(effect.name, "The model"), ()))
        if isinstance(effect, Binned) and not effect.slopes:
            cuts[effect.name] = Cuts(effect.edges, sorted(codes), effect.closed)
        else:
            cuts[effect.name] = Cuts(codes=sorted(codes))
    return cuts


def _as_meant(context: Context, scored: Scored, where: str) -> Scored:
    """With the values and the PDs that the loans would have had without rounding."""
    model = scored.model
    if model is None:
        return scored
    mended = put_back_on_edges(context, model, scored.columns, where)
    if not mended:
        return scored
    columns = scored.columns | mended
    pds = model.pd(model.unchecked_log_odds(columns, len(scored.pds)))
    return Scored(np.where(np.isnan(pds), scored.pds, pds), model, columns)


def _variables_of_both(
    names: list[str], theirs: Portfolio, their_rows: Ints, ours: Portfolio, our_rows: Ints
) -> tuple[dict[str, Column], dict[str, Column]]:
    """Without a model, drift is measured in those of `names` that both portfolios have."""
    their_columns: dict[str, Column] = {}
    our_columns: dict[str, Column] = {}
    for name in names:
        if not (has_column(theirs, name) and has_column(ours, name)):
            continue
        their_name = theirs.resolve(name, Message("`variables`"))
        our_name = ours.resolve(name, Message("`variables`"))
        if theirs.types[their_name] == ours.types[our_name] == "number":
            their_columns[name] = theirs.numbers(their_name)[their_rows]
            our_columns[name] = ours.numbers(our_name)[our_rows]
        else:
            their_columns[name] = theirs.levels(their_name)[their_rows]
            our_columns[name] = ours.levels(our_name)[our_rows]
    return their_columns, our_columns
