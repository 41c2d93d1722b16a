"""How an additive model's log-odds vary over one applicant's neighbourhood."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scorerisk.quant.arrays import Floats
from scorerisk.quant.scoring.effects import Linear
from scorerisk.quant.stability.neighbourhood import Direction, Form, even_positions, share_below

_MOST_STEPS = 20_001
_MOST_CELLS = 4_096
_MOST_PAIRS = 400_000
_THINNED_TO = 200


@dataclass
class Staircase:
    """The change in log-odds is `changes[i]` between `cuts[i - 1]` and `cuts[i]`."""

    cuts: list[float]
    changes: list[float]
    edges: list[float]

    def __post_init__(self) -> None:
        self.extremes = min(self.changes), max(self.changes)

    def at(self, positions: NDArray[Any]) -> Floats:
        if len(self.cuts) == 1:
            return np.array(self.changes).take((positions > self.cuts[0]).view(np.uint8))
        if len(self.cuts) > 6 or len(positions) < 500:
            return np.array(self.changes)[np.array(self.cuts).searchsorted(positions)]
        slots = np.zeros(len(positions), np.uint8)
        for cut in self.cuts:
            slots += positions > cut
        return np.array(self.changes).take(slots)

    def shares(self, form: Form, dimensions: int) -> list[float]:
        below = [0.0, *(share_below(cut, form, dimensions) for cut in self.cuts), 1.0]
        return [high - low for low, high in pairwise(below)]

    def options(self, sign: int) -> list[tuple[float, float]]:
        """For each stair: the squared distance to it, and the gain there."""
        ends = pairwise([-1.0, *self.cuts, 1.0])
        return [
            (max(low, -high, 0.0) ** 2, sign * change)
            for (low, high), change in zip(ends, self.changes, strict=True)
        ]


@dataclass(frozen=True)
class Ramp:
    """A slope, which the bounds may flatten at either end."""

    direction: Direction
    centre: float
    slope: float

    @cached_property
    def extremes(self) -> tuple[float, float]:
        low, high = sorted(self.at(np.array([-1.0, 1.0])).tolist())
        return low, high

    @property
    def is_straight(self) -> bool:
        each = self.direction
        return (
            not each.integer
            and each.low <= self.centre - each.radius
            and self.centre + each.radius <= each.high
        )

    def at(self, positions: NDArray[Any]) -> Floats:
        values = self.centre + self.direction.radius * positions.astype(np.float64)
        return self.slope * (self.direction.settle(values) - self.centre)


def response(direction: Direction, centre: float, own: float) -> Staircase | Ramp:
    """`own` is the variable's log-odds at the centre."""
    radius = direction.radius
    if not isinstance(direction.effect, Linear):
        steps = direction.steps
        # An edge that is only touched, to within rounding, has no neighbour beyond it.
        reach = radius - 4 * math.ulp(abs(centre) + radius)
        if reach < 2 * math.ulp(centre):
            return Staircase([], [0.0], [])
        first, last = (
            bisect_right(steps.breaks, centre - reach),
            bisect_left(steps.breaks, centre + reach),
        )
        cuts = [(each - centre) / radius for each in steps.breaks[first:last]]
        return Staircase(
            cuts, [level - own for level in steps.levels[first : last + 1]], steps.edges[first:last]
        )
    ramp = Ramp(direction, centre, direction.effect.slope)
    if not direction.integer or 2 * radius > _MOST_STEPS or abs(centre) > 1e14:
        return ramp
    halves = (
        np.arange(math.floor(centre - radius) - 1, centre + radius + 1) + 0.5 - centre
    ) / radius
    ends = np.concatenate([[-1], halves[np.abs(halves) < 1 - 1e-12], [1]])
    return Staircase(ends[1:-1].tolist(), ramp.at((ends[:-1] + ends[1:]) / 2).tolist(), [])


