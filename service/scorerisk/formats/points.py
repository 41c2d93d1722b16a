"""A model as a points table."""

import numpy as np

from scorerisk.formats.schema import Shape
from scorerisk.quant.scoring.effects import Binned, Categorical, Effect
from scorerisk.quant.scoring.evidence import MISSING_LABEL
from scorerisk.quant.scoring.model import Model

OTHER_LABEL = "Other"


class PointsRow(Shape):
    variable: str
    bin: str
    log_odds: float
    points: float
    """An application's points add up to its score, so each holds a share of the constant."""


def _rows(effect: Effect) -> list[tuple[str, float | None]]:
    rows: list[tuple[str, float | None]]
    if isinstance(effect, Binned):
        rows = list(zip(effect.labels(), (*effect.bins, *effect.special.values()), strict=True))
    else:
        assert isinstance(effect, Categorical)
        rows = [*effect.levels.items(), (OTHER_LABEL, effect.other)]
    return [*rows, (MISSING_LABEL, effect.missing)]


def points_table(model: Model) -> list[PointsRow]:
    share = model.score(np.array([model.intercept]))[0] / max(len(model.effects), 1)
    return [
        PointsRow(
            variable=effect.name,
            bin=label,
            log_odds=value,
            points=share - model.scaling.points_per_log_odds * value,
        )
        for effect in model.effects
        for label, value in _rows(effect)
        if value is not None
    ]
