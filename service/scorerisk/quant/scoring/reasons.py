"""Adverse-action reasons: where an applicant falls short of the average one."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from scorerisk.quant.arrays import Column, Floats, Ints
from scorerisk.quant.scoring.effects import Effect, Linear
from scorerisk.quant.scoring.model import Model

MOST_REASONS = 4


@dataclass(frozen=True)
class Shortfalls:
    """Applicants by rank. `effects` is -1 where an applicant has fewer reasons."""

    effects: Ints
    points: Floats


def baseline(effect: Effect) -> float | None:
    """The average applicant's log-odds, or without it the mean over the levels."""
    if effect.average is not None or isinstance(effect, Linear):
        return effect.average
    return float(np.mean(list(effect.levels.values())))


def rank_shortfalls(model: Model, columns: Mapping[str, Column], rows: int) -> Shortfalls:
    """Equal shortfalls keep the order of the model's variables."""
    excess = np.zeros((rows, len(model.effects)))
    for position, effect in enumerate(model.effects):
        if (average := baseline(effect)) is not None:
            excess[:, position] = effect.log_odds(columns[effect.name]) - average
    order = np.argsort(-excess, axis=1, kind="stable")[:, :MOST_REASONS]
    ranked = np.take_along_axis(excess, order, axis=1)
    return Shortfalls(
        np.where(ranked > 1e-12, order, -1), ranked * model.scaling.points_per_log_odds
    )
