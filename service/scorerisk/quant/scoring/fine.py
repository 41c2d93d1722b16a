"""Fine bins, of which a scorecard's bins are made. No outcome has a say in them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from scorerisk.quant.arrays import Floats, Levels, sums_by
from scorerisk.quant.scoring.binning import candidate_edges, slots_of


@dataclass(frozen=True)
class FineBins:
    """A number has its ranges first and then its special codes. Missing is always last."""

    name: str
    slots: NDArray[np.int16]
    """Each row's fine bin."""
    weight: Floats
    """In each fine bin."""
    edges: tuple[float, ...] = ()
    special: tuple[float, ...] = ()
    levels: tuple[str, ...] | None = None
    """None for a number."""
    varies: tuple[bool, ...] = ()
    """For each range, whether it holds more than one value."""

    def __len__(self) -> int:
        return len(self.weight)

    @property
    def ranges(self) -> int:
        return 0 if self.levels is not None else len(self.edges) + 1

    @cached_property
    def shares_below(self) -> Floats:
        """Of the weight in the ranges, the share below each end of one."""
        below = np.append(0, np.cumsum(self.weight[: self.ranges]))
        return np.asarray(below / (below[-1] or 1))

    @cached_property
    def places(self) -> tuple[Floats, Floats]:
        """Each range's mean and variance, on a scale that makes the variable standard normal."""
        ends = ndtri(np.clip(self.shares_below, 1e-12, 1 - 1e-12))
        density, share = np.exp(-(ends**2) / 2) / np.sqrt(2 * np.pi), np.diff(self.shares_below)
        is_wide, share = share > 1e-9, np.maximum(share, 1e-9)
        mean = np.where(is_wide, -np.diff(density) / share, ends[:-1])
        variance = 1 - np.diff(ends * density) / share - mean**2
        return mean, np.where(is_wide & np.array(self.varies), np.clip(variance, 0, 1), 0)

    @classmethod
    def of_levels(cls, name: str, values: Levels, weight: Floats) -> "FineBins":
        present = np.bincount(values.codes + 1, minlength=len(values.names) + 1)[1:]
        seen = sorted(np.flatnonzero(present).tolist(), key=values.names.__getitem__)
        lookup = np.full(len(values.names) + 1, len(seen), np.int16)
        lookup[seen] = range(len(seen))
        slots, levels = lookup[values.codes], tuple(values.names[code] for code in seen)
        return cls(name, slots, sums_by(slots, weight, len(seen) + 1), levels=levels)

    @classmethod
    def of_numbers(
        cls,
        name: str,
        values: Floats,
        weight: Floats,
        special: Sequence[float] = (),
        wanted: Sequence[float] = (),
    ) -> "FineBins":
        """The `wanted` edges are among the fine ones."""
        flags = [*(values == code for code in special), np.isnan(values)]
        ordinary = ~np.logical_or.reduce(flags)
        rows = slice(None) if ordinary.all() else ordinary
        edges, ordered = candidate_edges(values[rows], weight[rows])
        edges = sorted({*edges, *wanted})
        slots = slots_of(values, edges)
        for slot, flag in enumerate(flags, len(edges) + 1):
            slots[flag] = slot
        starts = [0, *np.searchsorted(ordered, edges).tolist(), len(ordered)]
        varies = tuple(
            bool(end > start and ordered[end - 1] > ordered[start])
            for start, end in pairwise(starts)
        )
        totals = sums_by(slots, weight, len(edges) + 1 + len(flags))
        return cls(name, slots, totals, tuple(edges), tuple(special), varies=varies)
