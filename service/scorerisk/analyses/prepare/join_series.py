"""Which period of a series belongs to each row, such that no row sees its own future."""

from dataclasses import dataclass

import numpy as np

from scorerisk.analyses.prepare.join_keys import KeyCodes
from scorerisk.analyses.prepare.request import JoinDate
from scorerisk.analyses.prepare.times import Times, first_day, last_day, month_of, period_of
from scorerisk.quant.arrays import Ints

_CARRIED_DAYS = 7  # over a weekend and its holidays, or from one week's figure to the next


@dataclass(frozen=True)
class _Wanted:
    """For each of our distinct times, the range of the series' periods that will do."""

    earliest: Ints
    latest: Ints
    periods: Ints
    """Of the series' own distinct times."""
    rule: str


def match_series(
    options: JoinDate, ours: Times, theirs: Times, within: KeyCodes | None
) -> tuple[KeyCodes, str]:
    """`within` has the other keys, such as a region. Also returns the rule, in words."""
    wanted = _wanted(options, ours, theirs)
    periods = np.unique(wanted.periods)
    # Ranks in place of periods keep a group and a period within one whole number.
    width = max(len(periods), 1)
    latest = ours.by_row(periods.searchsorted(wanted.latest, "right") - 1)
    earliest = ours.by_row(periods.searchsorted(wanted.earliest))
    own = theirs.by_row(periods.searchsorted(wanted.periods))
    blank, possible, usable = ours.codes < 0, latest >= 0, own >= 0
    if within:
        start = width * within.ours.astype(np.int64)
        latest, earliest = latest + start, earliest + start
        own = own + width * within.theirs.astype(np.int64)
        blank, usable = blank | within.blank, usable & (within.theirs >= 0)
        possible &= within.ours >= 0
    known = np.unique(own[usable])
    at = known.searchsorted(latest, "right") - 1
    found = possible & (at >= 0) & (np.append(known, -1)[at] >= earliest)
    their_codes = np.where(usable, known.searchsorted(own), -1)
    return KeyCodes(np.where(found, at, -1), their_codes, len(known), blank), wanted.rule


def _wanted(options: JoinDate, ours: Times, theirs: Times) -> _Wanted:
    if ours.span is None or theirs.span is None:
        latest = ours.values - options.lag
        rule = f"the period {options.lag} before its own" if options.lag else "its own period"
        return _Wanted(latest - (options.carry or 0), latest, theirs.values, rule)
    own, other = ours.span, options.other_period or theirs.span
    if options.period:
        own = options.period
    elif own != other and own != "day":  # 1 January may be a day's balance rather than a quarter
        own = "month"
    ends = _months_earlier(last_day(period_of(ours.values, own), own), options.lag)
    latest = period_of(ends, other)
    if not options.look_ahead:
        latest = latest - (last_day(latest, other) > ends)
    earliest = latest - (options.carry or 0)
    if options.carry is None and other == "day":
        starts = last_day(period_of(ends, own) - 1, own) + 1
        earliest = np.minimum(latest - _CARRIED_DAYS, starts)
    moment = "its date" if own == "day" else f"the end of its {own}"
    if options.lag:
        moment = f"{options.lag} month{'s' * (options.lag > 1)} before {moment}"
    if other == "day":
        rule = f"the last day up to {moment}"
    elif options.look_ahead:
        rule = f"the {other} that includes {moment}"
    else:
        rule = f"the last {other} that was over by {moment}"
    return _Wanted(earliest, latest, period_of(theirs.values, other), rule)


def _months_earlier(days: Ints, count: int) -> Ints:
    """The last day of a month stays the last."""
    months = month_of(days)
    end = last_day(months - count, "month")
    moved = np.minimum(days - first_day(months) + first_day(months - count), end)
    return np.where(days == last_day(months, "month"), end, moved)
