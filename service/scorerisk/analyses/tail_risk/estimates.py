"""From a loss sample to its fitted tail and measures, with a warning for each that is missing."""

import numpy as np

from scorerisk.analyses.base import Context
from scorerisk.analyses.tail_risk.request import TailRiskOptions
from scorerisk.analyses.tail_risk.result import FittedTail, Measure, ThresholdPoint
from scorerisk.quant.tail.goodness import goodness_of_fit
from scorerisk.quant.tail.intervals import LikelihoodRegion, is_within
from scorerisk.quant.tail.pareto import standard_errors
from scorerisk.quant.tail.peaks import LossSample, Tail
from scorerisk.quant.tail.sampling import StandardError, quantile_interval, shortfall_interval
from scorerisk.quant.tail.threshold import (
    ENOUGH_EXCEEDANCES,
    Candidate,
    candidate_thresholds,
    choose,
    curve_thresholds,
    scan,
)
from scorerisk.text.messages import Message


def choose_tail(options: TailRiskOptions, sample: LossSample) -> tuple[Tail, str, list[Candidate]]:
    """The tail, the rule that set its threshold, and the candidates that the rule tried."""
    if options.threshold != "auto":
        return sample.tail(options.threshold), "given", []
    candidates = scan(sample, candidate_thresholds(sample, options.levels), options.levels)
    chosen, accepted = choose(sample, candidates)
    return sample.tail(chosen.threshold), "forward_stop" if accepted else "closest_fit", candidates


def fit_tail(
    options: TailRiskOptions, context: Context, sample: LossSample
) -> tuple[Tail, FittedTail, list[ThresholdPoint]]:
    tail, rule, candidates = choose_tail(options, sample)
    pareto, count = tail.fit.pareto, len(tail.excesses)
    errors = standard_errors(pareto, tail.excesses)
    fitted = FittedTail(
        threshold=tail.threshold,
        threshold_rule=rule,
        observations=len(sample),
        exceedances=count,
        shape=pareto.shape,
        scale=pareto.scale,
        shape_se=errors and errors[0],
        scale_se=errors and errors[1],
        log_likelihood=tail.fit.log_likelihood,
        end_point=tail.threshold - pareto.scale / pareto.shape if pareto.shape < -1e-9 else None,
        goodness_of_fit=goodness_of_fit(tail),
    )
    _warn_of_fit(context, fitted)
    others = {
        tail.threshold,
        *curve_thresholds(sample),
        *candidate_thresholds(sample, options.levels),
    }
    others -= {each.threshold for each in candidates}
    curve = [
        ThresholdPoint(
            threshold=each.threshold,
            exceedances=each.exceedances,
            shape=each.pareto.shape,
            scale=each.pareto.scale,
            p_value=each.goodness.p_value,
            var=each.var,
        )
        for each in candidates + scan(sample, list(others), options.levels)
    ]
    return tail, fitted, sorted(curve, key=lambda point: point.threshold)


def _warn_of_fit(context: Context, tail: FittedTail) -> None:
    if tail.exceedances < ENOUGH_EXCEEDANCES:
        detail = Message(
            "The tail rests on only {exceedances} exceedances, so every figure is rough.",
            exceedances=tail.exceedances,
        )
        context.warn("few_exceedances", detail)
    if tail.shape <= -1:
        context.warn(
            "shape_at_bound",
            "The likelihood keeps rising as the shape falls, and is unbounded below -1. The fit "
            "was held at -1: a uniform tail that ends at the largest loss.",
        )
    if tail.shape_se is None:
        context.warn(
            "no_standard_errors",
            Message(
                "The shape is {shape:.3g}. Standard errors need a regular maximum with a shape "
                "above -0.5, and the profile intervals are only a guide. Use the sampling "
                "intervals.",
                plain="The shape is {shape:.3g}. Standard errors need a regular maximum with a "
                "shape above -0.5, so the fit has none.",
                shape=tail.shape,
            ),
        )
    if tail.shape >= 1:
        detail = Message(
            "The shape is {shape:.3g}. From 1 up the tail has no mean, and so no ES.",
            shape=tail.shape,
        )
        context.warn("es_undefined", detail)
    goodness = tail.goodness_of_fit
    if tail.threshold_rule == "closest_fit":
        context.warn(
            "no_threshold_accepted",
            Message(
                "The goodness-of-fit test rejects every candidate threshold, so the closest fit "
                "was used (its tail is off by up to {ks_distance:.1%} in probability). Compare "
                "VaR with `historical`, and look at `var_by_threshold`.",
                plain="The goodness-of-fit test rejects every candidate threshold, so the closest "
                "fit was used (its tail is off by up to {ks_distance:.1%} in probability). "
                "Compare the VaR with the observed quantile, and see how it moves with the "
                "threshold.",
                ks_distance=goodness.ks_distance,
            ),
        )
    elif goodness.p_value < 0.05:
        context.warn(
            "poor_tail_fit",
            Message(
                "The Anderson-Darling test rejects the generalized Pareto tail at this threshold "
                "(it is off by up to {ks_distance:.1%} in probability). Compare VaR with "
                "`historical`, and look at `var_by_threshold`.",
                plain="The Anderson-Darling test rejects the generalized Pareto tail at this "
                "threshold (it is off by up to {ks_distance:.1%} in probability). Compare the VaR "
                "with the observed quantile, and see how it moves with the threshold.",
                ks_distance=goodness.ks_distance,
            ),
        )


