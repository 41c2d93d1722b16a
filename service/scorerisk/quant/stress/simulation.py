"""Laying accounts out for the kernel, a chunk at a time.

A chunk is always the same accounts with the same random streams, one for each pair of simulations,
and its losses are added as integers. So no split into threads or shards changes a digit.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from scorerisk.quant.arrays import Floats, Ints
from scorerisk.quant.compute import random_stream
from scorerisk.quant.fastmath import Singles, generator_states, vectors
from scorerisk.quant.lanes import LANES
from scorerisk.quant.stress.forecast import (
    Accounts,
    CentralPaths,
    Shocks,
    Source,
    Structure,
    channel_of_terms,
    channels,
    cumulative_pds,
    features,
)
from scorerisk.quant.stress.kernel import Chunk, Scratch, Shared, Variants, simulate_chunk
from scorerisk.quant.stress.processes import Process

CHUNK_ACCOUNTS = 256
_BASE_2 = 1 / math.log(2)


def loss_scale(total_weight: float) -> float:
    """The power of two that makes the largest possible loss just fit an int64."""
    return float(2.0 ** (61 - math.ceil(math.log2(total_weight))))


def _singles(values: ArrayLike) -> Singles:
    return np.array(np.clip(values, -1e37, 1e37), np.float32, order="C")


class Simulator:
    """Evaluates `variants`, sets of sources other than volatility, both with it and without."""

    def __init__(
        self,
        structure: Structure,
        shocks: Shocks,
        variants: Sequence[Source],
        segments: int,
        scale: float,
        seed: int,
    ) -> None:
        self._structure, self._segments, self._scale, self._seed = structure, segments, scale, seed
        self.simulations, _, macro = shocks.macro.shape
        self._blocks = 2 * math.ceil(self.simulations / (2 * LANES))
        self._stride = structure.behavioural + macro + 1
        self._variants = self._lay_out(variants, macro)
        terms = len(structure.coefficients) if self._variants.drawn.any() else 0
        baseline = (
            shocks.coefficients[:, len(structure.coefficients) :] @ structure.baseline_basis.T
        )
        self._shared = Shared(
            self._in_lanes(shocks.coefficients[:, :terms] * _BASE_2),
            self._in_lanes(baseline * _BASE_2),
            self._in_lanes(shocks.macro.reshape(self.simulations, -1)),
            self._blocks,
        )

    def _in_lanes(self, draws: Floats) -> Singles:
        padded = np.zeros((self._blocks * LANES, draws.shape[1]))
        padded[: len(draws)] = draws
        rows = vectors(self._blocks * draws.shape[1])
        by_pair = padded.reshape(self._blocks // 2, LANES, 2, draws.shape[1])
        rows[:] = _singles(by_pair.transpose(0, 2, 3, 1)).reshape(rows.shape)
        return rows

    def _lay_out(self, variants: Sequence[Source], macro: int) -> Variants:
        structure, zeros = self._structure, self._stride - 1
        pairs, _ = channel_of_terms(structure)
        sources = [Source.BEHAVIOURAL] * structure.behavioural + [Source.MACRO] * macro
        counts = np.zeros((len(variants), 2), np.int32)
        linear, products = (
            np.zeros((len(variants), len(pairs), size), np.int32) for size in (2, 5)
        )
        for index, variant in enumerate(variants):
            for channel, pair in enumerate(pairs.tolist()):
                live = [0 <= each < len(sources) and sources[each] in variant for each in pair]
                if not any(live):
                    continue
                offsets = [
                    each - structure.lags[each] * self._stride if on else zeros
                    for each, on in zip(pair, live, strict=True)
                ]
                if pair[0] < 0:
                    linear[index, counts[index, 0]] = channel, offsets[1]
                else:
                    products[index, counts[index, 1]] = channel, *offsets, *pair
                counts[index, int(pair[0] >= 0)] += 1
        drawn = np.array([Source.ESTIMATION in variant for variant in variants])
        walks = structure.behavioural > 0 and any(Source.BEHAVIOURAL in each for each in variants)
        return Variants(drawn, ~drawn & (counts.sum(axis=1) == 0), counts, linear, products, walks)

    def new_totals(self) -> Ints:
        return np.zeros(
            (self._segments, 2 * len(self._variants.drawn), self._blocks * LANES), np.int64
        )

    def add_chunk(
        self, totals: Ints, number: int, accounts: Accounts, process: Process, central: CentralPaths
    ) -> None:
        structure = self._structure
        chunk = _chunk(structure, accounts, process, central)
        past = max(process.order, int(structure.lags.max(initial=0)))
        scratch = Scratch(
            vectors(structure.horizon * structure.behavioural + 1),
            vectors((past + structure.horizon) * self._stride),
            vectors(2 * chunk.slopes.shape[1]),
            vectors(structure.horizon),
            vectors(2 * totals.shape[0] * totals.shape[1]),
            past,
            self._stride,
        )
        state = generator_states(random_stream(self._seed, "accounts", number), self._blocks // 2)
        simulate_chunk(chunk, self._variants, self._shared, state, scratch, self._scale, totals)


def _chunk(
    structure: Structure, accounts: Accounts, process: Process, central: CentralPaths
) -> Chunk:
    count = len(accounts.weight)
    pairs, slopes = channels(structure, accounts)
    of_term = channel_of_terms(structure)[1]
    by_channel = np.argsort(of_term, kind="stable")
    account, place = np.nonzero(accounts.loadings[:, by_channel])
    terms = by_channel[place]
    wanted = np.arange(count)[:, None] * len(pairs) + np.arange(len(pairs) + 1)
    starts = np.searchsorted(account * len(pairs) + of_term[terms], wanted)

    low, high = structure.bounds.T
    limits = np.stack(
        [central.unbounded, *np.broadcast_arrays(low, high, central.bounded)[:2]], axis=-1
    )
    limits = (limits - central.bounded[..., None])[
        :, : None if np.isfinite(structure.bounds).any() else 0
    ]
    crossing = process.lag_matrices * (1 - np.eye(*process.lag_matrices.shape[1:]))
    return Chunk(
        weight=_singles(accounts.weight),
        segment=accounts.segment.astype(np.int32),
        log_odds=_singles(central.log_odds * _BASE_2),
        pd=_singles(cumulative_pds(central.log_odds)[:, -1]),
        durations=np.array(accounts.durations, np.int32, order="C"),
        entering=_singles(central.entering),
        features=_singles(features(central.entering, pairs)),
        slopes=_singles(slopes * _BASE_2),
        starts=starts.astype(np.int32),
        terms=terms.astype(np.int32),
        loadings=_singles(accounts.loadings[account, terms]),
        noise=_singles(process.noise),
        lag_matrices=_singles(process.lag_matrices),
        coupled=np.asarray(crossing.any(axis=(1, 2))),
        limits=_singles(limits),
    )
