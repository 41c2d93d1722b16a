"""Account-level random walks, AR(1) and VAR(p) processes, fitted for all accounts at once.

Each is a least-squares regression of a period's change on the values before it, so one set of
sums for each account serves them all (Djeundje and Crook, eqs. 10 to 13).
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from scorerisk.quant.arrays import Bools, Floats, Ints
from scorerisk.quant.compute import as_input, kernel
from scorerisk.quant.stress.shrinkage import Shrinkage, fit_shrinkage

Kind = Literal["random_walk", "ar", "var", "pooled"]
METHODS = ("pooled", "random_walk", "ar", "var")

SPARE_OBSERVATIONS = 2
"""A process needs this many more transitions than it has parameters in each equation."""

_NEGLIGIBLE = 1e-10


@dataclass(frozen=True)
class Process:
    """For each account: next = intercept + lag matrices x earlier values + noise x normals."""

    intercept: Floats
    lag_matrices: Floats
    """Accounts by variables by (order x variables), with the latest period first."""
    noise: Floats
    """Lower triangular."""
    drift: Floats | None = None
    """The standard deviation of each intercept, where that is uncertain."""

    @property
    def order(self) -> int:
        return max(1, self.lag_matrices.shape[2] // max(1, self.lag_matrices.shape[1]))

    def step(self, recent: Floats) -> Floats:
        """From accounts by `order` periods by variables, oldest first."""
        stacked = recent[:, ::-1].reshape(len(recent), self.lag_matrices.shape[2])
        return np.asarray(self.intercept + np.einsum("avl,al->av", self.lag_matrices, stacked))

    def news(self, horizon: int, random: np.random.Generator) -> Floats:
        """One draw of what chance adds to each step: accounts by periods by variables."""
        count, width = self.intercept.shape
        news = random.standard_normal((count, horizon, width)) @ self.noise.transpose(0, 2, 1)
        if self.drift is not None:
            news += (self.drift * random.standard_normal((count, width)))[:, None]
        return news


@dataclass(frozen=True)
class Moments:
    """Of each account's transitions: the lagged values, followed by the change."""

    count: Ints
    mean: Floats
    scatter: Floats


@dataclass(frozen=True)
class Histories:
    first_order: Moments
    full_order: Moments
    constant: Bools
    """Accounts by variables: seen at least twice, and always the same."""
    first: Floats | None = None
    """The first value of each that is known."""


@dataclass(frozen=True)
class Pool:
    """The random walk of all accounts' changes together."""

    drift: Floats
    covariance: Floats
    shrinkage: Shrinkage | None = None
    """For the process `pooled`."""


@dataclass(frozen=True)
class ProcessFit:
    process: Process
    method: Ints
    """Positions in `METHODS`."""
    explosive: Bools
    """Accounts by variables. An explosive VAR marks every variable that moves."""


def summarise(values: Floats, periods: Ints, starts: Ints, ends: Ints, order: int) -> Histories:
    """Account a has the rows `starts[a]` to `ends[a]` of `values`. No lag reaches across a gap."""
    inputs = as_input(values), as_input(periods), as_input(starts), as_input(ends)
    first = Moments(*_moments(*inputs, 1))
    full = first if order == 1 else Moments(*_moments(*inputs, order))
    return Histories(first, full, *_constant(inputs[0], inputs[2], inputs[3]))


@kernel
def _moments(
    values: Floats, periods: Ints, starts: Ints, ends: Ints, order: int
) -> tuple[Ints, Floats, Floats]:
    width = values.shape[1]
    size = (order + 1) * width
    count, mean = np.zeros(len(starts), np.int64), np.zeros((len(starts), size))
    scatter, point = np.zeros((len(starts), size, size)), np.empty(size)
    for account in range(len(starts)):
        for row in range(starts[account] + order, ends[account]):
            complete = periods[row] - periods[row - order] == order
            for variable in range(width):
                for lag in range(order):
                    point[lag * width + variable] = values[row - 1 - lag, variable]
                point[order * width + variable] = values[row, variable] - values[row - 1, variable]
            for i in range(size):
                complete &= not np.isnan(point[i])
            if not complete:
                continue
            count[account] += 1
            share = 1 / count[account]
            for i in range(size):  # Welford's update, which leaves a constant exactly zero
                point[i] -= mean[account, i]
                mean[account, i] += point[i] * share
            for i in range(size):
                for j in range(size):
                    scatter[account, i, j] += point[i] * point[j] * (1 - share)
    return count, mean, scatter


