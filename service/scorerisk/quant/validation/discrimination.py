"""How well a score ranks bads above goods."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scorerisk.quant.arrays import Floats, Ints
from scorerisk.quant.validation.sampling import Sampling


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
    bad_weight = (weight * outcome)[order]
    good_weight = weight[order] - bad_weight
    if not (bad_weight.any() and good_weight.any()):
        return None
    ranking = Ranking.of_classes(risk[order], bad_weight, good_weight)
    return Discrimination(ranking.area, ranking.ks())


@dataclass(frozen=True)
class Ranking:
    """The bads and goods at each distinct risk, from the safest. It needs one of each.

    Every AUC, KS and ROC curve is worked out from one of these.
    """

    bads: Floats
    goods: Floats

    @classmethod
    def of_sorted(cls, risk: Floats, outcome: Floats, count: Floats | None = None) -> "Ranking":
        """With `count`, each entry stands for that many loans, of which `outcome` are bad."""
        return cls.of_classes(risk, outcome, (1 if count is None else count) - outcome)

    @classmethod
    def of_classes(cls, risk: Floats, bads: Floats, goods: Floats) -> "Ranking":
        """Of entries in order of risk, each with its weight of bads and of goods."""
        starts = np.flatnonzero(np.append(True, risk[1:] != risk[:-1]))
        if len(starts) == len(risk):
            return cls(bads, goods)
        return cls(np.add.reduceat(bads, starts), np.add.reduceat(goods, starts))

    @cached_property
    def shares(self) -> tuple[Floats, Floats]:
        """Of the bads and of the goods, at or below each risk. Both start at 0."""
        bads, goods = np.append(0, np.cumsum(self.bads)), np.append(0, np.cumsum(self.goods))
        return bads / bads[-1], goods / goods[-1]

    @cached_property
    def placements(self) -> tuple[Floats, Floats]:
        """The shares of the bads above each risk and of the goods below it. A tie counts half."""
        bads, goods = self.shares
        return 1 - (bads[1:] + bads[:-1]) / 2, (goods[1:] + goods[:-1]) / 2

    @cached_property
    def area(self) -> float:
        """The AUC: the chance that a bad has a higher risk than a good."""
        goods = self.shares[1]
        return float(self.bads @ (goods[1:] + goods[:-1]) / 2 / self.bads.sum())

    def auc(self) -> tuple[float, float | None]:
        """With DeLong's standard error, which needs two of each class."""
        bads_above, goods_below = self.placements
        auc, bads, goods = self.area, self.bads.sum(), self.goods.sum()
        if min(bads, goods) < 2:
            return auc, None
        variance = self.bads @ (goods_below - auc) ** 2 / (bads * (bads - 1))
        variance += self.goods @ (bads_above - auc) ** 2 / (goods * (goods - 1))
        return auc, float(np.sqrt(variance))

    def ks(self) -> float:
        return float(np.abs(self.shares[0] - self.shares[1]).max())


@dataclass(frozen=True)
class Influences:
    """An AUC, and what each unit of each row's weight adds to its error."""

    auc: float
    of_rows: Floats | None
    """None with fewer than two loans of a class."""
    ranking: Ranking
    order: Ints
    """Of the rows, from the safest."""

    @classmethod
    def of(cls, risk: Floats, outcome: Floats, sampling: Sampling) -> "Influences":
        """The rows may come in any order. It needs a bad and a good."""
        order = np.argsort(risk)
        ranked, weight = risk[order], sampling[order].weight
        ranking = Ranking.of_sorted(ranked, sampling.weighted(outcome)[order], weight)
        bads_above, goods_below = ranking.placements
        auc, bads, goods = ranking.area, ranking.bads.sum(), ranking.goods.sum()
        seen_bads, seen_goods = sampling.seen(outcome), sampling.seen(1 - outcome)
        if min(seen_bads, seen_goods) < 2:
            return cls(auc, None, ranking, order)
        of_bad = math.sqrt(seen_bads / (seen_bads - 1))
        of_good = math.sqrt(seen_goods / (seen_goods - 1))
        places = np.empty(len(risk), np.intp)
        places[order] = np.append(0, np.cumsum(ranked[1:] != ranked[:-1]))
        return cls(
            auc,
            np.where(
                outcome > 0,
                ((goods_below - auc) * (of_bad / bads))[places],
                ((bads_above - auc) * (of_good / goods))[places],
            ),
            ranking,
            order,
        )

    def error(self, sampling: Sampling, less: "Influences | None" = None) -> float | None:
        """DeLong's, of this AUC or of its difference from another on the same rows."""
        if self.of_rows is None:
            return None
        theirs = 0 if less is None or less.of_rows is None else less.of_rows
        return math.sqrt(sampling.variance(self.of_rows - theirs))


def chance_error(auc: float, bads: float, goods: float) -> float:
    """The standard error to expect if this were the true AUC.

    It is Hanley and McNeil's, with the mean of their two terms for both classes. DeLong's comes
    from the loans themselves, and with a few defaults is often far too small.
    """
    bads, goods = max(bads, 1), max(goods, 1)
    pair = (auc / (2 - auc) + 2 * auc**2 / (1 + auc)) / 2 - auc**2
    variance = auc * (1 - auc) + (bads + goods - 2) * pair
    return math.sqrt(max(variance, 0) / (bads * goods))
