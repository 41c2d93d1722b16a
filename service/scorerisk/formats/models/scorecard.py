"""A scorecard as JSON."""

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from scorerisk.formats.models.logit import (
    CodeLogOdds,
    LevelLogOdds,
    LogOdds,
    ScoringSpec,
    by_code,
    by_text,
)
from scorerisk.formats.schema import ColumnName, Shape
from scorerisk.quant.scoring.effects import Binned, Categorical, Effect
from scorerisk.quant.scoring.fine import FineBins
from scorerisk.quant.scoring.misfit import Misfit
from scorerisk.quant.scoring.model import Model
from scorerisk.text.messages import Message
from scorerisk.text.spellings import number_text

Edges = Annotated[list[float], Field(max_length=500)]


def require_rising(edges: list[float]) -> None:
    if any(low >= high for low, high in pairwise(edges)):
        raise ValueError(Message("`edges` must rise, with none repeated"))


ErrorPair = tuple[LogOdds, Annotated[float, Field(ge=0, le=1e6)]]
_UNKNOWN: ErrorPair = (0, 1)


def checksum_of(intercept: float, effects: Iterable[Effect]) -> float:
    terms = (value for effect in effects for value in effect.terms().values())
    return math.fsum([intercept, *(abs(value + 0.1) for value in terms)])


class Errors(Shape):
    """What a variable truly adds to the log-odds, less what the scorecard gives it. Each pair is a
    mean and a standard deviation. A value without a pair gets 0 and 1."""

    edges: Annotated[list[float], Field(max_length=1_000)] = Field(default_factory=list)
    """Of fine bins, which are closed on the left."""
    bins: list[ErrorPair] = Field(default_factory=list)
    """A pair for each fine bin of a numeric variable."""
    values: dict[str, ErrorPair] = Field(default_factory=dict)
    """A pair for each level or special code."""
    missing: ErrorPair | None = None
    """The pair for a missing value."""
    checksum: float | None = None
    """Of the scorecard that these belong to. If its points are edited, they no longer apply."""

    @classmethod
    def of(cls, fine: FineBins, misfit: Misfit, checksum: float) -> "Errors":
        pairs = np.round([misfit.shift, np.sqrt(misfit.variance)], 5).T.tolist()
        names = map(number_text, fine.special) if fine.levels is None else fine.levels
        return cls(
            edges=list(fine.edges),
            bins=pairs[: fine.ranges],
            values={
                name: pairs[at] for at, name in enumerate(names, fine.ranges) if fine.weight[at]
            },
            missing=pairs[-1] if fine.weight[-1] else None,
            checksum=checksum,
        )

    @model_validator(mode="after")
    def _bins_are_whole(self) -> Self:
        require_rising(self.edges)
        if (self.bins or self.edges) and len(self.bins) != len(self.edges) + 1:
            raise ValueError(Message("`bins` needs one pair more than there are `edges`"))
        return self

    def effect(self, like: Effect, part: int) -> Effect:
        """It gives the first or the second of each pair, in place of log-odds."""
        missing = (self.missing or _UNKNOWN)[part]
        named = {name: pair[part] for name, pair in self.values.items()}
        if isinstance(like, Categorical):
            return Categorical(like.name, named, missing, _UNKNOWN[part])
        bins = tuple(pair[part] for pair in self.bins or [_UNKNOWN])
        special = dict.fromkeys(like.special, float(_UNKNOWN[part])) | by_code(named)
        return Binned(like.name, tuple(self.edges), bins, "left", special, missing)


class _Variable(Shape):
    name: ColumnName
    """The variable's name in applications and portfolios."""
    missing: LogOdds | None = None
    """What a missing value adds to the log-odds. Without it, one is refused."""
    average: LogOdds | None = None
    """The log-odds of the average applicant, against whom reasons are ranked."""
    reason_codes: dict[str, str] = Field(default_factory=dict)
    """Your own reason codes: by level, by the label of a bin, or for `Missing` and `Other`."""
    errors: Errors | None = None
    """How far the points may be from the truth. `fit` works this out, for `pd_interval`."""


