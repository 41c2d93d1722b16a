"""The result of `tail-risk`. Amounts are in the currency of the exposure or the losses."""

from typing import Literal

from scorerisk.analyses.rejects.result import Spread
from scorerisk.fitting.cross_validation import CrossValidated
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
    """The confidence level, such as 0.99."""
    var: float | None
    """The value at risk: the loss that only 1 less `level` of the possible cutoffs would exceed. It
    is no forecast of next year's credit loss."""
    es: float | None
    """The expected shortfall: the mean loss beyond the VaR. Null where the tail has no mean."""
    historical: float
    """The same quantile of the losses themselves. If the VaR is far from it, the tail fits
    badly."""
    var_share: float | None
    """The VaR as a share of exposure."""
    es_share: float | None
    """The expected shortfall as a share of exposure."""
    historical_share: float | None
    """`historical` as a share of exposure."""
    var_interval: Interval | None
    """The VaR's interval by profile likelihood. For a loss curve it only describes the fit, and
    usually misses the true VaR. An upper end of null means that the data set no limit."""
    es_interval: Interval | None
    """The same interval for the expected shortfall."""
    historical_es: float | None = None
    """The mean of the worst 1 less `level` of the losses themselves."""
    var_sampling_interval: Interval | None = None
    """Where the VaR of all loans like these lies, at `confidence`. This is the interval to use."""
    es_sampling_interval: Interval | None = None
    """The same for the expected shortfall."""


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
    """What both kinds of wrong decision cost at this cutoff."""
    loss_share: float
    """That loss as a share of exposure."""
    bad_accept_loss: float
    """The part of it that comes from accepting bad loans."""
    good_reject_loss: float
    """The part of it that comes from rejecting good loans."""
    accepted_goods: int
    """How many good loans are accepted."""
    accepted_bads: int
    """How many bad loans are accepted."""
    rejected_goods: int
    """How many good loans are rejected."""
    rejected_bads: int
    """How many bad loans are rejected."""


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
    cross_validated: CrossValidated | None = None
    """Of an inline `fit`: what to expect on new loans."""


class Realised(Shape):
    """What the wrong decisions really cost, with no PD in the sum. A better model loses less."""

    cutoff: float
    """The request's, or else the PD at which the two costs break even."""
    loss: float
    """What the accepted bads and the rejected goods cost at that cutoff."""
    loss_share: float
    """That loss as a share of exposure."""
    cross_fitted: bool
    """Whether each loan was decided by a fit that had not seen it, as for an inline `fit`."""
    in_sample_loss: float
    """The loss with the PDs as they are. It flatters a model that was fitted to these loans."""
    no_model_rule: Literal["accept_all", "reject_all"]
    """The better thing to do without a model."""
    no_model_loss: float
    """What that would cost."""
    saving: float
    """`no_model_loss` less `loss`. Below zero, the model does harm at this cutoff."""
    saving_interval: tuple[float, float]
    """What the saving would be on other loans like these, at `confidence`."""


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
    """The total exposure of the loans."""
    loans: int | None = None
    """How many loans were used."""
    model: ScoringModel | None = None
    """How well the PDs rank the loans."""
    losses: LossSummary
    """The lowest, mean and highest loss over all cutoffs."""
    tail: FittedTail
    """The generalized Pareto distribution that was fitted to the largest losses."""
    measures: list[Measure]
    """The answer: the VaR and the expected shortfall at each of `levels`."""
    bootstrap: BootstrapResult | None
    """Intervals from resampling the applicants, if you asked for them."""
    reject_inference: ImputedResult | None = None
    """How the measures vary between imputations, if you asked for them."""
    cheapest: CutoffPoint | None = None
    """The cutoff with the lowest loss, in hindsight."""
    at_cutoff: CutoffPoint | None = None
    """The loss at your own `cutoff`."""
    realised: Realised | None = None
    """The realised loss at the cutoff, against having no model. Compare models by this."""
    sensitivity: list[Sensitivity] | None = None
    """How the measures change with each of the two costs."""
    loss_curve: list[CutoffPoint] | None = None
    """The loss at about 1,000 cutoffs. The job's table `cutoffs` has all of them."""
    histogram: list[Bin]
    """The distribution of the losses."""
    mean_excess: list[MeanExcessPoint]
    """The mean loss beyond each threshold. It runs straight above a good threshold."""
    var_by_threshold: list[ThresholdPoint]
    """The VaR from other thresholds. It is flat above a good one."""
    tail_curve: list[TailPoint]
    """The fitted tail beside the observed one."""
