"""How well one variable, with no model around it, tells the bads from the goods."""

from dataclasses import dataclass

import numpy as np

from scorerisk.quant.arrays import Column, Floats, Ints, Levels, sums_by
from scorerisk.quant.validation.discrimination import discrimination

_TENTHS = np.linspace(0, 1, 11)
_MOST_SORTED = 4_000


@dataclass(frozen=True)
class Classes:
    """Loans of which the goods come first, and then the bads."""

    goods: int
    weight: Floats

    @property
    def outcome(self) -> Floats:
        return (np.arange(len(self.weight)) >= self.goods).astype(float)

    def counts(self, bins: Ints) -> tuple[Ints, Ints]:
        """The rows of goods and of bads in each bin."""
        size = bins.max() + 1
        good, bad = (np.bincount(rows, minlength=size) for rows in np.split(bins, [self.goods]))
        return good, bad

    def shares(self, bins: Ints) -> tuple[Floats, Floats]:
        """Each bin's share of the goods' weight and of the bads'."""
        size = int(bins.max()) + 1
        good = sums_by(bins[: self.goods], self.weight[: self.goods], size)
        bad = sums_by(bins[self.goods :], self.weight[self.goods :], size)
        return good / good.sum(), bad / bad.sum()


def landmarks(values: Floats) -> Floats:
    """The ends and the deciles. If a value fills a decile, also those of the other values."""
    known = values[~np.isnan(values)]
    if not len(known):
        return known
    deciles = _deciles(known)
    heavy = np.unique(deciles[1:][deciles[1:] == deciles[:-1]])
    rest = known[~np.isin(known, heavy)]
    if len(rest) in (0, len(known)):
        return np.unique(deciles)
    return np.union1d(deciles, _deciles(rest))


def _deciles(values: Floats) -> Floats:
    return np.quantile(values[:: len(values) // _MOST_SORTED + 1], _TENTHS, method="lower")


def bins_at(values: Floats, edges: Floats) -> Ints:
    """Each edge has an odd bin to itself, as have the blanks. The even ones lie between edges."""
    places = np.searchsorted(edges, values, "left") + np.searchsorted(edges, values, "right")
    return np.where(np.isnan(values), 2 * len(edges) + 1, places)


def bins_of(values: Column, loans: Classes) -> Ints:
    if isinstance(values, Levels):
        return values.codes.astype(np.int64) + 1
    goods, bads = np.split(values, [loans.goods])
    return bins_at(values, np.union1d(landmarks(goods), landmarks(bads)))


def single_auc(values: Column, bins: Ints, loans: Classes) -> float:
    """The higher of two: with the bins in order of risk, and with a number in its own order."""
    by_risk = _auc_by_risk(bins, loans)
    if isinstance(values, Levels):
        return by_risk
    return max(by_risk, _auc_in_order(values, loans))


def _auc_in_order(values: Floats, loans: Classes) -> float:
    """Upward or downward, whichever ranks better. A blank ties with every value."""
    known, outcome = ~np.isnan(values), loans.outcome
    ranking = discrimination(values[known], outcome[known], loans.weight[known])
    if ranking is None:
        return 0.5
    good, bad = loans.shares(known.astype(np.int64))
    return 0.5 + abs(ranking.auc - 0.5) * float(good[1] * bad[1])


def _auc_by_risk(bins: Ints, loans: Classes) -> float:
    """Each pair of a bad and a good is ranked by the other loans in their bins.

    With their own outcomes counted, every rare level would look like a sure sign. A pair in one
    bin is a tie.
    """
    good_rows, bad_rows = loans.counts(bins)
    good_share, bad_share = loans.shares(bins)
    good, bad = good_share * good_rows.sum(), bad_share * bad_rows.sum()
    usual = bad_rows.sum() / len(bins)

    def rate(bads: Floats, goods: Floats) -> Floats:
        """With one average loan more, so that a bin with no other loan has the usual rate."""
        return np.asarray(np.round((bads + usual) / (bads + goods + 1), 12))

    of_bads = rate(bad - bad / np.maximum(bad_rows, 1), good)
    of_goods = rate(bad, good - good / np.maximum(good_rows, 1))
    ranking = discrimination(
        np.concatenate([of_goods, of_bads]),
        np.repeat([0.0, 1.0], len(good)),
        np.concatenate([good_share, bad_share]),
    )
    assert ranking is not None
    beyond_a_tie = np.sign(of_bads - of_goods) / 2
    return ranking.auc - float((good_share * bad_share) @ beyond_a_tie)