@kernel
def _constant(values: Floats, starts: Ints, ends: Ints) -> tuple[Bools, Floats]:
    first = np.full((len(starts), values.shape[1]), np.nan)
    constant = np.zeros((len(starts), values.shape[1]), np.bool_)
    for account in range(len(starts)):
        for variable in range(values.shape[1]):
            seen, low, high = 0, np.inf, -np.inf
            for row in range(starts[account], ends[account]):
                value = values[row, variable]
                if not np.isnan(value):
                    if not seen:
                        first[account, variable] = value
                    seen, low, high = seen + 1, min(low, value), max(high, value)
            constant[account, variable] = seen > 1 and low == high
    return constant, first


def pool(histories: Histories) -> Pool:
    moments, width = histories.first_order, histories.constant.shape[1]
    total, means = int(moments.count.sum()), moments.mean[:, width:]
    drift = moments.count @ means / max(total, 1)
    between = (means - drift).T @ ((means - drift) * moments.count[:, None])
    within = moments.scatter[:, width:, width:].sum(axis=0)
    return Pool(drift, (within + between) / max(total - 1, 1))


def shrinkage_of(histories: Histories, cap_roots: bool) -> Shrinkage:
    moments, first = histories.first_order, histories.first
    assert first is not None
    moves = ~histories.constant
    return fit_shrinkage(moments.count, moments.mean, moments.scatter, first, moves, cap_roots)


def _shrunk_processes(histories: Histories, shrinkage: Shrinkage) -> ProcessFit:
    moments, moves = histories.first_order, ~histories.constant
    assert histories.first is not None
    intercept, drift = shrinkage.intercepts(moments.count, moments.mean, histories.first)
    roots = (1 + shrinkage.coefficients[2] * moves)[:, :, None] * np.eye(moves.shape[1])
    noise = lower_root(shrinkage.covariance * (moves[:, :, None] & moves[:, None, :]))
    process = Process(intercept * moves, roots, noise, drift * moves)
    return ProcessFit(process, np.zeros(len(moves), np.int64), shrinkage.explosive & moves)


def fit_processes(histories: Histories, pooled: Pool, kind: Kind, cap_roots: bool) -> ProcessFit:
    """A history too short for `kind` falls back to the next simpler process."""
    if kind == "pooled":
        assert pooled.shrinkage is not None
        return _shrunk_processes(histories, pooled.shrinkage)
    first, full, constant = histories.first_order, histories.full_order, histories.constant
    count, width = constant.shape
    lagged = full.mean.shape[1] - width if kind == "var" else width
    method = np.zeros(count, np.int64)
    method[first.count >= 1 + SPARE_OBSERVATIONS] = 1
    if kind != "random_walk":
        method[first.count >= 2 + SPARE_OBSERVATIONS] = 2

    # `slopes` are of the change, so zero is a random walk and a root is 1 + slope.
    slopes, explosive = np.zeros((count, width, lagged)), np.zeros((count, width), bool)
    diagonal = np.arange(width)
    spread = first.scatter[:, diagonal, diagonal]
    usable = (method == 2)[:, None] & (spread > (1e-12 * first.mean[:, :width]) ** 2)
    own = np.where(
        usable, first.scatter[:, width + diagonal, diagonal] / np.where(usable, spread, 1), 0
    )
    explosive = np.abs(1 + own) > 1 + _NEGLIGIBLE
    slopes[:, diagonal, diagonal] = np.clip(own, -2, 0) if cap_roots else own
    intercept, covariance = _remainder(first, slopes[:, :, :width], np.maximum(method, 1))

    if kind == "var" and width:
        candidate, parameters = _var_slopes(full, width)
        rich = full.count >= parameters + SPARE_OBSERVATIONS
        moving = ~constant[rich]
        slopes[rich], unstable = _capped(candidate[rich], moving, cap_roots)
        method[rich], explosive[rich] = 3, unstable[:, None] & moving
        part = Moments(full.count[rich], full.mean[rich], full.scatter[rich])
        intercept[rich], covariance[rich] = _remainder(part, slopes[rich], parameters[rich])

    intercept[method == 0], covariance[method == 0] = pooled.drift, pooled.covariance
    intercept[constant] = slopes[constant] = 0
    covariance[constant[:, :, None] | constant[:, None, :]] = 0
    slopes[:, diagonal, diagonal] += 1
    return ProcessFit(Process(intercept, slopes, lower_root(covariance)), method, explosive)


