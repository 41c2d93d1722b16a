"""Peaks over a threshold: the fitted tail of a loss sample, with its VaR and ES."""

from dataclasses import dataclass

import numpy as np

from scorerisk.errors import InputError, counted
from scorerisk.quant.arrays import Floats
from scorerisk.quant.tail.pareto import ParetoFit, fit_pareto
from scorerisk.text.messages import Message

FEWEST_EXCEEDANCES = 10
_TIE = 1e-11  # sums that are equal on paper differ by rounding, and must not count as exceeding


@dataclass(frozen=True)
class Tail:
    threshold: float
    observations: int
    excesses: Floats
    fit: ParetoFit

    @property
    def share(self) -> float:
        """Of the observations, those above the threshold."""
        return len(self.excesses) / self.observations

    def survival(self, level: float) -> float | None:
        """The share of excesses beyond `level`. None if the level is not inside the tail."""
        survival = (1 - level) / self.share
        return survival if survival < 1 - 1e-12 else None

    def var(self, level: float) -> float | None:
        survival = self.survival(level)
        return None if survival is None else self.threshold + self.fit.pareto.excess_at(survival)

    def es(self, level: float) -> float | None:
        survival = self.survival(level)
        if survival is None or self.fit.pareto.shape >= 1:
            return None
        return self.threshold + self.fit.pareto.mean_excess_beyond(survival)


class LossSample:
    def __init__(self, losses: Floats) -> None:
        self.ordered = np.sort(losses)

    def __len__(self) -> int:
        return len(self.ordered)

    @property
    def largest(self) -> float:
        return float(self.ordered[-1])

    def count_above(self, threshold: float) -> int:
        limit = threshold + _TIE * abs(threshold)
        return len(self) - int(np.searchsorted(self.ordered, limit, side="right"))

    def threshold_for(self, share: float) -> float:
        """The loss that `share` of the sample exceeds, or less of it where losses tie."""
        return float(self.ordered[max(len(self) - 1 - round(share * len(self)), 0)])

    def quantile(self, level: float) -> float:
        """Linearly interpolated."""
        position = level * (len(self) - 1)
        pair = self.ordered[int(position) : int(position) + 2]
        return float(pair[0] + (position - int(position)) * (pair[-1] - pair[0]))

    def shortfall(self, level: float) -> float:
        """The mean of the worst 1 - level of the losses, of which the last may count in part."""
        count = (1 - level) * len(self)
        worst = self.ordered[::-1][: int(count) + 1]
        return float(np.clip(count - np.arange(len(worst)), 0, 1) @ worst / count)

    def require_variation(self) -> None:
        if self.count_above(float(self.ordered[0])) == 0:
            raise InputError(
                "losses_tied",
                f"All {len(self):,} losses equal {self.largest:,.10g}, so there is no tail to fit.",
            )

    def tail(self, threshold: float) -> Tail:
        self.require_variation()
        count = self.count_above(threshold)
        if count == 0:
            raise InputError(
                "threshold_above_losses",
                Message(
                    "No loss exceeds the threshold {threshold:,.10g}: the largest is "
                    '{largest:,.10g}. Lower `threshold`, or use "auto".',
                    threshold=threshold,
                    largest=self.largest,
                ),
            )
        if count < FEWEST_EXCEEDANCES:
            raise InputError(
                "too_few_exceedances",
                Message(
                    "The threshold {threshold:,.10g} leaves {exceedances} among {count:,} losses, "
                    "and a tail fit needs {fewest_exceedances}. Lower `threshold`, or supply more "
                    "data.",
                    threshold=threshold,
                    exceedances=counted(count, "exceedance"),
                    count=len(self),
                    fewest_exceedances=FEWEST_EXCEEDANCES,
                ),
            )
        if self.count_above(float(self.ordered[-count])) == 0:
            raise InputError(
                "losses_tied",
                Message(
                    "All {count:,} losses above the threshold equal {largest:,.10g}, so there is "
                    "no tail to fit. Lower `threshold`.",
                    count=count,
                    largest=self.largest,
                ),
            )
        excesses = self.ordered[-count:] - threshold
        return Tail(threshold, len(self), excesses, fit_pareto(excesses))

    def tail_if_any(self, threshold: float) -> Tail | None:
        try:
            return self.tail(threshold)
        except InputError:
            return None
