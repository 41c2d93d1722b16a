"""A scorecard as JSON."""

from dataclasses import replace
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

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
from scorerisk.quant.scoring.model import Model

Edges = Annotated[list[float], Field(max_length=500)]


def require_rising(edges: list[float]) -> None:
    if any(low >= high for low, high in pairwise(edges)):
        raise ValueError("`edges` must rise, with none repeated")


class _Variable(Shape):
    name: ColumnName
    """The variable's name in applications and portfolios."""
    missing: LogOdds | None = None
    """What a missing value adds to the log-odds. Without it, one is refused."""
    average: LogOdds | None = None
    """The log-odds of the average applicant, against whom reasons are ranked."""
    reason_codes: dict[str, str] = Field(default_factory=dict)
    """Your own reason codes: by level, by the label of a bin, or for `Missing` and `Other`."""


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
                f"{len(self.edges)} `edges` make {len(self.edges) + 1} bins, but `log_odds` has "
                f"{len(self.log_odds)}"
            )
        if self.slopes is not None and len(self.slopes) != len(self.log_odds):
            raise ValueError("`slopes` needs one for each bin")
        by_code(self.special)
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


def variable_of(effect: Binned | Categorical) -> Variable:
    shared: dict[str, Any] = {
        "name": effect.name,
        "missing": effect.missing,
        "average": effect.average,
    }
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
        return replace(super().to_model(), reason_codes=codes)
