"""Variables that give the outcome away, such as a loss that is only recorded after a default."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from scorerisk.analyses.base import Context
from scorerisk.errors import listed
from scorerisk.quant.arrays import Column, Floats, Ints, Levels
from scorerisk.quant.compute import random_stream

_MOST_OF_A_CLASS = 20_000
_FEWEST_OF_A_CLASS = 10
_MOST_CELLS = 100
_TELLING_AUC = 0.98
_LACKING = 100


@dataclass(frozen=True)
class Strength:
    """Of one variable on its own."""

    auc: float
    is_sure: bool
    """Whether a quarter of the defaults have values that hardly any good loan has."""
    is_one_sided: bool
    """Whether a single value never comes with one outcome, of which it should have had 100."""

    @property
    def tells(self) -> bool:
        return self.is_sure or self.auc >= _TELLING_AUC


def warn_of_leaks(
    context: Context, columns: Mapping[str, Column], outcome: Floats, weight: Floats | None = None
) -> None:
    if found := leaking(columns, outcome, weight):
        context.warn(
            "outcome_leak",
            f"{listed(found)} alone nearly tells the defaults from the rest. A value that is only "
            "known once the loan has defaulted makes a model look far better than it is. Check "
            "when it is recorded, and leave it out or lag it.",
        )


def leaking(
    columns: Mapping[str, Column], outcome: Floats, weight: Floats | None = None
) -> list[str]:
    return [name for name, each in strengths(columns, outcome, weight).items() if each.tells]


def strengths(
    columns: Mapping[str, Column], outcome: Floats, weight: Floats | None = None
) -> dict[str, Strength]:
    """`outcome` is NaN in the rows that do not count. Empty if one class has too few."""
    classes = [np.flatnonzero(outcome == value) for value in (0, 1)]
    sizes = [len(each) if weight is None else float(weight[each].sum()) for each in classes]
    if min(map(max, sizes, map(len, classes))) < _FEWEST_OF_A_CLASS:
        return {}
    random = random_stream(0, "leaks")

    def sample(rows: Ints, size: float) -> Ints:
        if weight is not None and len(rows) < min(size / 1.5, _MOST_CELLS):  # rows that count loans
            copies = np.ceil(weight[rows] * min(_MOST_OF_A_CLASS / size, 1))
            return np.repeat(rows, copies.astype(np.int64))
        if len(rows) <= _MOST_OF_A_CLASS:
            return rows
        return rows[random.integers(len(rows), size=_MOST_OF_A_CLASS)]

    goods, bads = map(sample, classes, sizes)
    odds = sizes[1] / sizes[0]
    return {name: _strength(each, goods, bads, odds) for name, each in columns.items()}


def _bins(values: Column, goods: Ints, bads: Ints) -> Ints:
    """Of the goods and then the bads. A value that many share has a bin of its own."""
    taken = values[np.concatenate([goods, bads])]
    if isinstance(taken, Levels):
        return taken.codes.astype(np.int64) + 1
    parts = [each[~np.isnan(each)] for each in np.split(taken, [len(goods)])]
    shares = np.linspace(0, 1, 11)
    edges = np.unique(
        [
            edge
            for each in parts
            if len(each)
            for edge in np.quantile(each[:: len(each) // 4_000 + 1], shares, method="lower")
        ]
    )
    places = np.searchsorted(edges, taken, "left") + np.searchsorted(edges, taken, "right")
    return np.where(np.isnan(taken), 2 * len(edges) + 1, places)


def _strength(values: Column, goods: Ints, bads: Ints, odds: float) -> Strength:
    bins = _bins(values, goods, bads)
    good, bad = (
        np.bincount(each, minlength=bins.max() + 1) for each in np.split(bins, [len(goods)])
    )
    good_share, bad_share = good / len(goods), bad / len(bads)
    is_sure = (bad >= 5) & (odds * bad_share > 50 * good_share)
    is_one_value = np.arange(len(good)) % 2 > 0 if isinstance(values, np.ndarray) else True
    lacking = np.maximum(bad_share * len(goods) * (good == 0), good_share * len(bads) * (bad == 0))
    # Each bad is ranked without itself, or a level of its own would look like a sure sign.
    of_goods = bad / np.maximum(good, 1e-9)
    of_bads = np.maximum(bad - 1, 0) / np.maximum(good, 1e-9)
    order = np.argsort(of_goods)
    below = np.append(0, np.cumsum(good_share[order]))
    ends = [np.searchsorted(of_goods[order], of_bads, side) for side in ("left", "right")]
    return Strength(
        float(bad_share @ (below[ends[0]] + below[ends[1]]) / 2),
        bool(odds < 0.5 and bad[is_sure].sum() >= max(len(bads) / 4, _FEWEST_OF_A_CLASS)),
        bool((is_one_value & (np.minimum(lacking, good + bad) >= _LACKING)).any()),
    )
