"""The request of `stress`."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, StrictBool, model_validator

from scorerisk.analyses.base import Id, Seed
from scorerisk.analyses.fit.request import BaselineOptions, Interactions
from scorerisk.analyses.references import Ref
from scorerisk.book.amounts import Share
from scorerisk.book.outcomes import Outcome
from scorerisk.book.panel import AsOf, PanelColumns
from scorerisk.errors import quoted
from scorerisk.fitting.logit import LogitOptions
from scorerisk.formats.models.hazard import Lag
from scorerisk.formats.schema import ColumnName, Level, Name, Shape
from scorerisk.quant.irb import AssetClass
from scorerisk.quant.stress.processes import Kind
from scorerisk.text.messages import Message

Order = Annotated[int, Field(ge=1, le=12)]
Value = Annotated[float, Field(gt=-1e18, lt=1e18)]
Scenario = dict[ColumnName, list[Value]]


class MacroUncertainty(Shape):
    """Shocks from a VAR that is fitted to the panel's own history of these variables."""

    variables: Annotated[list[ColumnName], Field(min_length=1, max_length=20)]
    """Columns that have the same value for every account in a period."""
    order: Order | Literal["aic", "bic", "hqic"] = 1
    """How many periods the VAR looks back, or the information criterion that chooses this."""
    centre: Literal["held", "forecast"] = "held"
    """Where no scenario speaks, the shocks go around the `as_of` values or the VAR's forecast."""


class Systematic(Shape):
    """Shocks to every account's log-odds. What is left out is estimated from the panel."""

    sd: Annotated[float, Field(ge=0, le=1.5)] | None = None
    """The standard deviation of a period's shock. The panel's history is then not used."""
    asset_correlation: Annotated[float, Field(gt=0, lt=1)] | None = None
    """In place of `sd`: one shock for the whole horizon, sized as in the Basel formula."""
    persistence: Annotated[float, Field(ge=0, le=1)] | None = None
    """The correlation of one period's shock with the next one's. Beside `sd`, 0.8 if left out."""

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        if self.asset_correlation and (self.sd is not None or self.persistence is not None):
            raise ValueError(Message("`asset_correlation` goes without `sd` and `persistence`"))
        return self


class HazardFit(LogitOptions):
    """The options of a hazard's `fit`."""

    type: Literal["hazard"] = "hazard"
    missing: Literal["indicator", "drop", "error"] = "drop"
    """`drop` leaves incomplete rows out, `indicator` gives missing values their own coefficient,
    and `error` refuses them."""
    baseline: BaselineOptions = BaselineOptions()
    """How the hazard depends on the account's age."""
    interactions: Interactions = Field(default_factory=list)
    """Pairs of variables whose product enters the hazard."""
    lags: dict[ColumnName, Lag] = Field(default_factory=dict)
    """Variables that enter with their value of so many periods earlier."""


class StressFit(HazardFit):
    """The options of a hazard's `fit`, for one that is stored."""

    name: Name | None = "a hazard model fitted to this data"
    """A label for the stored model."""
    as_of: AsOf | None = None
    """The last period that the fit sees. By default the forecast's `as_of`."""
    seed: Seed | None = None
    """For the holdout and the cross-validation. By default the forecast's `seed`."""
    weight: ColumnName | None = None
    """A column of frequency weights for the fit. The forecast counts each account once."""
    holdout: Annotated[float, Field(ge=0, le=0.9)] = 0
    """The share of the accounts to keep out of the fit."""
    cross_validate: bool = False
    """Whether to redo the fit up to ten times, to warn if it does worse on rows it has not seen."""


