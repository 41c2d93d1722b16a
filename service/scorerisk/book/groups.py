"""The grades, segments and periods that a portfolio is split into."""

from collections.abc import Sequence

import numpy as np

from scorerisk.book.amounts import sees_every_row
from scorerisk.book.context import BookContext
from scorerisk.errors import InputError, quoted
from scorerisk.formats.tables.portfolio import Portfolio
from scorerisk.formats.values.notations import Notation
from scorerisk.formats.values.periods import Periods, choose_reading, is_evident
from scorerisk.formats.values.time_column import TimeColumn
from scorerisk.quant.arrays import Codes, Levels
from scorerisk.text.messages import Message

_MOST_GROUPS = 500
BLANK = "(missing)"
_OWN_LABELS = ("YYYYMM", "YYYYQ", "QYYYY", "YYQ", "QYY", "YYYYH", "HYYYY", "YYYY", "YYYYWW", "YYWW")
"""Notations whose groups keep the names that the file has for them."""


def _in_order(labels: Sequence[str], names: list[str], codes: Codes, what: str) -> Levels:
    """`labels` has a name for each of `codes`. Blanks are a group of their own."""
    names = [*names, BLANK] if (codes < 0).any() and BLANK not in names else names
    if len(names) > _MOST_GROUPS:
        raise InputError(
            "too_many_levels",
            Message(
                "{what} has over {most_groups} values. Group them.",
                what=what,
                most_groups=_MOST_GROUPS,
            ),
        )
    position = {label: at for at, label in enumerate(names)}
    table = np.array([position.get(each, -1) for each in (*labels, BLANK)], np.int32)
    return Levels(table[codes], tuple(names))


def read_groups(table: Portfolio, column: str, field: str) -> Levels:
    """In sorted order."""
    name = table.resolve(column, Message("`{field}`", field=field))
    levels = table.levels(name)
    labels = [each[:7] if table.types[name] == "date" else each for each in levels.names]
    if table.types[name] == "number":
        numbers = np.full(len(labels) + 1, np.nan)
        numbers[levels.codes] = table.numbers(name)
        names = [label for _, label in sorted(zip(numbers[:-1], labels, strict=True))]
    else:
        names = sorted(set(labels))
    return _in_order(
        labels, names, levels.codes, Message("`{field}`: {name}", field=field, name=quoted(name))
    )


def check_periods(context: BookContext, column: str | None, stated: Notation | None) -> None:
    if column and sees_every_row(context):
        read_periods(context, column, stated)
    elif column:  # the other rows may settle how it is written
        context.data.resolve(column, Message("`period`"))


def read_periods(
    context: BookContext, column: str, stated: Notation | None
) -> tuple[Levels, float]:
    """In the order of time, with days grouped by month. What is no time stays as it is.

    Also the years from one period to the next, which is 1 where the column does not say.
    """
    table = context.data
    times = TimeColumn(table, table.resolve(column, Message("`period`")))
    if not times.texts or (not stated and (times.is_date or not times.readings)):
        groups = read_groups(table, column, "period")
        months = [each for each in groups.names if times.is_date and each != BLANK]
        return groups, _years_apart([12 * int(each[:4]) + int(each[5:]) for each in months], 12)
    reading = choose_reading(times, times.candidates(stated, "period_format"), "period_format")
    if reading.unit == "count":
        return read_groups(table, column, "period"), 1
    periods = Periods.of(reading, daily=reading.is_weekly)
    if not (stated or is_evident(times, reading)):
        context.warn(
            "time_read_as",
            Message(
                "{name} was read as {reading}. It runs {span}. `period_format` sets another "
                "reading.",
                plain="{name} was read as {reading}. It runs {span}. If that is wrong, say how it "
                "is written.",
                name=quoted(times.name),
                reading=reading.words,
                span=periods.span(),
            ),
        )
    labels = [str(periods.label(int(value))) for value in periods.values]
    if reading.notation in _OWN_LABELS and len(set(labels)) == len(labels) and not times.is_date:
        levels, own = table.levels(times.name), np.zeros(len(labels) + 1, np.int64)
        own[times.codes] = levels.codes
        labels = [levels.names[code] for code in own[:-1]]
    names = list(dict.fromkeys(labels[at] for at in np.argsort(periods.values)))
    groups = _in_order(
        labels, names, times.codes, Message("`period`: {name}", name=quoted(times.name))
    )
    return groups, _years_apart(periods.values.tolist(), 365.25 if periods.daily else 12)


def _years_apart(times: list[float] | list[int], in_a_year: float) -> float:
    steps = np.diff(np.unique(times))
    return float(np.median(steps) / in_a_year) if len(steps) else 1
