"""A sorted sample of a number, in which values that differ only by rounding are one."""

from dataclasses import dataclass

import numpy as np

from scorerisk.quant.arrays import Floats, Ints

_HEAVY_SHARE = 0.1
_STORED, _COMPUTED = 1e-6, 1e-12
"""The relative errors of a number that was kept in single precision, and of plain arithmetic."""
_CANCELLED, _MOST_CANCELLED = 1e-14, 1e-9
"""What a difference that should be 0 can leave: as a share of the numbers' size, and at most."""
_FURTHEST = 0.25
"""However large two whole numbers are, they differ."""


@dataclass(frozen=True)
class Tolerance:
    """How far rounding can have moved a value."""

    near_zero: float
    relative: float = _STORED

    @classmethod
    def of(cls, *samples: "Distribution") -> "Tolerance":
        return cls(min(_CANCELLED * max(sample.size for sample in samples), _MOST_CANCELLED))

    def strict(self) -> "Tolerance":
        """For an edge that other values may lie close to."""
        return Tolerance(self.near_zero, _COMPUTED)

    def _reach(self, values: Floats) -> Floats:
        return np.clip(self.relative * np.abs(values), self.near_zero, _FURTHEST)

    def above(self, values: Floats) -> Floats:
        """The highest number that is the same as each value."""
        return values + self._reach(values)

    def below(self, values: Floats) -> Floats:
        """The highest number that is less than each value."""
        return np.nextafter(values - self._reach(values), -np.inf)


@dataclass(frozen=True)
class Distribution:
    values: Floats
    """Sorted, and without the missing ones."""
    totals: Floats
    """The weight before each value, and then that of them all."""
    missing: float

    @classmethod
    def of(cls, values: Floats, weight: Floats | None) -> "Distribution":
        if weight is None:
            ordered, totals = np.sort(values), np.arange(len(values) + 1.0)
        else:
            order = np.argsort(values)
            ordered, totals = values[order], np.append(0, np.cumsum(weight[order]))
        known = int(np.searchsorted(ordered, np.nan))
        return cls(ordered[:known], totals[: known + 1], totals[-1] - totals[known])

    @property
    def size(self) -> float:
        return float(np.abs(self.values[[0, -1]]).max()) if len(self.values) else 0

    def rows_of(self, values: Floats, tolerance: Tolerance) -> tuple[Ints, Ints]:
        """Where the rows with each value start and end."""
        return (
            np.searchsorted(self.values, tolerance.below(values), "right"),
            np.searchsorted(self.values, tolerance.above(values), "right"),
        )

    def without(self, bins: Floats) -> "Distribution":
        """Each row of `bins` is the two edges of one."""
        kept = np.ones(len(self.values), bool)
        for start, end in np.searchsorted(self.values, bins, "right"):
            kept[start:end] = False
        if kept.all():
            return self
        totals = np.append(0, np.cumsum(np.diff(self.totals)[kept]))
        return Distribution(self.values[kept], totals, self.missing)

    def quantiles(self, bins: int) -> Floats:
        """The values that part it into so many equal shares."""
        if not len(self.values):
            return self.values
        shares = np.arange(1, bins) / bins
        places = np.searchsorted(self.totals[1:], shares * self.totals[-1] * (1 - 1e-14))
        return np.asarray(self.values[np.minimum(places, len(self.values) - 1)])

    def heavy_values(self, tolerance: Tolerance, fewest_rows: float = 2) -> Floats:
        """Those that a tenth of the loans share."""
        values = np.unique(self.quantiles(round(2 / _HEAVY_SHARE)))
        start, end = self.rows_of(values, tolerance.strict())
        share = (self.totals[end] - self.totals[start]) / self.totals[-1]
        return np.asarray(values[(share >= _HEAVY_SHARE - 1e-12) & (end - start >= fewest_rows)])

    def counts(self, edges: Floats) -> Floats:
        """Each edge is the highest value of a bin. The last bin holds the missing values."""
        ends = [0, *np.searchsorted(self.values, edges, "right"), len(self.values)]
        return np.append(np.diff(self.totals[ends]), self.missing)
