"""Choosing the few draws of the shared sources that the accounts are simulated under.

Drawing parameters and shocks is cheap, and running every account through them is not. So a large
pool is drawn, half of it moved towards the tail, and a rough loss is found for each draw. The pool
is cut into strata by that loss, most finely in the tails, and two draws of each are simulated. The
rough loss only guides the choice: if it is poor the error grows, and is still measured.
"""

import math
from dataclasses import dataclass

import numpy as np

from scorerisk.quant.arrays import Floats, Ints
from scorerisk.quant.stress.forecast import Shocks, Source
from scorerisk.quant.stress.processes import Process, simulate_deviations
from scorerisk.quant.stress.systematic import Factor

_POOL, _POOL_CELLS = 65_536, 1 << 23


@dataclass(frozen=True)
class Sample:
    """Simulations 2i and 2i + 1 are independent draws from one stratum."""

    weights: Floats
    pool_weights: Floats
    """The weight that each had in its pool."""

    def error(self, influence: Floats) -> float:
        """Of a weighted mean: from the choice within the strata, and from the pool itself."""
        centred = influence - (self.weights * influence).sum()
        shares = self.weights * centred
        within = np.square(shares[::2] - shares[1::2]).sum()
        return math.sqrt(within + (shares * self.pool_weights * centred).sum())


def merged(samples: list[Sample]) -> Sample:
    """Each counts by its number of simulations."""
    total = sum(len(each.weights) for each in samples)
    return Sample(
        np.concatenate([each.weights * len(each.weights) / total for each in samples]),
        np.concatenate([each.pool_weights * len(each.weights) / total for each in samples]),
    )


@dataclass(frozen=True)
class SharedSources:
    """The sources that move all accounts at once, as a function of independent normals."""

    horizon: int
    terms: int
    """With the baseline's."""
    covariance_root: Floats | None
    macro: Process | None
    factor: Factor | None

    @property
    def sources(self) -> list[Source]:
        parts = self.covariance_root, self.macro, self.factor
        kinds = Source.ESTIMATION, Source.MACRO, Source.SYSTEMATIC
        return [kind for kind, part in zip(kinds, parts, strict=True) if part is not None]

    @property
    def widths(self) -> list[int]:
        """How many normals the factor, the coefficients and the macro variables take."""
        return [
            0 if self.factor is None else 3 + self.horizon,
            0 if self.covariance_root is None else self.covariance_root.shape[1],
            0 if self.macro is None else self.horizon * self.macro.intercept.shape[1],
        ]

    def shocks(self, normals: Floats) -> Shocks:
        count = len(normals)
        own, parameters, news = np.split(normals, np.cumsum(self.widths)[:-1], axis=1)
        errors, macro = np.zeros((count, self.terms)), np.zeros((count, self.horizon, 0))
        if self.covariance_root is not None:
            errors = parameters @ self.covariance_root.T
        if self.macro is not None:
            macro = simulate_deviations(self.macro, news.reshape(count, self.horizon, -1))
        return Shocks(errors, macro, *(self.factor.paths(own, errors) if self.factor else ()))


@dataclass(frozen=True)
class RoughLoss:
    """The loss as a sum over periods, each growing with the mean change in its log-odds."""

    shares: Floats
    by_coefficient: Floats
    """Periods by terms."""
    by_macro: Floats
    """Periods by periods by macro variables."""
    spread: Floats
    """The terms' covariance among the accounts. Errors that differ by account raise the loss."""

    def logs(self, shocks: Shocks, subsets: list[Source]) -> list[Floats]:
        count, horizon = len(shocks.macro), len(self.shares)
        errors = shocks.coefficients
        variance = (errors @ self.spread * errors).sum(axis=1, keepdims=True)
        changes = {
            Source.ESTIMATION: errors @ self.by_coefficient.T + np.log1p(variance.clip(0) / 2),
            Source.MACRO: shocks.macro.reshape(count, -1) @ self.by_macro.reshape(horizon, -1).T,
        }
        if shocks.systematic is not None and shocks.offsetting is not None:
            changes[Source.SYSTEMATIC] = shocks.systematic
            changes[Source.SYSTEMATIC | Source.ESTIMATION] = shocks.offsetting
        totals = (
            sum(each for kind, each in changes.items() if kind in subset) for subset in subsets
        )
        return [np.log(np.exp(np.clip(each, -40, 40)) @ self.shares) for each in totals]


