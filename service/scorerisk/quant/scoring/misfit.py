"""How far a scorecard's points may be from the truth, for each value of each variable.

Points are flat within a bin, and the edges were chosen by chance as much as by risk. So a smooth
additive model is fitted to the same rows, one variable at a time, and its posterior stands for the
truth.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from scorerisk.quant.arrays import Floats
from scorerisk.quant.compute import as_input, kernel
from scorerisk.quant.scoring.fine import FineBins
from scorerisk.quant.scoring.shrinking import FOR_INTERVALS, LONGEST_STEP, true_log_odds

_MOST_SWEEPS = 12
_SETTLED = 0.03  # a sweep's mean squared step, over the variance that is left


@dataclass(frozen=True)
class Misfit:
    """For each fine bin, the true log-odds less the scorecard's: their mean and their variance."""

    shift: Floats
    variance: Floats


def misfits(
    variables: Mapping[str, FineBins],
    points: Mapping[str, Floats],
    log_odds: Floats,
    outcome: Floats,
    weight: Floats,
) -> dict[str, Misfit]:
    """`points` has each fine bin's log-odds, for the variables that are in the scorecard.

    The doubt about the intercept and about the variables that were left out is shared among those.
    """
    curves = {name: points.get(name, np.zeros(len(each))) for name, each in variables.items()}
    variances, shares, log_odds = {}, {}, log_odds.copy()
    for _ in range(_MOST_SWEEPS):
        pds, moved = expit(log_odds), 0.0
        curvature, residuals = weight * pds * (1 - pds), weight * (outcome - pds)
        for name, fine in variables.items():
            slots = as_input(fine.slots)
            precision, score = _sums(slots, curvature, residuals, len(fine))
            estimates = curves[name] + score / np.maximum(precision, 1e-9)
            mean, variances[name] = true_log_odds(fine, estimates, precision, FOR_INTERVALS)
            variances[name] += _within(fine, mean)
            step = np.clip(mean - curves[name], -LONGEST_STEP, LONGEST_STEP)
            _move(slots, step, curvature, residuals, log_odds)
            curves[name], shares[name] = curves[name] + step, fine.weight / fine.weight.sum()
            moved += shares[name] @ step**2
        shared = 1 / curvature.sum()
        if moved < _SETTLED * (shared + sum(shares[name] @ variances[name] for name in variables)):
            break
    level = 0.0
    for name in [name for name in variables if name not in points]:
        mean = shares[name] @ curves[name]
        level += mean
        shared += shares[name] @ (variances[name] + (curves[name] - mean) ** 2)
    return {
        name: Misfit(
            curves[name] - own + level / len(points), variances[name] + shared / len(points)
        )
        for name, own in points.items()
    }


def _within(fine: FineBins, curve: Floats) -> Floats:
    """The variance of the curve within each fine bin."""
    variance, used = np.zeros(len(fine)), np.flatnonzero(fine.weight[: fine.ranges])
    if len(used) > 1:
        places, spreads = (each[used] for each in fine.places)
        variance[used] = (np.gradient(curve[used]) / np.gradient(places).clip(1e-6)) ** 2 * spreads
    return variance


@kernel
def _sums(slots: NDArray[np.int16], curvature: Floats, residuals: Floats, size: int) -> Floats:
    sums = np.zeros((2, size))
    for row in range(len(slots)):
        sums[0, slots[row]] += curvature[row]
        sums[1, slots[row]] += residuals[row]
    return sums


@kernel
def _move(
    slots: NDArray[np.int16], step: Floats, curvature: Floats, residuals: Floats, log_odds: Floats
) -> None:
    for row in range(len(slots)):
        log_odds[row] += step[slots[row]]
        residuals[row] -= curvature[row] * step[slots[row]]
