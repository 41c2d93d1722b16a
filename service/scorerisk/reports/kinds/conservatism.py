"""The Section of `conservatism`."""

from scorerisk.analyses.conservatism.request import ConservatismOptions
from scorerisk.analyses.conservatism.result import ConservatismResult, Views
from scorerisk.errors import counted
from scorerisk.quant.irb import RISK_WEIGHT_PER_CAPITAL
from scorerisk.reports.charts import Axis, Chart, Line, bar_chart
from scorerisk.reports.parts import Section, Table
from scorerisk.text.figures import amount, percent, rounded, spoken, stated

_METHODS = {
    "binomial": "the number of loans, taken as independent",
    "empirical": "the spread of the periods' default rates",
    "cycle": "the periods' default rates, allowing for rare or lasting downturns",
    "one_factor": "an asset correlation",
}
_VIEWS = ["Model", "Calibrated", "Prudent"]


def _each(views: Views) -> list[float]:
    return [views.model, views.calibrated, views.prudent]


def section(request: ConservatismOptions, result: ConservatismResult) -> Section:
    return Section(
        title="Margin of conservatism",
        subject={"Model": f"the PDs in the column {request.pd}"} if request.pd else {},
        summary=[risk_in_words(result), *_rates_in_words(request, result)],
        charts=_charts(result),
        tables=[
            Table(
                "The three sets of PDs",
                ["Figure", *_VIEWS],
                [
                    ["Mean PD", *map(percent, _each(result.mean_pd))],
                    ["Expected loss", *map(rounded, _each(result.expected_loss))],
                    ["Risk-weighted assets", *map(rounded, _each(result.rwa))],
                ],
                "The calibrated PDs match the long-run default rate. The prudent ones add the "
                "estimation error and the bank's own margins.",
            ),
            *_grades(request, result),
            Table(
                f"Periods, from {request.period}",
                ["Period", "Loans", "Defaults", "Default rate", "Model's PD"],
                [
                    [
                        each.period,
                        f"{each.count:,}",
                        f"{each.defaults:,}",
                        percent(each.default_rate),
                        percent(each.mean_pd),
                    ]
                    for each in result.periods
                    if request.period
                ],
                brief=6,
            ),
        ],
        assumptions=_assumptions(request, result),
    )


def risk_in_words(result: ConservatismResult) -> str:
    risk = result.model_risk
    if risk.expected_loss <= 0:
        return (
            "The model's PDs need no further margin. Prudent ones would give an expected loss of "
            f"{spoken(result.expected_loss.prudent)}, and the model's own give "
            f"{spoken(result.expected_loss.model)}."
        )
    assets, capital = spoken(abs(risk.rwa)), spoken(abs(risk.rwa) / RISK_WEIGHT_PER_CAPITAL)
    if risk.rwa >= 0:
        of_assets, of_capital, sign = f"add {assets} to", f"rises by {capital}", "plus"
    else:
        of_assets, of_capital, sign = f"take {assets} from", f"falls by {capital}", "less"
    return (
        f"Prudent PDs add {spoken(risk.expected_loss)} to the model's expected loss of "
        f"{spoken(result.expected_loss.model)}, and {of_assets} its risk-weighted assets of "
        f"{spoken(result.rwa.model)}. Capital is {stated(1 / RISK_WEIGHT_PER_CAPITAL)} of those "
        f"assets, so it {of_capital}. The added loss {sign} that capital is "
        f"{spoken(risk.capital)}. That is the model's risk in money."
    )


def _rates_in_words(request: ConservatismOptions, result: ConservatismResult) -> list[str]:
    periods, own = len(result.periods), request.margins.data + request.margins.lending
    seen = f"The mean default rate of {periods:,} periods" if periods > 1 else "The default rate"
    sentences = [
        f"{seen} is {percent(result.long_run_default_rate)}.",
        f"With {stated(request.confidence)} confidence, the long-run rate is at most "
        f"{percent(result.upper_default_rate)}, going by {_METHODS[result.upper_method]}.",
    ]
    if own:
        sentences.append(
            f"The bank's own margins make that {percent(result.prudent_default_rate)}."
        )
    if result.expected_loss_se:
        sentences.append(
            "The doubt about the model's coefficients alone gives its expected loss a standard "
            f"error of {spoken(result.expected_loss_se, digits=2)}."
        )
    return sentences


