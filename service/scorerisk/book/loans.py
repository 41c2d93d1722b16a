"""The loans of a portfolio, read once and then handed to whatever analyses them."""

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, TypeVar

import numpy as np

from scorerisk.book.amounts import sees_every_row
from scorerisk.book.context import BookContext
from scorerisk.book.costs import NO_COSTS, Costs
from scorerisk.book.groups import read_periods
from scorerisk.book.outcomes import (
    Accepted,
    Outcome,
    read_outcome,
    require_both_outcomes,
    warn_of_unknown,
)
from scorerisk.book.pds import Scored, read_pds
from scorerisk.book.sampling import SamplingOptions, read_sampling, weighty_rows
from scorerisk.formats.models.specs import ModelSpec
from scorerisk.formats.schema import ColumnName
from scorerisk.formats.values.notations import Notation
from scorerisk.quant.arrays import Bools, Floats, Ints, Levels
from scorerisk.quant.validation.sampling import PLAIN, Sampling, Tally

ContextT = TypeVar("ContextT", bound=BookContext)


class LoanOptions(SamplingOptions):
    outcome: Outcome
    """Which rows are defaults: the name of a column of 0 and 1, or a column with its bad values."""
    accepted: Accepted | None = None
    """Which applicants got a loan. The outcome of the others counts as unknown."""
    pd: ColumnName | None = None
    """A column of PDs, in place of a model."""


@dataclass(frozen=True)
class Times:
    """When the loans were seen, and for how long."""

    periods: Levels | None = None
    """The period that each loan belongs to, in the order of time."""
    years_apart: float = 1.0
    """From one period to the next."""
    exposed: Floats | None = None
    """The share of its PD's horizon that each loan was at risk for. By default all of it."""

    def __getitem__(self, loans: Ints | Bools) -> "Times":
        periods = None if self.periods is None else self.periods[loans]
        exposed = None if self.exposed is None else self.exposed[loans]
        return Times(periods, self.years_apart, exposed)


@dataclass(frozen=True)
class Loans:
    """Every array, here and in the parts, has an entry for each loan."""

    rows: Ints
    """Where each loan stands in the portfolio. They rise, unless the loans were sorted."""
    outcome: Floats
    """1 for a default, 0 for a good loan and NaN where that is not known."""
    scored: Scored
    sampling: Sampling = PLAIN
    costs: Costs = NO_COSTS
    times: Times = Times()

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, loans: Ints | Bools) -> Self:
        if loans.dtype == bool:  # positions are several times quicker to take than a mask
            loans = np.flatnonzero(loans)
        return replace(
            self,
            rows=self.rows[loans],
            outcome=self.outcome[loans],
            scored=self.scored[loans],
            sampling=self.sampling[loans],
            costs=self.costs[loans],
            times=self.times[loans],
        )

    @property
    def pds(self) -> Floats:
        return self.scored.pds

    @property
    def borrowers(self) -> Ints | None:
        """Entries with the same number are one borrower's. None if each entry is its own."""
        obligors = self.sampling.obligors
        return None if obligors is None else obligors.astype(np.int64)

    @property
    def is_known(self) -> Bools:
        return ~np.isnan(self.outcome)

    @cached_property
    def known_by_risk(self) -> Ints:
        """The entries with an outcome, from the safest."""
        known = np.flatnonzero(self.is_known)
        return known[np.argsort(self.pds[known])]

    @property
    def seen(self) -> int:
        """How many loans with an outcome were looked at."""
        return round(self.sampling.seen(self.is_known.astype(float)))

    @property
    def seen_defaults(self) -> int:
        return round(self.sampling.seen((self.outcome == 1).astype(float)))

    @property
    def seen_of_rarer_outcome(self) -> int:
        return min(self.seen_defaults, self.seen - self.seen_defaults)

    @property
    def break_even(self) -> float:
        return self.costs.break_even(self.outcome, self.sampling)

    def tally(self, groups: Levels | None = None) -> Tally:
        """The defaults, beside those that the PDs expect in the time that the loans were seen."""
        if not self.is_known.all():
            known = np.flatnonzero(self.is_known)
            return self.bare()[known].tally(None if groups is None else groups[known])
        expected = self.pds if self.times.exposed is None else self.pds * self.times.exposed
        if groups is None:
            return self.sampling.tally(expected, self.outcome)
        return self.sampling.tally(expected, self.outcome, groups.codes, len(groups.names))

    def known(self) -> Self:
        """Those with an outcome, just as if only they had been read."""
        is_known = self.is_known
        if is_known.all():
            return self
        known = self[is_known]
        return known.scored_by(known.scored)

    def bare(self) -> Self:
        """Without the model's variables or the costs, so that a part of them is quick to take."""
        return replace(self, scored=Scored(self.pds), costs=NO_COSTS)

    def within(self, rows: Ints, context: ContextT) -> tuple[Self, ContextT]:
        """As if the portfolio had only `rows`, which rise and include those of the loans."""
        if len(rows) == context.data.rows:
            return self, context
        narrowed = copy(context)
        narrowed.portfolio = context.data.view(rows=rows)
        narrowed.rows = context.rows - (context.data.rows - len(rows))
        return replace(self, rows=np.searchsorted(rows, self.rows)), narrowed

    def scored_by(self, scored: Scored) -> Self:
        """The same loans with other PDs."""
        sampling = self.sampling.with_risks(scored.pds, self.outcome)
        return replace(self, scored=scored, sampling=sampling)

    def with_costs(self, costs: Costs) -> Self:
        return replace(self, costs=costs)

    def with_periods(
        self, context: BookContext, column: str | None, stated: Notation | None
    ) -> Self:
        if column is None:
            return self
        periods, years_apart = read_periods(context, column, stated)
        times = replace(self.times, periods=periods[self.rows], years_apart=years_apart)
        return replace(self, times=times)


def read_loans(context: BookContext, options: LoanOptions, model: ModelSpec | None) -> Loans:
    """The loans with an outcome, with the PDs of `model` or else of the column `pd`."""
    outcome = read_outcome(context, options.outcome, options.accepted)
    rows = known_rows(context, options, outcome)
    scored = read_pds(context, context.data, options.pd, model, rows)
    return loans_at(context, options, rows, outcome[rows], scored)


def read_applicants(
    context: BookContext, outcome: Outcome, accepted: Accepted | None, model: ModelSpec | None
) -> Loans:
    """Every row with its PD, the rejected applicants too."""
    rows = np.arange(context.data.rows)
    outcomes = read_outcome(context, outcome, accepted, rows_are="applicants")
    return Loans(rows, outcomes, read_pds(context, context.data, None, model, rows))


def known_rows(
    context: BookContext, options: LoanOptions, outcome: Floats, *, may_lack_bads: bool = False
) -> Ints:
    """The rows that have an outcome and a weight. It warns of the others."""
    rows = weighty_rows(context, context.data, options.weight, np.flatnonzero(~np.isnan(outcome)))
    if sees_every_row(context):
        require_both_outcomes(
            context, options.outcome, options.accepted, outcome[rows], may_lack_bads=may_lack_bads
        )
        warn_of_unknown(context, outcome)
    return rows


def loans_at(
    context: BookContext, options: SamplingOptions, rows: Ints, outcome: Floats, scored: Scored
) -> Loans:
    """For an analysis that chooses its own rows. `outcome` and `scored` are those of `rows`."""
    return Loans(rows, outcome, scored, read_sampling(context, options, rows, scored.pds, outcome))