def choose_draws(
    shared: SharedSources, rough: RoughLoss, count: int, level: float, random: np.random.Generator
) -> tuple[Sample, Floats]:
    """The normals of `count` simulations, most of them where `level` needs them."""
    width = sum(shared.widths)
    if not width:
        return Sample(np.full(count, 1 / count), np.zeros(count)), np.zeros((count, 0))
    half = max(min(max(_POOL, 8 * count), _POOL_CELLS // width), 2_048) // 2
    normals = random.standard_normal((2 * half, width))
    subsets = [
        Source(each) for each in range(32, 0, -1) if Source(each) in Source(sum(shared.sources))
    ]
    plain = rough.logs(shared.shocks(normals[:half]), subsets)
    shift = _towards_the_tail(shared, normals[:half], plain[0], level)
    normals[half:] += shift
    moved = rough.logs(shared.shocks(normals[half:]), subsets)
    losses = [np.concatenate(pair) for pair in zip(plain, moved, strict=True)]
    weights = 1 / (1 + np.exp(np.minimum(normals @ shift - shift @ shift / 2, 50)))
    weights /= weights.sum()

    orders = [np.argsort(each) for each in losses]
    needs = [_need(order, weights, level) for order in orders]
    need = needs[0] + np.mean(needs[1:] or needs, axis=0)
    chosen, masses = _two_from_each_stratum(orders[0], weights, need, count // 2, random)
    return Sample(masses, weights[chosen]), normals[chosen]


def _towards_the_tail(
    shared: SharedSources, normals: Floats, losses: Floats, level: float
) -> Floats:
    """The mean of the worst draws. Its direction comes from all draws, which is less noisy."""
    worst = normals[
        losses >= np.quantile(losses, min(level - (1 - level), 0.995) if level > 0.9 else 0.8)
    ]
    slope = (losses - losses.mean()) @ normals
    shift: Floats = slope * (worst.mean(axis=0) @ slope) / max(slope @ slope, 1e-300)
    if shared.factor is not None:  # its first normal widens the shocks, and so has no slope
        shift[0] = worst[:, 0].mean()
    return shift


def _need(order: Ints, weights: Floats, level: float) -> Floats:
    """Equal effort for each tenfold step into the upper tail, and a little for the lower."""
    above = np.empty(len(order))
    above[order] = 1 - np.cumsum(weights[order]) + weights[order] / 2
    return 1 + 1 / np.maximum(above, (1 - level) / 2) + 0.1 / np.maximum(1 - above, 0.005)


def _two_from_each_stratum(
    order: Ints, weights: Floats, need: Floats, strata: int, random: np.random.Generator
) -> tuple[Ints, Floats]:
    """Draws of like need form a class, which is cut into equal strata along `order`."""
    classes = np.log(need / need.min()) / max(math.log(need.max() / need.min()), 1e-9) * 5.999
    classes = np.unique(classes.astype(np.int64), return_inverse=True)[1]
    order = order[np.argsort(classes[order], kind="stable")]
    masses, effort = np.bincount(classes, weights), np.bincount(classes, weights * need)
    ends = np.rint(np.cumsum(effort) / effort.sum() * (strata - len(masses)))
    counts = 1 + np.diff(ends, prepend=0).astype(np.int64)
    widths = np.repeat(masses / counts, counts)
    points = np.repeat(np.cumsum(widths), 2) - np.repeat(widths, 2) * random.random(2 * strata)
    places = np.minimum(np.searchsorted(np.cumsum(weights[order]), points), len(order) - 1)
    return order[places], np.repeat(widths / 2, 2)
