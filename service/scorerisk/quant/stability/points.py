"""The points of a map: a grid, which is never built, or a portfolio's rows."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from scorerisk.quant.arrays import Column, Ints


@dataclass(frozen=True)
class Points:
    """On a grid each variable holds the values of its axis, and the last varies fastest."""

    variables: Mapping[str, Column]
    is_grid: bool

    @property
    def count(self) -> int:
        sizes = [len(values) for values in self.variables.values()]
        return math.prod(sizes) if self.is_grid else sizes[0]

    def stride(self, name: str) -> int:
        names = list(self.variables)
        return (
            math.prod(len(self.variables[each]) for each in names[names.index(name) + 1 :])
            if self.is_grid
            else 1
        )

    def indices(self, name: str, positions: Ints) -> Ints:
        """Into the variable's values."""
        if not self.is_grid:
            return positions
        steps, size = positions // self.stride(name), len(self.variables[name])
        return steps - steps // size * size  # NumPy divides in vectors, but takes remainders singly

    def at(self, positions: Ints) -> dict[str, Column]:
        return {
            name: values[self.indices(name, positions)] for name, values in self.variables.items()
        }

    def tally(self, cells: Mapping[str, Ints], shape: tuple[int, ...]) -> Ints:
        """The points in each combination of cells. `cells` has one for each variable's value."""
        if not self.is_grid:
            flat = np.ravel_multi_index(tuple(cells.values()), shape)
            return np.bincount(flat, minlength=math.prod(shape)).reshape(shape)
        counts = np.array(self.count // math.prod(map(len, cells.values())))
        for codes, size in zip(cells.values(), shape, strict=True):
            counts = np.multiply.outer(counts, np.bincount(codes, minlength=size))
        return counts
