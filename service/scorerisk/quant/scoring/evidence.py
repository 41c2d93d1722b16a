"""Weights of evidence, and the scorecard that a logit on them makes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from scorerisk.quant.arrays import Bools, Column, Floats, Ints, Levels
from scorerisk.quant.compute import in_parallel, kernel
from scorerisk.quant.scoring.binning import Slots, tally
from scorerisk.quant.scoring.design import Design, likelihood
from scorerisk.quant.scoring.effects import (
    INTERCEPT,
    MISSING_LABEL,
    Binned,
    Categorical,
    level_term,
    missing_term,
)
from scorerisk.quant.scoring.model import Covariance
from scorerisk.quant.scoring.terms import NumericTerms, Terms, VariableTerms, check_labels

_BLOCK_ROWS = 20_000


@dataclass(frozen=True)
class Evidence:
    """One variable's bins, with the one for missing values last, whether or not it has rows."""

    numbering: Binned | Categorical
    """An effect whose "log-odds" are the numbers of the bins."""
    labels: list[str]
    slots: Ints | Slots
    counts: Floats
    shrunk: Floats | None = None
    """The weights of evidence with chance taken out, if the points are made of those."""
    missing_slot: int = -1
    """The bin of the missing values, which is not the last if they were merged into another."""

    @property
    def name(self) -> str:
        return self.numbering.name

    @property
    def one_class(self) -> Bools:
        _, weight, bads = self.counts.T
        return np.asarray((bads <= 0) | (bads >= weight))

    @property
    def _goods_and_bads(self) -> tuple[Floats, Floats]:
        """A bin with one class gets one average applicant, so it stays on its side of average."""
        _, weight, bads = self.counts.T
        rate = bads.sum() / weight.sum()
        return weight - bads + self.one_class * (1 - rate), bads + self.one_class * rate

    @property
    def woe(self) -> Floats:
        """The log of a bin's share of the goods over its share of the bads."""
        goods, bads = self._goods_and_bads
        _, weight, all_bads = self.counts.sum(axis=0)
        return np.where(
            self.counts[:, 0] > 0, np.log(goods / bads * all_bads / (weight - all_bads)), 0.0
        )

    @property
    def used_woe(self) -> Floats:
        return self.woe if self.shrunk is None else self.shrunk

    @property
    def has_missing(self) -> bool:
        return bool(self.counts[self.missing_slot, 0])

    @property
    def information(self) -> Floats:
        """Each bin's part of the information value."""
        _, weight, bads = self.counts.T
        return np.asarray(((weight - bads) / (weight - bads).sum() - bads / bads.sum()) * self.woe)

    @property
    def precision(self) -> Floats:
        """Of each bin's log-odds."""
        goods, bads = self._goods_and_bads
        return goods * bads / (goods + bads)

    def effect(self, slope: float) -> Binned | Categorical:
        values, numbering = (slope * self.used_woe + 0.0).tolist(), self.numbering
        missing = values[self.missing_slot] if self.has_missing else None
        average = float(self.counts[:, 1] @ values / self.counts[:, 1].sum())
        if isinstance(numbering, Categorical):
            levels = {level: values[int(slot)] for level, slot in numbering.levels.items()}
            return Categorical(self.name, levels, missing, average=average)
        special = {code: values[int(slot)] for code, slot in numbering.special.items()}
        bins = tuple(values[: len(numbering.bins)])
        return replace(numbering, bins=bins, special=special, missing=missing, average=average)

    def terms(self) -> dict[str, int]:
        """The bin of each term of the effect."""
        if isinstance(self.numbering, Categorical):
            terms = {
                level_term(self.name, level): int(slot)
                for level, slot in self.numbering.levels.items()
            }
        else:
            labels = self.numbering.labels()
            terms = {level_term(self.name, label): at for at, label in enumerate(labels)}
        return terms | ({missing_term(self.name): self.missing_slot} if self.has_missing else {})


def numeric_numbering(
    name: str, edges: Sequence[float], special: Sequence[float]
) -> tuple[Binned, list[str]]:
    count = len(edges) + 1
    codes = {code: float(slot) for slot, code in enumerate(special, count)}
    numbering = Binned(
        name, tuple(edges), tuple(map(float, range(count))), "left", codes, count + len(codes)
    )
    return numbering, [*numbering.labels(), MISSING_LABEL]


