"""The loss from misclassification at every cutoff (Pollák and Kocsis, eq. 5)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from scorerisk.quant.arrays import Bools, Floats, Ints
from scorerisk.quant.rounding import at_most

Weighting = Literal["expected", "realised"]


@dataclass(frozen=True)
class Stakes:
    """A cost is a share of exposure: one number for all loans, or one for each."""

    pd: Floats
    bad: Bools
    exposure: Floats
    bad_accept_cost: Floats | float
    good_reject_cost: Floats | float

    @property
    def at_stake(self) -> Floats:
        """What the wrong decision on each loan costs."""
        return self.exposure * np.where(self.bad, self.bad_accept_cost, self.good_reject_cost)


Loans = Stakes  # its released name


@dataclass(frozen=True)
class LossCurve:
    """Point 0 rejects everyone. Point i accepts the PDs up to and including `cutoffs[i - 1]`."""

    cutoffs: Floats
    accepted_bads: Ints
    accepted_goods: Ints
    bad_accept_loss: Floats
    good_reject_loss: Floats

    @property
    def losses(self) -> Floats:
        return self.bad_accept_loss + self.good_reject_loss

    def point_at(self, cutoff: float) -> int:
        return int(np.count_nonzero(at_most(self.cutoffs, cutoff)))


def loss_curve(loans: Stakes, weighting: Weighting, repeats: Ints | None = None) -> LossCurve:
    """`repeats` says how often each loan counts, as in a bootstrap resample."""
    if repeats is None:
        repeats = np.ones(len(loans.pd), np.int64)
    order = np.argsort(loans.pd)
    order = order[repeats[order] > 0]
    pd, bad, count = loans.pd[order], loans.bad[order], repeats[order]
    cost = loans.at_stake[order] * count * (pd if weighting == "expected" else 1.0)
    accepted = np.flatnonzero(np.concatenate([[True], pd[1:] != pd[:-1], [True]]))
    return LossCurve(
        cutoffs=pd[accepted[1:] - 1],
        accepted_bads=np.append(0, np.cumsum(count * bad))[accepted],
        accepted_goods=np.append(0, np.cumsum(count * ~bad))[accepted],
        bad_accept_loss=np.append(0.0, np.cumsum(cost * bad))[accepted],
        # Summed from the far end, since a total less a running sum would cancel digits.
        good_reject_loss=np.append(np.cumsum((cost * ~bad)[::-1])[::-1], 0.0)[accepted],
    )
