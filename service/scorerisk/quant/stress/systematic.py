"""Shocks to every account's log-odds that the model's variables do not explain.

A period's shock is a fixed level plus an AR(1) factor. The factor's size and persistence are not
estimated and plugged in: the forecast is a mixture over a grid of both, by their posterior.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, ndtr, ndtri, softmax

from scorerisk.quant.arrays import Floats

PRIOR_SCALE = 0.3
"""Of the half-normal prior on the factor's standard deviation."""
USUAL_PERSISTENCE = 0.8
_BLOCK_ROWS = 1 << 18
LONGEST_HISTORY = 120

_LEVEL_SD = 1.0
_SIZES = np.geomspace(0.004, 1.5, 24)
_PERSISTENCES = np.array([0.05, 0.2, 0.35, 0.5, 0.62, 0.72, 0.8, 0.87, 0.92, 0.96, 0.99])
_SCORES = np.linspace(-8, 8, 321)


@dataclass(frozen=True)
class Factor:
    """The law of the coming shocks. Along the first axis are the cells of the grid."""

    chances: Floats
    sd: Floats
    persistence: Floats
    start: Floats
    """The means of the level and of the factor at `as_of`."""
    start_root: Floats
    gains: Floats | None = None
    """How those two means move with an error in each coefficient."""
    curve: Floats | None = None
    """If given, each shock is this function of its value, tabulated from -8 to 8."""

    def paths(self, normals: Floats, errors: Floats) -> tuple[Floats, Floats]:
        """The shocks by period, and what the coefficients' `errors` add to them.

        Of `normals`, one picks the cell, two give the start, and the rest each period's news.
        """
        chosen = np.searchsorted(np.cumsum(self.chances)[:-1], ndtr(normals[:, 0]))
        sd, persistence = self.sd[chosen], self.persistence[chosen]
        start = self.start[chosen] + np.einsum(
            "sij,sj->si", self.start_root[chosen], normals[:, 1:3]
        )
        shocks = normals[:, 3:].T * (sd * np.sqrt(1 - persistence**2))
        shocks[0] += persistence * start[:, 1]
        for period in range(1, len(shocks)):
            shocks[period] += persistence * shocks[period - 1]
        shocks = (shocks + start[:, 0]).T
        if self.curve is not None:
            shocks = np.interp(shocks, _SCORES, self.curve)
        if self.gains is None:
            return shocks, np.zeros_like(shocks)
        moved = np.einsum("sit,st->si", self.gains[chosen], errors)
        fading = np.cumprod(np.broadcast_to(persistence[:, None], shocks.shape), axis=1)
        return shocks, moved[:, :1] + moved[:, 1:] * fading

    def mean_path(self, horizon: int) -> Floats:
        fading = self.persistence[:, None] ** np.arange(1, horizon + 1)
        return np.asarray(self.chances @ (self.start[:, :1] + self.start[:, 1:] * fading))

    def quantiles(self, values: Floats, levels: list[float]) -> list[float]:
        """Of the posterior of `sd` or `persistence`, between the points of its grid."""
        points, cell = np.unique(values, return_inverse=True)
        masses = np.bincount(cell, self.chances)
        return [float(np.interp(each, np.cumsum(masses) - masses / 2, points)) for each in levels]


def given_factor(sd: float, persistence: float) -> Factor:
    """Of which nothing is known at `as_of`. The level keeps the mean odds where they are."""
    root = np.diag([0, sd])[None]
    return Factor(
        np.ones(1), np.array([sd]), np.array([persistence]), np.array([[-(sd**2) / 2, 0]]), root
    )


