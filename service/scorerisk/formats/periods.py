"""The periods of a panel: plain numbers, or months however they are written."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from scorerisk.errors import InputError, quoted
from scorerisk.formats.dates import FORMATS, parse_date
from scorerisk.formats.portfolio import Portfolio
from scorerisk.quant.arrays import Floats


@dataclass(frozen=True)
class Periods:
    """With `calendar`, values count months from year 0. NaN is missing."""

    values: Floats
    calendar: bool
    months: int = 1
    """In a period, as far as the notation shows."""

    def label(self, value: int) -> int | str:
        return f"{value // 12:04d}-{value % 12 + 1:02d}" if self.calendar else value

    def parse(self, given: int | str, field: str) -> int:
        text = str(given).strip()
        value = (
            _month_of_text(text)
            if self.calendar
            else int(text)
            if re.fullmatch(r"-?[0-9]{1,9}", text)
            else None
        )
        if value is None:
            form = "a month such as 2024-03" if self.calendar else "a whole number"
            raise InputError(
                "invalid_period", f"`{field}` is {quoted(given)}, but the panel's time is {form}."
            )
        return value


def read_periods(portfolio: Portfolio, name: str) -> Periods:
    if portfolio.types[name] == "date":
        dates = portfolio.values(name)
        months = pc.add(pc.multiply(pc.year(dates), 12.0), pc.subtract(pc.month(dates), 1))
        return Periods(np.asarray(months.to_numpy(), np.float64), calendar=True)
    if portfolio.types[name] == "text":
        levels = portfolio.levels(name)
        parsed = [_month_of_text(text) for text in levels.names]
        if None not in parsed:
            return Periods(
                np.array([*parsed, None], np.float64)[levels.codes],
                True,
                3 if all("q" in each.lower() for each in levels.names) else 1,
            )
    values = portfolio.numbers(name)
    wrong = (values != np.floor(values)) & ~np.isnan(values) | (np.abs(values) > 1e9)
    if wrong.any():
        row = int(wrong.argmax())
        raise InputError(
            "invalid_period",
            f"{quoted(name)} in row {row + 1} is {values[row]:g}. A period is a whole number or a "
            "date.",
        )
    months = _months_of_digits(values)
    return Periods(values, calendar=False) if months is None else Periods(months, calendar=True)


def _months_of_digits(values: Floats) -> Floats | None:
    """202403 and 20240331. No panel has that many periods, so they cannot be plain numbers."""
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    if low >= 19000101 and high <= 22001231:
        values = values // 100
    elif not (low >= 190001 and high <= 220012):
        return None
    month = values % 100
    return None if ((month < 1) | (month > 12)).any() else values // 100 * 12 + month - 1


def _month_of_text(text: str) -> int | None:
    if quarter := re.fullmatch(r"([0-9]{4})[- ]?[Qq]([1-4])", text):
        return 12 * int(quarter[1]) + 3 * int(quarter[2]) - 1
    if month := re.fullmatch(
        r"((?:19|20|21)[0-9]{2})[Mm]?(0[1-9]|1[0-2])(?:[0-3][0-9])?(?:\.0)?", text
    ):
        return 12 * int(month[1]) + int(month[2]) - 1
    moments = filter(None, (parse_date(text, form) for form in FORMATS))
    months = {12 * moment.year + moment.month - 1 for moment in moments}
    return months.pop() if len(months) == 1 else None
