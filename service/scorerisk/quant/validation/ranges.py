"""The ranges in which two samples of a number are compared.

An edge is the highest value of a bin. A bin of one value is a row of two edges.
"""

import numpy as np

from scorerisk.quant.arrays import Bools, Floats
from scorerisk.quant.validation.distribution import Distribution, Tolerance
from scorerisk.quant.validation.gaps import Gaps

_BINS = 10
_FEWEST_ROWS = 20
"""In a bin that is finer than a decile. With fewer, the index is no longer a chi-square."""


def shared_edges(
    baseline: Distribution, current: Distribution, fixed_edges: Floats, codes: Floats
) -> Floats:
    """`fixed_edges`, or else the baseline's deciles. A code or a heavy value has a bin of its own,
    or a move between it and the rest of its bin could not show."""
    tolerance = Tolerance.of(baseline, current)
    coded = np.column_stack([tolerance.below(codes), tolerance.above(codes)])
    ordinary = baseline.without(coded), current.without(coded)
    before, now = Gaps(*ordinary, tolerance), Gaps(*ordinary[::-1], tolerance)
    alone = coded
    for sample, gaps in ((baseline, before), (current, now)):
        heavy = sample.heavy_values(tolerance)
        alone = np.vstack([alone, gaps.bins_of(heavy[~_inside(heavy, alone)], fixed_edges)])
    if len(fixed_edges):
        return np.union1d(fixed_edges, alone)
    rest = baseline.without(alone)
    bins = _BINS
    if rest is not baseline and len(rest.values):
        fewest_rows = _FEWEST_ROWS * max(len(baseline.values) / max(len(current.values), 1), 1)
        bins = _bins_left(baseline, rest, alone, fewest_rows)
        heavy = rest.heavy_values(tolerance, fewest_rows / 2)
        alone = np.vstack([alone, before.bins_of(heavy, fixed_edges)])
    edges = _edges_after(rest.quantiles(bins), before, alone)
    return np.union1d([now.half_way(edge) for edge in edges], alone)


def _inside(values: Floats, bins: Floats) -> Bools:
    column = values[:, None]
    return np.asarray(((column > bins[:, 0]) & (column <= bins[:, 1])).any(axis=1))


def _bins_left(
    baseline: Distribution, rest: Distribution, alone: Floats, fewest_rows: float
) -> int:
    """For the values that are not `alone`, as far as both samples have the rows for them."""
    tenths = round(_BINS * rest.totals[-1] / baseline.totals[-1])
    return max(min(_BINS - len(alone), int(len(rest.values) / fewest_rows)), tenths, 1)


def _edges_after(tops: Floats, gaps: Gaps, alone: Floats) -> Floats:
    """Half way from each of `tops` to the next value, unless either has a bin of its own."""
    sample, tolerance = gaps.sample, gaps.tolerance
    start, end = sample.rows_of(tops, tolerance.strict())
    end = np.where(end - start > 1, sample.rows_of(tops, tolerance)[1], end)
    end = np.unique(end[end < len(sample.values)])
    last, following = sample.values[end - 1], sample.values[end]
    is_needed = ~(_inside(last, alone) | _inside(following, alone))
    return np.asarray((last / 2 + following / 2)[is_needed])
