"""The immutable model value that every score comes from."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from statistics import fmean
from typing import Literal

import numpy as np
from scipy.special import expit, log_ndtr, ndtr, ndtri

from scorerisk.errors import InputError, listed, quoted
from scorerisk.quant.arrays import Column, Floats, Levels, is_missing
from scorerisk.quant.scoring.effects import INTERCEPT, Binned, Categorical, Effect, Linear
from scorerisk.text.messages import Message

_LARGEST = 1e100

Link = Literal["logit", "probit"]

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
    assumed: bool = False
    """The model came as points, and nobody said what PDs they stand for."""

    @property
    def points_per_log_odds(self) -> float:
        return self.points_to_double / math.log(2)

    def score(self, log_odds: Floats) -> Floats:
        """To ten decimals, so that whole points come back whole from their log-odds."""
        return np.round(
            self.base_score - self.points_per_log_odds * (log_odds + math.log(self.base_odds)), 10
        )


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
    link: Link = "logit"
    """Under a probit link, what is called log-odds here is the probit index."""
    reason_codes: Mapping[tuple[str, str], str] = field(default_factory=dict)
    """By variable and the label of its bin."""
    errors: tuple[tuple[Effect, Effect], ...] = ()
    """For each effect of a scorecard, the mean and the standard deviation of the truth less it."""
    is_scorecard: bool = False
    missing_as_zero: frozenset[str] = frozenset()
    """The variables in which the model takes a missing value for 0, for want of a rule."""
    has_class_weights: bool = False
    """Whether defaults were given another weight in training, so that it gives no true PDs."""

    @property
    def has_reasons(self) -> bool:
        return self.is_additive

    @property
    def is_additive(self) -> bool:
        return True

    @cached_property
    def is_piecewise_plain(self) -> bool:
        """Whether the log-odds are a sum of slopes and flat bins, as the exact methods need."""
        return self.is_additive and not any(getattr(each, "slopes", ()) for each in self.effects)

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

    def neighbours_log_odds(self, columns: Mapping[str, Column], rows: int) -> Floats:
        """Of points around rows that can be scored. Trees may give NaN for some."""
        return self.log_odds(columns, rows)

    def contributions(
        self, columns: Mapping[str, Column], rows: int, locate: Locate | None
    ) -> Floats:
        """Effects by rows. Without `locate` a row with no rule is NaN, and is not refused."""
        parts = np.array([each.log_odds(columns[each.name]) for each in self.effects]).reshape(
            -1, rows
        )
        if locate and not np.abs(parts).max(initial=0) < _LARGEST:
            self.log_odds(columns, rows, locate)
        return parts

    def evaluate(
        self, columns: Mapping[str, Column], rows: int, locate: Locate
    ) -> tuple[Floats, Floats]:
        """The contributions and the log-odds."""
        parts = self.contributions(columns, rows, locate)
        return parts, self.total(parts) if self.is_additive else self.log_odds(
            columns, rows, locate
        )

    def total(self, parts: Floats) -> Floats:
        """Added in the same order as in `log_odds`, and so equal to the last digit."""
        return sum(parts, np.full(parts.shape[1], float(self.intercept)))

    def pd(self, log_odds: Floats) -> Floats:
        return expit(log_odds) if self.link == "logit" else ndtr(log_odds)

    def log_odds_at(self, pd: float) -> float:
        if not 0 < pd < 1:
            return math.copysign(math.inf, pd - 0.5)
        return math.log(pd / (1 - pd)) if self.link == "logit" else float(ndtri(pd))

    def score(self, log_odds: Floats) -> Floats:
        if self.link == "probit":
            log_odds = log_ndtr(log_odds) - log_ndtr(-log_odds)
        return self.scaling.score(log_odds)

    def pds(self, columns: Mapping[str, Column], rows: int, locate: Locate = row_number) -> Floats:
        return self.pd(self.log_odds(columns, rows, locate))

    @cached_property
    def baselines(self) -> Floats:
        """Each effect's log-odds for the average applicant, or else its mean over its slots."""

        def baseline(effect: Effect) -> float | None:
            if (
                effect.average is not None
                or isinstance(effect, Linear)
                or (isinstance(effect, Binned) and effect.slopes)
            ):
                return effect.average
            return fmean(effect.levels.values() if isinstance(effect, Categorical) else effect.bins)

        return np.array([baseline(effect) for effect in self.effects], float)

    @cached_property
    def _covariance_rows(self) -> list[int]:
        positions = {term: at for at, term in enumerate(self.terms())}
        return [positions[term] for term in self.covariance.terms] if self.covariance else []

    def loadings(self, columns: Mapping[str, Column], rows: int) -> Floats:
        """Rows by the covariance's terms."""
        parts = [np.ones((rows, 1)), *(each.loadings(columns[each.name]) for each in self.effects)]
        return np.concatenate(parts, axis=1)[:, self._covariance_rows]

    def sum_error(self, columns: Mapping[str, Column], slopes: Floats) -> float | None:
        """The standard error of a sum, which each row's log-odds move by its `slopes`."""
        if self.covariance is None:
            return None
        parts = [np.array([slopes.sum()])]
        for effect in self.effects:
            values = columns[effect.name]
            if isinstance(effect, Linear):
                parts.append(slopes @ effect.loadings(values))
                continue
            slots, terms = effect.slots(values), len(effect.terms())
            sums = np.bincount(slots, slopes, terms + 2)
            if isinstance(effect, Categorical):  # unseen levels have no term
                sums = np.delete(sums, len(effect.levels))
            parts.append(sums[:terms])
        gradient = np.concatenate(parts)[self._covariance_rows]
        return math.sqrt(max(gradient @ self.covariance.matrix @ gradient, 0))

    def pd_slopes(self, pds: Floats) -> Floats:
        """How fast each PD rises with its log-odds."""
        if self.link == "logit":
            return pds * (1 - pds)
        return np.asarray(np.exp(-(ndtri(pds) ** 2) / 2) / math.sqrt(2 * math.pi))

    def standard_errors(self, columns: Mapping[str, Column], rows: int) -> Floats | None:
        """Of the log-odds."""
        if self.covariance is None:
            return None
        loadings = self.loadings(columns, rows)
        with np.errstate(over="ignore", invalid="ignore"):
            variances: Floats = (loadings @ self.covariance.matrix * loadings).sum(axis=1)
        return np.sqrt(np.fmax(variances, 0))

    def interval(
        self, columns: Mapping[str, Column], log_odds: Floats, confidence: float = 0.95
    ) -> tuple[Floats, Floats] | None:
        """For the true log-odds of rows with these `log_odds`, which it always holds."""
        reach = ndtri((1 + confidence) / 2)
        if not self.errors:
            errors = self.standard_errors(columns, len(log_odds))
            return (
                None if errors is None else (log_odds - reach * errors, log_odds + reach * errors)
            )
        parts = np.array([[e.log_odds(columns[e.name]) for e in pair] for pair in self.errors])
        shift, error = parts[:, 0].sum(axis=0), np.sqrt((parts[:, 1] ** 2).sum(axis=0)) + 1e-12
        # Where the interval must stretch to hold the model's own value, its far end comes closer.
        near = np.maximum(np.abs(shift) / error, reach)
        far, rises = ndtri(confidence + ndtr(-near)), shift > 0
        low, high = np.where(rises, near, far), np.where(rises, far, near)
        return (
            log_odds + np.minimum(shift - low * error, 0),
            log_odds + np.maximum(shift + high * error, 0),
        )


def checked_log_odds(effect: Effect, values: Column, locate: Locate) -> Floats:
    log_odds = effect.log_odds(values)
    usable = np.abs(log_odds) < _LARGEST
    if usable.all():
        return log_odds
    position = int(usable.argmin())
    where = Message("{name} in {place}", name=quoted(effect.name), place=locate(position))
    if not np.isnan(log_odds[position]):
        raise InputError("value_out_of_range", where + Message(" is too large to be scored."))
    if not is_missing(values)[position] and not isinstance(values, Levels):
        raise InputError(
            "value_out_of_range",
            Message(
                "{where} is {value:g}, which no bin of the model covers.",
                where=where,
                value=values[position],
            ),
        )
    if effect.unseen(values)[position]:
        assert isinstance(effect, Categorical)
        assert isinstance(values, Levels)
        raise InputError(
            "unseen_level",
            Message(
                "{where} is {name}, which the model does not know. Use one of {levels}, or give "
                "the model an `other` rule.",
                where=where,
                name=quoted(values.names[values.codes[position]]),
                levels=listed(effect.levels),
            ),
        )
    raise InputError(
        "missing_value",
        Message(
            "{where} is missing. Supply it, or give the model a `missing` rule for this variable.",
            where=where,
        ),
    )
