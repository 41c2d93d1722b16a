"""How much each of a model's variables moves the score, over a portfolio."""

from collections.abc import Mapping

import numpy as np

from scorerisk.quant.arrays import Column, Ints
from scorerisk.quant.scoring.model import Model

_MOST_ROWS = 2_000


def importance(model: Model | None, columns: Mapping[str, Column], rows: Ints) -> dict[str, float]:
    """How far each contribution is from its mean, on average and in points. The largest first."""
    if model is None or not (model.has_reasons and model.effects and len(rows)):
        return {}
    taken = rows[np.linspace(0, len(rows) - 1, min(len(rows), _MOST_ROWS)).astype(np.int64)]
    parts = model.contributions(
        {name: each[taken] for name, each in columns.items()}, len(taken), None
    )
    sizes = np.abs(parts - parts.mean(axis=1, keepdims=True)).mean(axis=1)
    points = sizes * abs(model.scaling.points_per_log_odds)
    return {model.effects[at].name: float(points[at]) for at in np.argsort(-points, kind="stable")}
