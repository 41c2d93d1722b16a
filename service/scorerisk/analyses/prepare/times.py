"""A column of time down to the day, and the stretch of time that each of its values stands for."""

from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from scorerisk.analyses.prepare.request import Span
from scorerisk.errors import InputError
from scorerisk.formats.dates import FORMATS, parse_date
from scorerisk.formats.periods import read_periods
from scorerisk.formats.portfolio import Portfolio, distinct
from scorerisk.formats.tables.cells import cell_text
from scorerisk.quant.arrays import Ints

MONTHS_IN: dict[Span, int] = {"month": 1, "quarter": 3, "year": 12}
_EPOCH = 12 * 1970
_IN_DIGITS = ("%Y%m%d", "%d%m%Y", "%m%d%Y")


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

    def by_row(self, each: Ints, blank: int = -1) -> Ints:
        """From one number for each of `values`."""
        return np.append(each, blank)[self.codes]


def read_times(portfolio: Portfolio, name: str) -> Times:
    if portfolio.values(name).null_count == portfolio.rows:
        return Times(np.full(portfolio.rows, -1), np.empty(0, np.int64), "day")
    encoded = distinct(portfolio.values(name))
    codes = pc.fill_null(encoded.indices, -1).to_numpy()
    if portfolio.types[name] == "date":
        days = encoded.dictionary.to_numpy().astype("datetime64[D]").astype(np.int64)
        return Times(codes, days, _span_of(days))
    periods = read_periods(portfolio, name)
    found = np.full(len(encoded.dictionary) + 1, np.nan)
    found[codes] = periods.values
    known = ~np.isnan(found[:-1])  # text can have a mark such as NA
    codes = np.append(np.where(known, np.cumsum(known) - 1, -1), -1)[codes]
    values = found[:-1][known].astype(np.int64)
    if not periods.calendar:
        return Times(codes, values, None)
    texts = map(cell_text, encoded.dictionary.filter(known).to_pylist())
    within = [_day_in_month(text or "", month) for text, month in zip(texts, values, strict=True)]
    days = first_day(values) + np.array(within, np.int64) - 1
    stated = {months: span for span, months in MONTHS_IN.items() if months > 1}
    return Times(codes, days, stated.get(periods.months) or _span_of(days))


def calendar_times(portfolio: Portfolio, name: str) -> Times | None:
    """None unless the column holds dates or months."""
    try:
        times = read_times(portfolio, name)
    except InputError:
        return None
    return times if times.span and len(times.values) else None


def _day_in_month(text: str, month: int) -> int:
    """`read_periods` has settled the month. 1 for a text that names no day."""
    if text.isdigit() and len(text) < 7:
        return 1
    text, forms = (text.zfill(8), _IN_DIGITS) if text.isdigit() else (text, FORMATS)
    moments = filter(None, (parse_date(text, form) for form in forms))
    return next((each.day for each in moments if 12 * each.year + each.month - 1 == month), 1)


def _span_of(days: Ints) -> Span:
    """Dates stand for months if they keep to one place in the month, such as its last weekday."""
    days = np.unique(days)
    months = month_of(days)
    since, until = days - first_day(months), last_day(months, "month") - days
    distinct_months = np.unique(months)
    several = len(distinct_months) >= 3  # fewer can keep a rhythm by chance
    regular = several and len(days) == len(distinct_months)
    if not (
        ((since == 0) | (until == 0)).all()
        or (regular and (since.max() < 4 or until.max() < 4 or np.ptp(since) == 0))
    ):
        return "day"
    apart = int(np.gcd.reduce(np.diff(distinct_months))) if several else 1
    return "year" if apart % 12 == 0 else "quarter" if apart % 3 == 0 else "month"
