"""Numbers that differ only by rounding, such as 0.029 and 2.9 / 100, are the same number."""

import numpy as np

from scorerisk.quant.arrays import Bools, Floats

_ARITHMETIC = 1e-13
"""The relative error that a few dozen operations can leave."""


def exceeds(value: float, limit: float) -> bool:
    return value > limit + 10 * _ARITHMETIC * abs(limit)


def at_most(values: Floats, limit: float) -> Bools:
    return values <= limit + 10 * _ARITHMETIC * abs(limit)


def without_noise(value: float) -> float:
    """To ten digits, so that sums which differ in their last bits are equal."""
    return float(f"{value:.10g}")


def with_ties_restored(values: Floats) -> Floats:
    """Values that only rounding tells apart all become the highest of them."""
    ordered = np.sort(values)
    gaps = np.diff(ordered)
    is_tied = gaps <= _ARITHMETIC * np.abs(ordered[1:])
    if not gaps[is_tied].any():
        return values
    highest: Floats = ordered[np.append(~is_tied, True)]
    return highest[np.searchsorted(highest, values)]
