"""The search for boxes in which PDs miss the defaults by more than they do elsewhere."""

import math
from collections.abc import Mapping

import numpy as np
from scipy.special import xlogy

from scorerisk.quant.arrays import Floats, Ints
from scorerisk.quant.boxes import Box, Cells, Goal, best_box, inside
from scorerisk.quant.validation.calibration import shift_to, shifted
from scorerisk.quant.validation.one_factor import Mix, conditional_pds
from scorerisk.quant.validation.sampling import Sampling

_MOST_BOXES = 3
_MOST_CONDITIONS = 3
_LEAST_SHARE, _MOST_SHARE = 0.01, 0.6
"""Of the defaults that the book expects."""
_LEAST_GAIN = 3.5


def levelled(pds: Floats, outcome: Floats, sampling: Sampling, correlation: float) -> Floats:
    """The PDs without the miss that the whole book shares, which is no fault of a segment."""
    rate = sampling.mean(outcome)
    if correlation and 0 < rate < 1:
        order = np.argsort(pds)
        factor = Mix.of(pds[order], sampling[order].weight).factor_at(correlation, rate)
        pds = conditional_pds(pds, correlation, factor)
    return shifted(pds, shift_to(pds, sampling.weight, rate))


def _goal(total: float, variables: int, *, too_high: bool) -> Goal:
    """The merit is the log-likelihood gained if a box and the rest each get a level of their own.

    The price of a condition is about what the best of so many useless ones would gain.
    """

    def merit(defaults: Floats, expected: Floats) -> Floats:
        rest, rest_expected = np.maximum(total - defaults, 0), np.maximum(total - expected, 1e-9)
        gain = xlogy(defaults, defaults / expected) + xlogy(rest, rest / rest_expected)
        is_wanted = (defaults < expected) if too_high else (defaults > expected)
        is_large = np.maximum(defaults, expected) >= _LEAST_SHARE * total
        return np.where(is_wanted & is_large & (expected <= _MOST_SHARE * total), gain, 0)

    def after_cost(gain: float, cells: Cells, is_new: bool) -> float:
        choices = math.log(cells.size) if cells.levels is None else (cells.size - 1) / 3
        return gain - (1 + math.log(variables) + choices if is_new else 1e-6)

    return Goal(merit, after_cost, _MOST_CONDITIONS, wants_few=too_high, looks_ahead=True)


def candidates(
    cells: Mapping[str, Cells],
    pds: Floats,
    outcome: Floats,
    sampling: Sampling,
    correlation: float,
    *,
    too_high: bool,
) -> list[Box]:
    """Boxes whose PDs look too low, or too high. Each one's rows are set aside before the next."""
    found: list[Box] = []
    sample: Mapping[str, Ints] = {name: each.codes for name, each in cells.items()}
    while len(found) < _MOST_BOXES and 0 < outcome.sum() < len(outcome):
        fair = levelled(pds, outcome, sampling, correlation)
        effective_share = float(sampling.tally(fair, outcome).effective_share[0])
        defaults, expected = (effective_share * sampling.weighted(each) for each in (outcome, fair))
        goal = _goal(float(defaults.sum()), len(cells), too_high=too_high)
        box = best_box(cells, sample, defaults, expected, goal)
        within = inside(box, sample, len(pds))
        if not box or goal.merit_of(within, defaults, expected) < _LEAST_GAIN + math.log(
            len(cells)
        ):
            break
        found.append(box)
        rest = np.flatnonzero(~within)
        sample = {name: codes[rest] for name, codes in sample.items()}
        pds, outcome, sampling = pds[rest], outcome[rest], sampling[rest]
    return found
