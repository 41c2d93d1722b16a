"""How well a score ranks bads above goods."""

from dataclasses import dataclass
from functools import cached_property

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


@dataclass(frozen=True)
class Ranking:
    """The bads and goods at each distinct risk, from the safest. It needs one of each."""

    bads: Floats
    goods: Floats

    @classmethod
    def of_sorted(cls, risk: Floats, outcome: Floats, count: Floats | None = None) -> "Ranking":
        """With `count`, each entry stands for that many loans, of which `outcome` are bad."""
        ends = np.flatnonzero(np.append(risk[1:] != risk[:-1], True))
        bads = np.diff(np.cumsum(outcome)[ends], prepend=0)
        seen = ends + 1.0 if count is None else np.cumsum(count)[ends]
        return cls(bads, np.diff(seen, prepend=0) - bads)

    @cached_property
    def shares(self) -> tuple[Floats, Floats]:
        """Of the bads and of the goods, at or below each risk. Both start at 0."""
        bads, goods = np.append(0, np.cumsum(self.bads)), np.append(0, np.cumsum(self.goods))
        return bads / bads[-1], goods / goods[-1]

    def auc(self) -> tuple[float, float | None]:
        """With DeLong's standard error, which needs two of each class."""
        bads_above, goods_below = (
            1 - (self.shares[0][1:] + self.shares[0][:-1]) / 2,
            (self.shares[1][1:] + self.shares[1][:-1]) / 2,
        )
        bads, goods = self.bads.sum(), self.goods.sum()
        auc = float(self.bads @ goods_below / bads)
        if min(bads, goods) < 2:
            return auc, None
        variance = self.bads @ (goods_below - auc) ** 2 / (bads * (bads - 1))
        variance += self.goods @ (bads_above - auc) ** 2 / (goods * (goods - 1))
        return auc, float(np.sqrt(variance))

    def ks(self) -> float:
        return float(np.abs(self.shares[0] - self.shares[1]).max())
