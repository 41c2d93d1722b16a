"""The request of `stress`."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from scorerisk.analyses.base import Id, Seed
from scorerisk.analyses.inputs.amounts import Share
from scorerisk.analyses.inputs.outcomes import Outcome
from scorerisk.analyses.inputs.panel import AsOf, PanelColumns
from scorerisk.errors import quoted
from scorerisk.formats.schema import ColumnName, Level, Name, Shape
from scorerisk.quant.stress.processes import Kind

Order = Annotated[int, Field(ge=1, le=12)]
Value = Annotated[float, Field(gt=-1e18, lt=1e18)]
Scenario = dict[ColumnName, list[Value]]


class MacroUncertainty(Shape):
    """Shocks from a VAR that is fitted to the panel's own history of these variables."""

    variables: Annotated[list[ColumnName], Field(min_length=1, max_length=20)]
    order: Order = 1
    centre: Literal["held", "forecast"] = "held"
    """Where no scenario speaks, the shocks go around the `as_of` values or the VAR's forecast."""


class StressOptions(Shape):
    outcome: Outcome
    panel: PanelColumns
    as_of: AsOf | None = None
    """By default the panel's last period."""
    horizon: Annotated[int, Field(ge=1, le=360)] = 12
    """How many periods after `as_of` the loss covers."""
    behavioural: Annotated[list[ColumnName], Field(max_length=100)] = Field(default_factory=list)
    process: Kind = "ar"
    order: Order = 1
    """Of the `var` process."""
    compare_processes: bool = False
    """Also run the other two processes."""
    cap_roots: bool = True
    bounds: dict[ColumnName, tuple[Value | None, Value | None]] = Field(default_factory=dict)
    """The lowest and highest value that a behavioural variable may take."""
    simulations: Annotated[int, Field(ge=20, le=100_000)] = 5_000
    levels: Annotated[list[Level], Field(min_length=1, max_length=10)] = Field(default=[0.995])
    segment: ColumnName | None = None
    exposure: ColumnName | None = None
    """Without it, the loss is the number of defaults."""
    lgd: Share | None = None
    """The share of `exposure` lost in a default: a number or a column. By default 1."""
    scenarios: Annotated[dict[Name, Scenario], Field(max_length=10)] = Field(default_factory=dict)
    """For each name, the value of some variables in each period after `as_of`."""
    macro: MacroUncertainty | None = None
    seed: Seed = 0

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        needed = math.ceil(2 / (1 - max(self.levels)) - 1e-6)
        if self.simulations < needed:
            raise ValueError(
                f"{self.simulations} `simulations` are too few for the level {max(self.levels):g}. "
                f"It needs at least {needed:,}, and ten times that for a steady figure"
            )
        for name, scenario in self.scenarios.items():
            for variable, path in scenario.items():
                if len(path) < self.horizon:
                    raise ValueError(
                        f"the scenario {quoted(name)} gives {len(path)} values of "
                        f"{quoted(variable)}, which is shorter than the `horizon` of {self.horizon}"
                    )
        for variable, (low, high) in self.bounds.items():
            if low is not None and high is not None and low > high:
                raise ValueError(f"the `bounds` of {quoted(variable)} are in the wrong order")
        return self


class StressRequest(StressOptions):
    portfolio_id: Id
    model_id: Id
