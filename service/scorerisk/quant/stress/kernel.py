"""The compiled simulation. Each lane of a vector is one simulation.

Paths and parameters are carried as distances from the central forecast, which is computed in
float64, so float32 only has to hold what is uncertain. Log-odds are in base 2.

Simulations 2i and 2i + 1 are an antithetic pair: their behavioural shocks have opposite signs,
which halves the work of drawing them. They are the same lane of two neighbouring blocks.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scorerisk.quant.arrays import Codes, Ints
from scorerisk.quant.compute import inline, strict_kernel
from scorerisk.quant.fastmath import (
    Singles,
    Words,
    clamp,
    exp2,
    fill_normals,
    next_word,
    uniform,
)
from scorerisk.quant.vectors import LANES, Vector, everywhere, fma, if_less, load, store


class Chunk(NamedTuple):
    """A few hundred accounts, along the first axis of each array."""

    weight: Singles
    segment: Codes
    log_odds: Singles
    pd: Singles
    durations: Codes
    entering: Singles
    """By period and moving variable."""
    features: Singles
    """By period and channel."""
    slopes: Singles
    starts: Codes
    """Where each channel's non-zero loadings begin in `terms` and `loadings`, and the last end."""
    terms: Codes
    loadings: Singles
    noise: Singles
    drift: Singles
    """The standard deviation of each variable's intercept, or no variables if they are known."""
    lag_matrices: Singles
    coupled: NDArray[np.bool_]
    """Whether a variable depends on more than its own last value."""
    limits: Singles
    """By period and variable: the cut that the bounds make in the central path, and the lowest
    and highest distance from it. It has no periods if there are no bounds."""


class Variants(NamedTuple):
    """The combinations of sources to evaluate, along the first axis of each array.

    An offset leads from a period's first row in the paths to a variable's row, lag included.
    """

    drawn: NDArray[np.bool_]
    central: NDArray[np.bool_]
    counts: Codes
    """Of `linear` and of `products`."""
    linear: Codes
    """Channel and offset."""
    products: Codes
    """Channel, two offsets and two variables."""
    needs_paths: bool


class Shared(NamedTuple):
    """Rows of lanes, block after block."""

    errors: Singles
    baseline: Singles
    macro: Singles
    blocks: int


class Scratch(NamedTuple):
    normals: Singles
    paths: Singles
    """A row for each period, past ones first, and each simulated variable, plus one of zeros."""
    slopes: Singles
    """The fitted slope of each channel, then the drawn one."""
    drawn: Singles
    sums: Singles
    past: int
    stride: int


@inline
def _walk(chunk: Chunk, account: int, scratch: Scratch) -> None:
    """Behavioural paths, as distances from the central ones."""
    paths, stride, width = scratch.paths, scratch.stride, chunk.noise.shape[1]
    order = chunk.lag_matrices.shape[2] // width
    for period in range(chunk.log_odds.shape[1]):
        now = (scratch.past + period) * stride
        for variable in range(width):
            value = (
                load(paths, now - stride + variable)
                * chunk.lag_matrices[account, variable, variable]
            )
            for other in range(variable + 1):
                value = fma(
                    load(scratch.normals, period * width + other),
                    chunk.noise[account, variable, other],
                    value,
                )
            if chunk.drift.shape[1]:
                normal = load(scratch.normals, chunk.log_odds.shape[1] * width + variable)
                value = fma(normal, chunk.drift[account, variable], value)
            if chunk.coupled[account]:
                for lag in range(order):
                    for other in range(width):
                        if lag or other != variable:
                            slope = chunk.lag_matrices[account, variable, lag * width + other]
                            value = fma(load(paths, now - (lag + 1) * stride + other), slope, value)
            if chunk.limits.shape[1]:
                value = clamp(
                    value + chunk.limits[account, period, variable, 0],
                    chunk.limits[account, period, variable, 1],
                    chunk.limits[account, period, variable, 2],
                )
            store(paths, now + variable, value)


@inline
def normal_pairs(chunk: Chunk) -> int:
    return (chunk.log_odds.shape[1] * chunk.noise.shape[1] + chunk.drift.shape[1] + 1) // 2  # type: ignore[no-any-return]


@inline
def next_paths(chunk: Chunk, account: int, scratch: Scratch, side: int) -> None:
    """The second side has the first one's shocks reversed. Without bounds, so are its paths."""
    horizon, width = chunk.log_odds.shape[1], chunk.noise.shape[1]
    if side and not chunk.limits.shape[1]:
        for period in range(scratch.past, scratch.past + horizon):
            for row in range(period * scratch.stride, period * scratch.stride + width):
                store(scratch.paths, row, load(scratch.paths, row) * -1.0)
        return
    for row in range(side * (horizon * width + chunk.drift.shape[1])):
        store(scratch.normals, row, load(scratch.normals, row) * -1.0)
    _walk(chunk, account, scratch)


@inline
def copy_macro(shared: Shared, block: int, horizon: int, width: int, scratch: Scratch) -> None:
    macro = scratch.stride - width - 1
    for variable in range(macro):
        for period in range(horizon):
            shock = load(shared.macro, (block * horizon + period) * macro + variable)
            store(scratch.paths, (scratch.past + period) * scratch.stride + width + variable, shock)


