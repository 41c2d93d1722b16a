"""Books of loans whose defaults come about in known ways, for validation and conservatism."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtr, ndtri


def with_odds(pds, factor):
    return expit(logit(pds) + np.log(factor))


@dataclass(frozen=True)
class Book:
    """`pd` is the true PD, unless `odds`, `slope` or `segment_odds` make the truth another."""

    rows: int = 5_000
    intercept: float = -3.4
    """Which gives about 5% of defaults."""
    variables: int = 3
    odds: float = 1.0
    slope: float = 1.0
    segment_odds: float = 1.0
    segment: str = "range"
    """A tenth of the loans: a `range`, a `level`, a `corner` or a `safe corner`."""
    correlation: float = 0.0
    years: int = 1
    """Each with its own factor, and its own level of the column `rate`."""
    months: int = 1
    """Snapshots of each obligor, each with a flag for a default in the next 12 months."""
    loans_each: int = 1
    """Loans of one obligor, which default together."""
    goods_kept: float = 1.0
    uneven_weights: bool = False

    def draw(self, seed):
        random = np.random.default_rng([seed, 16])
        x = random.standard_normal((self.variables, self.rows))
        log_odds = 0.9 * x[0] + 0.6 * x[1]
        frame = pd.DataFrame({f"x{at}": each for at, each in enumerate(x)})
        frame["region"] = np.array(list("ABCDEFGHIJ"))[random.integers(10, size=self.rows)]
        frame["amount"] = random.lognormal(8, 0.8, self.rows)
        frame["pd"] = expit(self.intercept + log_odds)
        truth = with_odds(expit(self.intercept + self.slope * log_odds), self.odds)
        truth = with_odds(truth, np.where(self.in_segment(frame), self.segment_odds, 1))
        if self.correlation:
            year = np.arange(self.rows) % self.years
            shock = np.sqrt(self.correlation) * random.standard_normal(self.years)[year]
            if self.years > 1:
                frame["year"], frame["rate"] = 2020 + year, year + random.normal(0, 0.2, self.rows)
            truth = ndtr((ndtri(truth) + shock) / np.sqrt(1 - self.correlation))
        frame["bad"] = (random.random(self.rows) < truth) * 1
        if self.months > 1:
            frame = self._snapshots(frame, truth, random)
        if self.loans_each > 1:
            copies = random.geometric(1 / self.loans_each, self.rows)
            frame = frame.loc[frame.index.repeat(copies)].rename_axis("obligor").reset_index()
        if self.goods_kept < 1 or self.uneven_weights:
            chance = np.where(frame.bad, 1, self.goods_kept)
            chance = chance * (np.where(frame.x0 > 0.5, 1, 0.2) if self.uneven_weights else 1)
            frame = frame.assign(weight=1 / chance)[random.random(len(frame)) < chance]
        return frame

    def in_segment(self, frame):
        if "corner" in self.segment:
            return (frame.x2 > 0.478) & (frame["x1" if "safe" in self.segment else "x3"] < -0.478)
        return frame.region == "C" if self.segment == "level" else frame.x2 > 1.2816

    def _snapshots(self, frame, truth, random):
        """An obligor has no rows after its default."""
        month_of_default = random.geometric(1 - (1 - truth) ** (1 / 12))
        parts = [
            frame.assign(
                obligor=frame.index, month=month, bad=(month_of_default <= month + 12) * 1
            )[month_of_default > month]
            for month in range(self.months)
        ]
        return pd.concat(parts, ignore_index=True)

    @property
    def request(self):
        """What a user who knows how the book came about would send."""
        request = {"outcome": "bad", "pd": "pd"}
        request |= {"obligor": "obligor"} if self.months > 1 or self.loans_each > 1 else {}
        request |= {"weight": "weight"} if self.goods_kept < 1 or self.uneven_weights else {}
        request |= {"period": "year", "variables": ["rate", "x0"]} if self.years > 1 else {}
        return request | ({"asset_correlation": self.correlation} if self.correlation else {})


@dataclass(frozen=True)
class Cycle:
    """Yearly default counts around a long-run `rate`, as a table of counts."""

    rate: float = 0.02
    years: int = 10
    loans: int = 2_000
    correlation: float = 0.05
    persistence: float = 0.0

    def draw(self, seed):
        random, factors = np.random.default_rng([seed, 17]), []
        for shock in random.standard_normal(self.years):
            kept = self.persistence if factors else 0
            factors.append(kept * (factors or [0])[-1] + np.sqrt(1 - kept**2) * shock)
        probits = ndtri(self.rate) + np.sqrt(self.correlation) * np.array(factors)
        defaults = random.binomial(self.loans, ndtr(probits / np.sqrt(1 - self.correlation)))
        return {
            "year": np.tile(2000 + np.arange(self.years), 2),
            "bad": np.repeat([1, 0], self.years),
            "loans": np.append(defaults, self.loans - defaults),
            "pd": np.full(2 * self.years, self.rate),
        }
