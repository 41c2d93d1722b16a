"""The Section of `validation`."""

from scorerisk.analyses.validation.request import ValidationOptions
from scorerisk.analyses.validation.result import ValidationResult
from scorerisk.reports.charts import Axis, Chart, Heat, Line
from scorerisk.reports.kinds.importance import importance_table
from scorerisk.reports.kinds.ranking_charts import calibration_chart, roc_chart
from scorerisk.reports.kinds.validation_findings import bad_news, details, summary, window
from scorerisk.reports.kinds.validation_tables import default_rate, tables
from scorerisk.reports.parts import Section
from scorerisk.text.figures import stated


def section(request: ValidationOptions, result: ValidationResult) -> Section:
    subject = {"Model": f"the PDs in the column {request.pd}"} if request.pd else {}
    if request.score:
        subject["Model"] = f"the scores in the column {request.score}"
    if result.checks:
        subject["Compared with"] = f"the applications that were checked {window(result.checks)}"
    elif getattr(request, "reference_checks", None):
        subject["Compared with"] = "the applications that were checked"
    return Section(
        title="Validation",
        subject=subject,
        bad_news=bad_news(request, result),
        summary=summary(request, result),
        details=details(request, result),
        charts=_charts(result),
        tables=[*tables(request, result), importance_table(result.importance)],
        assumptions=_assumptions(request, result),
    )


def _assumptions(request: ValidationOptions, result: ValidationResult) -> list[str]:
    found = []
    if result.light:
        amber, red = (stated(each - 1) for each in request.thresholds.miss)
        found.append(
            "The overall light allows for the number of tests. A significant miss makes it amber "
            f"from {amber} more defaults than expected, and red from {red}. PDs that are too high "
            "make it amber at most."
        )
    if result.mean_pd is not None:
        found.append(
            f"Defaults move together with an asset correlation of {request.asset_correlation:g}, "
            "and all the loans saw the same economy."
            if request.asset_correlation
            else "Defaults are independent. Where they are not, the tests reject too often."
        )
    if result.count:
        found.append("Loans that the model was fitted on flatter every figure.")
    if request.obligor:
        found.append(f"Rows with the same {request.obligor} may default together.")
    if request.weight:
        found.append(f"Rates are weighted by {request.weight}. Counts are of rows.")
    if result.higher_score_is:
        found.append(f"A higher score is {result.higher_score_is}.")
    return found


def _charts(result: ValidationResult) -> list[Chart]:
    charts = [roc_chart({"": result.roc})] if result.roc else []
    if result.grades:
        charts.append(calibration_chart("Calibration by grade", {"": result.grades}))
    if bands := result.bands:
        line = Line(
            [one.mean_score for one in bands], [one.default_rate for one in bands], "", "both"
        )
        rate = Axis("Default rate", percent=True, limits=(0, None))
        charts.append(Chart("Default rate by score", [line], Axis("Score"), rate))
    if len(result.periods) > 1 and result.count:
        places, periods = range(len(result.periods)), result.periods.values()
        lines = [Line(places, [default_rate(each) for each in periods], "default rate", "both")]
        if result.mean_pd is not None:
            lines.append(Line(places, [each.mean_pd for each in periods], "mean PD", "both"))
        over = Axis("Period", names=list(result.periods))
        charts.append(Chart("By period", lines, over, Axis(percent=True, limits=(0, None))))
    if moved := result.migration:
        size, shares = len(moved.grades), [each.share for each in moved.moves]
        rows = [shares[start : start + size] for start in range(0, size**2, size)]
        now, before = (Axis(label, names=moved.grades) for label in ("Grade", "Previous grade"))
        charts.append(Chart("Where each grade's loans are now", [Heat(rows)], now, before))
    return charts
