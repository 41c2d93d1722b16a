"""How a forest's log-odds vary over one applicant's neighbourhood."""

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from functools import cache, cached_property, lru_cache
from itertools import pairwise, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scorerisk.quant.arrays import Column, Floats
from scorerisk.quant.stability.elimination import MOST_CELLS, Table
from scorerisk.quant.stability.landscape import Axis, Landscape
from scorerisk.quant.stability.local import Staircase
from scorerisk.quant.stability.neighbourhood import Direction, Form, even_positions
from scorerisk.quant.trees.forest import Forest
from scorerisk.quant.trees.kernels import MISSING_CELL, Cells, summed
from scorerisk.quant.trees.pruning import Reach, pruned

_MOST_TABLE_CELLS = 5 * MOST_CELLS
_SPAN = 8_192
_FEW_CUTS = 48
_POINTS_PER_VARIANCE = 1 << 18
"""So many random points give a share to 0.005 in 99 cases of 100. Even ones do better."""


@lru_cache(maxsize=50_000)
def _written(threshold: float) -> float:
    """A threshold with few digits, where single precision or a tiny margin hides one."""
    short = (float(f"{threshold:.{digits}g}") for digits in range(1, 9))
    near = next((it for it in short if abs(it - threshold) <= 1.3e-7 * abs(threshold)), threshold)
    return 0.0 if abs(near) < 1e-30 else near


def _bridged(changes: list[float], centre: int) -> list[float]:
    """A dead end continues the stretch on the applicant's side of it, so that it is no step."""
    changes[centre] = 0.0 if math.isnan(changes[centre]) else changes[centre]
    for side, cells in ((1, range(centre + 1, len(changes))), (-1, range(centre - 1, -1, -1))):
        for at in cells:
            if math.isnan(changes[at]):
                changes[at] = changes[at - side]
    return changes


