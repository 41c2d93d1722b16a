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
from scorerisk.quant.vectors import LANES

CHUNK_ACCOUNTS = 256
BASE_2 = 1 / math.log(2)


def loss_scale(total_weight: float) -> float:
    """The power of two that makes the largest possible loss just fit an int64."""
    return float(2.0 ** (61 - math.ceil(math.log2(total_weight))))


def singles(values: ArrayLike) -> Singles:
    return np.array(np.clip(values, -1e37, 1e37), np.float32, order="C")


class Layout:
    """The model and the shared draws, as both kernels take them."""

    def __init__(
        self, structure: Structure, shocks: Shocks, variants: Sequence[Source], *, paired: bool
    ) -> None:
        """If `paired`, neighbouring simulations are the same lane of two blocks."""
        self._structure, self._sides = structure, 1 + paired
        simulations, _, macro = shocks.macro.shape
        self.blocks = self._sides * math.ceil(simulations / (self._sides * LANES))
        self._stride = structure.behavioural + macro + 1
        self.variants = self._lay_out(variants, macro)
        terms = len(structure.coefficients) if self.variants.drawn.any() else 0
        baseline = (
            shocks.coefficients[:, len(structure.coefficients) :] @ structure.baseline_basis.T
        )
        self.shared = Shared(
            self.in_lanes(shocks.coefficients[:, :terms] * BASE_2),
            self.in_lanes(baseline * BASE_2),
            self.in_lanes(shocks.macro.reshape(simulations, -1)),
            self.blocks,
        )

    def in_lanes(self, draws: Floats) -> Singles:
        padded = np.zeros((self.blocks * LANES, draws.shape[1]))
        padded[: len(draws)] = draws
        rows = vectors(self.blocks * draws.shape[1])
        by_pair = padded.reshape(self.blocks // self._sides, LANES, self._sides, draws.shape[1])
        rows[:] = singles(by_pair.transpose(0, 2, 3, 1)).reshape(rows.shape)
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

    def chunk(self, accounts: Accounts, process: Process, central: CentralPaths) -> Chunk:
        return _chunk(self._structure, accounts, process, central)

    def scratch(self, process: Process, sums: int) -> Scratch:
        structure = self._structure
        past = max(process.order, int(structure.lags.max(initial=0)))
        return Scratch(
            vectors((structure.horizon + 1) * structure.behavioural + 1),
            vectors((past + structure.horizon) * self._stride),
            vectors(2 * self.variants.linear.shape[1]),
            vectors(structure.horizon),
            vectors(sums),
            past,
            self._stride,
        )


class Simulator:
    """Evaluates `variants`, sets of sources other than volatility, both with it and without.

    Each simulation gives one loss, as in the paper. It knows no closures or systematic shocks.
    """

    def __init__(
        self,
        structure: Structure,
        shocks: Shocks,
        variants: Sequence[Source],
        segments: int,
        scale: float,
        seed: int,
    ) -> None:
        self._segments, self._scale, self._seed = segments, scale, seed
        self.simulations = len(shocks.macro)
        self._layout = Layout(structure, shocks, variants, paired=True)

    def new_totals(self) -> Ints:
        outputs = 2 * len(self._layout.variants.drawn)
        return np.zeros((self._segments, outputs, self._layout.blocks * LANES), np.int64)

    def add_chunk(
        self, totals: Ints, number: int, accounts: Accounts, process: Process, central: CentralPaths
    ) -> None:
        layout = self._layout
        chunk = layout.chunk(accounts, process, central)
        scratch = layout.scratch(process, 2 * totals.shape[0] * totals.shape[1])
        state = generator_states(random_stream(self._seed, "accounts", number), layout.blocks // 2)
        simulate_chunk(chunk, layout.variants, layout.shared, state, scratch, self._scale, totals)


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
        weight=singles(accounts.weight),
        segment=accounts.segment.astype(np.int32),
        log_odds=singles(central.log_odds * BASE_2),
        pd=singles(cumulative_pds(central.log_odds, central.staying)[:, -1]),
        durations=np.array(accounts.durations, np.int32, order="C"),
        entering=singles(central.entering),
        features=singles(features(central.entering, pairs)),
        slopes=singles(slopes * BASE_2),
        starts=starts.astype(np.int32),
        terms=terms.astype(np.int32),
        loadings=singles(accounts.loadings[account, terms]),
        noise=singles(process.noise),
        drift=singles(np.zeros((count, 0)) if process.drift is None else process.drift),
        lag_matrices=singles(process.lag_matrices),
        coupled=np.asarray(crossing.any(axis=(1, 2))),
        limits=singles(limits),
    )
