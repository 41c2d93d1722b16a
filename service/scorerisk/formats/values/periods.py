"""The periods of a column: plain numbers, or months and days however they are written."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from scorerisk.errors import InputError, quoted
from scorerisk.formats.tables.portfolio import Portfolio
from scorerisk.formats.values.notations import Notation, Reading, day_text, first_day
from scorerisk.formats.values.spacing import Spacing, space
from scorerisk.formats.values.time_column import TimeColumn, plain_readings, readings_of
from scorerisk.quant.arrays import Floats
from scorerisk.text.messages import Message

_SELF_EVIDENT = ("YYYYMM", "YYYYMMDD")
_LARGE_COUNT = 7_000


@dataclass(frozen=True)
class Periods:
    """With `calendar`, values count months from year 0. NaN is missing."""

    values: Floats
    calendar: bool
    months: int = 1
    """In a period, as far as the notation shows."""
    daily: bool = False
    """Whether values count days from 1970, in which case `calendar` is false."""
    notation: Notation | None = None

    @classmethod
    def of(cls, reading: Reading, *, daily: bool = False) -> "Periods":
        """With a value for each distinct time."""
        values = reading.values if daily else reading.by_month()
        calendar = reading.unit != "count" and not daily
        return cls(values, calendar, reading.months, daily, reading.notation)

    @property
    def is_count(self) -> bool:
        return not (self.calendar or self.daily)

    def label(self, value: int) -> int | str:
        if self.daily:
            return day_text(value)
        return f"{value // 12:04d}-{value % 12 + 1:02d}" if self.calendar else value

    def span(self) -> str:
        return f"from {self.label(int(self.values.min()))} to {self.label(int(self.values.max()))}"

    def find(self, given: float | str) -> int | None:
        """A time in the column's own notation, or in one that leaves no doubt."""
        text, notation = str(given).strip(), "count" if self.is_count else self.notation
        own = [each for each in readings_of(text, notation) if each.notation == notation]
        if self.is_count:
            return int(own[0].values[0]) if own else None
        ours, plain = (
            {self._value(each) for each in found} for found in (own, plain_readings(text))
        )
        if len(plain) == 1 and not any(map(self.covers, ours)):
            return plain.pop()
        return ours.pop() if ours else None

    def covers(self, value: int | None) -> bool:
        return value is not None and bool(
            (self.values <= value).any() & (self.values >= value).any()
        )

    def _value(self, reading: Reading) -> int:
        """Among days, a month stands for its last."""
        if not self.daily:
            return int(reading.by_month()[0])
        value = int(reading.values[0])
        return value if reading.unit == "day" else first_day(value + 1) - 1

    def parse(self, given: float | str, field: str) -> int:
        if (value := self.find(given)) is None:
            form = "a day such as 2024-03-31" if self.daily else "a month such as 2024-03"
            raise InputError(
                "invalid_period",
                Message(
                    "`{field}` is {name}, but the panel's time is {form}.",
                    field=field,
                    name=quoted(given),
                    form="a whole number" if self.is_count else form,
                ),
            )
        return value


def best_of(
    column: TimeColumn,
    spacings: Sequence[Spacing],
    merit: Callable[[Spacing], tuple[Any, ...]],
    option: str | None,
) -> Spacing:
    """Refuses where two readings that differ are equally good."""
    merits = [merit(each) for each in spacings]
    first, *others = (
        each for each, own in zip(spacings, merits, strict=True) if own == max(merits)
    )
    for other in others:
        if other.daily != first.daily or not np.array_equal(other.values, first.values):
            ways = " or ".join(
                f"as {each.reading.words} ({Periods.of(each.reading, daily=each.daily).span()})"
                for each in (first, other)
            )
            names = f'"{first.reading.notation}" or "{other.reading.notation}"'
            remedy = (
                Message("Set `{option}` to {names}", option=option, names=names)
                if option
                else "Write it as in 2024-03-31"
            )
            raise InputError(
                "ambiguous_period",
                Message(
                    "{name} can be read {ways}, and nothing settles which. {remedy}.",
                    name=quoted(column.name),
                    ways=ways,
                    remedy=remedy,
                ),
            )
    return first


def is_evident(column: TimeColumn, reading: Reading) -> bool:
    """Whether nobody would need to be told that the column was read so."""
    if reading.notation in (*_SELF_EVIDENT, "count"):
        return True
    return "YYYY" in reading.notation and all(
        np.array_equal(each.values, reading.values) for each in column.readings
    )


def choose_reading(
    column: TimeColumn, readings: Sequence[Reading], option: str | None = None
) -> Reading:
    """For a column without accounts. The reading that leaves the fewest holes in it is right."""
    if len(readings) == 1 or readings[0].notation in _SELF_EVIDENT:
        return readings[0]
    nobody = np.empty(0, np.int64)
    spacings = [space(each, nobody, nobody) for each in readings]

    def merit(each: Spacing) -> tuple[Any, ...]:
        reading = each.reading
        # Day numbers run on like a count, but no count starts so high.
        is_far = reading.unit == "count" and reading.values.min() > _LARGE_COUNT
        rank = 5 if is_far and len(reading.values) > 12 else reading.rank
        return each.fits, each.unbroken, rank < 5, not reading.is_astray, -rank

    return best_of(column, spacings, merit, option).reading


def read_periods(portfolio: Portfolio, name: str) -> Periods:
    """Days count as their month.

    Amounts and ids look like day numbers, so here only month starts or month ends pass for those.
    """
    column = TimeColumn(portfolio, name)
    readings = column.candidates(None, None)
    if not (readings := [each for each in readings if not each.is_astray]):
        raise InputError(
            "invalid_period",
            f"{quoted(name)} is too large for a count of periods. Write it as in 2024-03-31.",
        )
    reading = choose_reading(column, readings)
    values = column.by_row(reading.by_month())
    return Periods(values, reading.unit != "count", reading.months, notation=reading.notation)
