"""The neighbourhood of a model that has to be asked point by point."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scorerisk.quant.arrays import Column, Floats
from scorerisk.quant.scoring.model import Model
from scorerisk.quant.stability.local import Staircase
from scorerisk.quant.stability.neighbourhood import Direction, Form, even_positions

_LINE = np.linspace(-1, 1, 201)


class Probed:
    """The same questions as `Local` answers, from the model's scores at Sobol points."""

    shares_are_exact, range_kind = False, "sample"

    def __init__(
        self,
        model: Model,
        columns: Mapping[str, Column],
        moving: Sequence[Direction],
        form: Form,
        centre: float,
    ) -> None:
        self._model, self._columns, self._moving, self._centre = model, columns, moving, centre
        self.form, self.dimensions = form, len(moving)
        self._changes = self.changes_at(even_positions(form, len(moving)))
        self.low, self.high = float(self._changes.min()), float(self._changes.max())

    def changes_at(self, positions: NDArray[Any]) -> Floats:
        count = positions.shape[1]
        around = {name: values[np.zeros(count, np.int64)] for name, values in self._columns.items()}
        for each, row in zip(self._moving, positions, strict=True):
            around[each.name] = each.settle(
                np.asarray(around[each.name]) + each.radius * row.astype(float)
            )
        return self._model.log_odds(around, count) - self._centre

    def share_outside(self, low: float, high: float) -> float:
        return float(np.mean((self._changes < low) | (self._changes > high)))

    def along(self, direction: int) -> Staircase:
        """If only that variable moves."""
        positions = np.zeros((self.dimensions, len(_LINE) - 1))
        positions[direction] = (_LINE[1:] + _LINE[:-1]) / 2
        return Staircase(_LINE[1:-1].tolist(), np.round(self.changes_at(positions), 9).tolist(), [])
