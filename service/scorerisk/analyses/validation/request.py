"""The request of `validation`."""

from typing import Annotated, Self

from pydantic import AwareDatetime, Field, model_validator

from scorerisk.analyses.base import Id
from scorerisk.analyses.inputs.outcomes import Accepted, Outcome
from scorerisk.formats.schema import ColumnName, Level, Shape
from scorerisk.formats.values.notations import Notation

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
