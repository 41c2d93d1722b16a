"""Laying accounts out for the kernel that takes many losses from each simulation."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scorerisk.quant.arrays import Ints
from scorerisk.quant.compute import random_stream
from scorerisk.quant.fastmath import generator_states, vectors
from scorerisk.quant.stress.forecast import Accounts, CentralPaths, Shocks, Source, Structure
from scorerisk.quant.stress.processes import Process
from scorerisk.quant.stress.simulation import BASE_2, Layout, singles
from scorerisk.quant.stress.tally_kernel import BATCH, Extras, Totals, Work, tally_chunk

_SEGMENT_LOSSES, _SUMS_OF_PDS = 8_192, 8_192
_GROUPS_BY_CHUNK_FROM = 16_384


@dataclass(frozen=True)
class Effort:
    """The size of one round of simulations."""

    number: int
    simulations: int
    """A multiple of `LANES`."""
    portfolios: int
    """Drawn in each simulation: a power of two."""
    segments: int
    accounts: int

    @property
    def groups(self) -> int:
        return min(max(1_000_000 // (self.segments * self.simulations), 1), 16)

    def shapes(self, variants: int) -> list[tuple[int, ...]]:
        each = min(self.portfolios, max(power_of_two(_SEGMENT_LOSSES / self.simulations), 4))
        return [
            (self.segments, variants, 1 + self.groups, self.simulations),
            (variants, self.portfolios, self.simulations),
            (self.segments, variants, each if self.segments > 1 else 0, self.simulations),
        ]

    def views(self, totals: Ints, variants: int) -> Totals:
        """All totals are one flat array, so that shards add up with one sum."""
        shapes = self.shapes(variants)
        parts = np.split(totals, np.cumsum([math.prod(each) for each in shapes])[:-1])
        return Totals(*map(np.reshape, parts, shapes))

    def losses(
        self, totals: Totals, variant: int, segment: int | None, seed: int
    ) -> tuple[Ints, Ints]:
        """Simulations by sums of PDs, and simulations by drawn portfolios."""
        if segment is not None and self.segments > 1:
            sums, drawn = totals.sums[segment, variant], totals.drawn_by_segment[segment, variant]
        else:
            sums, apart = (
                each[:, variant].sum(axis=0) for each in (totals.sums, totals.drawn_by_segment)
            )
            drawn = np.vstack([apart, totals.drawn[variant, len(apart) :]])
        return self._with_other_sides(sums.T, seed), drawn.T

    def _with_other_sides(self, sums: Ints, seed: int) -> Ints:
        """Each choice of sides comes with its opposite."""
        if not sums[:, 1:].any():
            return sums[:, :1]
        choices = min(power_of_two(_SUMS_OF_PDS / 2 / self.simulations), 1 << (self.groups - 1))
        signs = random_stream(seed, "sides", self.number).choice([-1, 1], (self.groups, choices))
        sides = sums[:, 1:] @ signs
        return np.asarray(sums[:, :1] + np.hstack([sides, -sides]))


def power_of_two(least: float) -> int:
    return 1 << max(math.ceil(math.log2(least) - 1e-9), 0)


class Tally:
    """Evaluates `variants`, sets of sources other than volatility, both with it and without."""

    def __init__(
        self,
        structure: Structure,
        shocks: Shocks,
        variants: Sequence[Source],
        effort: Effort,
        scale: float,
        seed: int,
    ) -> None:
        self._effort, self._scale, self._seed = effort, scale, seed
        self._layout = layout = Layout(structure, shocks, variants, paired=False)
        shifts = np.zeros((effort.simulations, 3, structure.horizon))
        if shocks.systematic is not None and shocks.offsetting is not None:
            shifts[:, 1], shifts[:, 2] = shocks.systematic, shocks.systematic + shocks.offsetting
        self._shifts = layout.in_lanes(BASE_2 * shifts.reshape(len(shifts), -1))
        self._shock_of = np.array(
            [(Source.SYSTEMATIC in each) * (1 + (Source.ESTIMATION in each)) for each in variants],
            np.int32,
        )
        moves = structure.behavioural > 0
        self._walks = np.array([moves and Source.BEHAVIOURAL in each for each in variants])

    def new_totals(self) -> Ints:
        return np.zeros(sum(map(math.prod, self._effort.shapes(len(self._walks)))), np.int64)

    def add_chunk(
        self, totals: Ints, number: int, accounts: Accounts, process: Process, central: CentralPaths
    ) -> None:
        layout, effort = self._layout, self._effort
        chunk, scratch = layout.chunk(accounts, process, central), layout.scratch(process, 0)
        staying = np.ones_like(central.log_odds) if central.staying is None else central.staying
        order = np.argsort(chunk.segment, kind="stable").astype(np.int32)
        extras = Extras(
            staying=singles(staying),
            shocks=self._shifts,
            shock_of=self._shock_of,
            walks=self._walks,
            order=order,
            segments=chunk.segment[order],
            group=number,
            groups=effort.groups if effort.accounts < _GROUPS_BY_CHUNK_FROM else 1,
            stride_bits=33 - effort.portfolios.bit_length(),
            scale=self._scale,
        )
        phases, strides, limits = (vectors(BATCH).view(np.uint32) for _ in range(3))
        pds, weights = vectors(2 * len(self._walks) * BATCH), np.zeros(BATCH, np.float32)
        work = Work(pds, phases, strides, limits, weights, vectors(1))
        random = random_stream(self._seed, f"accounts in round {effort.number}", number)
        state, views = (
            generator_states(random, layout.blocks),
            effort.views(totals, len(self._walks)),
        )
        tally_chunk(chunk, layout.variants, layout.shared, extras, state, scratch, work, views)
