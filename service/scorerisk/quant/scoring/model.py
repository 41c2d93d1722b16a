"""The immutable model value that every score comes from."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from scorerisk.errors import InputError, listed, quoted
from scorerisk.quant.arrays import Column, Floats, Levels
from scorerisk.quant.scoring.effects import INTERCEPT, Categorical, Effect

Locate = Callable[[int], str]
"""Says where a position in the columns is in the user's input, such as `row 17`."""


def row_number(position: int) -> str:
    return f"row {position + 1}"


@dataclass(frozen=True)
class Scaling:
    """`base_score` points at good-to-bad odds of `base_odds`."""

    base_score: float = 600.0
    base_odds: float = 50.0
    points_to_double: float = 20.0

    @property
    def points_per_log_odds(self) -> float:
        return self.points_to_double / math.log(2)

    def score(self, log_odds: Floats) -> Floats:
        return self.base_score - self.points_per_log_odds * (log_odds + math.log(self.base_odds))


@dataclass(frozen=True)
class Covariance:
    terms: tuple[str, ...]
    matrix: Floats


@dataclass(frozen=True)
class Model:
    """Log-odds of default as a constant plus one effect for each variable."""

    intercept: float
    effects: tuple[Effect, ...]
    covariance: Covariance | None = None
    scaling: Scaling = Scaling()

    def terms(self) -> dict[str, float]:
        terms = {INTERCEPT: self.intercept}
        for effect in self.effects:
            terms |= effect.terms()
        return terms

    def log_odds(
        self, columns: Mapping[str, Column], rows: int, locate: Locate = row_number
    ) -> Floats:
        """Refuses a row that the model has no rule for."""
        total = np.full(rows, float(self.intercept))
        for effect in self.effects:
            total += checked_log_odds(effect, columns[effect.name], locate)
        return total

    def unchecked_log_odds(self, columns: Mapping[str, Column], rows: int) -> Floats:
        """NaN for a row that the model has no rule for."""
        start = np.full(rows, float(self.intercept))
        return sum((effect.log_odds(columns[effect.name]) for effect in self.effects), start)

    def pds(self, columns: Mapping[str, Column], rows: int, locate: Locate = row_number) -> Floats:
        return expit(self.log_odds(columns, rows, locate))


def checked_log_odds(effect: Effect, values: Column, locate: Locate) -> Floats:
    log_odds = effect.log_odds(values)
    usable = np.abs(log_odds) < 1e100
    if usable.all():
        return log_odds
    position = int(usable.argmin())
    where = f"{quoted(effect.name)} in {locate(position)}"
    if not np.isnan(log_odds[position]):
        raise InputError("value_out_of_range", f"{where} is too large to be scored.")
    if effect.unseen(values)[position]:
        assert isinstance(effect, Categorical)
        assert isinstance(values, Levels)
        raise InputError(
            "unseen_level",
            f"{where} is {quoted(values.names[values.codes[position]])}, which the model does "
            f"not know. Use one of {listed(effect.levels)}, or give the model an `other` rule.",
        )
    raise InputError(
        "missing_value",
        f"{where} is missing. Supply it, or give the model a `missing` rule for this variable.",
    )