def vasicek_factor(correlation: float, shifts: Floats, pds: Floats) -> Factor:
    """One shock for the whole horizon, under which the book's PD has Vasicek's distribution.

    `pds` are the book's when all log-odds move by `shifts`, which rise through 0.
    """
    threshold = ndtri(np.clip(np.interp(0, shifts, pds), 1e-12, 1 - 1e-12))
    wanted = (threshold + np.sqrt(correlation) * _SCORES) / np.sqrt(1 - correlation)
    curve = np.interp(wanted, ndtri(np.clip(pds, 1e-300, 1 - 1e-15)), shifts)
    return replace(given_factor(1, 1), start=np.zeros((1, 2)), curve=curve)


@dataclass(frozen=True)
class Experience:
    """Each past period's rows at risk, in bins of their log-odds under the model."""

    periods: Floats
    """Rising, and counted from `as_of`."""
    events: Floats
    rows: Floats
    log_odds: Floats

    def expected(self, shocks: Floats) -> tuple[Floats, Floats]:
        """The mean and variance of each period's events."""
        chances = expit(self.log_odds + shocks[:, None])
        variance = (self.rows * chances * (1 - chances)).sum(axis=1)
        return (self.rows * chances).sum(axis=1), np.maximum(variance, 1e-9)


def experience_of(periods: np.ndarray, log_odds: Floats, events: np.ndarray) -> Experience:
    """From rows of the last `LONGEST_HISTORY` periods. Within a bin the odds are averaged."""
    width, bins = 0.1, 300
    first = int(periods.min(initial=0))
    (rows, odds), counts = np.zeros((2, 1 - first, bins)), np.zeros(1 - first)
    for start in range(0, len(periods), _BLOCK_ROWS):
        own = slice(start, start + _BLOCK_ROWS)
        clipped, period = np.clip(log_odds[own], -20, 10 - width / 2), periods[own] - first
        cell = period.astype(np.int64) * bins + ((clipped + 20) / width).astype(np.int64)
        rows += np.bincount(cell, None, rows.size).reshape(-1, bins)
        odds += np.bincount(cell, np.exp(clipped), rows.size).reshape(-1, bins)
        counts += np.bincount(period, events[own], len(counts))
    seen, used = rows.any(axis=1), rows.any(axis=0)
    return Experience(
        np.arange(first, 1.0)[seen],
        counts[seen],
        rows[seen][:, used],
        np.log(np.where(rows > 0, odds / np.maximum(rows, 1), 1))[seen][:, used],
    )


@dataclass(frozen=True)
class Estimated:
    factor: Factor
    covariance_root: Floats | None
    """Of the coefficients, with what the shocks add to their error."""
    shocks: Floats
    """The posterior mean of each past one."""


