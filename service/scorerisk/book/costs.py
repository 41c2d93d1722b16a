"""What a default loses, what a good loan earns, and the PD at which the two break even."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from scorerisk.book.amounts import Share, read_exposure, read_share
from scorerisk.book.context import BookContext
from scorerisk.formats.schema import ColumnName, Shape
from scorerisk.quant.arrays import Bools, Floats, Ints
from scorerisk.quant.validation.sampling import Sampling

USUAL_LGD = 0.45
USUAL_INCOME = 0.09


class CostOptions(Shape):
    exposure: ColumnName | None = None
    """The column with each loan's amount. Without it, every loan counts as 1."""
    lgd: Share = USUAL_LGD
    """The share of exposure that a default loses: a number, or a column."""


class ProfitOptions(CostOptions):
    income: Share = USUAL_INCOME
    """The share of exposure that a good loan earns: a number, or a column."""


def break_even(income: float, lgd: float) -> float:
    """The PD at which a loan is expected to earn nothing.

    It is worked out in decimals, so that 0.05 and 0.45 give exactly 0.1.
    """
    earned, lost = Fraction(f"{income:.12g}"), Fraction(f"{lgd:.12g}")
    if not earned:
        return 0.0
    return float(earned / (earned + lost))


@dataclass(frozen=True)
class Costs:
    """Each array has an entry for each loan, which is NaN where it was not needed."""

    exposure: Floats
    lgd: Floats
    income: Floats

    def __getitem__(self, loans: Ints | Bools) -> "Costs":
        if self is NO_COSTS:
            return self
        return Costs(self.exposure[loans], self.lgd[loans], self.income[loans])

    @property
    def loss_at_default(self) -> Floats:
        return self.exposure * self.lgd

    def profit(self, outcome: Floats) -> Floats:
        """What each loan earned, or below zero what it lost."""
        return self.exposure * np.where(outcome == 1, -self.lgd, self.income)

    def mean_income(self, outcome: Floats, sampling: Sampling) -> float:
        """Of the good loans, by exposure."""
        return self._mean(self.income, outcome == 0, sampling)

    def mean_lgd(self, outcome: Floats, sampling: Sampling) -> float:
        """Of the defaults, by exposure. In a book without any, of the loans that have an LGD."""
        defaults = outcome == 1
        return self._mean(self.lgd, defaults if defaults.any() else ~np.isnan(self.lgd), sampling)

    def break_even(self, outcome: Floats, sampling: Sampling) -> float:
        return break_even(self.mean_income(outcome, sampling), self.mean_lgd(outcome, sampling))

    def _mean(self, shares: Floats, loans: Bools, sampling: Sampling) -> float:
        if not loans.any():
            return 0.0
        amounts = sampling[loans].weighted(self.exposure[loans])
        if not amounts.any():
            return sampling[loans].mean(shares[loans])
        return float(np.average(shares[loans], weights=amounts))


NO_COSTS = Costs(np.empty(0), np.empty(0), np.empty(0))
"""Of loans that were read for an analysis that counts no money."""


def read_costs(
    context: BookContext, options: CostOptions, rows: Ints, needed: Bools | None = None
) -> Costs:
    """For expected losses, in which every loan that is `needed` has an exposure and an LGD."""
    if needed is None:
        needed = np.ones(len(rows), bool)
    return Costs(
        exposure=_exposures(context, options.exposure, rows, needed),
        lgd=read_shares(context, options.lgd, "lgd", rows, needed),
        income=np.full(len(rows), np.nan),
    )


def read_realised_costs(
    context: BookContext,
    options: ProfitOptions,
    rows: Ints,
    outcome: Floats,
    *,
    lgd_field: str = "lgd",
    income_field: str = "income",
) -> Costs:
    """For what the loans did earn and lose. Only defaults need an LGD, and only goods an income.

    The fields are the names that the user's request has for those two.
    """
    return Costs(
        exposure=_exposures(context, options.exposure, rows, ~np.isnan(outcome)),
        lgd=read_shares(context, options.lgd, lgd_field, rows, outcome == 1),
        income=read_shares(context, options.income, income_field, rows, outcome == 0),
    )


def read_shares(
    context: BookContext, share: float | str, field: str, rows: Ints, needed: Bools
) -> Floats:
    shares = np.full(len(rows), np.nan)
    shares[needed] = read_share(context, share, field, rows[needed])
    return shares


def _exposures(context: BookContext, column: str | None, rows: Ints, needed: Bools) -> Floats:
    exposures = np.full(len(rows), np.nan)
    exposures[needed] = read_exposure(context, column, rows[needed]) if column else 1
    return exposures
