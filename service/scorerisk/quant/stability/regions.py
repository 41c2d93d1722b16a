"""Describing a map's unstable points by a few boxes, on cells of each variable's values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from scorerisk.quant.arrays import Bools, Column, Floats, Ints, Levels, spread_indices

_CELLS = 60
_MOST_REGIONS = 10
_MOST_CONDITIONS = 4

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
    """Each value has its own cell, or else cells start at quantiles and at `landmarks`."""
    if isinstance(values, Levels):
        return Cells(values.codes.astype(np.int64) + 1, np.empty(0), np.empty(0), values.names)
    ordered = np.sort(values[~np.isnan(values)])
    lows = np.unique(ordered)
    if len(lows) > 1.2 * most:
        marks = np.searchsorted(ordered, landmarks[:100]).astype(np.int64)
        picks = np.append(spread_indices(len(ordered), most + 1)[:-1], marks[marks < len(ordered)])
        lows = np.unique(ordered[picks])
    highs = np.append(ordered[np.searchsorted(ordered, lows[1:]) - 1], ordered[-1:])
    codes = np.where(np.isnan(values), 0, np.searchsorted(lows, values, side="right"))
    return Cells(codes, lows, highs, None)


def find_boxes(
    cells: Mapping[str, Cells], sample: Mapping[str, Ints], unstable: Floats, weight: Floats
) -> list[Box]:
    """Cover the unstable points greedily, each box with the most coverage x precision.

    `sample` has the cells of some points, each of which stands for `weight` points of the map,
    `unstable` of them unstable. A box's points are set aside before the next is sought.
    """
    boxes: list[Box] = []
    total = unstable.sum()
    while len(boxes) < _MOST_REGIONS and unstable.sum() > 0.02 * total:
        box = _best_box(cells, sample, unstable, weight)
        covered = inside(box, sample, len(weight))
        if (boxes and not box) or unstable[covered].sum() < 0.01 * total:
            break
        boxes.append(box)
        sample = {name: codes[~covered] for name, codes in sample.items()}
        unstable, weight = unstable[~covered], weight[~covered]
    return boxes


def inside(box: Box, codes: Mapping[str, Ints], count: int) -> Bools:
    flags = np.ones(count, bool)
    for name, allowed in box.items():
        flags &= allowed[codes[name]]
    return flags


def _best_box(
    cells: Mapping[str, Cells], sample: Mapping[str, Ints], unstable: Floats, weight: Floats
) -> Box:
    box: Box = {}
    score = unstable.sum() ** 2 / weight.sum()
    for _ in range(3 * _MOST_CONDITIONS):
        trials, within = [], np.flatnonzero(inside(box, sample, len(weight)))
        for name in cells if len(box) < _MOST_CONDITIONS else box:
            others = {each: allowed for each, allowed in box.items() if each != name}
            rows = np.flatnonzero(inside(others, sample, len(weight))) if name in box else within
            codes = sample[name][rows]
            sums = (
                np.bincount(codes, each[rows], cells[name].size).astype(float)
                for each in (unstable, weight)
            )
            found, allowed = _best_cells(*sums, is_ordered=cells[name].levels is None)
            trials.append(
                (found / (1.001 if name in box else 1.05), found, name, allowed)
            )  # a new condition must pay
        best = max(trials, key=lambda trial: trial[0], default=None)
        if best is None or best[0] <= score:
            break
        _, score, name, box[name] = best
    return box


def _best_cells(unstable: Floats, weight: Floats, *, is_ordered: bool) -> tuple[float, Bools]:
    order = (
        np.arange(1, len(weight))
        if is_ordered
        else np.argsort(-unstable / np.maximum(weight, 1e-9))
    )
    hits, sizes = (np.append(0, np.cumsum(each[order])) for each in (unstable, weight))
    starts = slice(None if is_ordered else 1)
    scores = np.maximum(hits - hits[starts, None], 0) ** 2 / np.maximum(
        sizes - sizes[starts, None], 1e-9
    )
    first, end = np.unravel_index(scores.argmax(), scores.shape)
    allowed = np.zeros(len(weight), bool)
    if (only_missing := unstable[0] ** 2 / max(weight[0], 1e-9)) > scores[first, end]:
        return float(only_missing), np.arange(len(weight)) == 0
    allowed[order[first:end]] = True
    return float(scores[first, end]), allowed & (is_ordered | (weight > 0))