def estimate_factor(
    experience: Experience,
    persistence: float | None = None,
    features: Floats | None = None,
    root: Floats | None = None,
) -> Estimated:
    """`features` are each period's mean terms, and `root` is that of their covariance.

    The binomial likelihood is taken as normal around the posterior mean, until that stands still.
    """
    sd, rho, log_prior = _grid(persistence)
    times, ones = experience.periods, np.ones(len(experience.periods))
    of_factor = (sd**2)[:, None, None] * rho[:, None, None] ** np.abs(times - times[:, None])
    of_shocks = of_factor + _LEVEL_SD**2
    expected = experience.expected(0 * ones)[0]
    shocks = ones * np.clip(np.log((experience.events.sum() + 0.5) / (expected.sum() + 0.5)), -8, 8)
    for _ in range(30):
        expected, information = experience.expected(shocks)
        seen = shocks + (experience.events - expected) / information
        covariance = of_shocks + np.diag(1 / information)
        absorbed = (
            0.0 if root is None or features is None else _absorbed(features @ root, information)
        )
        lower = np.linalg.cholesky(covariance + absorbed)
        weights = np.linalg.solve(covariance + absorbed, seen[None, :, None])[..., 0]
        log_density = -weights @ seen / 2 - np.log(np.einsum("ktt->kt", lower)).sum(axis=1)
        chances = softmax(log_prior + log_density)
        step = seen - chances @ weights / information - shocks
        shocks = shocks + np.clip(step, -1, 1)
        if np.abs(step).max() < 2e-3:
            break

    kept = np.flatnonzero(chances > 1e-7)
    sd, rho, chances, covariance = sd[kept], rho[kept], chances[kept], covariance[kept]
    with_start = np.stack(
        [np.full((len(sd), len(times)), _LEVEL_SD**2), (sd**2)[:, None] * rho[:, None] ** -times], 1
    )
    filters = np.linalg.solve(covariance, with_start.transpose(0, 2, 1)).transpose(0, 2, 1)
    before = np.einsum("ki,ij->kij", np.column_stack([0 * sd + _LEVEL_SD, sd]) ** 2, np.eye(2))
    after = before - filters @ with_start.transpose(0, 2, 1)
    # Cells rise in the spread of what they forecast, so that one normal leads into the tail.
    order = np.argsort(sd**2 * (1 - rho**8), kind="stable")
    factor = Factor(
        chances[order] / chances.sum(),
        sd[order],
        rho[order],
        (filters @ seen)[order],
        symmetric_root(after)[order],
    )
    if root is None or features is None:
        return Estimated(factor, root, shocks)
    # Had a coefficient been larger, the same defaults would have shown smaller shocks.
    factor = replace(factor, gains=-(filters @ features)[order])
    spread = np.einsum("k,kst->st", chances, of_factor[kept])
    return Estimated(factor, _widened(root, features, information, spread), shocks)


def _grid(persistence: float | None) -> tuple[Floats, Floats, Floats]:
    """Sizes, persistences and their log prior. That of the persistence is Jeffreys'."""
    persistences, widths = _PERSISTENCES, np.gradient(_PERSISTENCES) / np.sqrt(1 - _PERSISTENCES**2)
    if persistence is not None:
        persistences, widths = np.array([persistence]), np.ones(1)
    log_prior = (np.log(_SIZES) - (_SIZES / PRIOR_SCALE) ** 2 / 2)[:, None] + np.log(widths)
    sizes, persistences = np.meshgrid(_SIZES, persistences, indexing="ij")
    return sizes.ravel(), persistences.ravel(), log_prior.ravel()


def _between(whitened: Floats, information: Floats) -> tuple[Floats, Floats]:
    """For some directions of the coefficients, the share of their precision that comes from
    comparing periods, and each period's mean term along them."""
    _, values, directions = np.linalg.svd(whitened * np.sqrt(information)[:, None], False)
    return values**2, whitened @ directions.T


def _absorbed(whitened: Floats, information: Floats) -> Floats:
    """The covariance of what the fit may have taken for the effect of a macro variable.

    Counting it keeps the residuals, which that fit has flattened, from understating the shocks.
    """
    shares, along = _between(whitened, information)
    most = max(float(shares.max()), 1.0)
    return np.asarray(along / (most * (1 - np.minimum(shares / most, 0.999))) @ along.T)


def _widened(root: Floats, features: Floats, information: Floats, spread: Floats) -> Floats:
    """The sandwich covariance of coefficients that were fitted as if there were no shocks.

    The intercept, which comes first, takes up the added error at the latest period's terms: how
    far the level now may be off is already in the factor.
    """
    whitened = features @ root
    most = max(float(_between(whitened, information)[0].max()), 1.0)
    pull = whitened.T * information / most
    identity = np.eye(root.shape[1])
    added = root @ (symmetric_root(identity + pull @ spread @ pull.T) - identity)
    added[0] -= features[-1] @ added
    return np.asarray(root + added)


def symmetric_root(matrices: Floats) -> Floats:
    """It is unique, so it does not hang on the signs that LAPACK picks."""
    values, vectors = np.linalg.eigh(matrices)
    scaled = vectors * np.sqrt(np.maximum(values, 0))[..., None, :]
    return np.asarray(scaled @ vectors.swapaxes(-1, -2))
