"""What one variable adds to the log-odds of default.

An effect sorts each value into one of its slots, and reads the log-odds from the slot. A slot
without a rule holds NaN, so that nothing unknown is ever scored as zero.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scorerisk.quant.arrays import Bools, Column, Floats, Ints, Levels
from scorerisk.quant.scoring.levels import MISSING_MARKS, Spellings, fold

INTERCEPT = "intercept"
_SAME_TRUTH = {"true": "1", "false": "0", "1": "true", "0": "false"}


def level_term(variable: str, level: str) -> str:
    return f"{variable}={level}"


def missing_term(variable: str) -> str:
    return f"{variable} is missing"


def _rule(log_odds: float | None) -> float:
    return np.nan if log_odds is None else log_odds


@dataclass(frozen=True)
class Linear:
    name: str
    slope: float
    missing: float | None = None
    average: float | None = None
    """The mean log-odds over the applicants that the model was built on."""

    def log_odds(self, values: Column) -> Floats:
        assert not isinstance(values, Levels)
        with np.errstate(over="ignore"):
            return np.where(np.isnan(values), _rule(self.missing), self.slope * values)

    def unseen(self, values: Column) -> Bools:
        return np.zeros(len(values), bool)

    def terms(self) -> dict[str, float]:
        extra = {} if self.missing is None else {missing_term(self.name): self.missing}
        return {self.name: self.slope} | extra

    def loadings(self, values: Column) -> Floats:
        """Rows by `terms`: what each coefficient is multiplied by."""
        assert not isinstance(values, Levels)
        return np.column_stack([np.nan_to_num(values), np.isnan(values)])[:, : len(self.terms())]


@dataclass(frozen=True)
class Categorical:
    name: str
    levels: Mapping[str, float]
    missing: float | None = None
    other: float | None = None
    average: float | None = None

    @cached_property
    def _spellings(self) -> Spellings:
        return Spellings(self.levels)

    def _slot(self, level: str) -> int:
        """The levels come first, then the slot for unseen levels, then the one for missing."""
        found = self._spellings.find(level)
        if found is None and len(self.levels) <= 2 and fold(level) in _SAME_TRUTH:
            found = self._spellings.find(_SAME_TRUTH[fold(level)])
        if found is None:
            return len(self.levels) + (fold(level) in MISSING_MARKS)
        return found

    def slots(self, values: Column) -> Ints:
        assert isinstance(values, Levels)
        return np.array([*map(self._slot, values.names), len(self.levels) + 1])[values.codes]

    def log_odds(self, values: Column) -> Floats:
        table = np.array([*self.levels.values(), _rule(self.other), _rule(self.missing)], float)
        return table[self.slots(values)]

    def unseen(self, values: Column) -> Bools:
        return np.equal(self.slots(values), len(self.levels))

    def terms(self) -> dict[str, float]:
        terms = {level_term(self.name, level): value for level, value in self.levels.items()}
        return terms | ({} if self.missing is None else {missing_term(self.name): self.missing})

    def loadings(self, values: Column) -> Floats:
        slots = [*range(len(self.levels)), len(self.levels) + 1][: len(self.terms())]
        return np.equal.outer(self.slots(values), slots).astype(float)


Effect = Linear | Categorical
