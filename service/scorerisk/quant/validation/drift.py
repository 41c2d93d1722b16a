"""How far a distribution has moved from a baseline: the population stability index."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from scorerisk.quant.arrays import Column, Floats, Levels
from scorerisk.quant.scoring.levels import fold

_DECILES = np.arange(1, 10) / 10
_HEAVY_SHARE = 0.1

Weights = tuple[Floats | None, Floats | None]


@dataclass(frozen=True)
class Cuts:
    """What is known of a numeric variable's bins."""

    edges: Collection[float] = ()
    """Each is the highest value of a bin. Without any, they are the baseline's deciles."""
    codes: Collection[float] = ()


def stability_index(baseline: Column, current: Column) -> float:
    return drift(baseline, current)[0]


def drift(
    baseline: Column, current: Column, cuts: Cuts | None = None, weights: Weights = (None, None)
) -> tuple[float, int]:
    """The index and its number of bins. One that is empty on a side counts as half a loan there."""
    if isinstance(baseline, Levels):
        assert isinstance(current, Levels)
        counts = _by_level(baseline, current, weights)
    else:
        assert not isinstance(current, Levels)
        counts = _by_range(baseline, current, cuts or Cuts(), weights)
    used = counts[0] + counts[1] > 0
    before, now = (
        np.where(each > 0, each, 0.5 if own is None else min(own.mean(), 1) / 2)[used] / each.sum()
        for each, own in zip(counts, weights, strict=True)
    )
    return float((now - before) @ np.log(now / before)), int(used.sum())


def _by_level(baseline: Levels, current: Levels, weights: Weights) -> list[Floats]:
    """The last bin holds the missing values."""
    names = sorted({fold(name) for name in baseline.names + current.names})
    position = {name: at for at, name in enumerate(names)}
    return [
        np.bincount(
            np.array([*(position[fold(name)] for name in each.names), len(names)])[each.codes],
            weight,
            len(names) + 1,
        ).astype(float)
        for each, weight in zip((baseline, current), weights, strict=True)
    ]


class _Distribution:
    def __init__(self, values: Floats, weight: Floats | None) -> None:
        if weight is None:
            ordered, self._totals = np.sort(values), np.arange(len(values) + 1.0)
        else:
            order = np.argsort(values)
            ordered, self._totals = values[order], np.append(0, np.cumsum(weight[order]))
        self._known = ordered[: np.searchsorted(ordered, np.nan)]

    def quantiles(self, shares: Floats) -> Floats:
        if not (count := len(self._known)):
            return self._known
        places = np.searchsorted(self._totals[1:], shares * self._totals[count] * (1 - 1e-14))
        return np.asarray(self._known[np.minimum(places, count - 1)])

    def heavy_values(self) -> Floats:
        """Those that several rows and a tenth of the loans share."""
        values = np.unique(self.quantiles(np.arange(1, 20) / 20))
        first, last = (np.searchsorted(self._known, values, side) for side in ("left", "right"))
        share = (self._totals[last] - self._totals[first]) / self._totals[len(self._known)]
        return np.asarray(values[(share >= _HEAVY_SHARE - 1e-12) & (last - first > 1)])

    def counts(self, edges: Floats) -> Floats:
        """The last bin holds the missing values."""
        ends = [0, *np.searchsorted(self._known, edges, "right"), len(self._known), -1]
        return np.diff(self._totals[ends])


def _by_range(baseline: Floats, current: Floats, cuts: Cuts, weights: Weights) -> list[Floats]:
    sides = [_Distribution(*each) for each in zip((baseline, current), weights, strict=True)]
    edges = np.array([*cuts.edges]) if cuts.edges else sides[0].quantiles(_DECILES)
    # A code or a heavy value is a bin of its own, or a move between it and its bin could not show.
    alone = np.concatenate([[*cuts.codes], *(each.heavy_values() for each in sides)])
    edges = np.unique(np.concatenate([edges, alone, np.nextafter(alone, -np.inf)]))
    return [each.counts(edges) for each in sides]
