"""A discrete-time logit survival model (Djeundje and Crook, eq. 1)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import scipy  # which loads a subpackage on first use

from scorerisk.quant.arrays import Column, Floats, Ints
from scorerisk.quant.scoring.effects import Categorical, level_term, without_codes
from scorerisk.quant.scoring.model import Covariance, Model


@dataclass(frozen=True)
class Factor:
    """A numeric variable, or with `level` the flag for one level of a categorical one."""

    variable: str
    level: str | None = None
    special: tuple[float, ...] = ()

    @property
    def label(self) -> str:
        return self.variable if self.level is None else level_term(self.variable, self.level)

    def values(self, columns: Mapping[str, Column]) -> Floats:
        """Zero where the variable is missing or has a special code."""
        column = columns[self.variable]
        if self.level is None:
            return np.nan_to_num(without_codes(np.asarray(column, np.float64), self.special))
        return Categorical(self.variable, {self.level: 1.0}, 0.0, 0.0).log_odds(column)


@dataclass(frozen=True)
class Interaction:
    factors: tuple[Factor, Factor]
    coefficient: float

    @property
    def label(self) -> str:
        return interaction_term(self.factors)


def interaction_term(factors: tuple[Factor, Factor]) -> str:
    return "*".join(factor.label for factor in factors)


def baseline_term(position: int) -> str:
    return f"baseline[{position}]"


@dataclass(frozen=True)
class Baseline:
    """Log-odds by duration, held level outside `start` to `end`.

    The coefficients are of cubic B-splines on equal knots, or else one for each duration.
    """

    start: int
    end: int
    coefficients: tuple[float, ...]
    is_spline: bool

    def basis(self) -> Floats:
        """A row for each duration from `start` to `end`."""
        if not self.is_spline:
            return np.eye(len(self.coefficients))
        return spline_basis(self.start, self.end, len(self.coefficients))

    def rows(self, durations: Ints) -> Ints:
        return np.clip(durations, self.start, self.end) - self.start

    def terms(self) -> dict[str, float]:
        return {baseline_term(at): value for at, value in enumerate(self.coefficients)}


def spline_basis(start: int, end: int, size: int) -> Floats:
    knots = np.arange(-3, size + 1, dtype=float)
    points = np.linspace(0, size - 3, end - start + 1)
    return np.asarray(
        scipy.interpolate.BSpline.design_matrix(points, knots, 3).toarray(), np.float64
    )


@dataclass(frozen=True)
class HazardModel:
    """Its log-odds are of default in one period, given survival until then."""

    main: Model
    """The intercept and the main effects. Its covariance is of all the model's terms."""
    interactions: tuple[Interaction, ...]
    baseline: Baseline | None
    lags: Mapping[str, int]

    @property
    def covariance(self) -> Covariance | None:
        return self.main.covariance

    def terms(self) -> dict[str, float]:
        products = {each.label: each.coefficient for each in self.interactions}
        return self.main.terms() | products | (self.baseline.terms() if self.baseline else {})