class LocalTrees:
    """The same questions as `Local` answers. The range is never sampled, but shares are.

    A neighbour at a dead end has no PD. It is in no range, and is neither an outlier nor a flip.
    """

    def __init__(
        self,
        model: Forest,
        columns: Mapping[str, Column],
        moving: Sequence[Direction],
        form: Form,
        centre: float,
    ) -> None:
        self._model, self._centre, self.dimensions = model, centre, len(moving)
        self.form: Form = form if len(moving) > 1 else "box"
        self.shares_are_exact, self._sampled = True, np.empty(0)
        places = {effect.name: at for at, effect in enumerate(model.effects)}
        self._reaches = {
            places[each.name]: Reach.of(
                model, places[each.name], each, float(np.asarray(columns[each.name])[0])
            )
            for each in moving
        }
        self._pruned = pruned(model, model.cells(columns, slice(1), 1)[:, 0], self._reaches)
        changes = dict.fromkeys(self._reaches, 0)
        for leaves in self._pruned.leaves:
            for _, allowed in leaves:
                for variable, bits in allowed.items():
                    changes[variable] |= bits ^ (bits >> 1)
        # Cells that no split parts are one from here on.
        self._starts = {
            variable: [0, *(at + 1 for at in range(len(each.ends)) if changes[variable] >> at & 1)]
            for variable, each in self._reaches.items()
        }
        self._cuts = {
            variable: [self._reaches[variable].position(at - 1) for at in starts[1:]]
            for variable, starts in self._starts.items()
        }
        self.has_dead_ends = bool(np.isnan(self._pruned.nodes.value).any())
        self._landscape, slack = self._tabled(1)
        self._towards = {
            1: self._landscape,
            -1: self._tabled(-1)[0] if self.has_dead_ends else self._landscape,
        }
        self.ends: list[dict[str, float] | None] = []
        """The lowest and the highest neighbour that was found."""
        self._found, sums, self.range_kind = [], [], "exact"
        for sign, extra in zip((-1, 1), slack, strict=True):
            bound, cells = self._towards[sign].furthest(sign)
            bound += self._pruned.constant + extra
            reached = math.nan if cells is None else self._sums(np.array(cells)[:, None])[0]
            cells = None if math.isnan(reached) else cells
            if self.form == "ellipsoid" or not abs(bound - reached) < 1e-10:
                self.range_kind, bound = "bound", bound + sign * 1e-10
            sums.append(bound)
            self._found.append(cells)
            self.ends.append(None if cells is None else self._landscape.values(cells))
        self._has_all_trees = slack == (0, 0)
        self.low, self.high = (model.log_odds_of(np.array(sums)) - centre).tolist()

    def _tabled(self, sign: int) -> tuple[Landscape, tuple[float, float]]:
        """With the least and the most that the trees add whose tables would be too large.

        A dead end gets a value that no search in the direction of `sign` will choose.
        """
        shunned = -sign * (1 + 2 * float(np.nansum(np.abs(self._pruned.nodes.value))))
        axes, number = [], {variable: at for at, variable in enumerate(self._reaches)}
        for variable, reach in self._reaches.items():
            runs = pairwise([*self._starts[variable], len(reach.cells)])
            values = [reach.nearest(first, after - 1) for first, after in runs]
            axes.append(Axis.of(reach.direction, reach.centre, values, self._cuts[variable]))
        sizes = {variable: len(starts) for variable, starts in self._starts.items()}
        tables: dict[tuple[int, ...], Floats] = {
            (variable,): np.zeros(size) for variable, size in sizes.items()
        }

        @cache
        def runs_of(variable: int, bits: int) -> list[slice]:
            """One, unless a special code lies among the cells."""
            starts, found = self._starts[variable], []
            while bits:
                low = bits & -bits
                after = (bits + low) & ~bits
                found.append(
                    slice(*(bisect_left(starts, it.bit_length() - 1) for it in (low, after)))
                )
                bits &= bits + low
            return found

        least = most = 0.0
        room = _MOST_TABLE_CELLS
        for leaves in self._pruned.leaves:
            scopes = [tuple(sorted(allowed, key=number.__getitem__)) for _, allowed in leaves]
            new = {it: math.prod(map(sizes.__getitem__, it)) for it in scopes if it not in tables}
            if sum(new.values()) > min(room, MOST_CELLS):
                reached = [value for value, _ in leaves if not math.isnan(value)]
                least, most = least + min(reached), most + max(reached)
                continue
            room -= sum(new.values())
            tables |= {scope: np.zeros([sizes[each] for each in scope]) for scope in new}
            for scope, (value, allowed) in zip(scopes, leaves, strict=True):
                for block in product(*[runs_of(each, allowed[each]) for each in scope]):
                    tables[scope][block] += shunned if math.isnan(value) else value
        numbered: list[Table] = [
            (tuple(number[it] for it in scope), each) for scope, each in tables.items()
        ]
        return Landscape(axes, numbered, self.form == "ellipsoid"), (least, most)

    @cached_property
    def _codes(self) -> list[Cells]:
        """For each direction: the forest's two cells for each of ours."""
        high = (
            np.array(each.cells, np.uint16)[self._starts[at]] for at, each in self._reaches.items()
        )
        return [
            np.array([each, np.where(each == MISSING_CELL, 0, each)], np.uint16) for each in high
        ]

    def _sums(self, chosen: NDArray[Any]) -> Floats:
        """`chosen` has a cell for each direction and each neighbour."""
        cells = np.empty((2 * len(self._model.effects), chosen.shape[1]), np.uint16)
        for variable, codes, own in zip(self._reaches, self._codes, chosen, strict=True):
            if len(self._starts[variable]) > 1:
                codes.take(own, axis=1, out=cells[2 * variable : 2 * variable + 2], mode="clip")
        return summed(self._pruned.nodes, cells, self._pruned.constant)

    def _changes(self, chosen: NDArray[Any]) -> Floats:
        return self._model.log_odds_of(self._sums(chosen)) - self._centre

    def changes_at(self, positions: NDArray[Any]) -> Floats:
        chosen = np.zeros(positions.shape, np.uint16)
        for own, row, cuts in zip(chosen, positions, self._cuts.values(), strict=True):
            if len(cuts) > _FEW_CUTS or len(row) < 500:
                own[:] = np.searchsorted(cuts, row)
                continue
            for cut in cuts:
                own += row > cut
        return self._changes(chosen)

    def _sample(self, count: int) -> Floats:
        """The changes at the first so many even positions, or at more."""
        positions = even_positions(self.form, self.dimensions)
        spans = range(len(self._sampled), min(count, positions.shape[1]), _SPAN)
        more = (self.changes_at(positions[:, at : at + _SPAN]) for at in spans)
        self._sampled = np.concatenate([self._sampled, *more])
        return self._sampled

    def share_outside(self, low: float, high: float) -> float:
        if low <= self.low and self.high <= high:
            return 0.0
        if self.high < low or self.low > high:
            return 1.0
        self.shares_are_exact, count = False, 2 * _SPAN
        while True:
            changes = self._sample(count)[:count]
            share = float(np.mean((changes < low) | (changes > high)))
            if count >= _POINTS_PER_VARIANCE * share * (1 - share):
                return share
            count *= 2

    @cached_property
    def _lines(self) -> list[list[float]]:
        axes = self._landscape.axes
        sizes = [len(each.values) for each in axes]
        chosen = np.repeat([[each.distances.argmin()] for each in axes], sum(sizes), axis=1)
        firsts = np.cumsum([0, *sizes])
        for own, first, size in zip(chosen, firsts, sizes, strict=False):
            own[first : first + size] = np.arange(size)
        changes = np.round(self._changes(chosen), 11) + 0.0
        lines = zip(np.split(changes, firsts[1:-1]), axes, strict=True)
        return [_bridged(line.tolist(), int(axis.distances.argmin())) for line, axis in lines]

    def along(self, direction: int) -> Staircase:
        """If only that variable moves."""
        variable, changes = list(self._reaches)[direction], self._lines[direction]
        steps = [at for at, (one, other) in enumerate(pairwise(changes)) if one != other]
        ends, starts = self._reaches[variable].ends, self._starts[variable]
        return Staircase(
            [self._cuts[variable][at] for at in steps],
            [changes[0], *(changes[at + 1] for at in steps)],
            [_written(ends[starts[at + 1] - 1]) for at in steps],
        )

    def nearest_beyond(self, limit: float, sign: int) -> tuple[dict[str, float] | None, bool]:
        """The values of the nearest neighbour past a change, and whether none can be nearer."""
        total = self._model.total_at(self._centre + limit) - self._pruned.constant
        cells, is_sure = self._found[sign > 0], False
        if self._has_all_trees:
            cells, is_sure = self._towards[sign].nearest_beyond(total, sign, cells)
        if (
            cells is not None
            and not is_sure
            and not sign * (self._changes(np.array(cells)[:, None])[0] - limit) > 0
        ):
            cells = None
        if cells is None and not is_sure:
            cells = self._nearest_sampled(limit, sign)
        if cells is not None and not is_sure:
            cells = self._drawn_in(cells, limit, sign)
        return None if cells is None else self._landscape.values(cells), is_sure

    def _nearest_sampled(self, limit: float, sign: int) -> list[int] | None:
        taken = np.flatnonzero(sign * (self._sample(2 * _SPAN) - limit) > 0)
        beyond = even_positions(self.form, self.dimensions)[:, taken]
        if not beyond.size:
            return None
        nearest = beyond[:, np.square(beyond).sum(axis=0).argmin()]
        return [
            bisect_left(cuts, it) for cuts, it in zip(self._cuts.values(), nearest, strict=True)
        ]

    def _drawn_in(self, cells: list[int], limit: float, sign: int) -> list[int]:
        """Moves one variable at a time towards the applicant, while that stays past the limit."""
        axes = self._landscape.axes
        while moves := [
            (saved, at, cell)
            for at, axis in enumerate(axes)
            for cell, saved in enumerate((axis.distances[cells[at]] - axis.distances).tolist())
            if saved > 0 and axis.reaches[cell] <= axis.reaches[cells[at]]
        ]:
            saved, moved, to = map(np.array, zip(*moves, strict=True))
            chosen = np.repeat(np.array(cells)[:, None], len(moves), axis=1)
            chosen[moved, np.arange(len(moves))] = to
            if not (stays := sign * (self._changes(chosen) - limit) > 0).any():
                break
            cells = chosen[:, (saved * stays).argmax()].tolist()
        return cells
