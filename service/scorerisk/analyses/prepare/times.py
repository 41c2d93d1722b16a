"""A column of time down to the day, and the stretch of time that each of its values stands for."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from scorerisk.analyses.prepare.request import Span
from scorerisk.analyses.prepare.work import Work
from scorerisk.errors import InputError, quoted
from scorerisk.formats.tables.portfolio import Portfolio
from scorerisk.formats.values.notations import Notation, Reading
from scorerisk.formats.values.periods import Periods, choose_reading, is_evident
from scorerisk.formats.values.time_column import TimeColumn, plain_readings
from scorerisk.quant.arrays import Ints
from scorerisk.text.messages import Message

MONTHS_IN: dict[Span, int] = {"month": 1, "quarter": 3, "year": 12}
_EPOCH = 12 * 1970


def first_day(months: Ints) -> Ints:
    """Months count from year 0, as a panel's do, and days from 1970."""
    return (months - _EPOCH).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


def month_of(days: Ints) -> Ints:
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64) + _EPOCH


def period_of(days: Ints, span: Span) -> Ints:
    """The number of the calendar's day, month, quarter or year."""
    return days if span == "day" else month_of(days) // MONTHS_IN[span]


def last_day(periods: Ints, span: Span) -> Ints:
    return periods if span == "day" else first_day((periods + 1) * MONTHS_IN[span]) - 1


@dataclass(frozen=True)
class Times:
    codes: Ints
    """Each row's place in `values`, or -1 for a blank."""
    values: Ints
    """Days, where a month counts as its first. Without `span`, a panel's plain period numbers."""
    span: Span | None
    notation: Notation
    guess: str = ""
    """How the column was read, unless nobody would need to be told."""

    def by_row(self, each: Ints, blank: int = -1) -> Ints:
        """From one number for each of `values`."""
        return np.append(each, blank)[self.codes]

    def warn_of_guess(self, work: Work) -> None:
        if self.guess:
            work.warn("time_format_assumed", self.guess)


def read_times(
    portfolio: Portfolio,
    name: str,
    stated: Notation | None = None,
    option: str | None = None,
    *,
    as_dates: bool = False,
) -> Times:
    """`option` is the request's field for `stated`. `as_dates` rules out a count of periods."""
    column = TimeColumn(portfolio, name)
    codes = np.asarray(column.codes)
    if not column.texts:
        return Times(codes, np.empty(0, np.int64), "day", "YYYYMMDD")
    readings = column.candidates(stated, option)
    if as_dates and not (readings := [each for each in readings if each.unit != "count"]):
        raise InputError(
            "key_types_differ",
            f"{quoted(name)} holds plain numbers, such as {column.texts[0]}, which cannot be set "
            "against dates. Write the time as dates on both sides, or as numbers on both.",
        )
    reading, guess = choose_reading(column, readings, option), ""
    if not (stated or column.is_date or is_evident(column, reading)):
        guess = Message(
            "{name} was read as {reading}, {span}.",
            name=quoted(name),
            reading=reading.words,
            span=Periods.of(reading).span(),
        )
    if reading.unit == "count":
        return Times(codes, reading.values.astype(np.int64), None, reading.notation)
    days = _days(reading)
    span = _stated_span(reading) or _span_of(days)
    if (
        column.is_date
        and span != "day"
        and len(pc.unique(portfolio.values(name).drop_null())) > len(days)
    ):
        span = "day"  # several times of one day are no month
    return Times(codes, days, span, reading.notation, guess)


def calendar_times(portfolio: Portfolio, name: str, *, as_dates: bool = False) -> Times | None:
    """None unless the column holds dates or months.

    Ids and amounts can look like 2403 or Excel's 45382, so only `as_dates` believes those.
    """
    try:
        times = read_times(portfolio, name, as_dates=as_dates)
    except InputError:
        return None
    if not (times.span and len(times.values)):
        return None
    first = portfolio.values(name).drop_null()[0].as_py()
    in_digits = isinstance(first, float) or (isinstance(first, str) and first.isdigit())
    has_full_year = "YYYY" in times.notation and "MM" in times.notation.replace(".MM", "")
    return times if as_dates or has_full_year or not in_digits else None


def days_of(text: str) -> tuple[int, int] | None:
    """The first and last day of a year, quarter, month or day that can be read in only one way."""
    if re.fullmatch(r"(19|20|21)[0-9]{2}", text):
        readings = [Reading("YYYY", np.array([12.0 * int(text)]), "month", 12)]
    else:
        readings = plain_readings(text)
    found = set()
    for reading in readings:
        span = _stated_span(reading) or ("day" if reading.unit == "day" else "month")
        period = period_of(_days(reading), span)
        found.add((int(last_day(period - 1, span)[0]) + 1, int(last_day(period, span)[0])))
    return found.pop() if len(found) == 1 else None


def _days(reading: Reading) -> Ints:
    values = reading.values.astype(np.int64)
    return values if reading.unit == "day" else first_day(values)


def _stated_span(reading: Reading) -> Span | None:
    return "year" if reading.months == 12 else "quarter" if reading.months == 3 else None


def _span_of(days: Ints) -> Span:
    """Dates stand for months if they keep to one place in the month, such as its last weekday."""
    days = np.unique(days)
    months = month_of(days)
    since, until = days - first_day(months), last_day(months, "month") - days
    distinct_months = np.unique(months)
    several = len(distinct_months) >= 3  # fewer can keep a rhythm by chance
    regular = several and len(days) == len(distinct_months)
    nearly = min(since.max(), until.max()) < 4 or not np.ptp(since) or not (since * until).any()
    if since.any() and until.any() and not (regular and nearly):
        return "day"
    apart = int(np.gcd.reduce(np.diff(distinct_months))) if several else 1
    return "year" if apart % 12 == 0 else "quarter" if apart % 3 == 0 else "month"
