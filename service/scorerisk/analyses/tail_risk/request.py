"""The request of `tail-risk`."""

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from scorerisk.analyses.base import Id, Seed
from scorerisk.analyses.references import Ref
from scorerisk.analyses.rejects.request import HideWorst, Imputations
from scorerisk.book.amounts import LARGEST_AMOUNT, Share
from scorerisk.book.costs import USUAL_INCOME, USUAL_LGD
from scorerisk.book.outcomes import Accepted, Outcome
from scorerisk.fitting.logit import LogitOptions
from scorerisk.fitting.scorecard import Binning
from scorerisk.formats.schema import ColumnName, Level, Probability, Shape
from scorerisk.quant.tail.loss_curve import Weighting
from scorerisk.text.messages import Message

IMPUTATION_NEEDS_A_FIT = Message("`reject_inference` needs `fit`, and cannot go with `bootstrap`")


def _threshold_kind(value: Any) -> str:
    return "[rule]" if isinstance(value, str) and not value[:1].isdigit() else "[number]"


Threshold = Annotated[
    Annotated[float, Field(ge=-LARGEST_AMOUNT, le=LARGEST_AMOUNT), Tag("[number]")]
    | Annotated[Literal["auto"], Tag("[rule]")],
    Discriminator(_threshold_kind),
]


class InlineFit(LogitOptions):
    type: Literal["logit", "scorecard"] = "logit"
    """`logit` is a logistic regression, and `scorecard` bins each variable first."""
    binning: Binning | None = None
    """How a scorecard's bins are chosen."""

    @model_validator(mode="after")
    def _binning_suits_the_type(self) -> Self:
        if self.binning and self.type != "scorecard":
            raise ValueError(Message('`binning` applies only to `type` "scorecard"'))
        return self


class Bootstrap(Shape):
    """Resamples the applicants. An inline `fit` is redone each time, selection included."""

    replications: Annotated[int, Field(ge=20, le=10_000)] = 200
    """How many samples to draw."""


class RejectInference(Shape):
    """Impute the outcomes of the rejects, and redo `fit` and the tail for each imputation."""

    method: Literal["imputation", "imputation_bootstrap"] = "imputation_bootstrap"
    """`imputation_bootstrap` refits on a bootstrap sample before each imputation, so that the
    imputations carry the model's own uncertainty."""
    imputations: Imputations = 20
    """How many times the rejects' outcomes are drawn."""
    accepted: Accepted | None = None
    """Which applicants got a loan, here or beside `outcome`. Without it, the rejects are the rows
    with an unknown outcome."""
    back_test: HideWorst | None = None
    """Hides some known outcomes, to see how well they are recovered."""


class TailRiskOptions(Shape):
    outcome: Outcome | None = None
    """Which rows are defaults: the name of a column of 0 and 1, or a column with its bad values."""
    accepted: Accepted | None = None
    """Which applicants got a loan. The outcome of the others counts as unknown."""
    reject_inference: RejectInference | None = None
    """Imputes the outcomes of rejected applicants. It needs `fit`."""
    exposure: ColumnName | None = None
    """The column with each loan's amount."""
    pd: ColumnName | None = None
    """A column of PDs, in place of a model."""
    fit: InlineFit | None = None
    """A model to fit on the same portfolio, in place of `model_id` or `pd`. `{}` fits a logit on
    every other column, which is also what happens if no source of PDs is given."""
    losses: ColumnName | None = None
    """A column of losses to take as they are, in place of outcome, exposure and PDs."""
    bad_accept_cost: Share = USUAL_LGD
    """The share of exposure lost on a bad loan that is accepted."""
    good_reject_cost: Share = USUAL_INCOME
    """The share of exposure forgone on a good loan that is rejected."""
    weighting: Weighting = "expected"
    """`expected` multiplies each cost by the loan's PD, as the paper does. `realised` does not."""
    cutoff: Probability | None = None
    """The cutoff in use, whose loss is reported. A PD at or below it is accepted."""
    threshold: Threshold = "auto"
    """The loss, in money, above which the tail is fitted. `auto` finds the lowest that fits."""
    levels: Annotated[list[Level], Field(min_length=1, max_length=20)] = Field(default=[0.95, 0.99])
    """The confidence levels of the value at risk (VaR) and the expected shortfall (ES)."""
    confidence: Annotated[float, Field(ge=0.5, le=0.9999)] = 0.95
    """The confidence of every interval."""
    bootstrap: Bootstrap | None = None
    """Adds intervals from resampling the applicants."""
    sensitivity_step: Annotated[float, Field(gt=0, le=0.5)] = 0.01
    """The relative change of each cost in the sensitivity table."""
    seed: Seed = 0
    """The same seed gives the same result."""

    @model_validator(mode="before")
    @classmethod
    def _one_place_for_accepted(cls, given: Any) -> Any:
        inference = given.get("reject_inference") if isinstance(given, dict) else None
        inner = (
            inference.get("accepted")
            if isinstance(inference, dict)
            else getattr(inference, "accepted", None)
        )
        if inner and given.get("accepted") not in (None, inner):
            raise ValueError(Message("`accepted` and `reject_inference.accepted` differ"))
        return given | {"accepted": inner} if inner else given

    @model_validator(mode="after")
    def _imputation_has_a_fit(self) -> Self:
        if self.reject_inference and (self.pd or self.losses or self.bootstrap):
            raise ValueError(IMPUTATION_NEEDS_A_FIT)
        return self


class TailRiskRequest(TailRiskOptions):
    portfolio_id: Annotated[Id, Ref("portfolio")]
    """The id of a stored portfolio."""
    model_id: Annotated[Id | None, Ref("model")] = None
    """The id or alias of the stored model that gives the PDs, in place of `pd` or `fit`."""