def _grades(request: ConservatismOptions, result: ConservatismResult) -> list[Table]:
    source = request.grade or "deciles of the PD"
    has_bounds = any(each.few_defaults for each in result.grades)
    note = (
        "Where a grade and those below it have under 20 defaults, the most prudent PD is the "
        "highest that they allow (Pluto and Tasche)."
    )
    note += "" if request.asset_correlation else " It takes defaults as independent."
    return [
        Table(
            f"PDs by grade, from {source}",
            ["Grade", "Loans", "Defaults", *_VIEWS, *["Most prudent"] * has_bounds],
            [
                [
                    each.grade,
                    f"{each.count:,}",
                    f"{each.defaults:,}",
                    *map(percent, _each(each.pd)),
                    *[percent(each.most_prudent_pd if each.few_defaults else None)] * has_bounds,
                ]
                for each in result.grades
            ],
            note * has_bounds,
        ),
        *(
            Table(
                f"{title} by grade",
                ["Grade", "Exposure", *_VIEWS],
                [
                    [each.grade, rounded(each.exposure), *map(rounded, _each(getattr(each, field)))]
                    for each in result.grades
                ],
                brief=0,
            )
            for title, field in (
                ("Expected loss", "expected_loss"),
                ("Risk-weighted assets", "rwa"),
            )
        ),
    ]


def _charts(result: ConservatismResult) -> list[Chart]:
    charts = [
        bar_chart("Expected loss", _VIEWS, _each(result.expected_loss), Axis()),
        bar_chart("Risk-weighted assets", _VIEWS, _each(result.rwa), Axis()),
    ]
    if (count := len(result.periods)) > 1:
        ends = [0, count - 1]
        lines = [
            Line(
                range(count), [each.default_rate for each in result.periods], "default rate", "both"
            ),
            Line(range(count), [each.mean_pd for each in result.periods], "model's PD", "both"),
            Line(ends, [result.long_run_default_rate] * 2, "long-run rate", "dotted", "black"),
            Line(ends, [result.prudent_default_rate] * 2, "prudent rate", "dotted", "red"),
        ]
        over = Axis("Period", names=[each.period for each in result.periods])
        charts.append(
            Chart("By period", lines, over, Axis(percent=True, limits=(0, None)), wide=True)
        )
    return charts


def _assumptions(request: ConservatismOptions, result: ConservatismResult) -> list[str]:
    rows = counted(result.book_count, "row")
    book = {
        "all": f"all {rows}" + ", of all periods together" * (len(result.periods) > 1),
        "latest": f"the {rows} of the latest period",
        "open": f"the {rows} without an outcome",
    }[request.book]
    lgd = f"the share in {request.lgd}" if isinstance(request.lgd, str) else stated(request.lgd)
    exposure = f"an exposure of {spoken(result.exposure)}" if request.exposure else "each loan as 1"
    floor = f"a PD floor of {stated(request.pd_floor)}" if request.pd_floor else "no PD floor"
    found = [
        f"The money is counted on {book}, with {exposure}. A default loses {lgd} of that.",
        "The PDs and the outcomes are for one year, and the periods are typical of the cycle. "
        "Periods without a downturn cannot show how deep the next will be.",
        f"The risk weights are Basel's for {request.asset_class.replace('_', ' ')} loans, with no "
        f"scaling factor and {floor}. They are no regulatory calculation.",
    ]
    if result.asset_correlation is not None:
        found.append(f"The asset correlation is {amount(result.asset_correlation, 3)}.")
    if result.persistence and len(result.periods) > 1:
        found.append(
            f"{percent(result.persistence, 0)} of a period's economy carries into the next."
        )
    return found
