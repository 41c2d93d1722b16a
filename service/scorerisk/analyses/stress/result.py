"""The result of `stress`. A field that ends in `_error` is a Monte Carlo standard error."""

from typing import Literal

from pydantic import Field

from scorerisk.analyses.fit.result import FitResult
from scorerisk.formats.schema import Shape
from scorerisk.quant.irb import AssetClass

Unit = Literal["defaults", "money", "exposures"]


class StressMeasure(Shape):
    level: float
    """The confidence level, such as 0.995."""
    var: float
    """The value at risk: the loss that is exceeded with a chance of 1 - `level`."""
    es: float
    """The expected shortfall: the mean loss in that worst share of cases."""
    var_ratio: float | None
    """The VaR over this source's own mean."""
    es_ratio: float | None
    """The ES over this source's own mean."""
    var_capital: float
    """Economic capital: VaR less the mean."""
    es_capital: float
    """The ES less the mean."""
    var_error: float
    """The simulation's standard error in `var`."""
    es_error: float
    """The simulation's standard error in `es`."""
    var_ratio_error: float | None
    """The simulation's standard error in `var_ratio`."""
    es_ratio_error: float | None
    """The simulation's standard error in `es_ratio`."""
    var_capital_error: float
    """The simulation's standard error in `var_capital`."""
    es_capital_error: float
    """The simulation's standard error in `es_capital`."""


class Histogram(Shape):
    edges: list[float]
    shares: list[float]


class SourceFigures(Shape):
    mean: float
    """The mean loss under this source."""
    sd: float
    """The standard deviation of the loss."""
    mean_error: float
    """The simulation's standard error in `mean`."""
    sd_error: float
    """The simulation's standard error in `sd`."""
    exact: bool
    """Whether the distribution was worked out, not simulated."""
    measures: list[StressMeasure]
    """The VaR, ES and capital at each level."""
    histogram: Histogram | None
    """Of the whole portfolio only."""


class Sources(Shape):
    behavioural: SourceFigures
    """From how each account's own variables may move."""
    estimation: SourceFigures | None
    """From the error in the model's coefficients. Null without a covariance."""
    volatility: SourceFigures
    """From which accounts happen to default."""
    macro: SourceFigures | None
    """From how the macro variables may move. Null unless it was asked for."""
    systematic: SourceFigures | None = None
    """From shocks that hit all accounts at once. Null under the paper's method."""
    combined: SourceFigures
    """From all of them together. Set capital on this one."""


class Contribution(Shape):
    var_capital: float
    es_capital: float
    var_share: float | None
    es_share: float | None
    var_capital_error: float
    es_capital_error: float
    var_share_error: float | None
    es_share_error: float | None


class Attribution(Shape):
    """Shapley values, which sum to the combined capital."""

    level: float
    var_capital: float
    es_capital: float
    sources: dict[str, Contribution]


class Decomposition(Shape):
    accounts: int
    """Those that are open and not in default at `as_of`."""
    expected_loss: float
    """By the model alone, with every variable on its central path."""
    sources: Sources
    """The distribution of the loss under each source of risk alone, and under all."""
    attribution: list[Attribution]
    """For each level, the combined capital split among the sources."""


class Term(Shape):
    """On central paths with fitted parameters, averaged over the accounts."""

    period: int
    time: int | str
    hazard: float
    marginal_pd: float
    cumulative_pd: float
    cumulative_loss: float


class ScenarioResult(Decomposition):
    term_structure: list[Term]
    """The PD and the expected loss for each period of the horizon."""


class ProcessCounts(Shape):
    """Of accounts."""

    fitted_as: dict[str, int]
    constant: dict[str, int]
    explosive: dict[str, int]


class ProcessResult(Shape):
    expected_loss: float
    behavioural: SourceFigures
    combined: SourceFigures
    counts: ProcessCounts


class BackTestPeriod(Shape):
    """Cumulative, in the unit of the loss except for the counts."""

    period: int
    defaults: int
    closures: int
    realised_loss: float
    expected_loss: float
    expected_while_open: float


