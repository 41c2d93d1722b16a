"""The charts of `stress`."""

from itertools import accumulate

from scorerisk.analyses.stress.result import PastShock, StressResult
from scorerisk.reports.charts import Axis, Chart, Line, Mark, Rule, bar_chart
from scorerisk.reports.kinds.forecasts import LOSS, highest
from scorerisk.reports.kinds.stress_tables import SOURCES, STEPS, sources_of
from scorerisk.text.figures import stated


def stress_charts(result: StressResult) -> list[Chart]:
    split = max(result.attribution, key=lambda each: each.level)
    charts = [
        _by_source(result),
        bar_chart(
            f"Shares of capital at {stated(split.level)}",
            [SOURCES[name].capitalize() for name in split.sources],
            [each.var_share for each in split.sources.values()],
            Axis(percent=True),
        ),
        _by_period(result),
    ]
    if result.steps:
        names = [STEPS[each.step] for each in result.steps]
        capitals = [each.var_capital for each in result.steps]
        charts.append(bar_chart("Capital, step by step", names, capitals, Axis("Capital")))
    if result.systematic and result.systematic.history:
        charts.append(_past_shocks(result.systematic.history))
    return charts


def _by_source(result: StressResult) -> Chart:
    top = highest(result.sources.combined)
    marks: list[Mark] = [
        Line(
            bins.edges,
            [1 - each for each in accumulate(bins.shares, initial=0.0)],
            SOURCES[name],
            colour="black" if name == "combined" else None,
        )
        for name, source in sources_of(result).items()
        if (bins := source.histogram)
    ]
    marks.append(Rule(top.var, f"VaR at {stated(top.level)}"))
    right = top.var + max(top.var_capital, 0.01 * top.var) / 2
    if test := result.back_test:
        is_whole = test.periods == len(result.term_structure)
        marks.append(Rule(test.realised_loss, "actual" if is_whole else "actual so far", "red"))
        right = max(right, 1.03 * test.realised_loss)
    return Chart(
        "The forecast loss, from each source alone and from all",
        marks,
        Axis(LOSS[result.unit], limits=(None, right or None)),
        Axis("Chance of a larger loss", percent=True, log=True, limits=((1 - top.level) / 4, 1.3)),
        wide=True,
    )


def _by_period(result: StressResult) -> Chart:
    forecasts = [
        ("no scenario" if result.scenarios else "expected", result),
        *result.scenarios.items(),
    ]
    places = range(len(result.term_structure))
    lines = [
        Line(places, [term.cumulative_loss for term in each.term_structure], name, "both")
        for name, each in forecasts
    ]
    if test := result.back_test:
        actual = [each.realised_loss for each in test.by_period]
        lines.append(Line(places[: len(actual)], actual, "actual", "both", "red"))
    return Chart(
        "The model's expected loss, summed over time",
        lines,
        Axis("Period", names=[str(each.time) for each in result.term_structure]),
        Axis(LOSS[result.unit], limits=(0, None)),
    )


def _past_shocks(history: list[PastShock]) -> Chart:
    return Chart(
        "Past shocks: above 0 is worse than the model",
        [
            Line([0, len(history) - 1], [0, 0], style="dotted", colour="grey"),
            Line(range(len(history)), [each.shock for each in history], style="both"),
        ],
        Axis("Period", names=[str(each.time) for each in history]),
        Axis("Added to every log-odds"),
    )
