"""Short rules on a portfolio's variables, such as `age <= 25 and housing in {rent}`."""

from collections.abc import Mapping, Sequence

import numpy as np

from scorerisk.formats.schema import Shape
from scorerisk.quant.arrays import Bools, Column, Levels
from scorerisk.quant.boxes import Box, Cells
from scorerisk.quant.scoring.effects import MISSING_LABEL
from scorerisk.text.spellings import number_text

_ROUNDED_AWAY = 0.02


class Condition(Shape):
    """A closed range with null for an open end, or a set of levels with null for missing."""

    variable: str
    low: float | None = None
    high: float | None = None
    levels: list[str | None] | None = None

    def holds(self, values: Column) -> Bools:
        if isinstance(values, Levels):
            named = set(self.levels or ())
            return np.array([each in named for each in (*values.names, None)])[values.codes]
        if self.levels is not None:
            return np.isnan(values)
        low = -np.inf if self.low is None else self.low
        return (values >= low) & (values <= (np.inf if self.high is None else self.high))

    def rounded(self, values: Column) -> "Condition":
        """With each end cut to the fewest digits that move hardly any of these values in or out."""
        found, before = self, self.holds(values)
        for end in ("low", "high"):
            for digits in range(2, 16) if (value := getattr(self, end)) else ():
                trial = found.model_copy(update={end: float(f"{value:.{digits}g}")})
                if (trial.holds(values) != before).sum() <= _ROUNDED_AWAY * before.sum():
                    found = trial
                    break
        return found


def conditions_of(box: Box, cells: Mapping[str, Cells]) -> list[Condition]:
    return [_condition(name, cells[name], allowed) for name, allowed in box.items()]


def rule_text(conditions: Sequence[Condition]) -> str:
    return " and ".join(map(_in_words, conditions)) or "everywhere"


def _condition(name: str, cells: Cells, allowed: Bools) -> Condition:
    codes = np.flatnonzero(allowed)
    if codes.tolist() == [0]:
        return Condition(variable=name, levels=[None])
    if cells.levels is not None:
        return Condition(
            variable=name, levels=[cells.levels[code - 1] if code else None for code in codes]
        )
    low = cells.lows[codes[0] - 1] if codes[0] > 1 or codes[-1] == cells.size - 1 else None
    return Condition(
        variable=name,
        low=low,
        high=cells.highs[codes[-1] - 1] if codes[-1] < cells.size - 1 else None,
    )


def _in_words(condition: Condition) -> str:
    name, low, high = condition.variable, condition.low, condition.high
    if condition.levels is not None:
        return f"{name} in {{{', '.join(each or MISSING_LABEL for each in condition.levels)}}}"
    if low is None or high is None:
        return (
            f"{name} <= {number_text(high or 0)}"
            if low is None
            else f"{name} >= {number_text(low)}"
        )
    return (
        f"{name} = {number_text(low)}"
        if low == high
        else f"{number_text(low)} <= {name} <= {number_text(high)}"
    )
