"""The request of `experiment`."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from scorerisk.analyses.base import Id, Seed
from scorerisk.analyses.references import Ref
from scorerisk.book.outcomes import Accepted, Outcome
from scorerisk.formats.schema import ColumnName, Level, Name, Shape
from scorerisk.text.messages import Message

LoanCount = Annotated[float, Field(ge=0, le=1e12)]
Loans = LoanCount  # its released name
Value = Annotated[float, Field(ge=-1e9, le=1e9)]


class Truth(Shape):
    coefficients: Annotated[list[Value], Field(min_length=1, max_length=8)]
    """The true log-odds as a polynomial in x, with the constant first."""


class Design(Shape):
    name: Name
    """A label for this way of lending."""
    x: Annotated[list[Value], Field(min_length=1, max_length=200)]
    """The values of the risk measure at which loans are made."""
    loans: LoanCount | list[LoanCount]
    """How many loans are made: one number for every x, or one for each. The simulation rounds
    them."""

    @model_validator(mode="after")
    def _lengths_agree(self) -> Self:
        if isinstance(self.loans, list) and len(self.loans) != len(self.x):
            raise ValueError(
                Message(
                    "`loans` has {count} values for {points} of `x`",
                    count=len(self.loans),
                    points=len(self.x),
                )
            )
        return self


class ExperimentOptions(Shape):
    truth: Truth | None = None
    """How risk really depends on x. With a portfolio, x is the model's log-odds, and the default is
    a quadratic fitted to the outcomes."""
    fitted_degree: Annotated[int, Field(ge=0, le=4)] = 1
    """The degree of the polynomial that is fitted to each design's outcomes."""
    designs: Annotated[list[Design], Field(min_length=1, max_length=20)] | None = None
    """The ways of lending to compare. The others are compared with the first. With a portfolio,
    they are built around `cutoff` by default."""
    at: Annotated[list[Value], Field(min_length=1, max_length=50)] | None = None
    """Where to forecast. Information is measured at the last. By default the two highest x."""
    replications: Annotated[int, Field(ge=10, le=200_000)] = 2_000
    """How many times each design's outcomes are simulated."""
    alphas: Annotated[list[Level], Field(min_length=1, max_length=10)] = Field(
        default=[0.1, 0.05, 0.01]
    )
    """The significance levels at which to give the power of the test for a bend."""

    outcome: Outcome | None = None
    """Which rows are defaults: the name of a column of 0 and 1, or a column with its bad values."""
    accepted: Accepted | None = None
    """Which applicants got a loan. The outcome of the others counts as unknown."""
    cutoff: Level | None = None
    """With a portfolio, the PD up to which you lend today."""
    bands: Annotated[int, Field(ge=3, le=100)] = 11
    """With a portfolio, into how many bands of equal size the loans below the cutoff are split."""
    exposure: ColumnName | None = None
    """The column with each loan's amount."""
    loss: Annotated[float, Field(gt=0, le=10)] = 1
    """The share of a loan that is lost in a default. With `exposure`, expected losses are in
    money."""
    seed: Seed = 0
    """The same seed gives the same result."""


class ExperimentRequest(ExperimentOptions):
    portfolio_id: Annotated[Id | None, Ref("portfolio")] = None
    """A stored portfolio to build the designs from, in place of `truth` and `designs`."""
    model_id: Annotated[Id | None, Ref("model")] = None
    """The id or alias of the model that scores that portfolio."""
