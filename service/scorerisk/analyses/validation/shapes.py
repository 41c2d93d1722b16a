"""The request and the result of `validation`."""

from typing import Annotated, Literal, Self

from pydantic import AwareDatetime, Field, model_validator

from scorerisk.analyses.base import Id
from scorerisk.analyses.outcomes import Accepted, Outcome
from scorerisk.formats.schema import ColumnName, Level, Shape
from scorerisk.formats.values.notations import Notation

Light = Literal["green", "amber", "red"]
Limits = tuple[Annotated[float, Field(ge=0)], Annotated[float, Field(ge=0)]]


class Thresholds(Shape):
    """Each is the limit of amber, then that of red."""

    auc: Limits = (0.7, 0.6)
    p_value: Limits = (0.05, 0.01)
    concentration: Limits = (0.2, 0.3)
    stability: Limits = (0.1, 0.25)

    @model_validator(mode="after")
    def _amber_comes_first(self) -> Self:
        for name, (amber, red) in self:
            if amber == red or (amber > red) != (name in ("auc", "p_value")):
                raise ValueError(f"`{name}` must give amber's limit, then the worse one of red")
        return self


class SeenChecks(Shape):
    """The latest 100,000 applications that `check` saw for the model in this span."""

    since: AwareDatetime | None = None
    until: AwareDatetime | None = None
    """By default the time of submission."""


class ValidationOptions(Shape):
    outcome: Outcome
    accepted: Accepted | None = None
    pd: ColumnName | None = None
    """A column of PDs, in place of a model."""
    grade: ColumnName | None = None
    """By default, deciles of the PD."""
    segment: ColumnName | None = None
    period: ColumnName | None = None
    """Dates are grouped by month, however they are written."""
    period_format: Notation | None = None
    """How `period` is written, where its values do not settle that."""
    initial_auc: Level | None = None
    confidence: Annotated[float, Field(ge=0.5, le=0.9999)] = 0.95
    thresholds: Thresholds = Thresholds()


class ValidationRequest(ValidationOptions):
    portfolio_id: Id
    model_id: Id | None = None
    reference_portfolio_id: Id | None = None
    reference_checks: SeenChecks | None = None


class Grade(Shape):
    grade: str
    count: int
    defaults: int
    pd: float
    default_rate: float
    jeffreys_p: float
    binomial_p: float
    light: Light


class HosmerLemeshow(Shape):
    statistic: float
    degrees_of_freedom: int
    p_value: float


class Concentration(Shape):
    cv: float
    index: float


class Drift(Shape):
    variable: str
    index: float
    light: Light


class RocPoint(Shape):
    goods_rejected: float
    bads_rejected: float


class Measures(Shape):
    count: int
    """Of the rows with a known outcome."""
    defaults: int = 0
    mean_pd: float | None = None
    jeffreys_p: float | None = None
    brier: float | None = None
    auc: float | None = None
    auc_se: float | None = None
    auc_interval: tuple[float, float] | None = None
    auc_test_p: float | None = None
    gini: float | None = None
    ks: float | None = None
    grade_auc: float | None = None
    grade_auc_se: float | None = None
    grades: list[Grade] = Field(default_factory=list)
    hosmer_lemeshow: HosmerLemeshow | None = None
    concentration: Concentration | None = None
    """Only for a column of grades."""
    psi: float | None = None
    """Of the PDs."""
    characteristics: list[Drift] = Field(default_factory=list)
    lights: dict[str, Light] = Field(default_factory=dict)


class ValidationResult(Measures):
    roc: list[RocPoint]
    segments: dict[str, Measures]
    periods: dict[str, Measures]
