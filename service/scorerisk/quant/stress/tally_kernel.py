"""The compiled simulation that takes many losses from each draw of the shared sources.

Given that draw, accounts are independent. Each gets one pair of opposite behavioural paths, and
either PD is a fair one. Those PDs then serve for many portfolios at little cost:

- Choosing a side for each group of accounts gives another sum of PDs.
- Of R drawn portfolios, an account defaults in R x PD of them, rounded at random, at places that
  are its own. Each portfolio then has independent defaults with exactly the right chances.

Nothing is approximated, so a book of 50 accounts or one huge loan is as right as a large one.
"""

from typing import NamedTuple

import numpy as np

from scorerisk.quant.arrays import Codes, Ints
from scorerisk.quant.compute import inline, strict_kernel
from scorerisk.quant.fastmath import Singles, Words, clamp, exp2, fill_normals, next_word
from scorerisk.quant.stress.kernel import (
    Chunk,
    Scratch,
    Shared,
    Variants,
    copy_macro,
    draw_model,
    next_paths,
    normal_pairs,
    period_log_odds,
)
from scorerisk.quant.vectors import (
    LANES,
    Vector,
    add_if_below,
    everywhere,
    fma,
    if_less,
    load,
    store,
    whole_word,
)

BATCH = 96  # so that the rows of `_draw_four` stay in the first-level cache
_BELOW_ONE = 1 - 2.0**-24


class Extras(NamedTuple):
    """What the paper's sources lack."""

    staying: Singles
    """Accounts by periods: the chance of not having closed before it."""
    shocks: Singles
    """For each block, rows for each period: of zeros, of shocks, and of shocks under drawn
    parameters."""
    shock_of: Codes
    """For each variant, which of those three."""
    walks: np.ndarray
    """For each variant, whether it has behavioural paths."""
    order: Codes
    """The accounts by segment."""
    segments: Codes
    """In that order."""
    group: int
    groups: int
    """How many groups, from `group` on, the accounts are dealt to."""
    stride_bits: int
    """32 less the bits of the number of portfolios."""
    scale: float


class Work(NamedTuple):
    """Rows for a batch of accounts. One defaults in a portfolio if its phase is below its limit."""

    pds: Singles
    """By variant, account and side."""
    phases: Words
    strides: Words
    limits: Words
    weights: Singles
    lanes: Singles


class Totals(NamedTuple):
    """Losses as integers. The last three axes are variants, what is summed, and simulations."""

    sums: Ints
    """By segment: the sum of PDs, and then what each group's side adds to it or takes away."""
    drawn: Ints
    """The portfolios that are not kept by segment. The rows of the others stay zero."""
    drawn_by_segment: Ints


@inline
def _pd(
    chunk: Chunk,
    account: int,
    variants: Variants,
    variant: int,
    scratch: Scratch,
    extras: Extras,
    shocks: int,
) -> Vector:
    """Four periods share one division: the PD in them is `defaults` over `growth`."""
    horizon = chunk.log_odds.shape[1]
    pd, alive = everywhere(0.0), everywhere(1.0)
    for first in range(0, horizon, 4):
        defaults, growth = everywhere(0.0), everywhere(1.0)
        for period in range(first, min(first + 4, horizon)):
            value = period_log_odds(chunk, account, variants, variant, scratch, period)
            odds = exp2(value + load(extras.shocks, shocks + period))
            odds = if_less(odds, 1e8, odds, 1e8)
            defaults = fma(defaults + extras.staying[account, period], odds, defaults)
            growth = fma(growth, odds, growth)
        alive = alive / growth
        pd = fma(defaults, alive, pd)
    return pd


@inline
def _simulate(
    chunk: Chunk,
    variants: Variants,
    shared: Shared,
    extras: Extras,
    block: int,
    accounts: Codes,
    state: Words,
    scratch: Scratch,
    work: Work,
) -> None:
    horizon = chunk.log_odds.shape[1]
    for place in range(len(accounts)):
        account = accounts[place]
        fill_normals(state, 4 * block, scratch.normals, normal_pairs(chunk))
        store(work.phases, place, next_word(state, 4 * block))
        store(work.strides, place, (next_word(state, 4 * block) | 1) << extras.stride_bits)
        work.weights[place] = chunk.weight[account]
        for channel in range(chunk.slopes.shape[1]):
            store(scratch.slopes, channel, chunk.slopes[account, channel])
        if len(shared.errors):
            draw_model(chunk, account, shared, block, scratch)
        for side in range(2):
            if variants.needs_paths:
                next_paths(chunk, account, scratch, side)
            for variant in range(len(variants.drawn)):
                row = 2 * (variant * BATCH + place)
                if side and not extras.walks[variant]:
                    pd = load(work.pds, row)
                elif variants.central[variant] and not extras.shock_of[variant]:
                    pd = everywhere(chunk.pd[account])
                else:
                    shocks = (3 * block + extras.shock_of[variant]) * horizon
                    pd = _pd(chunk, account, variants, variant, scratch, extras, shocks)
                store(work.pds, row + side, pd)