class BackTest(Shape):
    periods: int
    """Of the horizon, those that the panel covers."""
    defaults: int
    """Of the accounts at risk, those that defaulted in these periods."""
    closures: int
    """Those that closed in these periods."""
    vanished: int
    """Accounts whose rows stop with neither a default nor a closure."""
    realised_loss: float
    """What those defaults cost."""
    expected_loss: float
    """What the model alone expected for the same periods."""
    expected_while_open: float
    """The forecast hazards, summed over the periods in which each account was still there."""
    percentile: float | None
    """Of the realised loss in the combined distribution."""
    percentile_error: float | None
    """The simulation's standard error in `percentile`."""
    percentile_while_open: float | None
    """The same, with that distribution scaled by `expected_while_open` over `expected_loss`."""
    percentile_while_open_error: float | None
    """The simulation's standard error in `percentile_while_open`."""
    by_period: list[BackTestPeriod]
    """The same comparison, up to each period."""
    breached: bool | None = None
    """Whether the realised loss is above the combined VaR at the highest level. Null if the panel
    ends within the horizon with the loss still below it."""


class PastShock(Shape):
    time: int | str
    defaults: int
    expected_defaults: float
    """By the model alone."""
    shock: float
    """What the period added to every account's log-odds, with chance taken out."""


class SystematicResult(Shape):
    basis: Literal["history", "given", "asset_correlation", "fallback"]
    sd: float
    """Of a period's shock to the log-odds."""
    sd_interval: tuple[float, float] | None = None
    """At 90%. The forecast averages over all sizes, by how well each explains the history."""
    persistence: float
    persistence_interval: tuple[float, float] | None = None
    mean_shock: float | None = None
    """What the recent periods are expected to add to the log-odds over the horizon."""
    history: list[PastShock] = Field(default_factory=list)


class ClosureResult(Shape):
    seen: int | None
    """The closures that the hazard was fitted to. Null for a given rate."""
    share: float
    """Of the accounts, those that are expected to close within the horizon."""


class MacroResult(Shape):
    order: int
    largest_root: float
    """As fitted. Below 1 the VAR is stable."""


class Step(Shape):
    """The combined figures at the highest level, with this and every earlier addition."""

    step: Literal["paper", "pooled", "closures", "systematic"]
    mean: float
    var: float
    var_capital: float
    var_capital_error: float


class Basel(Shape):
    """The IRB formula on the model's own PDs: one year, 99.9%, and no floor or scaling factor."""

    asset_class: AssetClass
    """It decides the asset correlation."""
    pd: float
    """For one year, averaged by exposure times LGD."""
    expected_loss: float
    """For one year."""
    capital: float
    """The loss at 99.9%, less the expected loss."""
    rwa: float
    """Risk-weighted assets: 12.5 times the capital."""


class StressResult(ScenarioResult):
    as_of: int | str
    """The last period that the forecast knows of."""
    unit: Unit
    """`exposures` is for an LGD without `exposure`, which then counts as 1 for each account."""
    exposure: float | None
    """The total of the accounts at risk. Null without an exposure column."""
    segments: dict[str, Decomposition]
    """The sources and their shares for each value of `segment`."""
    process: ProcessCounts
    """How many accounts got each behavioural process."""
    processes: dict[str, ProcessResult] | None
    """The figures under each process, if `compare_processes` asked for them."""
    scenarios: dict[str, ScenarioResult]
    """The sources and their shares under each scenario."""
    back_test: BackTest | None
    """What really happened, where the panel goes on after `as_of`."""
    simulations: int | None = None
    """How many behavioural paths each account was given."""
    precision: float | None = None
    """The relative standard error of the combined capital at the highest level."""
    systematic: SystematicResult | None = None
    """The size and persistence of the shocks to all accounts. Null without that source."""
    closures: ClosureResult | None = None
    """How many accounts are expected to close. Null if the forecast lets none close."""
    macro: MacroResult | None = None
    """The order and stability of the macro VAR. Null unless it was asked for."""
    steps: list[Step] = Field(default_factory=list)
    """Under the full method, the way from the paper's capital to this one."""
    basel: Basel | None = None
    """The Basel formula's capital. Null without an `asset_class`."""
    model_id: str | None = None
    """The hazard that `fit` has made and stored. Null if the request named a model."""
    fit: FitResult | None = None
    """That hazard's coefficients and how well it ranks, as a `fit` job gives them."""