def measure_tail(
    options: TailRiskOptions,
    context: Context,
    sample: LossSample,
    tail: Tail,
    exposure: float | None,
    errors: list[tuple[StandardError, StandardError]] | None = None,
) -> list[Measure]:
    """With an `exposure` the sample is a loss curve, whose largest loss cannot be exceeded.

    Its losses are not independent, so their sampling intervals need `errors`.
    """
    region = LikelihoodRegion(tail, options.confidence)

    def share(amount: float | None) -> float | None:
        return None if amount is None or exposure is None else amount / exposure

    measures = []
    for at, level in enumerate(options.levels):
        var, es, historical = tail.var(level), tail.es(level), sample.quantile(level)
        shortfall, es_interval = sample.shortfall(level), region.es(level)
        of_var = of_es = None
        if errors:
            of_var = errors[at][0].interval(historical, options.confidence)
            of_es = errors[at][1].interval(shortfall, options.confidence)
        elif exposure is None:
            of_var = quantile_interval(sample, level, options.confidence)
            of_es = shortfall_interval(sample, level, options.confidence, es_interval)
        measure = Measure(
            level=level,
            var=var,
            es=es,
            historical=historical,
            var_share=share(var),
            es_share=share(es),
            historical_share=share(historical),
            var_interval=region.var(level),
            es_interval=es_interval,
            historical_es=shortfall,
            var_sampling_interval=of_var,
            es_sampling_interval=of_es,
        )
        _warn_of_measure(context, measure, tail, np.inf if exposure is None else sample.largest)
        measures.append(measure)
    return measures


def _loss(loss: float, largest: float) -> Message:
    if largest >= 1_000:
        return Message("{loss:,.0f}", loss=loss)
    return Message("{loss:.6g}", loss=loss)


def _warn_of_measure(context: Context, measure: Measure, tail: Tail, largest: float) -> None:
    level = f"{measure.level:g}"
    if measure.var is None:
        context.warn(
            "level_below_threshold",
            Message(
                "The level {level} is not above the threshold's own ({share:.4g}), so it has no "
                "tail estimate. Use `historical`, or lower `threshold`.",
                level=level,
                share=1 - tail.share,
            ),
        )
    for name, value in (("VaR", measure.var), ("ES", measure.es)):
        if value is not None and value > largest:
            context.warn(
                "above_largest_loss",
                Message(
                    "{name} at {level} is {value}, but no cutoff can lose more than {largest}. "
                    "The fitted tail overshoots there.",
                    name=name,
                    level=level,
                    value=_loss(value, largest),
                    largest=_loss(largest, largest),
                ),
            )
    if measure.var is not None and not is_within(measure.var, measure.var_sampling_interval):
        context.warn(
            "tail_fit_biased",
            Message(
                "The fitted VaR at {level} lies outside its sampling interval. The fitted tail is "
                "off, so use the observed quantile, `historical`.",
                plain="The fitted VaR at {level} lies outside its sampling interval. The fitted "
                "tail is off, so use the observed quantile.",
                level=level,
            ),
        )
    if measure.es_interval and measure.es_interval[1] is None:
        context.warn(
            "interval_unbounded",
            "The data allow a shape of 1 or more, so the ES intervals have no upper end.",
        )