def grouped_numbering(name: str, groups: Sequence[Sequence[str]]) -> tuple[Categorical, list[str]]:
    levels = {level: float(slot) for slot, group in enumerate(groups) for level in group}
    return Categorical(name, levels, len(groups), len(groups)), [
        *map(", ".join, groups),
        MISSING_LABEL,
    ]


def weigh(
    numbering: Binned | Categorical,
    labels: list[str],
    values: Column,
    outcome: Floats,
    weight: Floats,
) -> Evidence:
    slots = (
        numbering.log_odds(values).astype(np.int64)
        if isinstance(values, Levels)
        else numbering.slots(values)
    )
    return Evidence(
        numbering, labels, slots.astype(np.int16), tally(slots, outcome, weight, len(labels))
    )


def evidence_terms(variables: Sequence[Evidence], rows: int) -> Terms:
    """As `build_terms` on each row's WOE, without those columns. A slot of -1 has a WOE of 0."""
    tables = np.zeros(
        (len(variables), 1 + max((len(each.labels) for each in variables), default=0))
    )
    terms: dict[str, VariableTerms] = {}
    for at, each in enumerate(variables):
        woe, shares = each.used_woe, each.counts[:, 1] / each.counts[:, 1].sum()
        order = np.argsort(woe)
        centre = float(woe[order[np.searchsorted(np.cumsum(shares[order]), 0.5)]])
        spread = float(np.sqrt(shares @ (woe - centre) ** 2)) or 1.0
        tables[at, : len(woe) + 1] = (np.append(0, woe) - centre) / spread
        terms[each.name] = NumericTerms(each.name, range(at + 1, at + 2), centre, spread)
    labels = [INTERCEPT, *terms]
    check_labels(labels)
    dense = np.empty((rows, len(labels)))

    def fill(start: int) -> None:
        block = slice(start, start + _BLOCK_ROWS)
        slots = np.array([each.slots[block] for each in variables], np.int16)
        _look_up(slots.reshape(-1, len(dense[block])), tables, dense[block])

    list(in_parallel(fill, range(0, rows, _BLOCK_ROWS), rows))
    return Terms(Design(dense, np.empty((rows, 0), np.int32), len(labels)), terms, tuple(labels))


@kernel
def _look_up(slots: Slots, tables: Floats, dense: Floats) -> None:
    for row in range(len(dense)):
        dense[row, 0] = 1
        for variable in range(len(slots)):
            dense[row, variable + 1] = tables[variable, np.uint32(slots[variable, row] + 1)]


def bin_covariance(
    variables: Sequence[Evidence],
    intercept: float,
    slopes: Sequence[float],
    outcome: Floats,
    weight: Floats,
) -> Covariance:
    """Of every bin's log-odds, counting the error in the weights of evidence as well.

    Both steps of the fit are, to first order, linear in the bins' sums of residuals, whose
    covariance is the information of a logit with a dummy for each bin.
    """
    starts = np.cumsum([1, *(len(each.labels) for each in variables)])
    size = int(starts[-1])
    dummies = np.empty((len(outcome), len(variables)), np.int32)
    woe, direct = np.zeros((size, len(variables) + 1)), np.zeros((size, size))
    woe[0, 0], rate, terms = 1, weight @ outcome / weight.sum(), {INTERCEPT: 0}
    for at, (each, slope) in enumerate(zip(variables, slopes, strict=True)):
        own = np.arange(starts[at], starts[at + 1])
        dummies[:, at], woe[own, at + 1] = each.slots + starts[at], each.used_woe
        direct[own, own] = -slope / each.precision
        direct[own, 0] = slope / (weight.sum() * rate * (1 - rate))
        terms |= {term: int(own[slot]) for term, slot in each.terms().items()}
    design = Design(np.ones((len(outcome), 1)), dummies, size)
    information = likelihood(design, outcome, weight, woe @ [intercept, *slopes]).information
    refit = woe @ np.linalg.pinv(woe.T @ information @ woe, hermitian=True) @ woe.T
    response = (direct + refit @ (np.eye(size) - information @ direct))[list(terms.values())]
    # A bin without rows has a guessed WOE, and gets a variance of 1 in place of none.
    scale = np.sqrt(np.diag(information))
    is_empty, scale = scale[list(terms.values())] == 0, np.where(scale > 0, scale, 1)
    values, vectors = np.linalg.eigh(information / np.outer(scale, scale))
    root = response * scale @ vectors * np.sqrt(values.clip(0))  # so rounding leaves it positive
    matrix = root @ root.T + np.diag(is_empty)
    return Covariance(tuple(terms), (matrix + matrix.T) / 2)
