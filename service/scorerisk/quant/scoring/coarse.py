"""From a variable's fine bins to the bins of a scorecard, with their weights of evidence."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy  # which loads a subpackage on first use
from scipy.special import logit, rel_entr

from scorerisk.quant.arrays import Floats, Ints, sums_by
from scorerisk.quant.scoring.binning import Limits, Trend, group_levels, partition, tally
from scorerisk.quant.scoring.effects import MISSING_LABEL, Binned, Categorical
from scorerisk.quant.scoring.evidence import Evidence, grouped_numbering, numeric_numbering
from scorerisk.quant.scoring.fine import FineBins
from scorerisk.quant.scoring.shrinking import likely_bads

_STRENGTHS, _STRENGTHS_OF_LEVELS = (0, 50), (50, 150)
"""What a weak and a strong variable add to the log-likelihood."""
_LEAST_SHARE, _LEAST_PRICE = 0.005, 0.03


@dataclass(frozen=True)
class BinningRules:
    """How one variable is to be binned."""

    trend: Trend = "free"
    edges: Sequence[float] | None = None
    shrink: bool = True
    merge_missing: bool = False


def coarsen(
    fine: FineBins, outcome: Floats, weight: Floats, limits: Limits, rules: BinningRules
) -> tuple[Evidence, Ints]:
    """With the bin of each fine one, which is -1 for a level that has no weight."""
    counts = tally(fine.slots, outcome, weight, len(fine))
    bads = likely_bads(fine, counts) if rules.shrink else counts[:, 2]
    seen, limits = _steadied(fine, counts, bads, limits) if rules.shrink else (counts, limits)
    if rules.trend != "free":  # the observed rates must follow it too
        seen = counts
    numbering, labels, bins = _chosen(fine, seen, limits, rules)
    ordinary = len(labels) - 1 - len(fine.special)

    def summed(values: Floats) -> Floats:
        return sums_by(bins + 1, values, len(labels) + 1)[1:]

    missing_slot = -1
    if rules.merge_missing and counts[-1, 0] and summed(counts[:, 0])[:ordinary].any():
        with np.errstate(invalid="ignore"):
            rates = summed(bads) / summed(counts[:, 1])
        bins[-1] = missing_slot = int(np.nanargmin(np.abs(rates[:ordinary] - rates[-1])))
        labels[missing_slot] += f", {MISSING_LABEL}"
    merged = np.column_stack([summed(each) for each in counts.T])
    evidence = Evidence(
        numbering, labels, bins.astype(np.int16)[fine.slots], merged, missing_slot=missing_slot
    )
    if not rules.shrink:
        return evidence, bins
    used = merged[:, 1] > 0
    rates = np.clip(summed(bads)[used] / merged[used, 1], 1e-12, 1 - 1e-12)
    woe = np.zeros(len(labels))
    woe[used] = logit(bads.sum() / counts[:, 1].sum()) - logit(rates)
    if fine.ranges and rules.trend != "free" and rules.edges is None and ordinary > 1:
        raw = evidence.woe
        woe[:ordinary] = scipy.optimize.isotonic_regression(
            woe[:ordinary], weights=merged[:ordinary, 1], increasing=raw[ordinary - 1] > raw[0]
        ).x
    return replace(evidence, shrunk=woe), bins


def _steadied(
    fine: FineBins, counts: Floats, bads: Floats, limits: Limits
) -> tuple[Floats, Limits]:
    """The counts to choose bins on, and the price of one.

    A strong variable's own counts show its steps. A weak one's show mostly chance, so its likely
    bads take their place, and its bins may be as cheap as they are harmless.
    """
    own = slice(fine.ranges or len(fine) - 1)
    weight, likely = counts[own, 1], bads[own]
    expected = weight * likely.sum() / (weight.sum() or 1)
    worth = (rel_entr(likely, expected) + rel_entr(weight - likely, weight - expected)).sum()
    weak, strong = _STRENGTHS if fine.ranges else _STRENGTHS_OF_LEVELS
    strength = float(np.clip((worth - weak) / (strong - weak), 0, 1))
    price = max(limits.price * strength**2, min(_LEAST_SHARE * worth, limits.price), _LEAST_PRICE)
    blend = strength * counts[:, 2] + (1 - strength) * bads
    return np.column_stack([counts[:, :2], blend]), replace(limits, price=price)


def _chosen(
    fine: FineBins, counts: Floats, limits: Limits, rules: BinningRules
) -> tuple[Binned | Categorical, list[str], Ints]:
    if fine.levels is not None:
        groups, bins = group_levels(counts[:-1], limits), np.full(len(fine), -1)
        for at, group in enumerate([*groups, [-1]]):
            bins[group] = at
        names = [[fine.levels[level] for level in group] for group in groups]
        return *grouped_numbering(fine.name, names), bins
    edges = rules.edges
    if edges is None:
        starts = partition(counts[: fine.ranges], limits, rules.trend)
        edges = [fine.edges[start - 1] for start in starts[1:]]
    ranges = np.searchsorted(edges, [-np.inf, *fine.edges], side="right")
    flags = len(edges) + 1 + np.arange(len(fine) - fine.ranges)
    return *numeric_numbering(fine.name, edges, fine.special), np.append(ranges, flags)


Wishes = BinningRules  # its released name
