"""The request of `experiment`."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from scorerisk.analyses.base import Id, Seed
from scorerisk.analyses.inputs.outcomes import Accepted, Outcome
from scorerisk.formats.schema import ColumnName, Level, Name, Shape

Loans = Annotated[float, Field(ge=0, le=1e12)]


Value = Annotated[float, Field(ge=-1e9, le=1e9)]


class Truth(Shape):
    coefficients: Annotated[list[Value], Field(min_length=1, max_length=8)]
    """Of a polynomial in x on the log-odds, constant first."""


class Design(Shape):
    name: Name
    x: Annotated[list[Value], Field(min_length=1, max_length=200)]
    loans: Loans | list[Loans]
    """At every x, or at each. The simulation rounds them."""

    @model_validator(mode="after")
    def _lengths_agree(self) -> Self:
        if isinstance(self.loans, list) and len(self.loans) != len(self.x):
            raise ValueError(f"`loans` has {len(self.loans)} values for {len(self.x)} of `x`")
        return self


class ExperimentOptions(Shape):
    truth: Truth | None = None
    """With a portfolio, x is the model's log-odds, and the default is a fitted quadratic."""
    fitted_degree: Annotated[int, Field(ge=0, le=4)] = 1
    """Of the polynomial that is fitted to each design's outcomes."""
    designs: Annotated[list[Design], Field(min_length=1, max_length=20)] | None = None
    """The others are compared with the first."""
    at: Annotated[list[Value], Field(min_length=1, max_length=50)] | None = None
    """Where to forecast. Information is measured at the last. By default the two highest x."""
    replications: Annotated[int, Field(ge=10, le=200_000)] = 2_000
    alphas: Annotated[list[Level], Field(min_length=1, max_length=10)] = Field(
        default=[0.1, 0.05, 0.01]
    )

    outcome: Outcome | None = None
    accepted: Accepted | None = None
    cutoff: Level | None = None
    bands: Annotated[int, Field(ge=3, le=100)] = 11
    """Below the cutoff, of equal size."""
    exposure: ColumnName | None = None
    loss: Annotated[float, Field(gt=0, le=10)] = 1
    """Given default. With `exposure`, expected losses are in money."""
    seed: Seed = 0


class ExperimentRequest(ExperimentOptions):
    portfolio_id: Id | None = None
    model_id: Id | None = None
