"""Choosing the threshold: ordered goodness-of-fit tests, and the curves that let one judge it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scorerisk.errors import InputError
from scorerisk.quant.arrays import Floats, Ints, spread_indices
from scorerisk.quant.compute import in_parallel
from scorerisk.quant.tail.goodness import Goodness, goodness_of_fit
from scorerisk.quant.tail.pareto import Pareto
from scorerisk.quant.tail.peaks import FEWEST_EXCEEDANCES, LossSample
from scorerisk.text.messages import Message

FALSE_DISCOVERY_RATE = 0.05
ENOUGH_EXCEEDANCES = 30
_CANDIDATES = 20


@dataclass(frozen=True)
class Candidate:
    threshold: float
    exceedances: int
    pareto: Pareto
    goodness: Goodness
    var: list[float | None]


def scan(
    sample: LossSample, thresholds: Sequence[float], levels: Sequence[float]
) -> list[Candidate]:
    """The fit at each threshold that allows one, in rising order."""

    def candidate(threshold: float) -> Candidate | None:
        tail = sample.tail_if_any(threshold)
        if tail is None:
            return None
        var = [tail.var(level) for level in levels]
        return Candidate(threshold, len(tail.excesses), tail.fit.pareto, goodness_of_fit(tail), var)

    return [each for each in in_parallel(candidate, sorted(set(thresholds)), len(sample)) if each]


def candidate_thresholds(sample: LossSample, levels: Sequence[float]) -> list[float]:
    """From the median up, leaving enough exceedances and room below the levels asked for."""
    room = max((1.5 * (1 - level) for level in levels if level > 2 / 3), default=0.0)
    smallest = min(max(room, ENOUGH_EXCEEDANCES / len(sample), 0.01), 0.5)
    return [sample.threshold_for(share) for share in np.linspace(0.5, smallest, _CANDIDATES)]


def curve_thresholds(sample: LossSample) -> list[float]:
    """Thresholds that widen the candidates' range on both sides, for a plot."""
    shares = [0.9, 0.8, 0.7, 0.6, 0.06, 0.05, 0.04, 0.03, 0.02, 0.015]
    return [sample.threshold_for(share) for share in shares]


def forward_stop(p_values: Sequence[float]) -> int:
    """How many of the ordered hypotheses to reject, from the first on."""
    evidence = -np.log1p(-np.minimum(p_values, 1 - 1e-16))
    passing = np.cumsum(evidence) / np.arange(1, len(evidence) + 1) <= FALSE_DISCOVERY_RATE
    return int(np.flatnonzero(passing).max(initial=-1)) + 1


def choose(sample: LossSample, candidates: Sequence[Candidate]) -> tuple[Candidate, bool]:
    """The lowest threshold that ForwardStop does not reject (Bader, Yan and Zhang, 2018).

    Where it rejects all, the closest fit is returned with False.
    """
    if not candidates:
        sample.require_variation()
        raise InputError(
            "too_few_exceedances",
            Message(
                "No threshold from the median up leaves {fewest_exceedances} varying exceedances "
                "among the {count:,} losses. Give a lower `threshold`, or supply more data. A "
                "loss curve has only one loss for each distinct PD.",
                fewest_exceedances=FEWEST_EXCEEDANCES,
                count=len(sample),
            ),
        )
    rejected = forward_stop([each.goodness.p_value for each in candidates])
    if rejected < len(candidates):
        return candidates[rejected], True
    return min(
        candidates, key=lambda each: each.goodness.anderson_darling / each.exceedances
    ), False


def mean_excess(sample: LossSample, most: int) -> tuple[Floats, Ints, Floats]:
    """Thresholds, their exceedance counts and the mean excess over each (eq. 13)."""
    ordered = sample.ordered
    if len(ordered) > most:  # even in rank for the body, and even in value for the tail
        by_value = np.searchsorted(ordered, np.linspace(ordered[0], ordered[-1], most // 2))
        picks = np.append(spread_indices(len(ordered), most // 2), by_value)
        ordered = ordered[np.minimum(picks, len(ordered) - 1)]
    thresholds = np.unique(ordered)
    counts = np.array([sample.count_above(threshold) for threshold in thresholds])
    thresholds, counts = thresholds[counts > 0], counts[counts > 0]
    return thresholds, counts, np.cumsum(sample.ordered[::-1])[counts - 1] / counts - thresholds
