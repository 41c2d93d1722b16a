"""How much evidence rows are, where they are weighted or several belong to one obligor."""

from dataclasses import dataclass, replace

import numpy as np

from scorerisk.quant.arrays import Bools, Codes, Floats, Ints, sums_by

_STRATA = 20
_SUREST = 1e-9


@dataclass(frozen=True)
class Tally:
    """By group. `rows` and `bad_rows` count what was seen, and the rest sum weights."""

    rows: Floats
    bad_rows: Floats
    loans: Floats
    defaults: Floats
    expected: Floats
    spread: Floats
    """The sum of PD x (1 - PD)."""
    effective_share: Floats
    """The effective count of independent loans for each unit of weight."""

    def __getitem__(self, groups: Ints) -> "Tally":
        return Tally(*(each[groups] for each in vars(self).values()))

    @property
    def effective(self) -> tuple[Floats, Floats]:
        """The loans and the defaults of a plain sample that would say as much."""
        return self.loans * self.effective_share, self.defaults * self.effective_share

    @property
    def z(self) -> Floats:
        """The defaults less those expected, in standard errors."""
        return (self.defaults - self.expected) * np.sqrt(self.effective_share / self.spread)


@dataclass(frozen=True)
class Sampling:
    """By default every row is one loan, independent of the others."""

    weight: Floats | None = None
    """Above zero."""
    obligors: Codes | None = None
    is_counted: bool = False
    """Whether a weight counts loans that were all seen, and not loans that one was drawn from."""
    bad_factor: float = 1.0
    """The weight of a bad loan over that of a good one with the same PD."""
    least_weight: float = 0.0
    """In the whole sample. Where `bad_factor` differs between strata, no default weighs less."""

    def __getitem__(self, rows: Ints | Bools) -> "Sampling":
        return replace(
            self,
            weight=None if self.weight is None else self.weight[rows],
            obligors=None if self.obligors is None else self.obligors[rows],
        )

    @property
    def is_plain(self) -> bool:
        return self.weight is None and self.obligors is None

    def weighted(self, values: Floats) -> Floats:
        return values if self.weight is None else values * self.weight

    def mean(self, values: Floats) -> float:
        return float(np.average(values, weights=self.weight))

    def seen(self, members: Floats) -> float:
        """How many loans were looked at, among the rows with a 1."""
        return float((self.weighted(members) if self.is_counted else members).sum())

    @property
    def relative_weight(self) -> Floats | None:
        """Counts as they are, and sampling weights as multiples of the least of them.

        Whatever stands for the size of the sample takes these, since the scale of sampling weights
        says nothing about it.
        """
        if self.weight is None or self.is_counted or not len(self.weight):
            return self.weight
        return np.asarray(np.round(self.weight / self.weight.min(), 12))

    def evidence_weights(self, outcome: Floats, pds: Floats | None = None) -> Floats:
        """For a fit that takes a weight for so many copies of the row.

        Sampling weights are scaled until the misses of such copies vary as much as those of the
        sample do, which is Rao and Scott's correction. Equal weights all become 1. Without `pds`,
        the misses are those of the mean default rate.
        """
        weight = self.relative_weight
        if weight is None:
            return np.ones(len(outcome))
        if self.is_counted or not len(weight) or not np.ptp(weight):
            return weight
        misses = outcome - (self.mean(outcome) if pds is None else pds)
        if not misses.any():
            return weight
        return weight * float(weight @ misses**2 / (weight**2 @ misses**2))

    def with_risks(self, risk: Floats, outcome: Floats) -> "Sampling":
        """With what these loans show about how they were drawn. An outcome may be NaN."""
        if self.weight is None or self.is_counted or not len(self.weight):
            return self
        known = ~np.isnan(outcome)
        factor = self[known].seen_bad_factor(risk[known], outcome[known])
        return replace(self, bad_factor=factor, least_weight=float(self.weight.min()))

    def seen_bad_factor(self, risk: Floats, outcome: Floats) -> float:
        """Measured among loans of like risk."""
        if self.weight is None or not outcome.any():
            return 1
        edges = np.quantile(risk, np.arange(1, _STRATA) / _STRATA)
        strata, good = np.searchsorted(edges, risk), 1 - outcome
        bads, goods, of_bads, of_goods = (
            sums_by(strata, each, _STRATA)
            for each in (outcome, good, self.weight * outcome, self.weight * good)
        )
        if not (both := (bads > 0) & (goods > 0)).any():
            return 1
        return float(of_bads[both].sum() / (bads[both] @ (of_goods[both] / goods[both])))

    def parts(self, values: Floats) -> Floats:
        """Independent parts of the weighted sum of `values`."""
        parts = self.weighted(values)
        return parts if self.obligors is None else np.asarray(np.bincount(self.obligors, parts))

    def variance(self, values: Floats) -> float:
        """Of the weighted sum of `values`, which have a mean of 0."""
        if self.is_counted:
            return float(self.weighted(values) @ values)
        parts = self.parts(values)
        return float(parts @ parts)

    def tally(
        self, pds: Floats, outcome: Floats, codes: Codes | Ints | None = None, size: int = 1
    ) -> Tally:
        """Without `codes`, all rows are one group."""
        groups = None if codes is None else codes.astype(np.intp, copy=False)

        def sums(values: Floats) -> Floats:
            return np.array([values.sum()]) if groups is None else sums_by(groups, values, size)

        rows = np.array([len(pds)]) if groups is None else np.bincount(groups, minlength=size)
        bad_rows, variances = sums(outcome), np.maximum(pds * (1 - pds), _SUREST)
        spread, effective_share = sums(self.weighted(variances)), np.ones(size)
        loans, defaults = rows.astype(float), bad_rows
        if self.weight is not None:
            loans, defaults = sums(self.weight), sums(self.weight * outcome)
        if self.weight is not None and not self.is_counted:
            # The variance if the PDs are right, from the weight that either outcome would have had.
            if_good = self.weight / np.where(outcome > 0, self.bad_factor, 1)
            if_bad = np.maximum(if_good * self.bad_factor, self.least_weight)
            variance = sums(self.weight * variances * ((1 - pds) * if_bad + pds * if_good))
            effective_share = np.divide(spread, variance, out=effective_share, where=variance > 0)
        if self.obligors is not None:
            effective_share /= self._design_effects(self.weighted(outcome - pds), groups, size)
        if self.is_counted:
            rows, bad_rows = loans.round(), defaults.round()
        expected = sums(self.weighted(pds))
        return Tally(
            rows.astype(float), bad_rows, loans, defaults, expected, spread, effective_share
        )

    def _design_effects(self, misses: Floats, groups: Ints | None, size: int) -> Floats:
        """The variance of a group's misses by obligor over that by row, and at least 1."""
        assert self.obligors is not None
        if groups is None:
            groups = np.zeros(len(misses), np.intp)
            together = (np.bincount(self.obligors, misses) ** 2).sum(keepdims=True)
        else:
            owners, cells = np.unique(self.obligors * np.int64(size) + groups, return_inverse=True)
            together = sums_by(owners % size, np.bincount(cells, misses) ** 2, size)
        apart = sums_by(groups, misses**2, size)
        effects: Floats = np.divide(together, apart, out=np.ones(size), where=apart > 0)
        return np.maximum(effects, 1)


PLAIN = Sampling()
