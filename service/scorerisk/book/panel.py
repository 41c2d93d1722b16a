"""An account-by-period panel, put in order and cut off at `as_of`."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pydantic import StrictFloat, StrictInt, StrictStr, model_validator

from scorerisk.book.closures import Closed, Closing, read_closures
from scorerisk.book.context import BookContext
from scorerisk.book.outcomes import Outcome, read_outcome
from scorerisk.book.panel_time import TIME_OPTION, read_beside, read_clock
from scorerisk.errors import InputError, counted, quoted
from scorerisk.formats.schema import ColumnName, Shape
from scorerisk.formats.tables.cells import cell_text
from scorerisk.formats.tables.portfolio import Portfolio, distinct
from scorerisk.formats.values.notations import Notation
from scorerisk.formats.values.periods import Periods
from scorerisk.formats.values.time_column import TimeColumn
from scorerisk.quant.arrays import Bools, Column, Floats, Ints, Levels, is_missing, narrowed
from scorerisk.text.messages import Message

AsOf = StrictInt | StrictFloat | StrictStr

_ROLES = {"account", "time", "duration", "opened", "closed"}


class PanelColumns(Shape):
    account: ColumnName
    """The column that identifies the account."""
    time: ColumnName
    """The column with the period: whole numbers, dates, or months such as 202403, 032024 or
    Mar-24."""
    duration: ColumnName | None = None
    """The column with the number of periods since the account was opened."""
    opened: ColumnName | None = None
    """The column that says when the account was opened, in place of `duration`."""
    closed: Closing | None = None
    """A flag or code for the period in which the account closes, or the closing date."""
    time_format: Notation | None = None
    """How `time` is written, where the panel itself does not settle that."""
    opened_format: Notation | None = None
    """How `opened` is written, where the panel itself does not settle that."""
    closed_format: Notation | None = None
    """How a closing date is written, where the panel itself does not settle that."""

    @model_validator(mode="after")
    def _one_clock(self) -> Self:
        if self.duration and self.opened:
            raise ValueError(Message("give `duration` or `opened`, not both"))
        for role in ("opened", "closed"):
            if getattr(self, f"{role}_format") and not isinstance(getattr(self, role), str):
                raise ValueError(
                    Message("`{role}_format` needs a column of times in `{role}`", role=role)
                )
        return self

    def names(self, portfolio: Portfolio) -> dict[str, str]:
        given = self.model_dump(include=_ROLES, exclude_none=True)
        if isinstance(self.closed, Closed):
            given["closed"] = self.closed.column
        return {
            role: portfolio.resolve(name, Message("`panel.{role}`", role=role))
            for role, name in given.items()
        }


@dataclass(frozen=True)
class Records:
    """Rows of the portfolio, by account and then by period."""

    rows: Ints
    account: Ints
    """Ranks of the account's id, so that the file's order does not matter."""
    period: Ints
    """Counted from `as_of`, which is 0."""

    def __getitem__(self, keep: Bools | Ints) -> "Records":
        if keep.dtype == bool and keep.all():
            return self
        return Records(self.rows[keep], self.account[keep], self.period[keep])

    @cached_property
    def starts(self) -> Ints:
        """For each record, the position of its account's first."""
        first = np.append(True, self.account[1:] != self.account[:-1])[: len(self.rows)]
        return np.maximum.accumulate(narrowed(np.arange(len(first))) * first)

    def until_first(self, event: Bools) -> Bools:
        """The records up to and including their account's first event."""
        before: Ints = np.cumsum(event) - event
        return np.asarray(before == before[self.starts])


