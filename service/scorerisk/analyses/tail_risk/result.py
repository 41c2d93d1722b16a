"""The result of `tail-risk`. Amounts are in the currency of the exposure or the losses."""

from typing import Literal

from scorerisk.analyses.rejects.result import Spread
from scorerisk.formats.schema import Shape
from scorerisk.quant.tail.goodness import Goodness
from scorerisk.quant.tail.intervals import Interval


class FittedTail(Shape):
    threshold: float
    threshold_rule: Literal["given", "forward_stop", "closest_fit"]
    observations: int
    exceedances: int
    shape: float
    scale: float
    shape_se: float | None
    scale_se: float | None
    log_likelihood: float
    end_point: float | None
    """The largest loss that the fitted tail allows. Only a negative shape has one."""
    goodness_of_fit: Goodness


class Measure(Shape):
    level: float
    var: float | None
    es: float | None
    historical: float
    var_share: float | None
    es_share: float | None
    historical_share: float | None
    var_interval: Interval | None
    """By profile likelihood. An upper end of null means that the data set no limit."""
    es_interval: Interval | None


class BootstrapMeasure(Shape):
    level: float
    var_interval: Interval | None
    es_interval: Interval | None


class BootstrapResult(Shape):
    replications: int
    failed: int
    refitted: bool
    measures: list[BootstrapMeasure]


class CutoffPoint(Shape):
    cutoff: float | None
    """A PD at or below it is accepted. Null rejects everyone."""
    loss: float
    loss_share: float
    bad_accept_loss: float
    good_reject_loss: float
    accepted_goods: int
    accepted_bads: int
    rejected_goods: int
    rejected_bads: int


class LossSummary(Shape):
    minimum: float
    mean: float
    maximum: float


class Bin(Shape):
    low: float
    high: float
    count: int


class MeanExcessPoint(Shape):
    threshold: float
    exceedances: int
    mean_excess: float


class ThresholdPoint(Shape):
    threshold: float
    exceedances: int
    shape: float
    scale: float
    p_value: float
    """Of the Anderson-Darling test."""
    var: list[float | None]
    """One for each of the request's levels."""


class TailPoint(Shape):
    """The share of all losses at or above `loss`."""

    loss: float
    observed: float
    fitted: float


class SensitivityMeasure(Shape):
    level: float
    var: float | None
    es: float | None
    var_change: float | None
    es_change: float | None


class Sensitivity(Shape):
    bad_accept_change: float
    good_reject_change: float
    measures: list[SensitivityMeasure]


class ScoringModel(Shape):
    model_id: str | None
    """Of the model that an inline `fit` stored."""
    variables: list[str] | None
    log_likelihood: float | None
    auc: float
    ks: float


class ImputedMeasure(Shape):
    level: float
    var: Spread | None
    es: Spread | None
    var_share: Spread | None
    es_share: Spread | None


class ImputedResult(Shape):
    imputations: int
    rejected: int
    shown: int
    """The imputation, from 1, behind all of the result except `measures`, which are pooled."""
    accuracy: Spread | None
    """Of the imputed outcomes, in a back-test."""
    measures: list[ImputedMeasure]


class TailRiskResult(Shape):
    """What needs loans, not just losses, is null for a column of losses."""

    exposure: float | None = None
    loans: int | None = None
    model: ScoringModel | None = None
    losses: LossSummary
    tail: FittedTail
    measures: list[Measure]
    bootstrap: BootstrapResult | None
    reject_inference: ImputedResult | None = None
    cheapest: CutoffPoint | None = None
    at_cutoff: CutoffPoint | None = None
    sensitivity: list[Sensitivity] | None = None
    loss_curve: list[CutoffPoint] | None = None
    """Thinned. The job's table `cutoffs` has every point."""
    histogram: list[Bin]
    mean_excess: list[MeanExcessPoint]
    var_by_threshold: list[ThresholdPoint]
    tail_curve: list[TailPoint]
