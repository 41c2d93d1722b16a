"""The accounts that are at risk at `as_of`, and what is known of them by then."""

from collections.abc import Sequence

import numpy as np

from scorerisk.analyses.base import Context
from scorerisk.book.panel import Panel
from scorerisk.errors import InputError, counted, quoted
from scorerisk.fitting.shared_variables import varies_by_account
from scorerisk.quant.arrays import Bools, Column, Floats, Ints, Levels, is_missing
from scorerisk.text.messages import Message


class LiveAccounts:
    def __init__(self, context: Context, panel: Panel) -> None:
        self._context, self.panel = context, panel
        past = panel.past
        present = past.period == 0
        self.last = np.flatnonzero(present & ~panel.ends(past))
        """Each live account's record at `as_of`, as a position in `panel.past`."""
        if not len(self.last):
            cause = Message("the panel has no row for that period")
            if present.any():
                cause = Message("those with a row then have all defaulted or closed")
            raise InputError(
                "no_live_accounts",
                Message(
                    "No account is live at {as_of}: {cause}. The open "
                    "accounts' rows run from {first} to {last}. Choose another `as_of`.",
                    as_of=panel.label(),
                    cause=cause,
                    first=panel.label(int(past.period.min())),
                    last=panel.label(int(past.period.max())),
                ),
            )
        self.first = past.starts[self.last].astype(np.int64)
        self.rows = past.rows[self.last].astype(np.int64)

    def __len__(self) -> int:
        return len(self.last)

    def at_as_of(
        self, name: str, column: Column, *, has_rule: bool, codes: Sequence[float] = ()
    ) -> Column:
        """A missing value takes the model's rule, or else the last known, or else a typical one."""
        if has_rule or not is_missing(column[self.rows]).any():
            return column[self.rows]
        return self._filled(
            name,
            column[self.panel.past.rows[self._latest_known(column, self.last)]],
            has_rule=False,
            codes=codes,
        )

    def has_a_value(self, column: Floats) -> Bools:
        """Whether each account has had one by `as_of`."""
        return ~np.isnan(column[self.panel.past.rows[self._latest_known(column, self.last)]])

    def recent(
        self,
        name: str,
        column: Floats,
        depth: int,
        lag: int,
        *,
        has_rule: bool,
        coded: Bools | None = None,
    ) -> Floats:
        """Accounts by the last `depth` periods. A period without a value takes the one before.

        The `coded` accounts stay on a special code, so need no value.
        """
        past = self.panel.past
        positions = self.last[:, None]
        if depth > 1:
            span = int(np.ptp(past.period)) + depth + 1
            wanted = past.account[positions] * span + np.arange(1 - depth, 1)
            positions = np.searchsorted(past.account * span + past.period, wanted, side="right") - 1
            positions = np.maximum(positions, self.first[:, None])
        values = column[past.rows[positions]]
        filled = past.period[positions] != np.arange(1 - depth, 1)
        if filled.any() and not varies_by_account(
            column[past.rows], past.period - past.period.min()
        ):
            # All accounts share the series, so the others know what this one has no row for.
            shared = np.full(depth, np.nan)
            rows = (past.period > -depth) & ~np.isnan(column[past.rows])
            shared[past.period[rows] + depth - 1] = column[past.rows[rows]]
            values, filled = np.where(np.isnan(shared), values, shared), filled & np.isnan(shared)
        count = int(filled[:, depth - lag :].any(axis=1).sum())
        if count:
            detail = Message(
                "For {accounts}, a lag of {name} has no row and took the nearest value.",
                accounts=counted(count, "account"),
                name=quoted(name),
            )
            self._context.warn("lags_filled", detail)
        if np.isnan(values).any():
            known = column[past.rows[self._latest_known(column, positions)]]
            values = np.where(np.isnan(values), known, values)
            uncoded = slice(None) if coded is None else ~coded
            latest = self._filled(
                name,
                values[uncoded, -1],
                has_rule=has_rule,
                blank=np.isnan(column[self.rows[uncoded]]),
            )
            assert not isinstance(latest, Levels)
            values[uncoded, -1] = latest
            for period in range(depth - 2, -1, -1):  # before the first known value, use that
                values[:, period] = np.where(
                    np.isnan(values[:, period]), values[:, period + 1], values[:, period]
                )
        return values

    def _latest_known(self, column: Column, positions: Ints) -> Ints:
        """The last record with a value at or before each, or else the account's first."""
        past = self.panel.past
        known = np.where(is_missing(column)[past.rows], past.starts, np.arange(len(past.rows)))
        return np.maximum.accumulate(known)[positions]

    def _filled(
        self,
        name: str,
        values: Column,
        *,
        has_rule: bool,
        blank: Bools | None = None,
        codes: Sequence[float] = (),
    ) -> Column:
        never = is_missing(values)
        if blank is None or (blank & ~never).any() or (never.any() and not has_rule):
            self._context.warn(
                "values_filled",
                Message(
                    "{name} is missing at `as_of` for some live accounts. They keep their last "
                    "known value. {accounts} never had one, and got ",
                    name=quoted(name),
                    accounts=counted(int(never.sum()), "account"),
                )
                + ("the model's rule." if has_rule else "the median or the most common level."),
            )
        if has_rule or not never.any():
            return values
        ordinary = ~never if isinstance(values, Levels) else ~never & ~np.isin(values, codes)
        if not ordinary.any():
            raise InputError("missing_value", f"{quoted(name)} is missing for every live account.")
        if isinstance(values, Levels):
            counts = np.bincount(values.codes[~never], minlength=len(values.names))
            usual = min(np.flatnonzero(counts == counts.max()), key=values.names.__getitem__)
            return Levels(np.where(never, usual, values.codes).astype(np.int32), values.names)
        return np.where(never, np.median(values[ordinary]), values)

    def fates(self, horizon: int) -> tuple[Ints, Bools, Bools]:
        """The last period within the horizon that each account is seen in, and why it ends."""
        panel = self.panel
        ranks = panel.past.account[self.last]
        known = ~np.isnan(panel.outcome) | panel.closed  # a blank outcome is no survival
        future = panel.future[np.isin(panel.future.account, ranks) & known[panel.future.rows]]
        repeated = (np.diff(future.account) == 0) & (np.diff(future.period) == 0)
        if (
            repeated
            & (np.diff(panel.outcome[future.rows] == 1) | np.diff(panel.closed[future.rows]))
        ).any():
            self._context.warn(
                "conflicting_rows",
                Message(
                    "After `as_of`, repeated rows disagree on a default or closure. The back-test "
                    "counts it as having happened."
                ),
            )
        index = np.searchsorted(ranks, future.account)

        def first(event: Bools) -> Ints:
            periods = np.full(len(self), horizon + 1)
            np.minimum.at(periods, index[event], future.period[event])
            return periods

        default, closure = first(panel.outcome[future.rows] == 1), first(panel.closed[future.rows])
        seen = np.zeros(len(self), np.int64)
        np.maximum.at(seen, index, future.period)
        leaves = np.minimum.reduce([default, closure, np.minimum(seen, horizon)])
        return leaves, default == leaves, (closure == leaves) & (default != leaves)
