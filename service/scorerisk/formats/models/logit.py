"""A logit as JSON, and the parts that other specs share with it."""

import math
from abc import abstractmethod
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from scorerisk.errors import listed, quoted
from scorerisk.formats.schema import ColumnName, Name, Shape
from scorerisk.quant.scoring.effects import INTERCEPT, Categorical, Effect, Linear
from scorerisk.quant.scoring.model import Covariance, Link, Model, Scaling
from scorerisk.text.messages import Message
from scorerisk.text.spellings import number_text

LogOdds = Annotated[float, Field(ge=-1e100, le=1e100)]
LevelLogOdds = Annotated[dict[str, LogOdds], Field(min_length=1)]
CodeLogOdds = Annotated[dict[str, LogOdds], Field(max_length=100)]


def by_code(special: Mapping[str, float]) -> dict[float, float]:
    found = {}
    for text, log_odds in special.items():
        try:
            code = float(text)
        except ValueError:
            code = math.nan
        if not math.isfinite(code):
            raise ValueError(f"the special code {quoted(text)} is not a number")
        found[code] = log_odds
    if len(found) < len(special):
        raise ValueError(Message("`special` has the same code twice"))
    return found


def by_text(special: Mapping[float, float]) -> dict[str, float]:
    return {number_text(code): log_odds for code, log_odds in special.items()}


def _coefficient_kind(value: Any) -> str:
    return "[levels]" if isinstance(value, dict) else "[slope]"


Coefficient = Annotated[
    Annotated[LogOdds, Tag("[slope]")] | Annotated[LevelLogOdds, Tag("[levels]")],
    Discriminator(_coefficient_kind),
]


class ScalingSpec(Shape):
    """`base_score` points at good-to-bad odds of `base_odds`."""

    base_score: Annotated[float, Field(ge=-1e9, le=1e9)] = 600
    """The score at odds of `base_odds`."""
    base_odds: Annotated[float, Field(gt=0)] = 50
    """The odds of good to bad at `base_score`."""
    points_to_double: Annotated[float, Field(ge=-1e9, le=1e9)] = 20
    """The points that double the odds of good to bad. Negative if more points mean more risk."""
    assumed: bool = False
    """The model was imported as points without its scaling, so its PDs mean nothing."""

    @model_validator(mode="after")
    def _has_a_unit(self) -> Self:
        if abs(self.points_to_double) < 1e-9:
            raise ValueError(Message("`points_to_double` cannot be zero"))
        return self

    def to_scaling(self) -> Scaling:
        return Scaling(self.base_score, self.base_odds, self.points_to_double, self.assumed)


class CovarianceSpec(Shape):
    """Of the estimated coefficients. A term that it leaves out counts as known exactly."""

    terms: Annotated[list[str], Field(min_length=1)]
    """The names of the matrix's rows, such as `intercept`, `age` and `housing=rent`."""
    matrix: list[list[LogOdds]]
    """A row and a column for each of `terms`."""

    @model_validator(mode="after")
    def _is_a_covariance(self) -> Self:
        size = len(self.terms)
        if len(set(self.terms)) < size:
            raise ValueError(Message("`terms` names a term twice"))
        if len(self.matrix) != size or any(len(row) != size for row in self.matrix):
            raise ValueError(
                Message("`matrix` must be {size} by {size}, with a row for each term", size=size)
            )
        matrix = np.array(self.matrix)
        scale = np.sqrt(np.abs(np.diag(matrix)))
        scale[scale == 0] = 1e-30
        with np.errstate(over="ignore"):
            correlation = np.clip(matrix / scale / scale[:, None], -1e6, 1e6)
        if np.abs(correlation - correlation.T).max() > 1e-6:
            raise ValueError(Message("`matrix` is not symmetric"))
        values, vectors = np.linalg.eigh(correlation)
        if values[0] < -1e-6:
            worst = np.argsort(-np.abs(vectors[:, 0]))[:3]
            raise ValueError(
                Message(
                    "`matrix` is not positive semi-definite, most of all in {names}. Export it "
                    "again with more digits",
                    names=listed(self.terms[at] for at in worst),
                )
            )
        return self

    def to_covariance(self) -> Covariance:
        return Covariance(tuple(self.terms), np.array(self.matrix))

    @classmethod
    def of(cls, covariance: Covariance | None) -> "CovarianceSpec | None":
        if covariance is None:
            return None
        return cls(terms=list(covariance.terms), matrix=covariance.matrix.tolist())


class Spec(Shape):
    """Every number is on the log-odds of default."""

    type: str
    name: Name | None = None
    """A label for lists and reports."""
    intercept: LogOdds
    """The log-odds of default before any variable adds to them."""
    covariance: CovarianceSpec | None = None
    """How uncertain the coefficients are. PD intervals and estimation risk need it."""

    @abstractmethod
    def effects(self) -> tuple[Effect, ...]: ...

    def _check_terms(self, effects: Iterable[Effect], extra: Iterable[str] = ()) -> None:
        terms = [INTERCEPT, *extra, *(term for effect in effects for term in effect.terms())]
        known = set(terms)
        if len(known) < len(terms):
            repeated = next(term for term in terms if terms.count(term) > 1)
            raise ValueError(f"two terms would both be called {quoted(repeated)}; rename one")
        if self.covariance and (unknown := [t for t in self.covariance.terms if t not in known]):
            raise ValueError(
                Message(
                    "`covariance.terms` has {unknown}, but the model's terms are {terms}",
                    unknown=listed(unknown),
                    terms=listed(terms),
                )
            )


