"""Measures of a loss distribution, each with its Monte Carlo error."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import SupportsFloat

import numpy as np

from scorerisk.quant.arrays import Bools, Floats
from scorerisk.quant.stress.forecast import Source
from scorerisk.quant.stress.sampling import Sample


@dataclass(frozen=True)
class Figure:
    """A statistic with each simulation's influence on it.

    To first order the statistic is the mean of its influences. So sums and ratios of figures from
    the same simulations get their errors too, with every correlation counted.
    """

    value: float
    influence: Floats | float = 0.0
    sample: Sample | None = None
    """How the simulations were chosen, unless they are plain."""

    @property
    def error(self) -> float:
        """From the sums over pairs of simulations, since only the pairs are independent."""
        influence = np.atleast_1d(self.influence)
        if self.sample is not None:
            return self.sample.error(influence)
        if len(influence) < 4:
            return 0.0
        pairs = influence[:-1:2] + influence[1::2]
        return float(np.std(pairs, ddof=1)) / math.sqrt(2 * len(influence))

    def __add__(self, other: "Figure") -> "Figure":
        return Figure(
            self.value + other.value, self.influence + other.influence, self.sample or other.sample
        )

    def __sub__(self, other: "Figure") -> "Figure":
        return self + other.times(-1)

    def times(self, factor: float) -> "Figure":
        return Figure(self.value * factor, self.influence * factor, self.sample)

    def over(self, other: "Figure") -> "Figure | None":
        if other.value == 0:
            return None
        ratio = self.value / other.value
        return Figure(
            ratio,
            (self.influence - ratio * other.influence) / other.value,
            self.sample or other.sample,
        )


class Distribution:
    """Simulated losses, or exact ones in rising order with their probabilities."""

    def __init__(self, losses: Floats, probabilities: Floats | None = None) -> None:
        self.losses, self.exact = losses, probabilities is not None
        self.ordered = losses if self.exact else np.sort(losses)
        self.masses = (
            np.full(len(losses), 1 / len(losses)) if probabilities is None else probabilities
        )
        varies = self.ordered[0] < self.ordered[-1]
        self.mean = self._figure(self._expect(self.ordered) if varies else self.ordered[0], losses)

    def _expect(self, values: Floats) -> float:
        """Not a dot product, whose last digit would depend on the threads of BLAS."""
        return float((self.masses * values).sum() if self.exact else values.mean())

    def _figure(self, value: SupportsFloat, influence: Floats) -> Figure:
        return Figure(float(value), 0.0 if self.exact else influence)

    @property
    def sd(self) -> Figure:
        squares = (self.losses - self.mean.value) ** 2
        sd = math.sqrt(self._expect(squares) if self.exact else squares.sum() / (len(squares) - 1))
        return self._figure(sd, squares / (2 * sd or 1))

    def _position(self, level: float) -> int:
        if not self.exact:
            return max(math.ceil(level * len(self.losses) - 1e-9) - 1, 0)
        beyond = np.cumsum(self.masses[::-1])[::-1] - self.masses
        return int(np.argmax(beyond <= (1 - level) * (1 + 1e-12)))

    def var(self, level: float) -> Figure:
        """The smallest loss whose distribution function reaches the level."""
        at, count = self._position(level), len(self.losses)
        # 1 / density, from the order statistics two binomial deviations to either side.
        reach = max(round(2 * math.sqrt(count * level * (1 - level))), 1)
        low, high = max(at - reach, 0), min(at + reach, count - 1)
        sparsity = (self.ordered[high] - self.ordered[low]) * count / max(high - low, 1)
        above = np.zeros(count)
        above[np.argpartition(self.losses, at)[at + 1 :]] = sparsity
        return self._figure(self.ordered[at], above)

    def es(self, level: float) -> Figure:
        """The mean of the worst 1 - level of the probability mass."""
        var = self.ordered[self._position(level)]
        excess = np.maximum(self.losses - var, 0) / (1 - level)
        return self._figure(var + self._expect(excess), excess)

    def percentile_of(self, loss: float) -> Figure:
        """The share of the distribution below a loss, with ties counting one half."""
        below = (self.losses < loss) + 0.5 * np.isclose(self.losses, loss, rtol=1e-12, atol=0)
        return self._figure(min(self._expect(np.minimum(below, 1)), 1.0), below)

    def quantile(self, level: float) -> float:
        return float(self.ordered[self._position(level)])

    def histogram(self, bins: int) -> tuple[Floats, Floats]:
        return histogram_of(self.ordered, self.masses, self.masses > 1e-7 * self.masses.max(), bins)


def histogram_of(ordered: Floats, masses: Floats, shown: Bools, bins: int) -> tuple[Floats, Floats]:
    """Edges and shares. Counts get bins of a whole width, so that no bin looks too full."""
    likely = ordered[shown]
    low, high = float(likely[0]), float(likely[-1])
    if low == high:
        return np.array([low, high]), np.ones(1)
    edges = np.linspace(low, high, bins + 1)
    if np.array_equal(likely, np.round(likely)):
        width = math.ceil((high - low + 1) / bins)
        edges = np.arange(low - 0.5, high + width, width)
    return edges, np.histogram(np.clip(ordered, low, high), edges, weights=masses)[0]


def subsets(sources: Sequence[Source]) -> list[Source]:
    return [
        Source(sum(chosen))
        for size in range(len(sources) + 1)
        for chosen in combinations(sources, size)
    ]


def shapley(worth: Mapping[Source, Figure], sources: Sequence[Source]) -> dict[Source, Figure]:
    """What each source adds, averaged over every order in which the sources could be added."""
    shares = {}
    for source in sources:
        shares[source] = Figure(0.0)
        for before in subsets([other for other in sources if other != source]):
            weight = 1 / (len(sources) * math.comb(len(sources) - 1, before.bit_count()))
            shares[source] += (worth[before | source] - worth[before]).times(weight)
    return shares
