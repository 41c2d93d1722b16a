"""Spotting a totals line that carries no label."""

import math
from collections.abc import Iterable

import pyarrow as pa
import pyarrow.compute as pc

_FEWEST_ROWS = 6


def ends_with_totals(ending: pa.Table, whole: Iterable[pa.Table], rows: int) -> bool:
    """A value in the last row is its column's sum, and too large for that to be a coincidence.

    `whole` is read only if that row stands out in `ending`, which holds the last rows.
    """
    last = ending.slice(len(ending) - 1).to_pylist()[0]
    filled = {name: value for name, value in last.items() if value is not None}
    numbers = {name: value for name, value in filled.items() if isinstance(value, float)}
    stands_out = (value > 2 * _largest(ending[name][:-1]) for name, value in numbers.items())
    if rows < _FEWEST_ROWS or not any(stands_out):
        return False
    sums, largest = dict.fromkeys(numbers, 0.0), dict.fromkeys(numbers, 0.0)
    for part in whole:
        above, rows = part.slice(0, rows - 1), rows - len(part)
        for name in numbers:
            sums[name] += pc.sum(above[name]).as_py() or 0
            largest[name] = max(largest[name], _largest(above[name]))
    summed = [name for name in numbers if math.isclose(numbers[name], sums[name], rel_tol=1e-5)]
    factor = 2 if len(summed) == len(filled) else 3
    return any(numbers[name] > factor * largest[name] > 0 for name in summed)


def _largest(values: pa.ChunkedArray) -> float:
    return max(pc.max(values).as_py() or 0.0, 0.0)