class BinnedVariable(_Variable):
    edges: Edges
    """The values at which one bin ends and the next starts, in rising order."""
    closed: Literal["left", "right"] = "left"
    """`left` puts 25 in the bin [25, 40)."""
    log_odds: list[LogOdds]
    """What each bin adds to the log-odds of default. There is one more than there are edges."""
    special: CodeLogOdds = Field(default_factory=dict)
    """Codes such as -9 that have their own bin."""
    slopes: list[LogOdds] | None = None
    """If given, each bin also adds its slope times the value."""
    valid: tuple[float | None, float | None] | None = None
    """Values outside this closed range are refused."""
    texts: Annotated[dict[str, float], Field(max_length=600)] = Field(default_factory=dict)
    """Labels such as `10+ years` that data may hold in place of a number, each with a number in
    its bin."""

    @model_validator(mode="after")
    def _bins_are_whole(self) -> Self:
        require_rising(self.edges)
        if len(self.log_odds) != len(self.edges) + 1:
            raise ValueError(
                Message(
                    "{edges} `edges` make {bins} bins, but `log_odds` has {count}",
                    edges=len(self.edges),
                    bins=len(self.edges) + 1,
                    count=len(self.log_odds),
                )
            )
        if self.slopes is not None and len(self.slopes) != len(self.log_odds):
            raise ValueError(Message("`slopes` needs one for each bin"))
        by_code(self.special)
        by_code(dict.fromkeys(self.errors.values if self.errors else (), 0))
        return self

    def to_effect(self) -> Binned:
        return Binned(
            self.name,
            tuple(self.edges),
            tuple(self.log_odds),
            self.closed,
            by_code(self.special),
            self.missing,
            self.average,
            tuple(self.slopes or ()),
            self.valid or (None, None),
            self.texts,
        )


class LevelsVariable(_Variable):
    levels: LevelLogOdds
    """What each level adds to the log-odds of default."""
    other: LogOdds | None = None
    """What an unlisted level adds. Without it, one is refused."""

    def to_effect(self) -> Categorical:
        return Categorical(self.name, self.levels, self.missing, self.other, self.average)


def _variable_kind(value: Any) -> str:
    has_levels = "levels" in value if isinstance(value, dict) else isinstance(value, LevelsVariable)
    return "[levels]" if has_levels else "[bins]"


Variable = Annotated[
    Annotated[BinnedVariable, Tag("[bins]")] | Annotated[LevelsVariable, Tag("[levels]")],
    Discriminator(_variable_kind),
]


def variable_of(effect: Binned | Categorical, errors: Errors | None = None) -> Variable:
    shared: dict[str, Any] = {
        "name": effect.name,
        "missing": effect.missing,
        "average": effect.average,
    } | ({"errors": errors} if errors else {})
    if isinstance(effect, Categorical):
        return LevelsVariable(levels=dict(effect.levels), other=effect.other, **shared)
    return BinnedVariable(
        edges=list(effect.edges),
        closed=effect.closed,
        log_odds=list(effect.bins),
        special=by_text(effect.special),
        **shared,
    )


class ScorecardSpec(ScoringSpec):
    type: Literal["scorecard"]
    """A model that adds up one bin of each variable."""
    variables: Annotated[list[Variable], Field(max_length=2_500)]
    """Each numeric variable with its bins, and each categorical one with its levels."""

    def effects(self) -> tuple[Effect, ...]:
        return tuple(variable.to_effect() for variable in self.variables)

    def to_model(self) -> Model:
        codes = {
            (each.name, label): code
            for each in self.variables
            for label, code in each.reason_codes.items()
        }
        model = replace(super().to_model(), reason_codes=codes, is_scorecard=True)
        checksum = checksum_of(model.intercept, model.effects)
        errors = tuple(
            (each.errors.effect(effect, 0), each.errors.effect(effect, 1))
            for each, effect in zip(self.variables, model.effects, strict=True)
            if each.errors
            and (each.errors.checksum is None or abs(each.errors.checksum - checksum) < 1e-6)
        )
        # Without a covariance the fit's doubts were withdrawn, as after an imputation.
        is_whole = self.covariance and len(errors) == len(self.variables)
        return replace(model, errors=errors) if is_whole else model