class Panel:
    """`past` has one record for each account and period, up to `as_of`, default or closure."""

    def __init__(
        self,
        context: BookContext,
        columns: PanelColumns,
        outcome: Outcome,
        as_of: AsOf | None,
        used: Mapping[str, Column],
    ) -> None:
        """Repeated rows must agree in the `used` columns."""
        self._portfolio = portfolio = context.data
        self._columns, self._names = columns, columns.names(portfolio)
        times = TimeColumn(portfolio, self._names["time"])
        _require_present(times.codes < 0, times.name)
        self.account_ids = _account_ids(portfolio, self._names["account"])
        account = self._rank_accounts()
        opened = self._names.get("opened")
        self._opened = TimeColumn(portfolio, opened) if opened else None
        self._ages: Floats | None = None
        self.clock = read_clock(context, times, columns.time_format, account, as_of, self._opened)
        self.time, self.as_of, self.step = self.clock.time, self.clock.as_of, self.clock.step
        self.outcome = read_outcome(context, outcome, rows_are="periods")

        clock = self.time.values.astype(np.int64)
        period = -((self.as_of - clock) // self.step)
        key = account * (np.ptp(period) + 1) + period
        rows = narrowed(
            np.arange(len(key)) if (key[1:] >= key[:-1]).all() else np.argsort(key, kind="stable")
        )
        records = Records(rows, account[rows], period[rows])
        self.closed = np.zeros(portfolio.rows, bool)
        if columns.closed is not None:
            followed = rows[:-1][(np.diff(records.account) == 0) & (np.diff(records.period) > 0)]
            self.closed = read_closures(
                context, columns.closed, columns.closed_format, self.clock, followed
            )
        self.future = records[records.period > 0]
        compared = {outcome.column: self.outcome, **used}
        self.past = self._clean(context, records[records.period <= 0], compared)

    def label(self, period: int = 0) -> int | str:
        return self.time.label(self.as_of + period * self.step)

    def _rank_accounts(self) -> Ints:
        ids = self.account_ids
        if ids.null_count:
            _require_present(pc.is_null(ids).to_numpy(), self._names["account"])
        encoded = distinct(ids)
        return np.asarray(pc.rank(encoded.dictionary).take(encoded.indices).to_numpy(), np.int64)

    def _clean(
        self, context: BookContext, records: Records, compared: Mapping[str, Column]
    ) -> Records:
        repeats = 1 + np.flatnonzero(
            (np.diff(records.account) == 0) & (np.diff(records.period) == 0)
        )
        if len(repeats):
            own = {
                self._names[role]: self._portfolio.levels(self._names[role])
                for role in ("duration", "opened", "closed")
                if role in self._names
            }
            self._require_agreement(
                records.rows[repeats - 1], records.rows[repeats], own | dict(compared)
            )
            context.warn(
                "duplicate_rows",
                Message("Dropped {rows}.", rows=counted(len(repeats), "repeated row")),
            )
            records = records[np.delete(np.arange(len(records.rows)), repeats)]
        alive = records.until_first(self.ends(records))
        if not alive.all():
            detail = Message(
                "Dropped {rows} after a default or closure.",
                rows=counted(int((~alive).sum()), "row"),
            )
            context.warn("rows_after_default", detail)
        records = records[alive]
        if gaps := int(((np.diff(records.account) == 0) & (np.diff(records.period) > 1)).sum()):
            detail = Message(
                "The accounts' histories have {gaps}. No lag reaches across one.",
                gaps=counted(gaps, "gap"),
            )
            context.warn("panel_gaps", detail)
        return records

    def ends(self, records: Records) -> Bools:
        return np.asarray((self.outcome[records.rows] == 1) | self.closed[records.rows])

    def _require_agreement(self, first: Ints, second: Ints, columns: Mapping[str, Column]) -> None:
        for name, column in columns.items():
            values = column.codes if isinstance(column, Levels) else column
            differ = (values[first] != values[second]) & ~(
                is_missing(column[first]) & is_missing(column[second])
            )
            if differ.any():
                one, other = int(first[differ.argmax()]), int(second[differ.argmax()])
                account = cell_text(self.account_ids[one].as_py())
                raise InputError(
                    "conflicting_rows",
                    f"Rows {one + 1} and {other + 1} are both account {quoted(account)} at "
                    f"{self.time.label(int(self.time.values[one]))}, but differ in {quoted(name)}. "
                    "Keep one.",
                )

    def durations(self, context: BookContext, positions: Ints) -> Ints:
        """Of these records of `past`, in periods. An age below zero counts as 0."""
        return np.maximum(self.ages(context, positions), 0)

    def ages(self, context: BookContext, positions: Ints) -> Ints:
        """As `durations`, but below zero in a row from before the account was opened."""
        rows = self.past.rows[positions]
        name = self._names.get("duration") or self._names.get("opened")
        if name is None:
            context.warn(
                "duration_assumed",
                Message(
                    "`panel` has neither `duration` nor `opened`, so each account counts as "
                    "opened in its first row.",
                    plain="No column gives an account's age or opening, so each account counts as "
                    "opened in its first row.",
                ),
            )
            return self.past.period[positions] - self.past.period[self.past.starts[positions]]
        every = self._ages_by_row(context, name)
        _require_present(np.isnan(every[rows]), name, rows)
        if (early := int((every < -1).sum())) > (every >= 0).sum():
            raise InputError(
                "negative_duration",
                f"By {quoted(name)}, {counted(early, 'row')} of {len(every):,} come well before "
                f"their account was opened, such as row {np.nanargmin(every) + 1}. Check that it "
                "is the right column.",
            )
        ages = every[rows].astype(np.int64)
        if early := int((ages < 0).sum()):
            context.warn(
                "negative_age",
                Message(
                    "By {name}, the account's age is below zero in {rows}, down to {lowest}. Such "
                    "an age counts as 0.",
                    name=quoted(name),
                    rows=counted(early, "row"),
                    lowest=ages.min(),
                ),
            )
        return ages

    def known_ages(self, context: BookContext) -> Floats:
        """Of every record of `past`, with NaN where it is missing."""
        if name := self._names.get("duration") or self._names.get("opened"):
            return self._ages_by_row(context, name)[self.past.rows]
        return (self.past.period - self.past.period[self.past.starts]).astype(float)

    def _ages_by_row(self, context: BookContext, name: str) -> Floats:
        if self._ages is None:
            self._ages = self._read_ages(context, name)
        return self._ages

    def _read_ages(self, context: BookContext, name: str) -> Floats:
        if self._opened:
            notation = self._columns.opened_format
            opened = read_beside(context, self.clock, self._opened, "opened", notation)
            if opened is not None:
                return np.asarray((self.time.values - opened) // self.step)
            self._opened.candidates(None, None)  # names a value that is no time at all
        else:
            column = TimeColumn(self._portfolio, name)
            reading = column.candidates(None, None)[0]
            if reading.unit == "count" or not column.texts:
                ages = column.by_row(reading.values)
                self._warn_of_pace(context, name, ages)
                return ages
        raise InputError(
            "invalid_period",
            Message(
                "{name} does not match its role: `opened` is written as `time` is, and `duration` "
                "is a count. `{time_option}` and `panel.opened_format` say how to read each.",
                name=quoted(name),
                time_option=TIME_OPTION,
            ),
        )

    def _warn_of_pace(self, context: BookContext, name: str, ages: Floats) -> None:
        past = self.past
        paces = np.diff(ages[past.rows])[(np.diff(past.account) == 0) & (np.diff(past.period) == 1)]
        if len(paces := paces[~np.isnan(paces)]) and np.mean(paces == 1) < 0.5:
            context.warn(
                "duration_not_in_periods",
                Message(
                    "{name} mostly changes by {pace:g} from one period to the next, but a "
                    "forecast adds 1. Give it in the panel's periods, or use `opened`.",
                    plain="{name} mostly changes by {pace:g} from one period to the next, but a "
                    "forecast adds 1. Give it in the panel's periods, or give the opening date.",
                    name=quoted(name),
                    pace=np.median(paces),
                ),
            )

    def lagged(self, values: Floats, lag: int) -> Floats:
        """For each record of `past`, the value `lag` periods earlier, or NaN across a gap."""
        past, shifted = self.past, np.full(len(self.past.rows), np.nan)
        unbroken = (past.account[lag:] == past.account[:-lag]) & (
            past.period[lag:] - past.period[:-lag] == lag
        )
        shifted[lag:] = np.where(unbroken, values[past.rows[:-lag]], np.nan)
        return shifted


def _account_ids(portfolio: Portfolio, name: str) -> pa.ChunkedArray:
    """As text where numbers would merge two accounts, as they do 7.1 and 7.10."""
    ids = portfolio.values(name)
    if portfolio.types[name] != "number" or portfolio.spelling(name) is None:
        return ids
    levels = portfolio.levels(name)
    if len(levels.names) <= pc.count_distinct(ids).as_py():
        return ids
    codes = pa.array(levels.codes, mask=levels.codes < 0)
    return pa.chunked_array([pa.array(levels.names, pa.string()).take(codes)])


def _require_present(missing: Bools, name: str, rows: Ints | None = None) -> None:
    if missing.any():
        row = missing.argmax() if rows is None else rows[missing.argmax()]
        raise InputError(
            "missing_value",
            f"{quoted(name)} in row {row + 1} is missing. Fill it in or remove the row.",
        )


def check_panel(
    context: BookContext, columns: PanelColumns, outcome: Outcome, as_of: AsOf | None
) -> None:
    """What the first rows can show. They cannot show which reading of the time is right."""
    times = TimeColumn(context.data, columns.names(context.data)["time"])
    readings = [Periods.of(each) for each in times.candidates(columns.time_format, TIME_OPTION)]
    read_outcome(context, outcome)
    if as_of is not None and times.texts and all(each.find(as_of) is None for each in readings):
        readings[0].parse(as_of, "as_of")
