"""How much each of a model's variables moves the score, over a portfolio."""

from collections.abc import Mapping

import numpy as np

from scorerisk.quant.arrays import Column, Floats, Ints
from scorerisk.quant.scoring.model import Model

_MOST_ROWS = 2_000


def importance(
    model: Model | None, columns: Mapping[str, Column], rows: Ints, weight: Floats | None = None
) -> dict[str, float]:
    """How far each contribution is from its mean, on average and in points. The largest first."""
    if model is None or not (model.has_reasons and model.effects and len(rows)):
        return {}
    taken = rows[np.linspace(0, len(rows) - 1, min(len(rows), _MOST_ROWS)).astype(np.int64)]
    parts = model.contributions(
        {name: each[taken] for name, each in columns.items()}, len(taken), None
    )
    weights = None if weight is None else weight[taken]
    means = np.average(parts, axis=1, weights=weights, keepdims=True)
    sizes = np.average(np.abs(parts - means), axis=1, weights=weights)
    points = sizes * abs(model.scaling.points_per_log_odds)
    return {model.effects[at].name: float(points[at]) for at in np.argsort(-points, kind="stable")}
