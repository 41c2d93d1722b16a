"""The result of `stress`. A field that ends in `_error` is a Monte Carlo standard error."""

from typing import Literal

from pydantic import Field

from scorerisk.formats.schema import Shape
from scorerisk.quant.irb import AssetClass

Unit = Literal["defaults", "money", "exposures"]


class StressMeasure(Shape):
    level: float
    var: float
    """The value at risk: the loss that is exceeded with a chance of 1 - `level`."""
    es: float
    """The expected shortfall: the mean loss in that worst share of cases."""
    var_ratio: float | None
    """To this source's own mean."""
    es_ratio: float | None
    var_capital: float
    """Economic capital: VaR less the mean."""
    es_capital: float
    var_error: float
    es_error: float
    var_ratio_error: float | None
    es_ratio_error: float | None
    var_capital_error: float
    es_capital_error: float


class Histogram(Shape):
    edges: list[float]
    shares: list[float]


class SourceFigures(Shape):
    mean: float
    sd: float
    mean_error: float
    sd_error: float
    exact: bool
    measures: list[StressMeasure]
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
    closures: int
    vanished: int
    """Accounts whose rows stop with neither a default nor a closure."""
    realised_loss: float
    expected_loss: float
    expected_while_open: float
    """The forecast hazards, summed over the periods in which each account was still there."""
    percentile: float | None
    """Of the realised loss in the combined distribution."""
    percentile_error: float | None
    percentile_while_open: float | None
    """The same, with that distribution scaled by `expected_while_open` over `expected_loss`."""
    percentile_while_open_error: float | None
    by_period: list[BackTestPeriod]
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
    pd: float
    """For one year, averaged by exposure times LGD."""
    expected_loss: float
    capital: float
    rwa: float


class StressResult(ScenarioResult):
    as_of: int | str
    unit: Unit
    """`exposures` is for an LGD without `exposure`, which then counts as 1 for each account."""
    exposure: float | None
    segments: dict[str, Decomposition]
    process: ProcessCounts
    processes: dict[str, ProcessResult] | None
    scenarios: dict[str, ScenarioResult]
    back_test: BackTest | None
    """What really happened, where the panel goes on after `as_of`."""
    simulations: int | None = None
    """How many behavioural paths each account was given."""
    precision: float | None = None
    """The relative standard error of the combined capital at the highest level."""
    systematic: SystematicResult | None = None
    closures: ClosureResult | None = None
    macro: MacroResult | None = None
    steps: list[Step] = Field(default_factory=list)
    """Under the full method, the way from the paper's capital to this one."""
    basel: Basel | None = None
