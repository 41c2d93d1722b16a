"""The charts of `tail-risk`."""

from scorerisk.analyses.tail_risk.result import CutoffPoint, TailRiskResult
from scorerisk.reports.charts import Axis, Chart, Histogram, Line, Mark, Rule
from scorerisk.text.figures import stated


def tail_charts(result: TailRiskResult) -> list[Chart]:
    bins, means = result.histogram, result.mean_excess
    used = Rule(result.tail.threshold, "threshold used")
    losses = Histogram([bins[0].low, *(each.high for each in bins)], [each.count for each in bins])
    excess = Line([each.threshold for each in means], [each.mean_excess for each in means])
    return [
        *([_by_cutoff(result, result.loss_curve)] if result.loss_curve else []),
        Chart("Losses", [losses, used], Axis("Loss"), Axis("Cutoffs" if result.loans else "Count")),
        _fitted_tail(result),
        Chart("Mean excess", [excess, used], Axis("Threshold"), Axis("Mean excess over it")),
        _by_threshold(result, used),
    ]


def _by_cutoff(result: TailRiskResult, curve: list[CutoffPoint]) -> Chart:
    cutoffs = [each.cutoff or 0 for each in curve]
    marks: list[Mark] = [
        Line(cutoffs, [each.loss for each in curve], "loss"),
        Line(cutoffs, [each.bad_accept_loss for each in curve], "from bads accepted", "dotted"),
        Line(cutoffs, [each.good_reject_loss for each in curve], "from goods rejected", "dotted"),
    ]
    if result.cheapest:
        marks.append(Rule(result.cheapest.cutoff or 0, "best cutoff", "black"))
    if result.at_cutoff:
        marks.append(Rule(result.at_cutoff.cutoff or 0, "your cutoff", "red"))
    across = Axis("Cutoff: the highest PD that is accepted", percent=True)
    return Chart("Loss by cutoff", marks, across, Axis("Loss"), wide=True)


def _fitted_tail(result: TailRiskResult) -> Chart:
    losses = [each.loss for each in result.tail_curve]
    marks = [
        Line(losses, [each.observed for each in result.tail_curve], "observed", "points"),
        Line(losses, [each.fitted for each in result.tail_curve], "fitted"),
    ]
    spans = [
        (ends, 1 - each.level) for each in result.measures if (ends := each.var_sampling_interval)
    ]
    marks += [
        Line(ends, [chance] * 2, "" if at else "interval of VaR", "both", "black")
        for at, (ends, chance) in enumerate(spans)
    ]
    # A tail with an end falls to nothing there, which would stretch the scale without limit.
    least = min(1 / result.tail.observations, *(1 - each.level for each in result.measures)) / 3
    up = Axis("Share of losses that are larger", percent=True, log=True, limits=(least, 1))
    return Chart("The fitted tail", marks, Axis("Loss"), up)


def _by_threshold(result: TailRiskResult, used: Rule) -> Chart:
    fits = result.var_by_threshold
    lines = [
        Line([one.threshold for one in fits], [one.var[at] for one in fits], stated(each.level))
        for at, each in enumerate(result.measures)
    ]
    # A threshold that fits badly can give a VaR so large that it would flatten the rest.
    ceiling = 3 * max(each.var or 0 for each in result.measures)
    is_flattened = any(0 < ceiling < (var or 0) for one in fits for var in one.var)
    up = Axis("VaR", limits=(0, ceiling) if is_flattened else (None, None))
    return Chart("VaR against the threshold", [*lines, used], Axis("Threshold"), up)
