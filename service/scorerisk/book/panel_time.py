"""What a panel's times mean. Of the ways to read them, the one without gaps is right."""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from scorerisk.book.context import BookContext
from scorerisk.errors import InputError, counted, quoted
from scorerisk.formats.values.notations import Notation, Reading
from scorerisk.formats.values.periods import Periods, best_of, is_evident
from scorerisk.formats.values.spacing import Spacing, common_step, space
from scorerisk.formats.values.time_column import TimeColumn
from scorerisk.quant.arrays import Floats, Ints
from scorerisk.text.messages import Message

TIME_OPTION = "panel.time_format"

_JUDGED_ROWS = 50_000


@dataclass(frozen=True)
class Clock:
    time: Periods
    as_of: int
    step: int
    """The length of a period, in the unit of `time`."""
    was_misread: bool
    """Whether the upload took the times for other dates than they are."""

    @property
    def period(self) -> str:
        if self.time.is_count:
            return f"{self.step:,}"
        return counted(self.step, "day" if self.time.daily else "month")


def read_clock(
    context: BookContext,
    column: TimeColumn,
    stated: Notation | None,
    accounts: Ints,
    as_of: float | str | None,
    opened: TimeColumn | None,
) -> Clock:
    rows = np.flatnonzero(accounts % (1 + len(accounts) // _JUDGED_ROWS) == 0)
    if len(rows) < min(len(accounts), _JUDGED_ROWS // 10):
        rows = np.arange(len(accounts))
    judged = accounts[rows], column.codes[rows].astype(np.int64)
    spacings = [space(each, *judged) for each in column.candidates(stated, TIME_OPTION)]
    if stated:
        chosen = replace(spacings[0], step=1) if stated == "count" else spacings[0]
    elif fitting := [each for each in spacings if each.fits]:
        chosen = best_of(
            column, fitting, lambda each: _merit(each, fitting, as_of, opened), TIME_OPTION
        )
        _require_a_year(column, chosen, *judged)
    else:
        raise _no_reading_fits(column, spacings)

    times = Periods.of(chosen.reading, daily=chosen.daily)
    end = int(times.values.max()) if as_of is None else times.parse(as_of, "as_of")
    was_misread = column.is_date and any(chosen.reading is each for each in column.readings[1:])
    by_row = replace(times, values=column.by_row(times.values))
    clock = Clock(by_row, *_grid(chosen, times, end), was_misread)
    is_unusual = chosen.daily or (not times.calendar and chosen.step > 1)
    is_staggered = times.calendar and 0 < common_step(times.values) < chosen.step
    if is_unusual or is_staggered or not (stated or is_evident(column, chosen.reading)):
        context.warn(
            "time_read_as",
            Message(
                "{name} was read as {reading}. It runs {span}, and a period is {period}. "
                "`{time_option}` sets another reading.",
                plain="{name} was read as {reading}. It runs {span}, and a period is {period}. If "
                "that is wrong, say how it is written.",
                name=quoted(column.name),
                reading=chosen.reading.words,
                span=times.span(),
                period=clock.period,
                time_option=TIME_OPTION,
            ),
        )
    if chosen.regular < 0.5 and stated != "count":
        context.warn(
            "mostly_gaps",
            Message(
                "{share:.0%} of the steps from an account's row to its next are not one period. "
                "The result holds only if each row's outcome is that of a single period.",
                share=1 - chosen.regular,
            ),
        )
    return clock


def _merit(
    spacing: Spacing, rivals: list[Spacing], as_of: float | str | None, opened: TimeColumn | None
) -> tuple[Any, ...]:
    """Gaps decide. Between equals `as_of` and `opened` do, and last of all what is usual."""
    reading = spacing.reading
    times = Periods.of(reading, daily=spacing.daily)
    equals = [each for each in rivals if each.regular == spacing.regular]
    rank = 5 if reading.unit == "count" and spacing.step > 1 else reading.rank
    return (
        spacing.regular,
        spacing.unbroken,
        as_of is not None and times.covers(times.find(as_of)),
        rank == 0,
        rank < 5,
        spacing.daily or not reading.is_astray,
        _suits_openings(spacing, equals, opened) if opened else 0,
        -rank,
    )


def _lifetime(spacing: Spacing, opened: TimeColumn) -> float:
    """In periods, from the first opening to the last row. Infinite if `opened` is unlike it."""
    for reading in opened.readings:
        if reading.notation == spacing.reading.notation and opened.texts:
            theirs = reading.values if spacing.daily else reading.by_month()
            return float(np.ptp(np.append(spacing.values, theirs)) / spacing.step)
    return math.inf


def _suits_openings(spacing: Spacing, rivals: list[Spacing], opened: TimeColumn) -> int:
    """2401 to 2412 could be a count, but not beside openings in 2311 and 2312."""
    own = _lifetime(spacing, opened)
    if spacing.reading.unit != "count":
        return 1 if own == math.inf else 2
    is_best = all(
        own <= _lifetime(each, opened) for each in rivals if not each.reading.is_day_number
    )
    return 2 if own < math.inf and is_best and opened.readings[0].rank else 0


def _no_reading_fits(column: TimeColumn, spacings: list[Spacing]) -> InputError:
    best = max(spacings, key=lambda each: (each.reading.rank <= 1, each.regular))
    times = Periods.of(best.reading, daily=best.daily)
    if stray := column.stray():
        return InputError("invalid_period", f"{stray}. Correct it or remove the row.")
    return InputError(
        "irregular_periods",
        Message(
            "No way to read {name} puts an account's rows one period apart. As {reading} it runs "
            "{span}, and the histories are mostly gaps or have several rows in a period. Give "
            "each account one row a period, with times such as 2024-03. If the gaps are real, set "
            '`{time_option}` to "{notation}".',
            name=quoted(column.name),
            reading=best.reading.words,
            span=times.span(),
            time_option=TIME_OPTION,
            notation=best.reading.notation,
        ),
    )


def _require_a_year(column: TimeColumn, spacing: Spacing, accounts: Ints, codes: Ints) -> None:
    """11, 12, 1, 2 are months without their year, and a sort would put January first."""
    values = spacing.reading.values
    if spacing.reading.unit != "count" or values.min() != 1 or values.max() not in (4, 12):
        return
    order = np.argsort(accounts, kind="stable")
    steps = np.diff(values[codes[order]])[np.diff(accounts[order]) == 0]
    onward, wraps = int((steps == 1).sum()), int((steps == 1 - values.max()).sum())
    if wraps and onward and onward + wraps >= 0.9 * len(steps) and wraps >= 0.02 * len(steps):
        raise InputError(
            "invalid_period",
            Message(
                "{name} goes from {last:g} back to 1 within an account, so it seems to lack the "
                'year. Add that, or set `{time_option}` to "count".',
                name=quoted(column.name),
                last=values.max(),
                time_option=TIME_OPTION,
            ),
        )


def _grid(spacing: Spacing, times: Periods, as_of: int) -> tuple[int, int]:
    """`as_of` and the step. Quarterly or yearly dates make one period three or twelve months."""
    earlier = times.values[times.values <= as_of]
    if not len(earlier):
        raise InputError(
            "as_of_before_data",
            Message(
                "`as_of` is {as_of}, but the panel starts at {start}.",
                as_of=times.label(as_of),
                start=times.label(int(times.values.min())),
            ),
        )
    step, latest = spacing.step, int(earlier.max())
    if times.daily:
        return as_of - (as_of - latest) % step, step
    if times.calendar:
        step = max(step, common_step(earlier))
    if (as_of - latest) % step:
        raise InputError(
            "invalid_period",
            Message(
                "`as_of` is {as_of}, but the panel's periods are {step} {unit}apart, such as "
                "{latest}.",
                as_of=times.label(as_of),
                step=step,
                unit="months " if times.calendar else "",
                latest=times.label(latest),
            ),
        )
    return as_of, step


def read_beside(
    context: BookContext,
    clock: Clock,
    column: TimeColumn,
    role: Literal["opened", "closed"],
    stated: Notation | None,
) -> Floats | None:
    """Each row's opening or closing, in the unit of the panel's time. None if it is no time."""
    time, option = clock.time, f"panel.{role}_format"
    readings = column.candidates(stated, option) if stated else column.readings
    if time.is_count:
        counts = [each for each in readings[:1] if each.unit == "count"]
        return column.by_row(counts[0].values) if counts else None
    rows = np.flatnonzero(column.codes >= 0)[:: 1 + len(column.codes) // _JUDGED_ROWS]
    if not len(rows):
        return np.full(len(column.codes), np.nan)

    def in_order(reading: Reading) -> float:
        """The share of rows that come after their opening, or before their closing."""
        own = (reading.values if time.daily else reading.by_month())[column.codes[rows]]
        ahead = own - time.values[rows]
        return float(np.mean(ahead <= clock.step if role == "opened" else ahead >= -clock.step))

    def merit(each: Spacing) -> tuple[Any, ...]:
        reading = each.reading
        is_same = reading.notation == time.notation
        return is_same, in_order(reading) >= 0.9, not reading.is_astray, -reading.rank

    usable = [
        Spacing(each, time.daily, clock.step, 1, 1, fits=True)
        for each in (readings[:1] if column.is_date and not clock.was_misread else readings)
        if each.unit == "day" or (each.unit == "month" and not time.daily)
        if stated or each.rank == 0 or each.notation == time.notation or in_order(each) >= 0.5
    ]
    if not usable:
        return None
    chosen = best_of(column, usable, merit, option)
    reading = chosen.reading
    if not stated and reading.notation == "YYYY" and clock.step != 12:
        return None
    if not (stated or reading.notation == time.notation or is_evident(column, reading)):
        context.warn(
            "time_read_as",
            Message(
                "{name} was read as {reading}. It runs {span}. `{option}` sets another reading.",
                plain="{name} was read as {reading}. It runs {span}. If that is wrong, say how it "
                "is written.",
                name=quoted(column.name),
                reading=reading.words,
                span=Periods.of(reading, daily=time.daily).span(),
                option=option,
            ),
        )
    return column.by_row(chosen.values)
