"""The request of `fit`."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from scorerisk.analyses.base import Id, Seed
from scorerisk.analyses.references import Ref
from scorerisk.book.outcomes import Accepted, Outcome
from scorerisk.book.panel import AsOf, PanelColumns
from scorerisk.fitting.logit import LogitOptions
from scorerisk.fitting.scorecard import Binning
from scorerisk.formats.models.hazard import Lag
from scorerisk.formats.models.logit import ScalingSpec
from scorerisk.formats.schema import ColumnName, Name, Shape
from scorerisk.text.messages import Message, listed_fields

_ONLY_FOR = {
    ("hazard",): ("panel", "as_of", "baseline", "interactions", "lags"),
    ("scorecard",): ("binning",),
    ("logit", "scorecard"): ("scaling", "accepted"),
}

Interactions = Annotated[list[tuple[ColumnName, ColumnName]], Field(max_length=100)]


class BaselineOptions(Shape):
    type: Literal["pspline", "constant"] = "pspline"
    """`pspline` is a smooth curve over the account's age. With `constant`, age has no effect."""
    size: Annotated[int, Field(ge=4, le=60)] = 12
    """The number of B-splines."""
    smoothing: Annotated[float, Field(ge=1e-6, le=1e12)] | None = None
    """The weight of the penalty. By default REML chooses it."""


class FitOptions(LogitOptions):
    type: Literal["logit", "scorecard", "hazard"] = "logit"
    """`logit` is a logistic regression, and `scorecard` bins each variable first. `hazard` gives
    the chance of default in each period of a panel, for a stress test."""
    name: Name | None = None
    """A label for the stored model."""
    outcome: Outcome
    """Which rows are defaults: the name of a column of 0 and 1, or a column with its bad values."""
    accepted: Accepted | None = None
    """Which applicants got a loan. The outcome of the others counts as unknown."""
    weight: ColumnName | None = None
    """A column that says how many loans each row stands for."""
    weight_is: Literal["sampling", "count"] | None = None
    """With `count`, which is the default, a weight of 3 equals three copies of the row. With
    `sampling`, a row is one loan that was drawn from that many, and is no more evidence than
    one."""
    holdout: Annotated[float, Field(ge=0, le=0.9)] = 0
    """The share of the goods and of the bads to keep out of the fit and test on."""
    cross_validate: bool = True
    """Whether to redo the fit up to ten times, to see how it does on rows that it has not seen."""
    seed: Seed = 0
    """The same seed gives the same result."""

    scaling: ScalingSpec | None = None
    """How log-odds turn into a score."""
    binning: Binning | None = None
    """How a scorecard's bins are chosen."""

    panel: PanelColumns | None = None
    """For a hazard, the columns that identify the account and the period."""
    as_of: AsOf | None = None
    """The last period that a hazard fit may see. By default the panel's last."""
    baseline: BaselineOptions | None = None
    """How a hazard depends on the account's age."""
    interactions: Interactions = Field(default_factory=list)
    """Pairs of variables whose product enters a hazard."""
    lags: dict[ColumnName, Lag] = Field(default_factory=dict)
    """Variables that enter a hazard with their value of so many periods earlier."""

    @model_validator(mode="before")
    @classmethod
    def _defaults_of_the_type(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("type") == "hazard":
            return {"missing": "drop"} | given | {"baseline": given.get("baseline") or {}}
        if isinstance(given, dict) and given.get("type") == "scorecard":
            return given | {name: given.get(name) or {} for name in ("binning", "scaling")}
        return given

    @model_validator(mode="after")
    def _fields_suit_the_type(self) -> Self:
        for kinds, names in _ONLY_FOR.items():
            unused = [name for name in names if getattr(self, name) not in (None, [], {})]
            if unused and self.type not in kinds:
                raise ValueError(
                    Message(
                        "{unused} applies only to the `type` {kinds}",
                        unused=listed_fields(unused),
                        kinds=" or ".join(kinds),
                    )
                )
        if self.weight_is and not self.weight:
            raise ValueError(Message("`weight_is` needs `weight`"))
        if self.type == "hazard" and self.panel is None:
            raise ValueError(
                Message(
                    "a hazard needs `panel`",
                    plain="a hazard needs `panel.account` and `panel.time`",
                )
            )
        return self


class FitRequest(FitOptions):
    portfolio_id: Annotated[Id, Ref("portfolio")]
    """The id of the stored portfolio to fit on."""
