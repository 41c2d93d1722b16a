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
    """An AUC below these turns the light."""
    p_value: Limits = (0.05, 0.01)
    """A test's p-value below these turns the light."""
    concentration: Limits = (0.2, 0.3)
    """A concentration of the grades above these turns the light."""
    stability: Limits = (0.1, 0.25)
    """A population stability index above these turns the light."""

    @model_validator(mode="after")
    def _amber_comes_first(self) -> Self:
        for name, (amber, red) in self:
            if amber == red or (amber > red) != (name in ("auc", "p_value")):
                raise ValueError(f"`{name}` must give amber's limit, then the worse one of red")
        return self


class SeenChecks(Shape):
    """The latest 100,000 applications that `check` saw for the model in this span."""

    since: AwareDatetime | None = None
    """The start of the span. By default it has none."""
    until: AwareDatetime | None = None
    """The end of the span. By default the time of submission."""


class ValidationOptions(Shape):
    outcome: Outcome
    """Which rows are defaults: the name of a column of 0 and 1, or a column with its bad values."""
    accepted: Accepted | None = None
    """Which applicants got a loan. The outcome of the others counts as unknown."""
    pd: ColumnName | None = None
    """A column of PDs, in place of a model."""
    grade: ColumnName | None = None
    """A column of rating grades. By default the grades are deciles of the PD."""
    segment: ColumnName | None = None
    """A column by whose values every figure is repeated."""
    period: ColumnName | None = None
    """A column of dates or periods, by which every figure is repeated. Dates are grouped by
    month."""
    period_format: Notation | None = None
    """How `period` is written, where its values do not settle that."""
    initial_auc: Level | None = None
    """The AUC when the model was built, to test whether it has fallen since."""
    confidence: Annotated[float, Field(ge=0.5, le=0.9999)] = 0.95
    """The confidence of the AUC's interval."""
    thresholds: Thresholds = Thresholds()
    """Where each light turns amber and red."""


class ValidationRequest(ValidationOptions):
    portfolio_id: Id
    """The id of a stored portfolio."""
    model_id: Id | None = None
    """The id or alias of the stored model that gives the PDs, in place of `pd`."""
    reference_portfolio_id: Id | None = None
    """A stored portfolio to measure drift from, such as the one that the model was built on. It
    needs no outcomes."""
    reference_checks: SeenChecks | None = None
    """Measures drift from the portfolio to the applications that were checked since."""
