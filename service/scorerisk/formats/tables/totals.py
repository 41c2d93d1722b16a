"""Spotting a totals line that carries no label."""

import math

import pyarrow as pa
import pyarrow.compute as pc

_FEWEST_ROWS = 6


class RunningTotals:
    def __init__(self) -> None:
        self._sums: dict[str, float] = {}
        self._largest: dict[str, float] = {}
        self._last: dict[str, object] = {}
        self._rows = 0

    def add(self, table: pa.Table) -> None:
        """Sums and maxima cover every row so far but the last."""
        for name, values in zip(table.column_names, table.columns, strict=True):
            if pa.types.is_floating(values.type):
                held = self._last.get(name)
                held = held if isinstance(held, float) else 0.0
                above = values[:-1]
                self._sums[name] = self._sums.get(name, 0.0) + held + (pc.sum(above).as_py() or 0)
                largest = pc.max(above).as_py() or 0
                self._largest[name] = max(self._largest.get(name, 0.0), held, largest)
        self._last = table.slice(len(table) - 1).to_pylist()[0]
        self._rows += len(table)

    def last_row_is_their_sum(self) -> bool:
        """A value in it is its column's sum, and too large for that to be a coincidence."""
        values = {name: value for name, value in self._last.items() if value is not None}
        sums = {
            name: value
            for name, value in values.items()
            if isinstance(value, float) and math.isclose(value, self._sums[name], rel_tol=1e-5)
        }
        factor = 2 if len(sums) == len(values) else 3
        telling = any(value > factor * self._largest[name] > 0 for name, value in sums.items())
        return self._rows >= _FEWEST_ROWS and telling
