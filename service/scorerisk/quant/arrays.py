"""The array types that the mathematics works on."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Codes = NDArray[np.int32]
Bools = NDArray[np.bool_]


@dataclass(frozen=True)
class Levels:
    """A categorical column. `codes` index `names`, and -1 is a missing value."""

    codes: Codes
    names: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, rows: Ints | Bools | slice) -> "Levels":
        return Levels(self.codes[rows], self.names)


Column = Floats | Levels
"""A numeric column has NaN for a missing value."""


def is_missing(column: Column) -> Bools:
    return column.codes < 0 if isinstance(column, Levels) else np.isnan(column)


def sums_by(groups: np.ndarray, values: np.ndarray, size: int) -> Floats:
    return np.asarray(np.bincount(groups, values, size), np.float64)


def narrowed(positions: Ints) -> Ints:
    """In half the memory where they fit. They are for indexing, as a product could overflow."""
    fits = positions.max(initial=0) < 2**31
    return positions.astype(np.int32) if fits else positions


def spread_indices(length: int, most: int) -> Ints:
    """Up to `most` evenly spaced positions in a sequence, with both of its ends."""
    return np.unique(np.linspace(0, length - 1, min(length, most)).round().astype(np.int64))