class LinearSpec(Spec):
    coefficients: Annotated[dict[ColumnName, Coefficient], Field(max_length=2_500)]
    """A slope for a numeric variable, or the log-odds of each level for a categorical one."""
    missing: dict[str, LogOdds] = Field(default_factory=dict)
    """What a variable adds when it is missing. Without an entry, a missing value is refused."""
    other: dict[str, LogOdds] = Field(default_factory=dict)
    """What an unlisted level adds. Without an entry, it is refused."""
    special: dict[str, CodeLogOdds] = Field(default_factory=dict)
    """By numeric variable, what each code such as -9 adds in place of the slope times the code."""
    averages: dict[str, LogOdds] = Field(default_factory=dict)
    """What each variable adds for the average applicant, against whom reasons are ranked."""

    @model_validator(mode="after")
    def _rules_have_variables(self) -> Self:
        categorical = {name for name, each in self.coefficients.items() if isinstance(each, dict)}
        _require_known("missing", self.missing, set(self.coefficients), "variable")
        _require_known("averages", self.averages, set(self.coefficients), "variable")
        _require_known("other", self.other, categorical, "categorical variable")
        numeric = set(self.coefficients) - categorical
        _require_known("special", self.special, numeric, "numeric variable")
        return self

    def effects(self) -> tuple[Effect, ...]:
        return tuple(
            Categorical(
                name, each, self.missing.get(name), self.other.get(name), self.averages.get(name)
            )
            if isinstance(each, dict)
            else Linear(
                name,
                each,
                self.missing.get(name),
                self.averages.get(name),
                by_code(self.special.get(name, {})),
            )
            for name, each in self.coefficients.items()
        )

    @staticmethod
    def fields_of(model: Model) -> dict[str, Any]:
        effects = model.effects
        special = {
            each.name: by_text(each.special)
            for each in effects
            if isinstance(each, Linear) and each.special
        }
        return ({"special": special} if special else {}) | {
            "intercept": model.intercept,
            "coefficients": {
                each.name: dict(each.levels)
                if isinstance(each, Categorical)
                else each.terms()[each.name]
                for each in effects
            },
            "missing": {each.name: each.missing for each in effects if each.missing is not None},
            "averages": {each.name: each.average for each in effects if each.average is not None},
            "covariance": CovarianceSpec.of(model.covariance),
        }


def _require_known(field: str, rules: Iterable[str], known: set[str], noun: str) -> None:
    if unknown := [name for name in rules if name not in known]:
        raise ValueError(
            Message(
                "`{field}` names {unknown}, but the model has no such {noun}",
                field=field,
                unknown=listed(unknown),
                noun=noun,
            )
        )


class FittedRange(Shape):
    """Of a numeric variable, in the data that the model was fitted on."""

    minimum: float
    """The lowest value that the fit saw."""
    maximum: float
    """The highest value that the fit saw."""
    integer: bool = False
    """Whether all the values were whole numbers."""
    suggested_radius: Annotated[float, Field(ge=0, le=1e30)] | None = None
    """The radius that a check uses where no policy gives any."""
    codes: list[float] = Field(default_factory=list)
    """Special codes, which lie outside the range by design."""

    def excludes(self, value: float) -> bool:
        return (value < self.minimum or value > self.maximum) and value not in self.codes


class ScoringSpec(Spec):
    """A model that gives an application one PD."""

    link: Link = "logit"
    """With `probit`, every number is on the probit index instead."""
    scaling: ScalingSpec = ScalingSpec()
    """How log-odds turn into a score."""
    fitted_on: dict[str, FittedRange] = Field(default_factory=dict)
    """The range of each numeric variable in the fitted data. A check warns of a value outside
    it."""
    has_class_weights: bool = False
    """Whether defaults were given another weight in training, so that it gives no true PDs."""

    @model_validator(mode="after")
    def _terms_are_sound(self) -> Self:
        effects = self.effects()
        self._check_terms(effects)
        if len({effect.name for effect in effects}) < len(effects):
            raise ValueError("two variables have the same name")
        numeric = {effect.name for effect in effects if not isinstance(effect, Categorical)}
        _require_known("fitted_on", self.fitted_on, numeric, "numeric variable")
        return self

    def to_model(self) -> Model:
        covariance = self.covariance.to_covariance() if self.covariance else None
        return Model(
            self.intercept,
            self.effects(),
            covariance,
            self.scaling.to_scaling(),
            self.link,
            has_class_weights=self.has_class_weights,
        )


class LogitSpec(LinearSpec, ScoringSpec):
    type: Literal["logit"]
    """A logistic regression."""
