"""How evenly a reading of the time spaces each account's rows, which shows whether it is right."""

from dataclasses import dataclass

import numpy as np

from scorerisk.formats.values.notations import Reading
from scorerisk.quant.arrays import Floats, Ints

_USUAL_MONTHS = (1, 3, 6, 12)
_FEW_STEPS = 20


@dataclass(frozen=True)
class Spacing:
    reading: Reading
    daily: bool
    """Whether a period is so many days, and not so many months."""
    step: int
    regular: float
    """The share of the steps from an account's row to its next that take one period."""
    unbroken: float
    """The same share, from each distinct time of the column to the next."""
    fits: bool

    @property
    def values(self) -> Floats:
        return self.reading.values if self.daily else self.reading.by_month()


def common_step(values: Floats) -> int:
    """0 for a single value."""
    return int(np.gcd.reduce(np.diff(np.unique(values)).astype(np.int64)))


def _share(steps: Floats, step: int) -> float:
    return float(np.mean(steps == step)) if len(steps) else 1.0


def _unbroken(values: Floats, step: int) -> float:
    return _share(np.diff(np.unique(values)), step)


def _most_common(steps: Floats) -> int:
    values, counts = np.unique(steps, return_counts=True)
    return int(values[counts.argmax()])


def space(reading: Reading, accounts: Ints, codes: Ints) -> Spacing:
    """`accounts` and `codes` are of the same rows: all those of some accounts, or none."""
    order = np.lexsort((reading.values[codes], accounts))
    codes, fine = codes[order], np.diff(reading.values[codes[order]])
    moves = (np.diff(accounts[order]) == 0) & (fine > 0)
    values = reading.by_month()
    steps, fine = np.diff(values[codes])[moves], fine[moves]
    if not len(steps) and not reading.is_weekly:
        return _of_a_series(reading)

    daily, step = False, _step(reading, values, steps)
    if reading.is_weekly:
        daily, step = True, common_step(reading.values) or 7
    elif reading.unit == "day":
        days = _most_common(fine)
        by_day, by_month = _share(fine, days), _share(steps, step)
        if by_day >= max(by_month, 0.5) and (days <= 14 or (by_day >= 0.9 and 0 in steps)):
            daily, step = True, days
    if daily:
        values, steps = reading.values, fine
    regular = _share(steps, step)
    return Spacing(
        reading,
        daily,
        step,
        regular,
        _unbroken(values, step),
        _fits(reading, values, steps, step),
    )


def _step(reading: Reading, values: Floats, steps: Floats) -> int:
    step = common_step(values) or reading.months
    if reading.unit == "count" or not len(steps):
        return step
    if len(steps) >= _FEW_STEPS and (own := _most_common(steps)) in _USUAL_MONTHS:
        # Each account may be seen every quarter or year from its own opening.
        step = own if _share(steps, own) >= 0.9 else step
    return step if reading.rank == 0 or step in _USUAL_MONTHS else reading.months


def _fits(reading: Reading, values: Floats, steps: Floats, step: int) -> bool:
    if not len(steps):
        return True
    if np.mean(steps == 0) > 1 / 3:
        return False
    regular = _share(steps, step)
    # Sorted as numbers, 012023 and 012024 are one apart, so few gaps are not enough: in a
    # notation that is only a guess, the gaps must not be longer than the histories either.
    is_plain = reading.rank == 0 or (reading.unit == "count" and np.median(values) <= 100)
    if regular >= 0.5 and (is_plain or 2 * len(steps) * step >= steps.sum()):
        return True
    # A sample of a panel's rows has many gaps, but nearly every period, and no rhythm of its own.
    is_full = len(np.unique(values)) >= 0.75 * (np.ptp(values) / step + 1)
    return bool(
        is_full and (len(steps) < _FEW_STEPS or 2 * regular >= _share(steps, _most_common(steps)))
    )


def _of_a_series(reading: Reading) -> Spacing:
    """Where no account has two rows, only the column's own times can show anything."""
    values, step = reading.by_month(), 1
    if reading.unit != "count":
        step = _step(reading, values, np.empty(0))
    crowded = len(np.unique(values)) < len(np.unique(reading.values))
    judged = step if step in _USUAL_MONTHS and not crowded else reading.months
    unbroken = _unbroken(values, judged)
    return Spacing(reading, False, step, 1.0, unbroken, reading.rank <= 1 or unbroken >= 0.5)
