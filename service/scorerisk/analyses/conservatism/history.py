"""The periods of a margin of conservatism: which of them count, and how much."""

from dataclasses import replace

import numpy as np

from scorerisk.analyses.base import Context
from scorerisk.analyses.conservatism.request import ConservatismOptions
from scorerisk.book.groups import BLANK
from scorerisk.book.loans import Loans
from scorerisk.errors import InputError, listed, quoted
from scorerisk.quant.arrays import Floats, Levels, sums_by
from scorerisk.text.messages import Message

_LEAST_PERIOD_SHARE, _ENOUGH_LOANS = 0.05, 200
_SAME_MIX = 0.02


def with_own_periods(loans: Loans, options: ConservatismOptions, context: Context) -> Loans:
    """What other rows hold in the column, such as "declined", must not change how it is read."""
    renumbered, reading = loans.within(loans.rows, context)
    times = renumbered.with_periods(reading, options.period, options.period_format).times
    return replace(loans, times=times)


def periods_of(loans: Loans, options: ConservatismOptions) -> Levels:
    """Without a column of periods, all the loans are one."""
    periods = loans.times.periods
    if periods is None:
        return Levels(np.zeros(len(loans), np.int32), ("all",))
    if BLANK in periods.names:
        blank_rows = loans.rows[periods.codes == periods.names.index(BLANK)]
        if len(blank_rows):
            raise InputError(
                "missing_value",
                Message(
                    "`period`: {period} in row {blank_row} is missing. Fill it in or remove the "
                    "row.",
                    period=quoted(options.period),
                    blank_row=blank_rows[0] + 1,
                ),
            )
    return periods


def with_whole_periods(loans: Loans, periods: Levels, context: Context) -> Loans:
    """Every period counts the same in the long run, so a stub must not count at all."""
    size = len(periods.names)
    weight = loans.sampling.weighted(np.ones(len(loans)))
    made = sums_by(periods.codes, weight, size)
    seen = sums_by(periods.codes, weight * loans.is_known, size)
    is_whole = (seen > 0) & (seen >= made / 2)
    if not is_whole.any():
        return loans
    usual = np.median(seen[is_whole])
    is_whole &= (seen >= _LEAST_PERIOD_SHARE * usual) | (loans.tally(periods).rows >= _ENOUGH_LOANS)
    stubs = [periods.names[code] for code in np.flatnonzero(~is_whole & (seen > 0))]
    if not stubs:
        return loans
    context.warn(
        "periods_left_out",
        Message(
            "{stubs} has very few loans, or most of its outcomes are not known yet. It was left "
            "out of the default rates.",
            stubs=listed(stubs),
        ),
    )
    return replace(loans, outcome=np.where(is_whole[periods.codes], loans.outcome, np.nan))


def history_weights(loans: Loans, periods: Levels, context: Context) -> Floats:
    """Of the loans with an outcome, whose mean PD is to be the long-run rate."""
    known = loans.is_known
    pds, codes = loans.pds[known], periods.codes[known]
    weight = loans.sampling[known].weighted(np.ones(len(pds)))
    even_weight: Floats = weight / np.bincount(codes, weight)[codes]
    pooled = float(np.average(pds, weights=weight))
    even = float(np.average(pds, weights=even_weight))
    if abs(pooled - even) <= _SAME_MIX * even:
        return weight
    context.warn(
        "risk_mix_changed",
        Message(
            "The model's mean PD is {pooled:.2%} over all loans, but {even:.2%} if every period "
            "counts the same. The long-run default rate counts them so, and was held against the "
            "second.",
            pooled=pooled,
            even=even,
        ),
    )
    return even_weight
