"""Whether PDs match default rates. A small p-value of a grade says that its PD is too low."""

import math

import numpy as np
from scipy.special import betainc, chdtrc, ndtr, stdtr

from scorerisk.quant.arrays import Floats, Ints

_SUREST = 1e-12


def jeffreys_p(pd: Floats, count: Floats, defaults: Floats) -> Floats:
    return np.asarray(betainc(defaults + 0.5, count - defaults + 0.5, pd))


def binomial_p(pd: Floats, count: Floats, defaults: Floats) -> Floats:
    """The chance of at least this many defaults."""
    return np.where(defaults > 0, betainc(np.maximum(defaults, 1e-9), count - defaults + 1, pd), 1)


def hosmer_lemeshow(pd: Floats, count: Floats, defaults: Floats) -> tuple[float, float] | None:
    """One degree of freedom for each grade, as for PDs fitted elsewhere. None if a PD is 0 or 1."""
    variance = count * pd * (1 - pd)
    if (variance < 1e-200).any():
        return None
    statistic = float(((defaults - count * pd) ** 2 / variance).sum())
    return statistic, float(chdtrc(len(pd), statistic))


def concentration(count: Ints | Floats) -> tuple[float, float]:
    """The coefficient of variation and the Herfindahl index, which is 1 for a single grade."""
    if (grades := len(count)) == 1:
        return 0.0, 1.0
    squared = grades * ((count / count.sum() - 1 / grades) ** 2).sum()
    return float(np.sqrt(squared)), float(1 + np.log((squared + 1) / grades) / np.log(grades))


def concentration_p(cv: float, initial_cv: float, grades: int) -> float:
    """Small if the coefficient of variation has risen."""
    if not cv:
        return 1.0
    return float(ndtr(-math.sqrt((grades - 1) / (0.5 + cv**2)) * (cv - initial_cv) / cv))


def periods_test(gaps: Floats, shared_variance: float = 0) -> tuple[float, float] | None:
    """Student's t and its p-value, for default rates less PDs. None if they do not vary.

    `shared_variance` is what obligors in several periods add to the variance of the mean gap.
    """
    if len(gaps) < 2 or (variance := gaps.var(ddof=1) / len(gaps) + shared_variance) < 1e-24:
        return None
    statistic = float(gaps.mean() / math.sqrt(variance))
    return statistic, float(stdtr(len(gaps) - 1, -statistic))


def shifted(pds: Floats, shift: float) -> Floats:
    """With `shift` added to the log-odds. A PD of 0 or 1 moves as one that is very near it."""
    if not math.isfinite(shift):
        return np.full(len(pds), float(shift > 0))
    raised = np.clip(pds, _SUREST, 1 - _SUREST) * math.exp(shift)
    return np.asarray(raised / (raised + np.clip(1 - pds, _SUREST, 1 - _SUREST)))


def shift_to(pds: Floats, weight: Floats | None, mean: float) -> float:
    """What to add to all log-odds, so that the PDs have this mean."""
    if not 0 < mean < 1:
        return math.copysign(math.inf, mean - 0.5)
    low, high, shift = -70.0, 70.0, 0.0
    for _ in range(200):  # Newton's method on the log-odds of the mean, kept within a bracket
        now = shifted(pds, shift)
        found = min(float(np.average(now, weights=weight)), 1 - 1e-16)
        gap = math.log(mean / (1 - mean)) - math.log(found / (1 - found))
        if abs(gap) < 1e-12 or high - low < 1e-12:
            break
        low, high = (shift, high) if gap > 0 else (low, shift)
        slope = float(np.average(now * (1 - now), weights=weight)) / (found * (1 - found))
        shift += gap / max(slope, 1e-9)
        shift = shift if low < shift < high else (low + high) / 2
    return shift
