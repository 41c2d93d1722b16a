"""How loans move between grades, by the measures of the ECB's reporting instructions of 2019.

`moves[i, j]` loans went from grade i to grade j, where grade 0 is the best.
"""

from typing import Any

import numpy as np

from scorerisk.quant.arrays import Floats


def bandwidths(moves: Floats) -> tuple[float | None, float | None]:
    """How far the loans that worsened moved, and those that improved, as shares of the most."""
    start, end = np.indices(moves.shape)
    reach = np.maximum(start, len(moves) - 1 - start)

    def bandwidth(steps: Any) -> float | None:
        most = (reach * moves)[steps > 0].sum()
        return float((steps * moves)[steps > 0].sum() / most) if most else None

    return bandwidth(end - start), bandwidth(start - end)


def neighbour_z(moves: Floats, started: Floats, seen: Floats) -> Floats:
    """Below 0 where a move is more common than the next shorter one. NaN where it has no test.

    `started` counts each grade's loans with those that left, and `seen` what they are worth as
    independent loans.
    """
    start, end = np.indices(moves.shape)
    with np.errstate(divide="ignore", invalid="ignore"):
        far = moves / started[:, None]
        near = far[start, end - np.sign(end - start)]
        z = (near - far) / np.sqrt((far + near - (near - far) ** 2) / seen[:, None])
    return np.where((start == end) | ~np.isfinite(z), np.nan, z)
