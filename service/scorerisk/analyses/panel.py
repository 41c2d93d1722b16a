"""An account-by-period panel, put in order and cut off at `as_of`."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Self

import numpy as np
import pyarrow.compute as pc
from pydantic import Discriminator, StrictInt, StrictStr, Tag, model_validator

from scorerisk.analyses.base import Context
from scorerisk.analyses.codes import Codes, Values
from scorerisk.analyses.outcomes import Outcome, read_outcome
from scorerisk.errors import InputError, counted, quoted
from scorerisk.formats.periods import Periods, read_periods
from scorerisk.formats.portfolio import Portfolio, distinct
from scorerisk.formats.schema import ColumnName, Scalar, Shape
from scorerisk.formats.tables.cells import cell_text
from scorerisk.quant.arrays import Bools, Column, Floats, Ints, Levels, is_missing

AsOf = StrictInt | StrictStr

_YES: list[Scalar] = [1, "y", "yes", "closed"]
_NO: list[Scalar] = [0, "n", "no", "open", ""]


class Closed(Shape):
    """An account closes in its first period with one of these values."""

    column: ColumnName
    values: Values


Closing = Annotated[
    Annotated[ColumnName, Tag("[column]")] | Annotated[Closed, Tag("[codes]")],
    Discriminator(lambda given: "[column]" if isinstance(given, str) else "[codes]"),
]


class PanelColumns(Shape):
    account: ColumnName
    time: ColumnName
    """Whole numbers, dates, or months such as 202403."""
    duration: ColumnName | None = None
    """Periods since the account was opened."""
    opened: ColumnName | None = None
    """When the account was opened, in place of `duration`."""
    closed: Closing | None = None
    """A flag or code for the period in which the account closes, or the closing date."""

    @model_validator(mode="after")
    def _one_clock(self) -> Self:
        if self.duration and self.opened:
            raise ValueError("give `duration` or `opened`, not both")
        return self

    def names(self, portfolio: Portfolio) -> dict[str, str]:
        given = self.model_dump(exclude_none=True)
        if isinstance(self.closed, Closed):
            given["closed"] = self.closed.column
        return {role: portfolio.resolve(name, f"`panel.{role}`") for role, name in given.items()}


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
        return np.maximum.accumulate(np.where(first, np.arange(len(first)), 0))

    def until_first(self, event: Bools) -> Bools:
        """The records up to and including their account's first event."""
        before: Ints = np.cumsum(event) - event
        return np.asarray(before == before[self.starts])


