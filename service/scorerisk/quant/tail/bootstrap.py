"""VaR and ES over resamples of the applicants."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from scorerisk.errors import InputError
from scorerisk.quant.arrays import Floats, Ints
from scorerisk.quant.compute import in_parallel, random_stream
from scorerisk.quant.tail.peaks import LossSample


@dataclass(frozen=True)
class Resamples:
    """Replications by levels, for those that gave a fit. An ES without a finite mean is inf.

    A level outside a replication's tail has NaN.
    """

    var: Floats
    es: Floats
    failures: list[str]


def bootstrap_tail(
    losses_of: Callable[[Ints], Floats],
    rows: int,
    share: float,
    levels: Sequence[float],
    replications: int,
    seed: int,
    progress: Callable[[float], None],
) -> Resamples:
    """`losses_of` takes how often each row was drawn. Each tail holds `share` of its losses."""

    def replicate(index: int) -> Floats | str:
        drawn = random_stream(seed, "bootstrap", index).integers(rows, size=rows)
        try:
            sample = LossSample(losses_of(np.bincount(drawn, minlength=rows)))
            tail = sample.tail(sample.threshold_for(share))
        except InputError as error:
            return error.code
        var = np.array([tail.var(level) for level in levels], float)
        es = np.array([tail.es(level) for level in levels], float)
        return np.array([var, np.where(np.isnan(es) & ~np.isnan(var), np.inf, es)])

    draws, failures = [], []
    for done, outcome in enumerate(in_parallel(replicate, range(replications), rows), 1):
        if isinstance(outcome, str):
            failures.append(outcome)
        else:
            draws.append(outcome)
        progress(done / replications)
    stacked = np.reshape(draws, (len(draws), 2, len(levels)))
    return Resamples(stacked[:, 0], stacked[:, 1], failures)


def percentile_interval(
    draws: Floats, tried: int, confidence: float
) -> tuple[float, float | None] | None:
    """None unless nine in ten of those `tried` gave a value. An infinite upper end is None."""
    known = draws[~np.isnan(draws)]
    if len(known) < max(0.9 * tried, 2):
        return None
    low = float(np.quantile(known, (1 - confidence) / 2, method="lower"))
    high = float(np.quantile(known, (1 + confidence) / 2, method="higher"))
    return None if np.isinf(low) else (low, None if np.isinf(high) else high)