@inline
def _add(totals: Ints, block: int, losses: Vector, scale: float, work: Work) -> None:
    store(work.lanes, 0, losses)
    for lane in range(LANES):
        totals[np.uint64(block * LANES + lane)] += np.int64(work.lanes[0, lane] * scale)


@inline
def _add_pds(
    work: Work,
    variant: int,
    first: int,
    last: int,
    groups: int,
    sums: Ints,
    block: int,
    extras: Extras,
) -> None:
    """Of the accounts from `first` to `last`. It also leaves each one's limit for its phases."""
    total = everywhere(0.0)
    for start in range(first, min(first + groups, last)):
        sides = everywhere(0.0)
        for place in range(start, last, groups):
            row, weight = 2 * (variant * BATCH + place), work.weights[place]
            one, other = load(work.pds, row), load(work.pds, row + 1)
            pd = (one + other) * 0.5
            total, sides = fma(pd, weight, total), fma(one - pd, weight, sides)
            store(work.limits, place, whole_word(clamp(pd, 0.0, _BELOW_ONE) * 2.0**32))
        if extras.walks[variant]:
            group = (extras.group + (start if groups > 1 else 0)) % (len(sums) - 1)
            _add(sums[1 + group], block, sides, extras.scale, work)
    _add(sums[0], block, total, extras.scale, work)


@inline
def _draw_four(work: Work, first: int, last: int) -> tuple[Vector, Vector, Vector, Vector]:
    """The losses of the next four portfolios. Each step leaves a phase in another stratum."""
    one = two = three = four = everywhere(0.0)
    for place in range(first, last):
        phase, stride = load(work.phases, place), load(work.strides, place)
        limit, weight = load(work.limits, place), work.weights[place]
        one = add_if_below(phase, limit, one, weight)
        phase = phase + stride
        two = add_if_below(phase, limit, two, weight)
        phase = phase + stride
        three = add_if_below(phase, limit, three, weight)
        phase = phase + stride
        four = add_if_below(phase, limit, four, weight)
        store(work.phases, place, phase + stride)
    return one, two, three, four


@inline
def _tally(
    work: Work, variant: int, segments: Codes, block: int, extras: Extras, totals: Totals
) -> None:
    """`segments` rise. After a whole turn the phases are back, so every variant has the same."""
    drawn, count, first = totals.drawn[variant], len(segments), 0
    apart = totals.drawn_by_segment.shape[2]
    while first < count:
        segment, last = segments[first], first + 1
        while last < count and segments[last] == segment:
            last += 1
        sums = totals.sums[segment, variant]
        _add_pds(work, variant, first, last, extras.groups, sums, block, extras)
        for portfolio in range(0, apart, 4):
            losses, own = _draw_four(work, first, last), totals.drawn_by_segment[segment, variant]
            for at in range(4):
                _add(own[portfolio + at], block, losses[at], extras.scale, work)
        first = last
    for portfolio in range(apart, len(drawn), 4):
        losses = _draw_four(work, 0, count)
        for at in range(4):
            _add(drawn[portfolio + at], block, losses[at], extras.scale, work)


@strict_kernel
def tally_chunk(
    chunk: Chunk,
    variants: Variants,
    shared: Shared,
    extras: Extras,
    state: Words,
    scratch: Scratch,
    work: Work,
    totals: Totals,
) -> None:
    """Adds the chunk's losses, times the scale, to `totals`."""
    for block in range(shared.blocks):
        copy_macro(shared, block, chunk.log_odds.shape[1], chunk.noise.shape[1], scratch)
        for first in range(0, len(extras.order), BATCH):
            accounts = extras.order[first : first + BATCH]
            _simulate(chunk, variants, shared, extras, block, accounts, state, scratch, work)
            for variant in range(len(variants.drawn)):
                _tally(work, variant, extras.segments[first : first + BATCH], block, extras, totals)
