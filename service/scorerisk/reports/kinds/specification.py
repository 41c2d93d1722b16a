"""The Section of `specification`."""

from scorerisk.analyses.specification.request import SpecificationOptions
from scorerisk.analyses.specification.result import CutoffBand, SpecificationResult
from scorerisk.errors import counted
from scorerisk.reports.charts import Axis, Chart, Line, Rule
from scorerisk.reports.parts import Section, Table
from scorerisk.text.figures import fixed, p_value, percent, series, stated

_SIGNIFICANCE = 0.05


def section(request: SpecificationOptions, result: SpecificationResult) -> Section:
    tested = [
        (each.variable or "the score", each.statistic, each.adjusted_p_value)
        for each in (result.score_test, *result.variable_tests)
        if each.adjusted_p_value is not None
    ]
    bent = [name for name, _, chance in tested if chance < _SIGNIFICANCE]
    summary = [
        f"A loan breaks even at a PD of {percent(result.break_even.one_period, 1)}.",
        f"The model was tested on {counted(result.observations, 'loan')}, around a cutoff of "
        f"{percent(result.cutoff, 1)}.",
    ]
    if not tested:
        summary.insert(0, "The data has too few distinct values to show a bend in the log-odds.")
    elif not bent:
        summary.insert(0, "No bend in the log-odds was found, which does not show there is none.")
    return Section(
        title="Specification",
        bad_news=[
            f"The log-odds bend in {series(bent)}, so extrapolating past the cutoff is unsafe."
        ]
        * bool(bent),
        summary=summary,
        charts=[_chart(result)],
        tables=[
            Table(
                "Tests for a bend",
                ["Variable", "Chi-squared", "p-value"],
                [[name, fixed(size, 1), p_value(chance)] for name, size, chance in tested],
                "A p-value under 0.05 shows a bend. Each allows for the others, by Holm's method.",
            ),
            _bands(result.bands),
        ],
        assumptions=[
            f"A good loan earns {stated(request.income)} of its exposure, and a bad one loses "
            f"{stated(request.loss)}."
        ],
    )


def _bands(bands: list[CutoffBand]) -> Table:
    return Table(
        "Near the cutoff",
        ["Band of PDs", "Applicants", "With an outcome", "Model's PD", "Default rate", "Profit"],
        [
            [
                f"{percent(each.low, 1)} to {percent(each.high, 1)}",
                f"{each.applicants:,}",
                f"{each.outcomes:,}",
                percent(each.parametric_pd, 1),
                percent(each.nonparametric_pd, 1),
                percent(each.profit, 1),
            ]
            for each in bands
        ],
        "Profit is a share of exposure over one period, at the model's PD.",
    )


def _chart(result: SpecificationResult) -> Chart:
    bands = result.bands
    middles = [(each.low + each.high) / 2 for each in bands]
    seen = Line(
        middles,
        [each.nonparametric_pd for each in bands],
        "default rate",
        "points",
        errors=[2 * (each.nonparametric_standard_error or 0) for each in bands],
    )
    modelled = Line(
        middles,
        [each.parametric_pd for each in bands],
        "model",
        "both",
        errors=[2 * (each.parametric_standard_error or 0) for each in bands],
    )
    return Chart(
        "PDs near the cutoff, with two standard errors",
        [seen, modelled, Rule(result.cutoff, "cutoff")],
        Axis("PD in the middle of the band", percent=True),
        Axis("PD", percent=True),
        wide=True,
    )