@inline
def draw_model(chunk: Chunk, account: int, shared: Shared, block: int, scratch: Scratch) -> None:
    """The central path's log-odds and each channel's slope, under the drawn parameters."""
    channels = chunk.slopes.shape[1]
    errors, baseline = (
        block * (len(shared.errors) // shared.blocks),
        block * (len(shared.baseline) // shared.blocks),
    )
    for channel in range(channels):
        error = everywhere(0.0)
        for at in range(chunk.starts[account, channel], chunk.starts[account, channel + 1]):
            error = fma(load(shared.errors, errors + chunk.terms[at]), chunk.loadings[at], error)
        store(scratch.slopes, channels + channel, error)
    for period in range(chunk.log_odds.shape[1]):
        value = load(shared.baseline, baseline + chunk.durations[account, period])
        for channel in range(channels):
            value = fma(
                load(scratch.slopes, channels + channel),
                chunk.features[account, period, channel],
                value,
            )
        store(scratch.drawn, period, value + chunk.log_odds[account, period])
    for channel in range(channels):
        store(
            scratch.slopes,
            channels + channel,
            load(scratch.slopes, channels + channel) + chunk.slopes[account, channel],
        )


@inline
def period_log_odds(
    chunk: Chunk, account: int, variants: Variants, variant: int, scratch: Scratch, period: int
) -> Vector:
    drawn = variants.drawn[variant]
    slopes = chunk.slopes.shape[1] if drawn else 0
    now = (scratch.past + period) * scratch.stride
    value = load(scratch.drawn, period) if drawn else everywhere(chunk.log_odds[account, period])
    for at in range(variants.counts[variant, 0]):
        slope = load(scratch.slopes, slopes + variants.linear[variant, at, 0])
        value = fma(slope, load(scratch.paths, now + variants.linear[variant, at, 1]), value)
    for at in range(variants.counts[variant, 1]):
        first = load(scratch.paths, now + variants.products[variant, at, 1])
        second = load(scratch.paths, now + variants.products[variant, at, 2])
        moved = second + chunk.entering[account, period, variants.products[variant, at, 4]]
        change = fma(
            first,
            moved,
            second * chunk.entering[account, period, variants.products[variant, at, 3]],
        )
        value = fma(load(scratch.slopes, slopes + variants.products[variant, at, 0]), change, value)
    return value


@inline
def _pd(chunk: Chunk, account: int, variants: Variants, variant: int, scratch: Scratch) -> Vector:
    odds = everywhere(0.0)  # of default so far: the product of (1 + each period's odds), less 1
    for period in range(chunk.log_odds.shape[1]):
        own = exp2(period_log_odds(chunk, account, variants, variant, scratch, period))
        odds = fma(odds, own, odds + own)
    odds = if_less(odds, 1e30, odds, 1e30)
    return odds / (odds + 1.0)


@strict_kernel
def simulate_chunk(
    chunk: Chunk,
    variants: Variants,
    shared: Shared,
    state: Words,
    scratch: Scratch,
    scale: float,
    totals: Ints,
) -> None:
    """Add the chunk's losses, times `scale`, to `totals`: segments by outputs by simulations.

    Each variant has two outputs: the sum of PDs, and the loss from drawn defaults. The random
    numbers do not depend on which variants are asked for.
    """
    horizon, width = chunk.log_odds.shape[1], chunk.noise.shape[1]
    outputs, half = totals.shape[1], len(scratch.sums) // 2
    for pair in range(shared.blocks // 2):
        for account in range(len(chunk.weight)):
            fill_normals(state, 4 * pair, scratch.normals, normal_pairs(chunk))
            for channel in range(chunk.slopes.shape[1]):
                store(scratch.slopes, channel, chunk.slopes[account, channel])
            for side in range(2):
                if variants.needs_paths:
                    next_paths(chunk, account, scratch, side)
                copy_macro(shared, 2 * pair + side, horizon, width, scratch)
                if len(shared.errors):
                    draw_model(chunk, account, shared, 2 * pair + side, scratch)
                chance, weight = uniform(next_word(state, 4 * pair)), chunk.weight[account]
                for variant in range(len(variants.drawn)):
                    if variants.central[variant]:
                        pd = everywhere(chunk.pd[account])
                    else:
                        pd = _pd(chunk, account, variants, variant, scratch)
                    row = side * half + chunk.segment[account] * outputs + 2 * variant
                    store(scratch.sums, row, fma(pd, weight, load(scratch.sums, row)))
                    store(
                        scratch.sums,
                        row + 1,
                        load(scratch.sums, row + 1) + if_less(pd, chance, 0.0, weight),
                    )
        for side in range(2):
            for row in range(half):
                for lane in range(LANES):
                    loss = np.int64(scratch.sums[side * half + row, lane] * scale + 0.5)
                    totals[row // outputs, row % outputs, 2 * (pair * LANES + lane) + side] += loss
                store(scratch.sums, side * half + row, 0.0)