def _remainder(moments: Moments, slopes: Floats, parameters: Ints) -> tuple[Floats, Floats]:
    """The intercept and residual covariance that go with these slopes."""
    width = slopes.shape[1]
    residual = np.concatenate(
        [-slopes, np.broadcast_to(np.eye(width), (len(slopes), width, width))], axis=2
    )
    squares = residual @ moments.scatter @ residual.transpose(0, 2, 1)
    degrees_of_freedom = np.maximum(moments.count - parameters, 1)
    return np.einsum("avl,al->av", residual, moments.mean), squares / degrees_of_freedom[
        :, None, None
    ]


def _var_slopes(moments: Moments, width: int) -> tuple[Floats, Ints]:
    """The smallest standardised solution, which treats variables that are multiples alike."""
    lagged = moments.mean.shape[1] - width
    scatter = moments.scatter[:, :lagged, :lagged]
    spread = np.sqrt(np.einsum("all->al", scatter))
    scale = np.divide(
        1, spread, np.zeros_like(spread), where=spread > 1e-12 * np.abs(moments.mean[:, :lagged])
    )
    values, vectors = np.linalg.eigh(scatter * scale[:, :, None] * scale[:, None, :])
    kept = values > _NEGLIGIBLE
    vectors = vectors * scale[:, :, None]
    inverse = (vectors * (kept / np.where(kept, values, 1))[:, None, :]) @ vectors.transpose(
        0, 2, 1
    )
    # A history too short to show the true rank must still pay for every variable that moves.
    rank = kept.sum(axis=1)
    parameters = 1 + np.where(moments.count - 1 > rank, rank, (scale > 0).sum(axis=1))
    return moments.scatter[:, lagged:, :lagged] @ inverse, parameters


def _capped(slopes: Floats, moving: Bools, cap_roots: bool) -> tuple[Floats, Bools]:
    """Shrink all roots by one factor, so that the largest is 1."""
    count, width, lagged = slopes.shape
    levels = slopes + np.eye(width, lagged)
    shift = np.broadcast_to(np.eye(lagged - width, lagged), (count, lagged - width, lagged))
    companion = np.concatenate([levels * moving[:, :, None], shift], axis=1)
    radius = np.abs(np.linalg.eigvals(companion)).max(axis=1, initial=0)
    unstable = radius > 1 + 1e-7
    if cap_roots:
        shrink = np.where(unstable, radius, 1)[:, None, None] ** (1 + np.arange(lagged) // width)
        slopes = levels / shrink - np.eye(width, lagged)
    return slopes, unstable


def lower_root(covariance: Floats) -> Floats:
    """A Cholesky factor of each matrix, with a zero column where a matrix is singular."""
    root = np.zeros_like(covariance)
    for j in range(covariance.shape[1]):
        column = covariance[:, j:, j] - np.einsum("aik,ak->ai", root[:, j:, :j], root[:, j, :j])
        sound = column[:, 0] > np.maximum(_NEGLIGIBLE * covariance[:, j, j], 0)
        root[:, j:, j] = np.where(
            sound[:, None], column / np.sqrt(np.where(sound, column[:, 0], 1))[:, None], 0
        )
    return root


def simulate_deviations(process: Process, normals: Floats) -> Floats:
    """Distances from the central path of a single process, shaped like its `normals`.

    Those are simulations by periods by variables.
    """
    count, horizon, width = normals.shape
    paths = np.concatenate(
        [np.zeros((count, process.order, width)), normals @ process.noise[0].T], axis=1
    )
    for now in range(process.order, process.order + horizon):
        earlier = paths[:, now - process.order : now][:, ::-1].reshape(count, -1)
        paths[:, now] += earlier @ process.lag_matrices[0].T
    return paths[:, process.order :]