class StressOptions(Shape):
    method: Literal["paper", "full"] = "paper"
    """`full` turns on `systematic` and `closures`, the process `pooled` and a `precision` of 1%.
    Use it to set capital. `paper` has only the three sources of Djeundje and Crook."""
    outcome: Outcome
    """The column that says whether the account defaulted in that period."""
    panel: PanelColumns
    """The columns that identify the account and the period."""
    as_of: AsOf | None = None
    """The period that the forecast starts from. By default the panel's last."""
    horizon: Annotated[int, Field(ge=1, le=360)] = 12
    """How many periods after `as_of` the loss covers."""
    behavioural: Annotated[list[ColumnName], Field(max_length=100)] = Field(default_factory=list)
    """Numeric variables that move for each account, such as its balance. The others stay fixed."""
    process: Kind = "ar"
    """How the behavioural variables move. `pooled` shrinks each account towards the portfolio."""
    systematic: StrictBool | Systematic = False
    """Shocks that hit all accounts at once. True estimates them from the panel."""
    closures: StrictBool | Annotated[float, Field(ge=0, lt=1, strict=True)] = False
    """True fits the chance of closing to the panel. A number is that chance in each period."""
    precision: Annotated[float, Field(ge=0.001, le=0.2)] | None = None
    """The relative standard error wanted of the combined capital, in place of `simulations`."""
    order: Order = 1
    """How many periods the process `var` looks back."""
    compare_processes: bool = False
    """Also run those of `random_walk`, `ar` and `var` that `process` does not name."""
    cap_roots: bool = True
    """Keep a fitted process from growing without limit."""
    bounds: dict[ColumnName, tuple[Value | None, Value | None]] = Field(default_factory=dict)
    """The lowest and highest value that a behavioural variable may take."""
    simulations: Annotated[int, Field(ge=20, le=100_000)] = 5_000
    """How many to run, where there is no `precision`."""
    levels: Annotated[list[Level], Field(min_length=1, max_length=10)] = Field(default=[0.995])
    """The confidence levels of the value at risk (VaR) and the expected shortfall (ES)."""
    segment: ColumnName | None = None
    """A column by whose values every figure is repeated."""
    exposure: ColumnName | None = None
    """The column with each balance. Without it, the loss is the number of defaults."""
    lgd: Share | None = None
    """The share of `exposure` lost in a default: a number or a column. By default 1."""
    scenarios: Annotated[dict[Name, Scenario], Field(max_length=10)] = Field(default_factory=dict)
    """For each name, the value of some variables in each period after `as_of`."""
    macro: MacroUncertainty | None = None
    """Also simulate how these macro variables could move."""
    asset_class: AssetClass | None = None
    """With `exposure`, sets the Basel formula's capital beside the forecast's."""
    periods_a_year: Annotated[float, Field(gt=0, le=366)] | None = None
    """For the Basel formula's one-year PD, where the panel's time is a count."""
    seed: Seed = 0
    """The same seed gives the same result."""

    @property
    def is_plain(self) -> bool:
        """Whether each simulation gives one loss, as in the paper."""
        return self.precision is None and not self.systematic and not self.closures

    @model_validator(mode="before")
    @classmethod
    def _defaults_of_the_method(cls, body: Any) -> Any:
        if not isinstance(body, dict):
            return body
        stated = {
            name: value
            for name, value in body.items()
            if value is not None or name not in ("systematic", "closures")
        }
        if stated.get("method", cls.model_fields["method"].default) != "full":
            return stated
        precision = {} if "simulations" in stated else {"precision": 0.01}
        return {"systematic": True, "closures": True, "process": "pooled"} | precision | stated

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        needed = math.ceil(2 / (1 - max(self.levels)) - 1e-6)
        if self.asset_class and not self.exposure:
            raise ValueError(Message("`asset_class` needs `exposure`"))
        if self.precision and max(self.levels) > 0.9999:
            raise ValueError(Message("`precision` reaches levels up to 0.9999"))
        if self.precision is None and self.simulations < needed:
            raise ValueError(
                Message(
                    "{simulations} `simulations` are too few for the level {level:g}. It needs "
                    "at least {needed:,}, and ten times that for a steady figure",
                    simulations=self.simulations,
                    level=max(self.levels),
                    needed=needed,
                )
            )
        for name, scenario in self.scenarios.items():
            for variable, path in scenario.items():
                if len(path) < self.horizon:
                    raise ValueError(
                        Message(
                            "the scenario {name} gives {count} values of {variable}, which is "
                            "shorter than the `horizon` of {horizon}",
                            name=quoted(name),
                            count=len(path),
                            variable=quoted(variable),
                            horizon=self.horizon,
                        )
                    )
        for variable, (low, high) in self.bounds.items():
            if low is not None and high is not None and low > high:
                raise ValueError(
                    Message(
                        "the `bounds` of {variable} are in the wrong order",
                        variable=quoted(variable),
                    )
                )
        return self


class StressRequest(StressOptions):
    portfolio_id: Annotated[Id, Ref("portfolio")]
    """The panel, with one row for each account and period."""
    model_id: Annotated[Id | None, Ref("model")] = None
    """A hazard model, or its alias."""
    fit: StressFit | None = None
    """In place of `model_id`: a hazard to fit on the rows up to `as_of`, which is then stored."""

    @model_validator(mode="after")
    def _has_one_model(self) -> Self:
        if self.model_id is None and self.fit is None:
            raise ValueError(Message("`model_id` is required, or else `fit` to fit a hazard"))
        if self.model_id is not None and self.fit is not None:
            raise ValueError(Message("give `fit` or `model_id`, not both"))
        return self


class StoredStressRequest(StressRequest):
    model_config = ConfigDict(from_attributes=True)  # so a `StressRequest` passes for one

    model_id: Annotated[Id | None, Ref("model")] = Field(...)
    """The hazard model. A job always shows it. With `fit` it is null, and the result has the id."""
