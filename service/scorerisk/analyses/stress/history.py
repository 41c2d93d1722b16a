"""The panel up to `as_of` as the model sees it: each row's terms and log-odds."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from scorerisk.analyses.base import Context
from scorerisk.book.panel import Panel
from scorerisk.quant.arrays import Column, Floats, Ints, Levels, is_missing, narrowed
from scorerisk.quant.compute import random_stream
from scorerisk.quant.scoring.hazard import HazardModel
from scorerisk.quant.stress.systematic import LONGEST_HISTORY

_BLOCK_ROWS = 65_536
_SAMPLE_ROWS, _SAMPLE_CELLS = 100_000, 10_000_000


class History:
    def __init__(
        self, context: Context, panel: Panel, model: HazardModel, columns: Mapping[str, Column]
    ) -> None:
        """`columns` are by the model's names, and by the portfolio's rows."""
        self._context, self.panel, self.model = context, panel, model
        self.columns, past = dict(columns), panel.past
        self.outcome: np.ndarray = np.full(len(panel.outcome), np.nan, np.float32)
        """By the portfolio's rows. NaN after `as_of`, and where a lag has no row."""
        outcome = np.where(panel.closed & np.isnan(panel.outcome), 0, panel.outcome)
        self.outcome[past.rows] = outcome[past.rows]
        for name, lag in model.lags.items():
            values = columns[name]
            if lag and not isinstance(values, Levels):
                self.columns[name] = lagged = np.full(len(values), np.nan)
                lagged[past.rows] = panel.lagged(values, lag)
                self.outcome[past.rows[np.isnan(panel.lagged(np.zeros(len(values)), lag))]] = np.nan

    @cached_property
    def ages(self) -> Floats:
        """Of each record of `panel.past`, or NaN."""
        return np.maximum(self.panel.known_ages(self._context), 0, dtype=np.float32)

    @cached_property
    def _scored(self) -> tuple[Ints, Floats]:
        past, model = self.panel.past, self.model
        usable = ~np.isnan(self.outcome[past.rows]) & (past.period > -LONGEST_HISTORY)
        usable &= ~np.isnan(self.ages) if model.baseline else True
        records = narrowed(np.flatnonzero(usable))
        log_odds = np.empty(len(records))
        for first in range(0, len(records), _BLOCK_ROWS):
            own = records[first : first + _BLOCK_ROWS]
            columns = self._at(own)
            part = model.main.unchecked_log_odds(columns, len(own))
            for each in model.interactions:
                one, other = (factor.values(columns) for factor in each.factors)
                part += each.coefficient * one * other
            if model.baseline:
                part += self._baseline[model.baseline.rows(self.ages[own].astype(np.int64))]
            log_odds[first : first + _BLOCK_ROWS] = part
        scored = np.isfinite(log_odds)
        return (records, log_odds) if scored.all() else (records[scored], log_odds[scored])

    @cached_property
    def _baseline(self) -> Floats:
        assert self.model.baseline is not None
        return self.model.baseline.basis() @ self.model.baseline.coefficients

    @property
    def records(self) -> Ints:
        """The recent positions in `panel.past` that have an outcome, and a rule in the model."""
        return self._scored[0]

    @property
    def log_odds(self) -> Floats:
        return self._scored[1]

    @cached_property
    def periods(self) -> Ints:
        return narrowed(self.panel.past.period)[self.records]

    @cached_property
    def defaults(self) -> np.ndarray:
        return np.asarray(self.outcome[self.panel.past.rows[self.records]] == 1)

    @cached_property
    def _last_known(self) -> dict[str, Ints]:
        """For each variable with blanks, the row of each record's last value."""
        past, found = self.panel.past, {}
        for name, values in self.columns.items():
            if (blank := is_missing(values)[past.rows]).any():
                known = np.where(blank, past.starts, np.arange(len(blank)))
                found[name] = past.rows[np.maximum.accumulate(known)]
        return found

    def _at(self, records: Ints, *, always_fill: bool = False) -> dict[str, Column]:
        """A blank that the model has no rule for takes the account's last known value.

        Files often blank a balance in the row where the loan ends. Leaving such rows out would
        take the defaults and closures out of the history.
        """
        rows, columns = self.panel.past.rows[records], {}
        for effect in self.model.main.effects:
            fills = effect.name in self._last_known and (always_fill or effect.missing is None)
            own = self._last_known[effect.name][records] if fills else rows
            columns[effect.name] = self.columns[effect.name][own]
        return columns

    @cached_property
    def sample(self) -> Ints:
        """Positions in `records`, the same for every seed."""
        count = len(self.records)
        if count <= (most := min(_SAMPLE_ROWS, _SAMPLE_CELLS // len(self.model.terms()))):
            return np.arange(count)
        return np.sort(random_stream(0, "history").choice(count, most, replace=False))

    def terms(self, positions: Ints, *, always_fill: bool = False) -> Floats:
        """These of `records` by the terms of `ModelTerms`, whose last is left at zero."""
        columns = self._at(self.records[positions], always_fill=always_fill)
        parts = [effect.loadings(columns[effect.name]) for effect in self.model.main.effects]
        parts += [
            each.factors[0].values(columns) * each.factors[1].values(columns)
            for each in self.model.interactions
        ]
        return np.column_stack([np.ones(len(positions)), *parts, np.zeros(len(positions))])
