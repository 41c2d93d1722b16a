"""The search for a short rule: a box on cells of each variable's values."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from scorerisk.quant.arrays import Bools, Column, Floats, Ints, Levels, spread_indices, sums_by

_CELLS = 60

Box = dict[str, Bools]
"""The cells that each conditioned variable allows."""


@dataclass(frozen=True)
class Cells:
    """Cell 0 holds missing values. The others are levels, or ranges in rising order."""

    codes: Ints
    lows: Floats
    highs: Floats
    levels: tuple[str, ...] | None

    @property
    def size(self) -> int:
        return 1 + len(self.lows if self.levels is None else self.levels)


def cells_of(values: Column, landmarks: Sequence[float], most: int = _CELLS) -> Cells:
    """Each value has its own cell, or else cells start at quantiles and at `landmarks`.

    A value that fills a whole cell shares it with no other.
    """
    if isinstance(values, Levels):
        return Cells(values.codes.astype(np.int64) + 1, np.empty(0), np.empty(0), values.names)
    ordered = np.sort(values[~np.isnan(values)])
    lows = np.unique(ordered)
    if len(lows) > 1.2 * most:
        marks = np.searchsorted(ordered, landmarks[:100]).astype(np.int64)
        starts = ordered[spread_indices(len(ordered), most + 1)[:-1]]
        after_heavy = np.searchsorted(ordered, starts[1:][starts[1:] == starts[:-1]], "right")
        picks = np.append(marks, after_heavy)
        lows = np.union1d(starts, ordered[picks[picks < len(ordered)]])
    highs = np.append(ordered[np.searchsorted(ordered, lows[1:]) - 1], ordered[-1:])
    codes = np.where(np.isnan(values), 0, np.searchsorted(lows, values, side="right"))
    return Cells(codes, lows, highs, None)


def inside(box: Box, codes: Mapping[str, Ints], count: int) -> Bools:
    flags = np.ones(count, bool)
    for name, allowed in box.items():
        flags &= allowed[codes[name]]
    return flags


@dataclass(frozen=True)
class Goal:
    """What makes a box good. Each row has some hits and a size, and a box has their sums."""

    merit: Callable[[Floats, Floats], Floats]
    """Of boxes, from their hits and their sizes."""
    after_cost: Callable[[float, Cells, bool], float]
    """A merit, less the price of a condition on these cells, which may be a new one."""
    most_conditions: int
    wants_few: bool = False
    """Whether the box should have few hits for its size, in place of many."""
    looks_ahead: bool = False
    """Whether to try a first condition that does not pay alone, as in a corner."""

    def merit_of(self, rows: Bools, hits: Floats, sizes: Floats) -> float:
        return float(self.merit(hits[rows].sum(keepdims=True), sizes[rows].sum(keepdims=True))[0])


def best_box(
    cells: Mapping[str, Cells], sample: Mapping[str, Ints], hits: Floats, sizes: Floats, goal: Goal
) -> Box:
    """Adds or changes one condition at a time, while that pays. `sample` has each row's cells."""
    box: Box = {}
    score = goal.merit_of(np.ones(len(sizes), bool), hits, sizes)
    for _ in range(3 * goal.most_conditions):
        trials, within = [], np.flatnonzero(inside(box, sample, len(sizes)))
        for name in cells if len(box) < goal.most_conditions else box:
            others = {each: allowed for each, allowed in box.items() if each != name}
            rows = np.flatnonzero(inside(others, sample, len(sizes))) if name in box else within
            taken = rows if others else slice(None)
            codes = sample[name][taken]
            own_hits, own_sizes = (
                sums_by(codes, each[taken], cells[name].size) for each in (hits, sizes)
            )
            found, allowed = _best_cells(own_hits, own_sizes, goal, cells[name].levels is None)
            net = goal.after_cost(found, cells[name], name not in box)
            trials.append((net, found, name, allowed))
        best = max(trials, key=lambda trial: trial[0], default=None)
        if best is None or (best[0] <= score and (box or not goal.looks_ahead or not best[1])):
            break
        _, score, name, box[name] = best
    for name in list(box) if goal.looks_ahead and len(box) > 1 else ():
        others = {each: allowed for each, allowed in box.items() if each != name}
        without = goal.merit_of(inside(others, sample, len(sizes)), hits, sizes)
        if others and goal.after_cost(score, cells[name], True) < without:
            box, score = others, without
    return box


def _best_cells(hits: Floats, sizes: Floats, goal: Goal, is_ordered: bool) -> tuple[float, Bools]:
    rates = hits / np.maximum(sizes, 1e-9)
    order = (
        np.arange(1, len(sizes)) if is_ordered else np.argsort(rates if goal.wants_few else -rates)
    )
    hits_to, sizes_to = (np.append(0, np.cumsum(each[order])) for each in (hits, sizes))
    starts = slice(None if is_ordered else 1)
    scores = goal.merit(
        np.maximum(hits_to - hits_to[starts, None], 0),
        np.maximum(sizes_to - sizes_to[starts, None], 1e-9),
    )
    first, end = np.unravel_index(scores.argmax(), scores.shape)
    only_missing = goal.merit(hits[:1], np.maximum(sizes[:1], 1e-9))[0]
    if only_missing > scores[first, end]:
        return float(only_missing), np.arange(len(sizes)) == 0
    allowed = np.zeros(len(sizes), bool)
    allowed[order[first:end]] = True
    return float(scores[first, end]), allowed & (is_ordered | (sizes > 0))
