"""Adverse-action reasons: where an applicant falls short of the average one."""

from dataclasses import dataclass

import numpy as np

from scorerisk.quant.arrays import Floats, Ints
from scorerisk.quant.scoring.model import Model

MOST_REASONS = 4


@dataclass(frozen=True)
class Shortfalls:
    """Applicants by rank. `effects` is -1 where an applicant has fewer reasons."""

    effects: Ints
    points: Floats


def rank_shortfalls(model: Model, parts: Floats) -> Shortfalls:
    """`parts` are the model's contributions. Equal shortfalls keep the order of its variables."""
    excess = np.fmax(parts.T - model.baselines, 0)  # which also makes a NaN baseline no reason
    order = np.argsort(-excess, axis=1, kind="stable")[:, :MOST_REASONS]
    ranked = excess[np.arange(len(excess))[:, None], order]
    points = ranked * model.scaling.points_per_log_odds
    if model.link != "logit":  # points do not add up, so each is what that variable alone costs
        total = model.total(parts)[:, None]
        points = model.score(total - ranked) - model.score(total)
    return Shortfalls(np.where(ranked > 1e-12, order, -1), np.abs(points))
