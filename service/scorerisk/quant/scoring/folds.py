"""Cross-validation: each row's PD from a fit that did not see it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from scorerisk.errors import InputError
from scorerisk.quant.arrays import Floats, Ints
from scorerisk.quant.compute import random_stream
from scorerisk.quant.validation.discrimination import discrimination

FOLDS = 10
_ENOUGH_ROWS, _ENOUGH_OF_THE_RARER = 50_000, 2_000


@dataclass(frozen=True)
class HeldOut:
    """The rows of all the folds that were run. One whose weight is split comes more than once."""

    rows: Ints
    weight: Floats
    log_odds: Floats
    folds: Ints
    """The number of each one's fold."""

    def auc(self, log_odds: Floats, outcome: Floats) -> float | None:
        """Over pairs within a fold. Across folds, the fits' own differences would break ties."""
        aucs, pairs = [], []
        for fold in np.unique(self.folds):
            own = self.folds == fold
            bad, weight = outcome[self.rows[own]], self.weight[own]
            if ranking := discrimination(log_odds[own], bad, weight):
                aucs.append(ranking.auc)
                pairs.append((weight @ bad) * (weight @ (1 - bad)))
        return float(np.average(aucs, weights=pairs)) if aucs else None


def counts_loans(outcome: Floats, weight: Floats, log_odds: Floats) -> bool:
    """Whether the rows are cells with counts of goods and of bads, and not weighted loans.

    A cell must be split among the folds. A loan must not, or it would be tested on itself.
    """
    bad = outcome > 0
    if not (weight[bad].mean() > 1.5 and weight.max() < 2**53 and (weight % 1 == 0).all()):
        return False
    return bool(weight[bad] @ np.isin(log_odds[bad], log_odds[~bad]) > weight[bad].sum() / 2)


def held_out(
    refit: Callable[[Floats], Floats],
    outcome: Floats,
    weight: Floats,
    seed: int,
    groups: Ints | None = None,
    *,
    splits_rows: bool = False,
    every_one_of: int | None = None,
) -> HeldOut | None:
    """`refit` takes weights, and gives every row's log-odds. The rows of a group stay together.

    A large sample stops after the first few folds, unless `every_one_of` so many is asked for. None
    if a fold's fit is impossible.
    """
    parts, rows_held, by_class = [], 0, np.zeros(2)
    random = random_stream(seed, "folds")
    count = every_one_of or FOLDS
    folds = (
        _split(weight, random) if splits_rows else _dealt(outcome, weight, groups, random, count)
    )
    for fold, held in enumerate(folds):
        if not len(rows := np.flatnonzero(held)):
            continue
        try:
            parts.append((rows, held[rows], refit(weight - held)[rows], np.full(len(rows), fold)))
        except InputError:
            return None
        rows_held, by_class = (
            rows_held + len(rows),
            by_class + np.bincount(outcome[rows] > 0, None, 2),
        )
        needed = 50 if rows_held >= _ENOUGH_ROWS else _ENOUGH_OF_THE_RARER
        if by_class.min() >= needed and not every_one_of:
            break
    return HeldOut(*map(np.concatenate, zip(*parts, strict=True)))


def _split(weight: Floats, random: np.random.Generator) -> Iterator[Floats]:
    """How much of each row's count each fold holds out."""
    left = weight.astype(np.int64)
    for fold in range(FOLDS):
        left -= (held := random.binomial(left, 1 / (FOLDS - fold)))
        yield held.astype(float)


def _dealt(
    outcome: Floats, weight: Floats, groups: Ints | None, random: np.random.Generator, count: int
) -> Iterator[Floats]:
    """The weight that each fold holds out, with the bads spread evenly."""
    is_bad = (outcome if groups is None else np.bincount(groups, outcome)) > 0
    order = random.permutation(len(is_bad))
    order = np.concatenate([order[is_bad[order]], order[~is_bad[order]]])
    for fold in range(count):
        is_held = np.zeros(len(is_bad), bool)
        is_held[order[fold::count]] = True
        yield weight * (is_held if groups is None else is_held[groups])
