"""A forest as it looks from one applicant: only the splits that part some neighbours."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from scorerisk.quant.arrays import Floats
from scorerisk.quant.stability.landscape import just_past
from scorerisk.quant.stability.neighbourhood import Direction
from scorerisk.quant.trees.forest import Forest
from scorerisk.quant.trees.kernels import MISSING_CELL, Cells, Nodes

Leaf = tuple[float, dict[int, int]]
"""Its value or NaN, and for each variable that decides it the cells that lead there, as bits."""


def _around_missing(codes: list[float], ranges: list[tuple[float, float]]) -> Floats:
    """The last value before each run of numbers that count as missing, and the last in it."""
    alone = [code for code in codes if not any(low <= code <= high for low, high in ranges)]
    lows, highs = np.array([*ranges, *zip(alone, alone, strict=True)], float).T
    return np.append(np.nextafter(lows, -np.inf), highs)


@dataclass
class Reach:
    """The cells of a variable that some neighbour lies in, rising."""

    direction: Direction
    centre: float
    ends: list[float]
    """The last value of each cell but the last."""
    values: list[float]
    """One in each cell."""
    cells: list[int]
    """The forest's own number for each."""

    @classmethod
    def of(cls, model: Forest, variable: int, direction: Direction, centre: float) -> "Reach":
        low, high = direction.settle(centre + direction.radius * np.array([-1.0, 1.0])).tolist()
        marks = model.thresholds[variable]
        ends = marks[marks.searchsorted(low) : marks.searchsorted(high)]
        codes, ranges = model.missing_codes[variable], model.ranges_of(variable)
        if codes or ranges:
            around = _around_missing(codes, ranges)
            ends = np.union1d(ends, around[(around >= low) & (around < high)])
        values = np.floor(ends) + 1 if direction.integer else np.nextafter(ends, np.inf)
        values = np.append(low, np.minimum(values, high))
        for code in codes:
            if low <= code <= high and (not direction.integer or code % 1 == 0):
                values[ends.searchsorted(code)] = code
        is_filled = np.append(values[:-1] <= ends, True)
        both = np.empty((2, int(is_filled.sum())), np.uint16)
        model.fill_cells(variable, values[is_filled], both)
        kept = ends[is_filled[:-1]].tolist()
        return cls(direction, centre, kept, values[is_filled].tolist(), both[0].tolist())

    def __post_init__(self) -> None:
        self.all = (1 << len(self.cells)) - 1
        self._missing = sum(1 << at for at, each in enumerate(self.cells) if each == MISSING_CELL)
        self._rising = np.maximum.accumulate(
            [-1 if it == MISSING_CELL else it for it in self.cells]
        ).tolist()

    def going_left(self, cut: int, missing_too: int) -> int:
        below = (1 << bisect_right(self._rising, cut)) - 1
        return below | self._missing if missing_too else below & ~self._missing

    def position(self, after: int) -> float:
        """Of the boundary after a cell, in radii and before rounding."""
        end = math.floor(self.ends[after]) + 0.5 if self.direction.integer else self.ends[after]
        return min(max((end - self.centre) / self.direction.radius, -1), 1)

    def nearest(self, first: int, last: int) -> float:
        """The value in a run of cells that is nearest to the applicant's."""
        own = float(self.direction.settle(np.array(self.centre)))
        if first <= (at := bisect_left(self.ends, own)) <= last:
            return own
        cell, side = (first, 1) if at < first else (last, -1)
        if self.cells[cell] == MISSING_CELL:
            return self.values[cell]
        edge = self.ends[cell - (side > 0)]
        found = just_past(self.direction, edge, side, partial(self._lies_in, cell))
        return self.values[cell] if found is None else found

    def _lies_in(self, cell: int, value: float) -> bool:
        is_near = self.direction.integer or abs(value - self.centre) <= self.direction.radius
        return is_near and bisect_left(self.ends, value) == cell


@dataclass(frozen=True)
class Pruned:
    constant: float
    """With the trees that are flat here."""
    nodes: Nodes
    """Their rows are still the forest's."""
    leaves: list[list[Leaf]]
    """Of each tree."""


def pruned(model: Forest, centre: Cells, reaches: Mapping[int, Reach]) -> Pruned:
    """`centre` has the applicant's cell in each row."""
    row, cut, right, value, sets = model.lists
    own, constant, trees = centre.tolist(), model.intercept, []
    first, kept, rights = [0], list[int](), list[int]()

    def walk(node: int, allowed: dict[int, int], leaves: list[Leaf]) -> None:
        while (at := row[node]) >= 0:
            if (reach := reaches.get(at >> 1)) is None:
                is_left = own[at] <= cut[node] if cut[node] >= 0 else sets[~cut[node] + own[at]]
                node = node + 1 if is_left else right[node]
                continue
            now = allowed.get(at >> 1, reach.all)
            left = now & reach.going_left(cut[node], at & 1)
            if left in (0, now):
                node = node + 1 if left else right[node]
                continue
            place = len(kept)
            kept.append(node)
            rights.append(0)
            walk(node + 1, allowed | {at >> 1: left}, leaves)
            rights[place] = len(kept)
            node, allowed = right[node], allowed | {at >> 1: now ^ left}
        kept.append(node)
        rights.append(0)
        leaves.append((value[node], allowed))

    for root in model.nodes.first[:-1].tolist():
        walk(root, {}, leaves := list[Leaf]())
        if len(leaves) > 1:
            trees.append(leaves)
            first.append(len(kept))
        else:
            constant += value[kept.pop()]
            rights.pop()
    whole, taken = model.scoring_nodes, np.array(kept, np.int64)
    nodes = Nodes(
        np.array(first),
        whole.row[taken],
        whole.cut[taken],
        np.array(rights, np.int64),
        whole.value[taken],
        whole.sets,
    )
    return Pruned(constant, nodes, trees)
