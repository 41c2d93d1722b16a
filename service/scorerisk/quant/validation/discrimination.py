"""How well a score ranks bads above goods."""

from dataclasses import dataclass

import numpy as np

from scorerisk.quant.arrays import Floats


@dataclass(frozen=True)
class Discrimination:
    auc: float
    ks: float

    @property
    def gini(self) -> float:
        return 2 * self.auc - 1


def discrimination(risk: Floats, outcome: Floats, weight: Floats) -> Discrimination | None:
    """AUC with ties counting one half, and KS. None where the sample has a single class."""
    order = np.argsort(risk)
    ranked = risk[order]
    bad_weight = (weight * outcome)[order]
    good_weight = weight[order] - bad_weight
    if not (bad_weight.any() and good_weight.any()):
        return None
    ends = np.append(ranked[1:] != ranked[:-1], True)
    bads = np.append(0, np.cumsum(bad_weight)[ends])
    goods = np.append(0, np.cumsum(good_weight)[ends])
    bads, goods = bads / bads[-1], goods / goods[-1]
    auc = np.diff(bads) @ (goods[1:] + goods[:-1]) / 2
    return Discrimination(float(auc), float(np.abs(goods - bads).max()))
