"""What one variable adds to the log-odds of default.

An effect sorts each value into one of its slots, and reads the log-odds from the slot. A slot
without a rule holds NaN, so that nothing unknown is ever scored as zero.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Literal

import numpy as np

from scorerisk.quant.arrays import Bools, Column, Floats, Ints, Levels
from scorerisk.text.spellings import MISSING_MARKS, Spellings, fold, number_text

INTERCEPT = "intercept"
MISSING_LABEL, OTHER_LABEL = "Missing", "Other"
_SAME_TRUTH = {"true": "1", "false": "0", "1": "true", "0": "false"}


def level_term(variable: str, level: str) -> str:
    return f"{variable}={level}"


def missing_term(variable: str) -> str:
    return f"{variable} is missing"


def code_term(variable: str, code: float) -> str:
    return level_term(variable, number_text(code))


def without_codes(values: Floats, codes: Collection[float]) -> Floats:
    """With NaN for each special code."""
    return np.where(np.isin(values, list(codes)), np.nan, values) if codes else values


def _rule(log_odds: float | None) -> float:
    return np.nan if log_odds is None else log_odds


@dataclass(frozen=True)
class Linear:
    name: str
    slope: float
    missing: float | None = None
    average: float | None = None
    """The mean log-odds over the applicants that the model was built on."""
    special: Mapping[float, float] = field(default_factory=dict)
    """What each special code adds, in place of the slope times the code."""

    def log_odds(self, values: Column) -> Floats:
        assert not isinstance(values, Levels)
        with np.errstate(over="ignore"):
            log_odds = np.where(np.isnan(values), _rule(self.missing), self.slope * values)
        for code, value in self.special.items():
            log_odds[values == code] = value
        return log_odds

    def unseen(self, values: Column) -> Bools:
        return np.zeros(len(values), bool)

    def terms(self) -> dict[str, float]:
        extra = {} if self.missing is None else {missing_term(self.name): self.missing}
        codes = {code_term(self.name, code): value for code, value in self.special.items()}
        return {self.name: self.slope} | extra | codes

    def loadings(self, values: Column) -> Floats:
        """Rows by `terms`: what each coefficient is multiplied by."""
        assert not isinstance(values, Levels)
        flags = [] if self.missing is None else [np.isnan(values)]
        flags += [values == code for code in self.special]
        return np.column_stack([np.nan_to_num(without_codes(values, self.special)), *flags])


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


@dataclass(frozen=True)
class Binned:
    """With `closed` left, a value on an edge belongs to the bin above it."""

    name: str
    edges: tuple[float, ...]
    bins: tuple[float, ...]
    closed: Literal["left", "right"] = "left"
    special: Mapping[float, float] = field(default_factory=dict)
    missing: float | None = None
    average: float | None = None

    slopes: tuple[float, ...] = ()
    """If given, a bin adds its slope times the value."""
    valid: tuple[float | None, float | None] = (None, None)
    """Outside this range there is no rule, except for the special codes."""
    texts: Mapping[str, float] = field(default_factory=dict)
    """Labels such as `10+ years` that data may hold, each with a number in its bin."""

    @cached_property
    def _arrays(self) -> tuple[Floats, Floats]:
        table = [*self.bins, *self.special.values(), _rule(self.missing)]
        return np.array(self.edges, float), np.array(table, float)

    def slots(self, values: Column) -> Ints:
        """The bins come first, then the special codes, then the slot for missing."""
        assert not isinstance(values, Levels)
        side: Literal["left", "right"] = "right" if self.closed == "left" else "left"
        slots = self._arrays[0].searchsorted(values, side)
        for slot, code in enumerate(self.special, len(self.bins)):
            slots[values == code] = slot
        slots[np.isnan(values)] = len(self.bins) + len(self.special)
        return slots

    def log_odds(self, values: Column) -> Floats:
        assert not isinstance(values, Levels)
        slots = self.slots(values)
        log_odds = self._arrays[1][slots]
        if self.slopes or self.valid != (None, None):
            binned, (low, high) = slots < len(self.bins), self.valid
            log_odds[binned] += (
                np.array(self.slopes)[slots[binned]] * values[binned] if self.slopes else 0
            )
            log_odds[binned & ((values < _rule(low)) | (values > _rule(high)))] = np.nan
        return log_odds

    def unseen(self, values: Column) -> Bools:
        return np.zeros(len(values), bool)

    def labels(self) -> list[str]:
        """Of the bins and the special codes."""
        ends = ["-inf", *map(number_text, self.edges), "inf"]
        left, right = "[)" if self.closed == "left" else "(]"
        bins = [
            f"{'(' if low == '-inf' else left}{low}, {high}{')' if high == 'inf' else right}"
            for low, high in pairwise(ends)
        ]
        return bins + [number_text(code) for code in self.special]

    def terms(self) -> dict[str, float]:
        values = (*self.bins, *self.special.values())
        terms = {
            level_term(self.name, label): each
            for label, each in zip(self.labels(), values, strict=True)
        }
        return terms | ({} if self.missing is None else {missing_term(self.name): self.missing})

    def loadings(self, values: Column) -> Floats:
        count = len(self.bins) + len(self.special) + (self.missing is not None)
        return np.equal.outer(self.slots(values), np.arange(count)).astype(float)


Effect = Linear | Categorical | Binned


def slot_label(effect: Effect, values: Column) -> str:
    """Of the first value."""
    if isinstance(effect, Linear):
        return ""
    labels = effect.labels() if isinstance(effect, Binned) else [*effect.levels, OTHER_LABEL]
    return [*labels, MISSING_LABEL][int(effect.slots(values)[0])]
