"""Measures of a loss distribution from weighted simulations, each of which holds many losses."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from scorerisk.quant.arrays import Floats
from scorerisk.quant.stress.distribution import Figure, histogram_of
from scorerisk.quant.stress.sampling import Sample

_SCORES = ndtri((np.arange(200) + 0.5) / 200)


class WeightedDistribution:
    """`parts` follow each other in `sample`, and each is simulations by equally likely losses."""

    exact = False

    def __init__(self, parts: list[Floats], sample: Sample, *, is_smooth: bool) -> None:
        """A smooth distribution has no atoms, so its quantiles may lie between the losses."""
        self._parts, self._sample, self._is_smooth = parts, sample, is_smooth
        self.varies = min(each.min() for each in parts) < max(each.max() for each in parts)
        means = np.concatenate([each.mean(axis=1) for each in parts])
        self.mean = self._figure(means) if self.varies else Figure(float(parts[0][0, 0]))

    def _figure(self, influence: Floats) -> Figure:
        return Figure(float((self._sample.weights * influence).sum()), influence, self._sample)

    def _each(self, function: Callable[[Floats], np.ndarray]) -> Floats:
        return np.concatenate([function(each).mean(axis=1) for each in self._parts])

    @cached_property
    def _sorted(self) -> tuple[Floats, Floats, Floats]:
        """The losses, their masses, and the mass above each."""
        sizes = np.concatenate([np.full(len(each), each.shape[1]) for each in self._parts])
        losses = np.concatenate([each.ravel() for each in self._parts])
        order = np.argsort(losses)
        masses = np.repeat(self._sample.weights / sizes, sizes)[order]
        return losses[order], masses, np.cumsum(masses[::-1])[::-1] - masses

    @cached_property
    def sd(self) -> Figure:
        variance = self._figure(self._each(lambda losses: (losses - self.mean.value) ** 2))
        sd = math.sqrt(variance.value)
        return Figure(sd, variance.influence / (2 * sd or 1), self._sample)

    def _quantiles(self, tails: Floats) -> Floats:
        """The smallest losses with at most these masses above them."""
        losses, masses, above = self._sorted
        if not self._is_smooth:
            return losses[
                np.minimum(np.searchsorted(-above, -tails * (1 + 1e-12)), len(losses) - 1)
            ]
        # A loss stands for the middle of its mass. Past the last, the tail is taken as normal.
        top = max(int(np.searchsorted(-above, -tails.max())) - 2, 0)
        end = int(np.searchsorted(-above, -tails.min())) + 2
        scores = -ndtri(np.clip(above[top:end] + masses[top:end] / 2, 1e-300, 1 - 1e-16))
        wanted = -ndtri(tails)
        beyond = np.maximum(wanted - scores[-1], 0) * self.sd.value
        return np.asarray(np.interp(wanted, scores, losses[top:end]) + beyond)

    def var(self, level: float) -> Figure:
        """Its error is the spread of the quantile as the mass above it moves by its own error.

        That holds for a count of defaults too, where no density exists.
        """
        if not self.varies:
            return self.mean
        tail, (losses, masses, above) = 1 - level, self._sorted
        var = float(self._quantiles(np.array([tail]))[0])
        at = min(int(np.searchsorted(-above, -tail * (1 + 1e-12))), len(losses) - 1)
        # Losses that tie with the VaR count by the share of them that makes up the level.
        over = self._figure(self._each(lambda each: each > losses[at]))
        reach = self._figure(self._each(lambda each: each >= losses[at]))
        share = np.clip((tail - over.value) / (reach.value - over.value), 0, 1)
        beyond = over if share < 0.5 and over.value > 0 else reach
        nearby = masses[max(at - 3, 0) : at + 4].mean()
        error = max(beyond.error, nearby / 2)
        spread = np.std(self._quantiles(ndtr(ndtri(tail) + _SCORES * error / _density(tail))))
        return Figure(var, beyond.influence * float(spread) / (beyond.error or 1), self._sample)

    def es(self, level: float) -> Figure:
        """The mean of the worst 1 - level of the probability mass."""
        if not self.varies:
            return self.mean
        var = float(self._quantiles(np.array([1 - level]))[0])
        excess = self._figure(self._each(lambda each: np.maximum(each - var, 0)) / (1 - level))
        return Figure(var) + excess

    def percentile_of(self, loss: float) -> Figure:
        """The share of the distribution below a loss, with ties counting one half."""

        def below(each: Floats) -> Floats:
            return np.where(np.isclose(each, loss, rtol=1e-6, atol=0), 0.5, each < loss)

        found = self._figure(self._each(below))
        return Figure(min(found.value, 1.0), found.influence, self._sample)

    def quantile(self, level: float) -> float:
        return float(self._quantiles(np.array([1 - level]))[0]) if self.varies else self.mean.value

    def histogram(self, bins: int) -> tuple[Floats, Floats]:
        losses, masses, above = self._sorted
        return histogram_of(losses, masses, (above + masses > 2e-4) & (above < 1 - 2e-4), bins)


def _density(tail: float) -> float:
    return math.exp(-(float(ndtri(tail)) ** 2) / 2) / math.sqrt(2 * math.pi)
