"""How far a distribution has moved from a baseline: the population stability index."""

import numpy as np

from scorerisk.quant.arrays import Column, Floats, Ints, Levels
from scorerisk.quant.scoring.levels import fold

_DECILES = np.arange(1, 10) / 10


def stability_index(baseline: Column, current: Column) -> float:
    """A bin that is empty on one side only counts as half a row there."""
    before, now = _counts(baseline, current)
    used = before + now > 0
    before, now = (np.maximum(each[used], 0.5) / each.sum() for each in (before, now))
    return float((now - before) @ np.log(now / before))


def _counts(baseline: Column, current: Column) -> tuple[Floats, Floats]:
    """By level, or by the baseline's deciles. The last bin holds the missing values."""
    bins: list[Ints]
    if isinstance(baseline, Levels):
        assert isinstance(current, Levels)
        names = sorted({fold(name) for name in baseline.names + current.names})
        position, size = {name: at for at, name in enumerate(names)}, len(names) + 1
        bins = [
            np.array([*(position[fold(name)] for name in each.names), size - 1])[each.codes]
            for each in (baseline, current)
        ]
    else:
        assert not isinstance(current, Levels)
        known = baseline[~np.isnan(baseline)]
        deciles = np.quantile(known, _DECILES, method="inverted_cdf") if len(known) else known
        edges, repeats = np.unique(deciles, return_counts=True)
        # A value that spans deciles is a bin of its own, or a shift below it could not show.
        edges = np.union1d(edges, np.nextafter(edges[repeats > 1], -np.inf))
        size = len(edges) + 2
        bins = [
            np.where(np.isnan(each), size - 1, np.searchsorted(edges, each))
            for each in (baseline, current)
        ]
    before, now = (np.bincount(each, minlength=size).astype(float) for each in bins)
    return before, now