class Panel:
    """`past` has one record for each account and period, up to `as_of`, default or closure."""

    def __init__(
        self,
        context: Context,
        columns: PanelColumns,
        outcome: Outcome,
        as_of: AsOf | None,
        used: Mapping[str, Column],
    ) -> None:
        """Repeated rows must agree in the `used` columns."""
        self._portfolio = portfolio = context.data
        self._names = columns.names(portfolio)
        self.time = read_periods(portfolio, self._names["time"])
        _require_present(np.isnan(self.time.values), self._names["time"])
        clock = self.time.values.astype(np.int64)
        self.as_of = int(clock.max()) if as_of is None else self.time.parse(as_of, "as_of")
        self.step = self._step(clock)
        self.outcome = read_outcome(context, outcome, rows_are="periods")

        account = self._rank_accounts()
        period = -((self.as_of - clock) // self.step)
        key = account * (np.ptp(period) + 1) + period
        rows = (
            np.arange(len(key)) if (key[1:] >= key[:-1]).all() else np.argsort(key, kind="stable")
        )
        records = Records(rows, account[rows], period[rows])
        self.closed = self._read_closed(context, columns.closed, records)
        self.future = records[records.period > 0]
        compared = {outcome.column: self.outcome, **used}
        self.past = self._clean(context, records[records.period <= 0], compared)

    def label(self, period: int = 0) -> int | str:
        return self.time.label(self.as_of + period * self.step)

    def _step(self, clock: Ints) -> int:
        """Quarterly or yearly dates make one period three or twelve months."""
        earlier = clock[clock <= self.as_of]
        if not len(earlier):
            raise InputError(
                "as_of_before_data",
                f"`as_of` is {self.time.label(self.as_of)}, but the panel starts at "
                f"{self.time.label(int(clock.min()))}.",
            )
        if not self.time.calendar:
            return 1
        spaced = earlier if np.ptp(earlier) else clock  # one period alone shows no spacing
        step = (
            int(np.gcd.reduce(np.flatnonzero(np.bincount(spaced - spaced.min()))))
            or self.time.months
        )
        if (self.as_of - earlier.max()) % step:
            raise InputError(
                "invalid_period",
                f"`as_of` is {self.time.label(self.as_of)}, but the panel's periods are {step} "
                f"months apart, such as {self.time.label(int(earlier.max()))}.",
            )
        return step

    def _rank_accounts(self) -> Ints:
        ids = self._portfolio.values(self._names["account"])
        if ids.null_count:
            _require_present(pc.is_null(ids).to_numpy(), self._names["account"])
        encoded = distinct(ids)
        return np.asarray(pc.rank(encoded.dictionary).take(encoded.indices).to_numpy(), np.int64)

    def _read_closed(self, context: Context, given: str | Closed | None, records: Records) -> Bools:
        if given is None:
            return np.zeros(self._portfolio.rows, bool)
        codes = Codes(self._portfolio, name := self._names["closed"], "panel.closed")
        if isinstance(given, Closed):
            chosen = codes.matching(given.values)
            codes.warn_of_merged(context, given.values, chosen)
            if not (chosen & codes.present).any():
                detail = f"No row of {quoted(name)} holds one of `panel.closed.values`."
                context.warn("closed_value_absent", f"{detail} It has {codes.held}.")
            return codes.rows(chosen)
        marked = ~codes.matching(_NO)
        if (codes.matching(_YES) == marked).all():
            return codes.rows(marked)
        if self.time.calendar and self._portfolio.types[name] != "text":
            closing = read_periods(self._portfolio, name)
            if closing.calendar:
                return np.asarray(closing.values <= self.time.values)
        closes = codes.rows(marked)
        goes_on = (np.diff(records.account) == 0) & (np.diff(records.period) > 0)
        if goes_on.any() and not (goes_on & closes[records.rows[:-1]]).any():
            context.warn(
                "closing_codes_assumed",
                f"{quoted(name)} holds {codes.named(marked)} only in accounts' last rows, so each "
                "counts as a closure unless it is a default.",
            )
            return closes
        raise InputError(
            "invalid_closed",
            f"`panel.closed`: {quoted(name)} holds {codes.held}. It must be a flag (0/1, "
            "true/false, Y/N), or a closing date in a panel of dates. For a column of codes, list "
            'those that close an account: `"closed": {"column": ..., "values": [...]}`.',
        )

    def _clean(self, context: Context, records: Records, compared: Mapping[str, Column]) -> Records:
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
            context.warn("duplicate_rows", f"Dropped {counted(len(repeats), 'repeated row')}.")
            records = records[np.delete(np.arange(len(records.rows)), repeats)]
        alive = records.until_first(self.ends(records))
        if not alive.all():
            detail = f"Dropped {counted(int((~alive).sum()), 'row')} after a default or closure."
            context.warn("rows_after_default", detail)
        records = records[alive]
        if gaps := int(((np.diff(records.account) == 0) & (np.diff(records.period) > 1)).sum()):
            detail = (
                f"The accounts' histories have {counted(gaps, 'gap')}. No lag reaches across one."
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
                account = cell_text(self._portfolio.values(self._names["account"])[one].as_py())
                raise InputError(
                    "conflicting_rows",
                    f"Rows {one + 1} and {other + 1} are both account {quoted(account)} at "
                    f"{self.time.label(int(self.time.values[one]))}, but differ in {quoted(name)}. "
                    "Keep one.",
                )

    def durations(self, context: Context, positions: Ints) -> Ints:
        """Of these records of `past`, in periods. An age below zero counts as 0."""
        return np.maximum(self.ages(context, positions), 0)

    def ages(self, context: Context, positions: Ints) -> Ints:
        """As `durations`, but below zero in a row from before the account was opened."""
        rows = self.past.rows[positions]
        name = self._names.get("duration") or self._names.get("opened")
        if name is None:
            context.warn(
                "duration_assumed",
                "`panel` has neither `duration` nor `opened`, so each account counts as opened in "
                "its first row.",
            )
            return self.past.period[positions] - self.past.period[self.past.starts[positions]]
        given = read_periods(self._portfolio, name)
        _require_present(np.isnan(given.values[rows]), name, rows)
        if given.calendar != (self.time.calendar and "opened" in self._names):
            raise InputError(
                "invalid_period",
                f"{quoted(name)} does not match its role: `opened` is written as `time` is, and "
                "`duration` is a count.",
            )
        every = given.values
        if "opened" in self._names:
            every = (self.time.values - every) // self.step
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
                f"By {quoted(name)}, the account's age is below zero in {counted(early, 'row')}, "
                f"down to {ages.min()}. Such an age counts as 0.",
            )
        return ages

    def lagged(self, values: Floats, lag: int) -> Floats:
        """For each record of `past`, the value `lag` periods earlier, or NaN across a gap."""
        past, shifted = self.past, np.full(len(self.past.rows), np.nan)
        unbroken = (past.account[lag:] == past.account[:-lag]) & (
            past.period[lag:] - past.period[:-lag] == lag
        )
        shifted[lag:] = np.where(unbroken, values[past.rows[:-lag]], np.nan)
        return shifted


def _require_present(missing: Bools, name: str, rows: Ints | None = None) -> None:
    if missing.any():
        row = missing.argmax() if rows is None else rows[missing.argmax()]
        raise InputError(
            "missing_value",
            f"{quoted(name)} in row {row + 1} is missing. Fill it in or remove the row.",
        )


def check_panel(
    context: Context, columns: PanelColumns, outcome: Outcome, as_of: AsOf | None
) -> None:
    """What the first rows can show."""
    time: Periods = read_periods(context.data, columns.names(context.data)["time"])
    read_outcome(context, outcome)
    if as_of is not None:
        time.parse(as_of, "as_of")
