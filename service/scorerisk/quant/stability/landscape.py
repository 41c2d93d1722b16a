"""A neighbourhood in which the model is flat within cells: its extremes and its nearest flip."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scorerisk.quant.arrays import Floats
from scorerisk.quant.stability.elimination import Plan, Solved, Table, joined
from scorerisk.quant.stability.neighbourhood import Direction
from scorerisk.quant.stability.search import INSIDE, MOST_TRIED, Guide, search

_LISTED_CELLS = 20_000


@dataclass(frozen=True)
class Axis:
    """The cells of one variable, rising."""

    name: str
    values: Floats
    """In each cell, the value that is nearest to the applicant's."""
    distances: Floats
    """To those values, in radii and squared."""
    reaches: Floats
    """The same before rounding, which decides whether a neighbour lies in an ellipsoid."""

    @classmethod
    def of(
        cls, direction: Direction, centre: float, values: Sequence[float], cuts: Sequence[float]
    ) -> "Axis":
        """`cuts` are the positions between the cells."""
        own, ends = np.array(values), np.array([-1.0, *cuts, 1.0])
        reaches = np.maximum(np.maximum(ends[:-1], -ends[1:]), 0) ** 2
        return cls(direction.name, own, ((own - centre) / direction.radius) ** 2, reaches)


def just_past(
    direction: Direction, edge: float, side: int, holds: Callable[[float], bool]
) -> float | None:
    """A value of few digits, at the edge or just to that side of it, for which `holds`."""
    tries: list[float]
    if direction.integer:
        tries = [math.floor(edge) + step for step in ((0, 1) if side > 0 else (1, 0, -1))]
        tries = [each for each in tries if side * (each - edge) >= 0]
    else:
        step, short = 10.0 ** (math.floor(math.log10(direction.radius)) - 3), float(f"{edge:.7g}")
        near = (float(f"{short + side * step * share:.12g}") for share in (0, 1, 1e-3))
        tries = [*near, edge, math.nextafter(edge, side * math.inf)]
    settled = (min(max(float(each), direction.low), direction.high) for each in tries)
    return next(filter(holds, settled), None)


@dataclass(frozen=True)
class Landscape:
    axes: Sequence[Axis]
    tables: Sequence[Table]
    """They add up to the model's change. Each axis has one of its own, and those come first."""
    is_round: bool

    @cached_property
    def _sizes(self) -> list[int]:
        return [len(each.values) for each in self.axes]

    @cached_property
    def _plan(self) -> Plan:
        return Plan.of([scope for scope, _ in self.tables], self._sizes)

    def _at(self, cells: Sequence[int]) -> float:
        return float(
            sum(values[tuple(cells[each] for each in scope)] for scope, values in self.tables)
        )

    def _sum(self, field: str, cells: Sequence[int]) -> float:
        return float(
            sum(getattr(each, field)[at] for each, at in zip(self.axes, cells, strict=True))
        )

    def _holds(self, cells: Sequence[int]) -> bool:
        return not self.is_round or self._sum("reaches", cells) < INSIDE

    def _solved(self, sign: int, price: float, field: str) -> tuple[Solved, list[int]]:
        """The most of `sign` times the change, less `price` times a squared distance."""
        tables = [(scope, values if sign > 0 else -values) for scope, values in self.tables]
        costs = [getattr(each, field) for each in self.axes]
        for at, each in enumerate(costs):
            tables[at] = (at,), tables[at][1] - price * each
        solved = self._plan.solve(tables)
        return solved, solved.best(costs)

    def furthest(self, sign: int) -> tuple[float, list[int] | None]:
        """A change that no neighbour passes, and the cells of the best neighbour that was found.

        In an ellipsoid, the most of the change less a price times (distance - 1) is such a bound
        at any price.
        """
        solved, cells = self._solved(sign, 0, "reaches")
        bound, found, price = solved.bound, [cells], 0.0
        if not (self.is_round or self._plan.is_exact):
            better, is_sure = self._searched(solved, cells, bound - sign * self._at(cells))
            return self._at(better or cells) if is_sure else sign * bound, better
        if not self._holds(cells):
            centre = [int(each.reaches.argmin()) for each in self.axes]
            price = (bound - sign * self._at(centre)) / (2 * math.sqrt(self._sum("reaches", cells)))
        for _ in range(2 if price > 0 else 0):
            solved, cells = self._solved(sign, price, "reaches")
            bound, found = min(bound, solved.bound + price), [*found, cells]
            price *= min(max(math.sqrt(self._sum("reaches", cells)), 0.5), 3)
        inside = filter(self._holds, found)
        return sign * bound, max(inside, key=lambda each: sign * self._at(each), default=None)

    def nearest_beyond(
        self, limit: float, sign: int, known: list[int] | None = None
    ) -> tuple[list[int] | None, bool]:
        """The nearest cells whose change is past `limit`, and whether the search was complete.

        `known` are cells to start from.
        """
        if math.prod(self._sizes) <= _LISTED_CELLS:
            return self._listed(limit, sign), True
        found = [known] if known and sign * (self._at(known) - limit) > 0 else []
        centre = [int(each.distances.argmin()) for each in self.axes]
        gap = max(sign * (limit - self._at(centre)), 1e-9)
        price, tried = gap / (0.3 * self._sum("distances", known or centre) + 0.1), []
        low, high = 0.0, math.inf
        for _ in range(4):
            solved, cells = self._solved(sign, price, "distances")
            tried.append(((sign * limit - solved.bound) / price, price, solved))
            if sign * (self._at(cells) - limit) > 0:
                low, found = price, found + [cells] * self._holds(cells)
            else:
                high = price
            price = 4 * low if math.isinf(high) else math.sqrt(low * high) or high / 4
        best = min(found, key=lambda each: self._sum("distances", each), default=None)
        least, price, solved = max(tried, key=lambda each: each[0])
        nearest = math.inf if best is None else self._sum("distances", best)
        return self._searched(solved, best, nearest, least, price)

    def _listed(self, limit: float, sign: int) -> list[int] | None:
        scope = tuple(range(len(self.axes)))

        def total(field: str) -> Floats:
            tables = (((at,), getattr(each, field)) for at, each in enumerate(self.axes))
            return joined(tables, scope, self._sizes)

        is_beyond = sign * (joined(self.tables, scope, self._sizes) - limit) > 0
        if self.is_round:
            is_beyond &= total("reaches") < INSIDE
        if not is_beyond.any():
            return None
        at = np.where(is_beyond, total("distances"), np.inf).argmin()
        return [int(each) for each in np.unravel_index(at, self._sizes)]

    def _searched(
        self,
        solved: Solved,
        cells: list[int] | None,
        best: float,
        least: float = 0,
        price: float = 0,
    ) -> tuple[list[int] | None, bool]:
        costs = np.zeros((2, len(self.axes), max(self._sizes)))
        for at, each in enumerate(self.axes):
            costs[:, at, : len(each.values)] = each.distances, each.reaches * self.is_round
        found, limits = (
            np.array(cells or [-1] * len(self.axes)),
            (float(least), float(price), float(best)),
        )
        is_sure = search(
            Guide.of(solved), np.array(self._sizes), costs[0], costs[1], *limits, found, MOST_TRIED
        )
        return found.tolist() if found[0] >= 0 else None, is_sure

    def values(self, cells: Sequence[int]) -> dict[str, float]:
        return {
            each.name: float(each.values[at]) for each, at in zip(self.axes, cells, strict=True)
        }
