"""The gaps between a sample's values, and where in them a bin may end.

A value may stand for its surroundings, as 3 does for 2.5 to 3.5 in a file of whole numbers. An edge
right beside it would then show a change in the way of writing as a change in the loans.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scorerisk.quant.arrays import Floats
from scorerisk.quant.validation.distribution import Distribution, Tolerance

_SLIGHT = 0.05
"""A change of a value by at most this share of itself."""
_MORE_VALUES = 5
"""That a sample must have for the other to pass as a rounding of it."""
_LEAST_IN_A_HALF = 0.1
_ROWS_BY_CHANCE = 2
"""That half of a gap may lack in a small sample."""
_MOST_IN_A_GAP = 0.75


@dataclass(frozen=True)
class Gaps:
    """Of `sample`, which is compared with `other`."""

    sample: Distribution
    other: Distribution
    tolerance: Tolerance

    @cached_property
    def _is_coarser(self) -> bool:
        steps = [np.count_nonzero(np.diff(side.values)) for side in (self.sample, self.other)]
        return bool(steps[1] >= steps[0] + _MORE_VALUES)

    def is_rounding(self, low: float, high: float) -> bool:
        """Whether the sample has loans heaped on both ends, and the other's are spread between."""
        start, end = self.sample.rows_of(np.array([low, high]), self.tolerance)
        if (end - start).min() < 2 or not self._is_coarser:
            return False
        heaps = (self.sample.totals[end] - self.sample.totals[start]) / self.sample.totals[-1]
        heaps += _ROWS_BY_CHANCE / len(self.sample.values)
        start, end = self.other.rows_of(np.array([low, low / 2 + high / 2, high]), self.tolerance)
        totals = self.other.totals
        between = totals[start[2]] - totals[end[0]]
        halves = totals[[end[1], start[2]]] - totals[[end[0], start[1]]]  # both have the middle
        by_chance = _ROWS_BY_CHANCE * totals[-1] / len(self.other.values)
        is_spread = halves.min() + by_chance >= _LEAST_IN_A_HALF * between
        # Rounding would have put each half on its own end.
        ends_hold_them = (heaps >= halves / totals[-1] / 2).all()
        return bool(is_spread and ends_hold_them and 0 < between <= _MOST_IN_A_GAP * totals[-1])

    def _slight_change(self, value: float) -> float:
        """Zero where the other sample runs evenly past the value, which then gathered its loans."""
        reach, other = _SLIGHT * abs(value), self.other
        places = np.searchsorted(other.values, value + reach * np.array([-2, -1, 1, 2]))
        below, near, above = np.diff(other.totals[places])
        _, ties = np.unique(other.values[places[1] : places[2]], return_counts=True)
        has_no_heap = 2 * ties.max(initial=0) < ties.sum()
        return 0.0 if has_no_heap and min(below, above) > near / 4 else reach

    def _reaches(self, value: float, neighbours: list[float]) -> list[float]:
        """A value that was rounded from one side was rounded from the other too."""
        halves = [abs(neighbour / 2 - value / 2) for neighbour in neighbours]
        rounded = [
            half
            for half, neighbour in zip(halves, neighbours, strict=True)
            if self.is_rounding(min(value, neighbour), max(value, neighbour))
        ]
        furthest = max([self._slight_change(value), *rounded])
        return [min(half, furthest) for half in halves]

    def _bin_of(self, value: float, fixed_edges: Floats) -> tuple[float, float]:
        start, end = self.sample.rows_of(np.array([value]), self.tolerance)
        values = self.sample.values
        neighbours = [*values[: start[0]][-1:], *values[end[0] :][:1]]
        reaches = self._reaches(value, neighbours) or [0.0]
        down, up = reaches[0], reaches[-1]
        low = min(value - down, float(self.tolerance.below(np.array(value))))
        high = max(value + up, float(self.tolerance.above(np.array(value))))
        # A second edge in the same gap would make a bin of the gap.
        below = fixed_edges[(fixed_edges < value) & (fixed_edges >= value - 2 * down)]
        above = fixed_edges[(fixed_edges >= value) & (fixed_edges < value + 2 * up)]
        return max(below, default=low), min(above, default=high)

    def bins_of(self, values: Floats, fixed_edges: Floats) -> Floats:
        """The two edges of a bin for each value. It reaches half way to the next value, but takes
        in only a slight change unless the gap is one of rounding."""
        return np.array([self._bin_of(value, fixed_edges) for value in values]).reshape(-1, 2)

    def half_way(self, edge: float) -> float:
        """The middle of the gap that `edge` lies in if that is one of rounding, or else `edge`."""
        values = self.sample.values
        place = int(np.searchsorted(values, edge, "right"))
        if 0 < place < len(values) and self.is_rounding(values[place - 1], values[place]):
            return float(values[place - 1] / 2 + values[place] / 2)
        return edge
