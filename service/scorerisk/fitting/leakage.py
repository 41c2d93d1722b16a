"""Variables that give the outcome away, such as a loss that is only recorded after a default."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from scorerisk.book.context import BookContext
from scorerisk.book.loans import Loans
from scorerisk.errors import listed
from scorerisk.quant.arrays import Column, Floats, Ints
from scorerisk.quant.compute import random_stream
from scorerisk.quant.validation.single_variable import Classes, bins_of, single_auc
from scorerisk.text.messages import Message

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
    context: BookContext,
    columns: Mapping[str, Column],
    outcome: Floats,
    weight: Floats | None = None,
) -> None:
    leaks = [
        name for name, strength in strengths(columns, outcome, weight).items() if strength.tells
    ]
    if leaks:
        context.warn(
            "outcome_leak",
            Message(
                "{leaks} alone nearly tells the defaults from the rest. A value that is only "
                "known once the loan has defaulted makes a model look far better than it is. "
                "Check when it is recorded, and leave it out or lag it.",
                leaks=listed(leaks),
            ),
        )


def is_a_leak(loans: Loans, values: Column) -> bool:
    return any(strength.tells for strength in strengths_among(loans, {"": values}).values())


def strengths_among(
    loans: Loans, columns: Mapping[str, Column], most_of_a_class: int = _MOST_OF_A_CLASS
) -> dict[str, Strength]:
    """A row that was drawn from many is still one loan, so its weight must not pass for a count."""
    weight = loans.sampling.weight
    if weight is not None and not loans.sampling.is_counted:
        weight = weight / weight.max(initial=0)
    return strengths(columns, loans.outcome, weight, most_of_a_class)


def strengths(
    columns: Mapping[str, Column],
    outcome: Floats,
    weight: Floats | None = None,
    most_of_a_class: int = _MOST_OF_A_CLASS,
) -> dict[str, Strength]:
    """`outcome` is NaN in the rows that do not count. Empty if one class has too few."""
    classes = [np.flatnonzero(outcome == value) for value in (0, 1)]
    sizes = [len(each) if weight is None else float(weight[each].sum()) for each in classes]
    if min(map(max, sizes, map(len, classes))) < _FEWEST_OF_A_CLASS:
        return {}
    random = random_stream(0, "leaks")

    def sample(rows: Ints, size: float) -> tuple[Ints, Floats]:
        """Some rows of a class, and their weights."""
        if weight is not None and len(rows) < min(size / 1.5, _MOST_CELLS):  # rows that count loans
            copies = np.ceil(weight[rows] * min(most_of_a_class / size, 1)).astype(np.int64)
            return np.repeat(rows, copies), np.repeat(weight[rows] / np.maximum(copies, 1), copies)
        if len(rows) > most_of_a_class:
            rows = rows[random.integers(len(rows), size=most_of_a_class)]
        return rows, np.ones(len(rows)) if weight is None else weight[rows]

    (goods, good_weight), (bads, bad_weight) = map(sample, classes, sizes)
    rows = np.concatenate([goods, bads])
    loans = Classes(len(goods), np.concatenate([good_weight, bad_weight]))
    odds = sizes[1] / sizes[0]
    return {name: _strength(values[rows], loans, odds) for name, values in columns.items()}


def _strength(values: Column, loans: Classes, odds: float) -> Strength:
    bins = bins_of(values, loans)
    good, bad = loans.counts(bins)
    goods, bads = good.sum(), bad.sum()
    good_share, bad_share = good / goods, bad / bads
    is_sure = (bad >= 5) & (odds * bad_share > 50 * good_share)
    is_one_value = np.arange(len(good)) % 2 > 0 if isinstance(values, np.ndarray) else True
    lacking = np.maximum(bad_share * goods * (good == 0), good_share * bads * (bad == 0))
    return Strength(
        single_auc(values, bins, loans),
        bool(odds < 0.5 and bad[is_sure].sum() >= max(bads / 4, _FEWEST_OF_A_CLASS)),
        bool((is_one_value & (np.minimum(lacking, good + bad) >= _LACKING)).any()),
    )
