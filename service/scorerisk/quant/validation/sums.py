"""The interval of a sum of money that a few large loans can sway."""

import math

from scipy.special import gammaincinv

from scorerisk.quant.arrays import Floats


def reach(
    amounts: Floats, stakes: Floats, confidence: float, copies: Floats | float = 1
) -> tuple[float, float]:
    """How far below and above the sum of a few uneven amounts its mean may lie.

    This is Fay and Feuer's gamma interval, whose upper end allows for one more large stake.
    `copies` says how many independent loans each entry is.
    """
    if not (unit := float(stakes.max(initial=0))):
        return 0.0, 0.0
    amounts, stakes, tail = amounts / unit, stakes / unit, (1 - confidence) / 2
    total, squares = float((copies * amounts).sum()), float((copies * amounts) @ amounts)
    one_more = float((copies * stakes) @ stakes / (copies * stakes).sum())

    def quantile(mean: float, variance: float, share: float) -> float:
        return float(gammaincinv(mean**2 / variance, share) * variance / mean) if variance else 0.0

    high = quantile(total + one_more, squares + one_more**2, 1 - tail)
    return unit * (total - quantile(total, squares, tail)), unit * (high - total)


def net_interval(
    net: float, gains: tuple[float, float], losses: tuple[float, float]
) -> tuple[float, float]:
    """For gains less losses, from the `reach` of each."""
    return net - math.hypot(gains[0], losses[1]), net + math.hypot(gains[1], losses[0])
