"""How far a distribution has moved from a baseline: the population stability index."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

import numpy as np

from scorerisk.quant.arrays import Column, Floats, Levels
from scorerisk.quant.validation.distribution import Distribution, Tolerance
from scorerisk.quant.validation.ranges import shared_edges
from scorerisk.text.spellings import fold

_LONG_FRACTION = re.compile(r"-?\d+\.\d{12,}")

Weights = tuple[Floats | None, Floats | None]


@dataclass(frozen=True)
class Cuts:
    """What is known of a numeric variable's bins."""

    edges: Collection[float] = ()
    """Without any, the bins are the baseline's deciles."""
    codes: Collection[float] = ()
    closed: Literal["left", "right"] = "right"
    """The end at which a bin holds its edge."""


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
    before, now = (_shares(*side)[used] for side in zip(counts, weights, strict=True))
    return float((now - before) @ np.log(now / before)), int(used.sum())


def _shares(counts: Floats, weight: Floats | None) -> Floats:
    half_a_loan = 0.5 if weight is None else min(weight.mean(), 1) / 2
    return np.asarray(np.where(counts > 0, counts, half_a_loan) / counts.sum())


def _level_key(name: str) -> str:
    """0.028999999999999998 is the level 0.029."""
    folded = fold(name)
    if _LONG_FRACTION.fullmatch(folded):
        return f"{float(folded):.12g}"
    return folded


def _by_level(baseline: Levels, current: Levels, weights: Weights) -> list[Floats]:
    """The last bin holds the missing values."""
    names = sorted({_level_key(name) for name in baseline.names + current.names})
    position = {name: at for at, name in enumerate(names)}
    counts = []
    for levels, weight in zip((baseline, current), weights, strict=True):
        bins = np.array([*(position[_level_key(name)] for name in levels.names), len(names)])
        counts.append(np.bincount(bins[levels.codes], weight, len(names) + 1).astype(float))
    return counts


def _by_range(baseline: Floats, current: Floats, cuts: Cuts, weights: Weights) -> list[Floats]:
    edges, codes = np.array([*cuts.edges], float), np.array([*cuts.codes], float)
    before, now = Distribution.of(baseline, weights[0]), Distribution.of(current, weights[1])
    strict = Tolerance.of(before, now).strict()
    fixed_edges = strict.below(edges) if cuts.closed == "left" else strict.above(edges)
    ends = shared_edges(before, now, fixed_edges, codes)
    return [before.counts(ends), now.counts(ends)]
