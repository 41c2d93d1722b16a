"""Optimal binning: the best partition of fine candidate bins, by dynamic programming.

The best partition has the highest binomial log-likelihood, less a price for each bin, so that a
split must be worth more than the best of many chance ones.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import xlogy

from scorerisk.quant.arrays import Floats, Ints, Levels
from scorerisk.quant.compute import as_input, kernel

Trend = Literal["free", "monotone", "increasing", "decreasing"]

PRICE_OF_A_BIN = 2.0
_CANDIDATES = 50
_RARE_LEVEL = 10
_DIRECTIONS = {"free": (0,), "monotone": (1, -1), "increasing": (1,), "decreasing": (-1,)}


@dataclass(frozen=True)
class Limits:
    """The least weight and number of rows in a bin, and the most bins."""

    weight: float
    rows: float
    bins: int


def tally(slots: Ints, outcome: Floats, weight: Floats, size: int) -> Floats:
    """For each slot: rows, weight, and the weight of bads."""
    return _tally(as_input(slots), as_input(outcome), as_input(weight), size)


@kernel
def _tally(slots: Ints, outcome: Floats, weight: Floats, size: int) -> Floats:
    counts = np.zeros((size, 3))
    for row in range(len(slots)):
        counts[slots[row], 0] += 1
        counts[slots[row], 1] += weight[row]
        counts[slots[row], 2] += weight[row] * outcome[row]
    return counts


@kernel
def _slots(values: Floats, edges: Floats) -> Ints:
    """As `searchsorted` on the right, but without branches, which is faster for a few edges."""
    slots = np.zeros(len(values), np.int64)
    for start in range(0, len(values), 512):
        block, counts = values[start : start + 512], slots[start : start + 512]
        for edge in edges:
            for row in range(len(block)):
                counts[row] += block[row] >= edge
    return slots


def best_edges(
    values: Floats, outcome: Floats, weight: Floats, limits: Limits, trend: Trend
) -> list[float]:
    """For bins that are closed on the left. `values` hold nothing missing or special."""
    if not len(values):
        return []
    gaps = _candidate_gaps(values, weight)
    counts = tally(_slots(as_input(values), as_input(gaps[:, 1])), outcome, weight, len(gaps) + 1)
    return [roundest(*gaps[start - 1]) for start in partition(counts, limits, trend)[1:]]


def _candidate_gaps(values: Floats, weight: Floats) -> Floats:
    """Pairs of neighbouring values at weighted quantiles, and on both sides of a heavy value."""
    shares = np.arange(1, _CANDIDATES) / _CANDIDATES
    if weight.min() == weight.max():
        ordered = np.sort(values)
        picks = ordered[(shares * len(values) * (1 + 1e-12)).astype(np.int64)]
    else:
        order = np.argsort(values)
        ordered, below = values[order], np.cumsum(weight[order])
        picks = ordered[np.searchsorted(below, shares * below[-1] * (1 + 1e-12), side="right")]
    heavy = picks[1:][picks[1:] == picks[:-1]]
    starts = np.flatnonzero(ordered[1:] != ordered[:-1]) + 1
    if len(starts) > _CANDIDATES:
        starts = np.union1d(
            np.searchsorted(ordered, picks), np.searchsorted(ordered, heavy, side="right")
        )
        starts = starts[(starts > 0) & (starts < len(ordered))]
    return np.column_stack([ordered[starts - 1], ordered[starts]])


def roundest(below: float, above: float) -> float:
    """The number with the fewest digits that is more than `below` and at most `above`."""
    if below < 0 <= above:
        return 0.0
    size = math.ceil(math.log10(max(abs(below), abs(above))))
    for digits in range(-size, 17 - size):
        for near in (below / 2 + above / 2, above):
            if below < (edge := round(float(near), digits)) <= above:
                return edge
    return float(above)


def best_groups(levels: Levels, outcome: Floats, weight: Floats, limits: Limits) -> list[list[str]]:
    """Levels that are neighbours by default rate. Rare ones stay together. None is missing."""
    counts = tally(levels.codes.astype(np.int64), outcome, weight, len(levels.names))
    seen = sorted(np.flatnonzero(counts[:, 0]).tolist(), key=levels.names.__getitem__)
    least = max(_RARE_LEVEL, 0.002 * counts[:, 1].sum())
    rare = [code for code in seen if counts[code, 1] < least]
    units = [[code] for code in seen if counts[code, 1] >= least] + ([rare] if rare else [])
    if not units:
        return []
    units.sort(key=lambda unit: counts[unit, 2].sum() / counts[unit, 1].sum())
    starts = partition(np.array([counts[unit].sum(axis=0) for unit in units]), limits, "increasing")
    return [
        sorted(levels.names[code] for unit in units[start:end] for code in unit)
        for start, end in zip(starts, [*starts[1:], len(units)], strict=True)
    ]


def partition(counts: Floats, limits: Limits, trend: Trend) -> list[int]:
    """Where each bin starts among the candidates, whose `counts` are as `tally` gives them."""
    sums = np.vstack([np.zeros(3), np.cumsum(counts, axis=0)])
    rows, weight, bads = np.moveaxis(sums[None] - sums[:, None], 2, 0)  # from i up to j
    allowed = (
        (weight >= limits.weight * (1 - 1e-12)) & (rows >= limits.rows * (1 - 1e-12)) & (weight > 0)
    )
    allowed[0, -1] = True
    rate = np.clip(np.where(allowed, bads, 0) / np.where(allowed, weight, 1), 0, 1)
    worth = np.where(
        allowed, weight * (xlogy(rate, rate) + xlogy(1 - rate, 1 - rate)) - PRICE_OF_A_BIN, -np.inf
    )
    options = [
        _best_partition(worth, rate, limits.bins, direction) for direction in _DIRECTIONS[trend]
    ]
    return sorted(max(options, key=lambda option: option[0])[1].tolist())


@kernel
def _best_partition(worth: Floats, rate: Floats, most: int, direction: int) -> tuple[float, Ints]:
    """`best[k, i, j]` is the most that k + 1 bins can be worth if the last runs from i to j."""
    size = len(worth)
    best, before = np.full((most, size, size), -np.inf), np.zeros((most, size, size), np.int64)
    best[0, 0] = worth[0]
    top, bins, start = worth[0, size - 1], 0, 0
    for k in range(1, most):
        for i in range(1, size - 1):
            for j in range(i + 1, size):
                for h in range(i if worth[i, j] > -np.inf else 0):
                    ordered = direction == 0 or direction * (rate[i, j] - rate[h, i]) > 0
                    if ordered and best[k - 1, h, i] + worth[i, j] > best[k, i, j] + 1e-9:
                        best[k, i, j], before[k, i, j] = best[k - 1, h, i] + worth[i, j], h
            if best[k, i, size - 1] > top + 1e-9:
                top, bins, start = best[k, i, size - 1], k, i
    starts, end = np.zeros(bins + 1, np.int64), size - 1
    for k in range(bins, 0, -1):
        starts[k] = start
        start, end = before[k, start, end], start
    return top, starts
