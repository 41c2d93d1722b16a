"""The request of `reject-inference`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from scorerisk.analyses.base import Id, Seed
from scorerisk.analyses.references import Ref
from scorerisk.book.costs import USUAL_INCOME, USUAL_LGD, break_even
from scorerisk.book.outcomes import Accepted, Outcome
from scorerisk.book.variables import ColumnNames
from scorerisk.fitting.logit import LogitOptions
from scorerisk.formats.schema import Level, Probability, Shape
from scorerisk.text.messages import Message

Method = Literal[
    "accepts_only",
    "imputation",
    "imputation_bootstrap",
    "fuzzy",
    "parcelling",
    "reweighting",
    "mixture",
    "heckman",
    "proxy",
]
OddsFactor = Annotated[float, Field(ge=0.01, le=1_000)]
Imputations = Annotated[int, Field(ge=2, le=1_000)]


class Proxy(Outcome):
    """How the rejects did elsewhere, as a bureau reports it. A blank is no report."""

    false_bad_rate: Probability
    """The share of would-be goods that the proxy shows as bad."""
    false_good_rate: Probability
    """The share of would-be bads that the proxy shows as good."""

    @model_validator(mode="after")
    def _is_informative(self) -> Self:
        if self.false_bad_rate + self.false_good_rate >= 1:
            raise ValueError("error rates that sum to 1 or more leave no information")
        return self


class HideWorst(Shape):
    """For fully observed data: hide the outcomes of those that a logit on all of it ranks worst."""

    worst: Annotated[int, Field(ge=1)]
    """How many applicants count as rejected."""


class RejectOptions(LogitOptions):
    outcome: Outcome
    """Which rows are defaults: the name of a column of 0 and 1, or a column with its bad values."""
    accepted: Accepted | None = None
    """Which applicants got a loan. Without it, the rejects are the rows with an unknown outcome."""
    methods: Annotated[list[Method], Field(min_length=1)] | None = None
    """The ways of inferring the rejects' outcomes. By default all, and `proxy` if one is given."""
    imputations: Imputations = 20
    """How many times the imputation methods draw the rejects' outcomes."""
    replications: Annotated[int, Field(ge=20, le=2_000)] = 100
    """How many bootstrap samples give the standard errors of `parcelling` and `mixture`."""
    selection_variables: ColumnNames | None = None
    """All the columns that explain acceptance. By default the same as `variables`."""
    fuzzy_odds_factor: OddsFactor = 1
    """For `fuzzy`: how many times worse the rejects' odds are than the model says."""
    parcelling_odds_factor: OddsFactor = 2
    """For `parcelling`: how many times worse the rejects' odds are than those of accepted loans
    with the same score."""
    bands: Annotated[int, Field(ge=1, le=100)] = 10
    """How many score bands to use, for `parcelling` and for the bounds."""
    max_weight: Annotated[float, Field(ge=1, le=1e6)] = 20
    """For `reweighting`: the most applicants that one accepted loan may stand for."""
    proxy: Proxy | None = None
    """An outcome that the rejects had elsewhere, for the method `proxy`."""
    odds_factors: Annotated[list[OddsFactor], Field(min_length=1, max_length=50)] = Field(
        default=[1, 1.5, 2, 3, 5, 10]
    )
    """For the sweep: how many times worse the rejects' odds may be than they look."""
    cutoff: Level = break_even(USUAL_INCOME, USUAL_LGD)
    """Your own cutoff, for the sweep. The default breaks even at an income of 0.09 and a loss of
    0.45."""
    back_test: HideWorst | None = None
    """Hides some known outcomes, to see how well each method recovers them."""
    seed: Seed = 0
    """The same seed gives the same result."""

    @model_validator(mode="after")
    def _proxy_is_given(self) -> Self:
        if "proxy" in (self.methods or ()) and self.proxy is None:
            raise ValueError(Message("the method `proxy` needs the field `proxy`"))
        return self


class RejectRequest(RejectOptions):
    portfolio_id: Annotated[Id, Ref("portfolio")]
    """The id of a stored portfolio with both accepted and rejected applicants."""