class Local:
    """`responses` has one for each dimension of the neighbourhood."""

    def __init__(self, responses: Sequence[Staircase | Ramp], form: Form) -> None:
        self.dimensions = len(responses)
        self.form: Form = form if self.dimensions > 1 else "box"
        self._varying = [each for each in responses if each.extremes[0] < each.extremes[1]]
        self._constant = sum(
            each.extremes[0] for each in responses if each.extremes[0] == each.extremes[1]
        )
        self._stairs = [each for each in self._varying if isinstance(each, Staircase)]
        self._ramps = [each for each in self._varying if isinstance(each, Ramp)]
        (low, low_exact), (high, high_exact) = self._furthest(-1), self._furthest(1)
        self.low, self.high = self._constant - low, self._constant + high
        self.range_kind = "exact" if low_exact and high_exact else "bound"
        self.shares_are_exact = True

    def changes_at(self, positions: NDArray[Any]) -> Floats:
        """The coordinates are exchangeable, so the variables that vary take the first."""
        total = self._varying[0].at(positions[0])
        for each, row in zip(self._varying[1:], positions[1:], strict=False):
            total += each.at(row)
        return total + self._constant if self._constant else total

    def share_outside(self, low: float, high: float) -> float:
        """Of the neighbours, those whose change is below `low` or above `high`."""
        if low <= self.low and self.high <= high:
            return 0.0
        if self.high < low or self.low > high:
            return 1.0
        return min(self._counter(low - self._constant, high - self._constant), 1.0)

    @cached_property
    def _counter(self) -> Callable[[float, float], float]:
        is_plane = not self._stairs and all(each.is_straight for each in self._ramps)
        if is_plane and (self.form == "ellipsoid" or len(self._ramps) == 1):
            length = math.hypot(*(each.slope * each.direction.radius for each in self._ramps))
            return lambda low, high: sum(
                share_below(end / length, self.form, self.dimensions) for end in (low, -high)
            )
        independent = self.form == "box" or len(self._stairs) == 1
        if (
            not self._ramps
            and independent
            and math.prod(len(each.changes) for each in self._stairs) <= _MOST_CELLS
        ):
            changes, shares = np.zeros(1), np.ones(1)
            for each in self._stairs:
                changes = np.add.outer(changes, each.changes).ravel()
                shares = np.outer(shares, each.shares(self.form, self.dimensions)).ravel()
            return lambda low, high: float(shares[(changes < low) | (changes > high)].sum())
        self.shares_are_exact = False
        positions = even_positions(
            self.form, self.dimensions if self.form == "ellipsoid" else len(self._varying)
        )
        total = self.changes_at(positions)
        total -= self._constant
        return lambda low, high: (
            (np.count_nonzero(total < low) + np.count_nonzero(total > high)) / len(total)
        )

    def _furthest(self, sign: int) -> tuple[float, bool]:
        """The most that `sign` x the change can be, and whether that is exact or only a bound."""
        if self.form == "box" or len(self._varying) < 2:
            return sum(sign * each.extremes[sign > 0] for each in self._varying), True
        # A knapsack: each variable takes one stair, and the squared distances must stay below 1.
        frontier, exact = [(0.0, 0.0)], True
        for each in sorted(self._stairs, key=lambda stair: len(stair.changes)):
            options = _undominated(each.options(sign))
            if len(frontier) * len(options) > _MOST_PAIRS:
                frontier, options, exact = _thinned(frontier), _thinned(options), False
            frontier = _joined(frontier, options)
        if not self._ramps:
            return frontier[-1][1], exact
        costs, gains = np.array(frontier).T
        climb, climb_exact = _climb(self._ramps, sign, 1 - costs)
        return float((gains + climb).max()), exact and climb_exact


Options = list[tuple[float, float]]


def _undominated(options: Options) -> Options:
    kept: Options = []
    for cost, gain in sorted(options):
        if cost < 1 - 1e-12 and (not kept or gain > kept[-1][1]):
            kept.append((cost, gain))
    return kept


def _joined(one: Options, other: Options) -> Options:
    if len(one) * len(other) < 200:
        return _undominated([(a + b, x + y) for a, x in one for b, y in other])
    costs, gains = (np.array(one)[:, None] + np.array(other)).reshape(-1, 2).T
    order = np.argsort(costs)[: np.count_nonzero(costs < 1 - 1e-12)]
    best = np.maximum.accumulate(gains[order])
    kept = order[np.append(True, best[1:] > best[:-1])]
    return list(zip(costs[kept].tolist(), gains[kept].tolist(), strict=True))


def _thinned(options: Options) -> Options:
    """Each run of options becomes one with its lowest cost and its highest gain."""
    size = math.ceil(len(options) / _THINNED_TO)
    return [
        (options[at][0], options[min(at + size, len(options)) - 1][1])
        for at in range(0, len(options), size)
    ]


def _climb(ramps: Sequence[Ramp], sign: int, budgets: Floats) -> tuple[Floats, bool]:
    """The most that slopes can gain within each squared distance: all advance in proportion to
    their steepness, and each stops at its bound."""
    start, exact, legs = 0.0, True, []
    for ramp in ramps:
        each, steepness = ramp.direction, abs(ramp.slope) * ramp.direction.radius
        inside = min(max(ramp.centre, each.low), each.high)
        room = (each.high - inside if sign * ramp.slope > 0 else inside - each.low) / each.radius
        start += sign * ramp.slope * (inside - ramp.centre) + each.integer * abs(ramp.slope) / 2
        exact &= inside == ramp.centre and not each.integer
        legs.append((min(room, 1.0) / steepness, steepness))
    times, steep = np.array(sorted(legs)).T
    moving = np.cumsum(steep[::-1] ** 2)[::-1]  # the squared steepness of those still advancing
    spent, gained = (
        np.append(0, np.cumsum(each)) for each in ((times * steep) ** 2, times * steep**2)
    )
    stopped = np.searchsorted(spent[:-1] + times**2 * moving, budgets)
    return start + gained[stopped] + np.sqrt(
        np.append(moving, 0)[stopped] * np.maximum(budgets - spent[stopped], 0)
    ), exact
