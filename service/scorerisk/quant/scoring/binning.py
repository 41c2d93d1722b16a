"""Optimal binning: the best partition of fine candidate bins, by dynamic programming.

The best partition has the highest binomial log-likelihood, less a price for each bin, so that a
split must be worth more than the best of many chance ones.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.special import xlogy

from scorerisk.quant.arrays import Bools, Floats, Ints, Levels
from scorerisk.quant.compute import as_input, kernel

Trend = Literal["free", "monotone", "increasing", "decreasing"]
Slots = NDArray[np.int16]

PRICE_OF_A_BIN = 2.0
_CANDIDATES = 50
_RARE_LEVEL = 10
_SMALL_BIN_ROWS, _SMALL_BIN_PRICE, _SMALL_BIN_STEP = 10, 2.5, 0.4
_DIRECTIONS = {"free": (0,), "monotone": (1, -1), "increasing": (1,), "decreasing": (-1,)}


@dataclass(frozen=True)
class Limits:
    """The least weight and number of rows in a bin, and the most bins."""

    weight: float
    rows: float
    bins: int
    spares_strong: bool = False
    """A smaller bin may stand at a higher price, if its odds and its neighbours' differ by half."""
    price: float = PRICE_OF_A_BIN


def tally(slots: Ints | Slots, outcome: Floats, weight: Floats, size: int) -> Floats:
    """For each slot: the rows that have a weight, their weight, and the weight of bads."""
    narrow: np.ndarray = slots.astype(np.int16, copy=False) if size < 2**15 else slots
    return _tally(as_input(narrow), as_input(outcome), as_input(weight), size)


@kernel
def _tally(slots: Ints | Slots, outcome: Floats, weight: Floats, size: int) -> Floats:
    counts = np.zeros((size, 3))
    for row in range(len(slots)):
        counts[slots[row], 0] += weight[row] > 0
        counts[slots[row], 1] += weight[row]
        counts[slots[row], 2] += weight[row] * outcome[row]
    return counts


def slots_of(values: Floats, edges: Sequence[float]) -> Slots:
    return _slots(as_input(values), np.array(edges, float))


@kernel
def _slots(values: Floats, edges: Floats) -> Slots:
    """As `searchsorted` on the right, but without branches, which is faster for a few edges."""
    slots, counts = np.empty(len(values), np.int16), np.empty(512, np.int64)
    for start in range(0, len(values), 512):
        block = values[start : start + 512]
        counts[:] = 0
        for edge in edges:
            for row in range(len(block)):
                counts[row] += block[row] >= edge
        for row in range(len(block)):
            slots[start + row] = counts[row]
    return slots


def best_edges(
    values: Floats, outcome: Floats, weight: Floats, limits: Limits, trend: Trend
) -> list[float]:
    """For bins that are closed on the left. `values` hold nothing missing or special."""
    edges = candidate_edges(values, weight)[0]
    counts = tally(slots_of(values, edges), outcome, weight, len(edges) + 1)
    return [edges[start - 1] for start in partition(counts, limits, trend)[1:]]


def candidate_edges(values: Floats, weight: Floats) -> tuple[list[float], Floats]:
    """Edges at weighted quantiles and on both sides of a heavy value, and the sorted values."""
    if not len(values):
        return [], values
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
    return [roundest(ordered[start - 1], ordered[start]) for start in starts], ordered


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


def is_rare(weight: Floats) -> Bools:
    """Of levels with these weights."""
    return np.asarray(weight < max(_RARE_LEVEL, 0.002 * weight.sum()))


def best_groups(levels: Levels, outcome: Floats, weight: Floats, limits: Limits) -> list[list[str]]:
    """None of the levels is missing."""
    order = sorted(range(len(levels.names)), key=levels.names.__getitem__)
    counts = tally(levels.codes.astype(np.int64), outcome, weight, len(order))[order]
    return [[levels.names[order[at]] for at in group] for group in group_levels(counts, limits)]


def group_levels(counts: Floats, limits: Limits) -> list[list[int]]:
    """Levels that are neighbours by default rate. Rare ones stay together."""
    seen, rare = counts[:, 0] > 0, is_rare(counts[:, 1])
    units = [[at] for at in np.flatnonzero(seen & ~rare).tolist()]
    units += [np.flatnonzero(seen & rare).tolist()] if (seen & rare).any() else []
    if not units:
        return []
    sums = np.array([counts[unit].sum(axis=0) for unit in units])
    order = np.argsort(sums[:, 2] / sums[:, 1], kind="stable")
    starts = partition(sums[order], limits, "increasing")
    return [
        sorted(level for at in order[start:end] for level in units[at])
        for start, end in zip(starts, [*starts[1:], len(units)], strict=True)
    ]


def partition(counts: Floats, limits: Limits, trend: Trend) -> list[int]:
    """Where each bin starts among the candidates, whose `counts` are as `tally` gives them."""
    sums = np.vstack([np.zeros(3), np.cumsum(counts, axis=0)])
    rows, weight, bads = np.moveaxis(sums[None] - sums[:, None], 2, 0)  # from i up to j
    is_large = (
        (weight >= limits.weight * (1 - 1e-12)) & (rows >= limits.rows * (1 - 1e-12)) & (weight > 0)
    )
    is_large[0, -1] = True
    is_small = ~is_large & (rows >= _SMALL_BIN_ROWS) & (weight > 0) & limits.spares_strong
    allowed = is_large | is_small
    rate = np.clip(np.where(allowed, bads, 0) / np.where(weight > 0, weight, 1), 0, 1)
    fit = weight * (xlogy(rate, rate) + xlogy(1 - rate, 1 - rate))
    worth = np.where(allowed, fit - limits.price * np.where(is_small, _SMALL_BIN_PRICE, 1), -np.inf)
    apart = np.where(is_small, np.exp(_SMALL_BIN_STEP), 0.0)
    options = [
        _best_partition(worth, rate, apart, limits.bins, direction)
        for direction in _DIRECTIONS[trend]
    ]
    return sorted(max(options, key=lambda option: option[0])[1].tolist())


@kernel
def _best_partition(
    worth: Floats, rate: Floats, apart: Floats, most: int, direction: int
) -> tuple[float, Ints]:
    """`best[k, i, j]` is the most that k + 1 bins can be worth if the last runs from i to j.

    `apart` is the least ratio between a bin's odds and its neighbours'.
    """
    size = len(worth)
    best, before = np.full((most, size, size), -np.inf), np.zeros((most, size, size), np.int64)
    best[0, 0] = worth[0]
    top, bins, start = worth[0, size - 1], 0, 0
    for k in range(1, most):
        for i in range(1, size - 1):
            for j in range(i + 1, size):
                for h in range(i if worth[i, j] > -np.inf else 0):
                    if best[k - 1, h, i] + worth[i, j] <= best[k, i, j] + 1e-9:
                        continue
                    up, down = rate[i, j] * (1 - rate[h, i]), rate[h, i] * (1 - rate[i, j])
                    ordered = direction == 0 or direction * (rate[i, j] - rate[h, i]) > 0
                    if ordered and max(up, down) >= max(apart[h, i], apart[i, j]) * min(up, down):
                        best[k, i, j], before[k, i, j] = best[k - 1, h, i] + worth[i, j], h
            if best[k, i, size - 1] > top + 1e-9:
                top, bins, start = best[k, i, size - 1], k, i
    starts, end = np.zeros(bins + 1, np.int64), size - 1
    for k in range(bins, 0, -1):
        starts[k] = start
        start, end = before[k, start, end], start
    return top, starts
