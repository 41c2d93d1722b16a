"""The Section of `fit`."""

from scorerisk.analyses.fit.request import FitOptions
from scorerisk.analyses.fit.result import FitResult, FittedBaseline, Holdout, VariableBins
from scorerisk.book.plain_rules import plain_bin
from scorerisk.errors import counted
from scorerisk.fitting.logit import Coefficient
from scorerisk.formats.models.points.writing import PointsRow
from scorerisk.quant.scoring.effects import MISSING_LABEL
from scorerisk.reports.charts import Axis, Band, Chart, Line, bar_chart
from scorerisk.reports.parts import Section, Table
from scorerisk.text.figures import NO_FIGURE, amount, fixed, p_value, percent, series

_NOUNS = {"logit": "logistic regression", "scorecard": "scorecard", "hazard": "hazard model"}
_MOST_CHARTS = 5
_OF_A_SCORECARDS_TERMS = (
    "Each multiplies its weight of evidence in the log-odds of default. A variable's p-value comes "
    "from a test of the whole variable, and not from its estimate over its error, which bins that "
    "were chosen to fit would flatter."
)
_OF_OTHER_TERMS = "Each multiplies its term in the log-odds of default."


def section(request: FitOptions, result: FitResult) -> Section:
    binned = sorted(result.binning or [], key=lambda each: -each.information_value)
    kept = [each for each in binned if each.selected]
    assumptions = []
    if request.selection:
        assumptions.append("P-values and standard errors take no account of the selection.")
    if kept and result.cross_validated is None:
        assumptions.append("The bins were chosen to fit these rows, which flatters every figure.")
    if any(one.shrunk_woe is not None for each in kept for one in each.bins):
        assumptions.append(
            "Points are made of weights of evidence with chance taken out, so they vary less than "
            "the default rates do."
        )
    if len(kept) > _MOST_CHARTS:
        assumptions.append("The charts show the five variables with the most information.")
    if request.type == "hazard":
        assumptions.append("A row is one account in one period, and a PD is for that period.")
    if scaling := request.scaling:
        assumptions.append(
            f"A score of {amount(scaling.base_score)} means odds of {amount(scaling.base_odds)} "
            f"goods to one bad, and {amount(scaling.points_to_double)} points double the odds."
        )
    return Section(
        title="Fit",
        subject={"Model": request.name or f"a new {_NOUNS[request.type]}"},
        summary=_summary(request, result, kept),
        charts=_charts(result, kept),
        tables=[
            _ranking(result),
            _information(binned),
            _points(result.points or [], kept),
            _coefficients(result.coefficients, is_scorecard=bool(result.points)),
            Table(
                "Removed by backward selection, in order",
                ["Variable", "p-value"],
                [[each.variable, p_value(each.p_value)] for each in result.dropped],
                brief=0,
            ),
        ],
        assumptions=assumptions,
        stored={"Model": result.model_id},
    )


def _summary(request: FitOptions, result: FitResult, kept: list[VariableBins]) -> list[str]:
    accounts = f" of {counted(result.accounts, 'account')}" if result.accounts else ""
    until = "" if result.as_of is None else f", up to period {result.as_of}"
    held = ", which flatters it: none were held out."
    if fresh := result.cross_validated:
        held = f". On new loans expect {fixed(fresh.gini, 3)}, by cross-validation."
        if result.holdout and result.holdout.gini is not None:
            held += f" On the rows held out it is {fixed(result.holdout.gini, 3)}."
    elif result.holdout and result.holdout.gini is None:
        held = ". Those held out are too few for one."
    elif result.holdout:
        held = f", and {fixed(result.holdout.gini, 3)} on the rows held out."
    sentences = [
        f"A {_NOUNS[request.type]} with {counted(len(result.variables), 'variable')} was fitted on "
        f"{counted(result.observations, 'row')}{accounts} with "
        f"{counted(result.defaults, 'default')}{until}.",
        f"Its Gini is {fixed(result.gini, 3)} on those rows{held}",
    ]
    if len(kept) > 1:
        sentences.append(f"{kept[0].variable} carries the most information.")
    if result.dropped:
        sentences.append(f"Selection removed {series(each.variable for each in result.dropped)}.")
    return sentences


def _ranking(result: FitResult) -> Table:
    samples: dict[str, FitResult | Holdout | None] = {"Fitted": result, "Held out": result.holdout}
    crossed, slope = [], ""
    if fresh := result.cross_validated:
        crossed = [["Cross-validated", "", "", fixed(fresh.auc, 3), fixed(fresh.gini, 3), ""]]
        if fresh.calibration_slope is not None:
            slope = (
                f" The cross-validated calibration slope is {fixed(fresh.calibration_slope, 2)}: "
                "under 1, the PDs are too extreme."
            )
    return Table(
        "How well it ranks",
        ["Sample", "Rows", "Defaults", "AUC", "Gini", "KS"],
        [
            [
                name,
                f"{each.observations:,}",
                f"{each.defaults:,}",
                *(fixed(one, 3) for one in (each.auc, each.gini, each.ks)),
            ]
            for name, each in samples.items()
            if each
        ]
        + crossed,
        "AUC is the chance that a bad loan has a higher PD than a good one. Gini is twice that, "
        "less 1. KS is the widest gap between the shares of bads and of goods that a cutoff "
        f"rejects.{slope}",
    )


def _information(binned: list[VariableBins]) -> Table:
    return Table(
        "Information values",
        ["Variable", "Bins", "Information value", "In the model"],
        [
            [
                each.variable,
                str(len(each.bins)),
                fixed(each.information_value, 3),
                "yes" if each.selected else "no",
            ]
            for each in binned
        ],
        "By a common rule, under 0.02 is useless and over 0.3 is strong.",
    )


def _points(points: list[PointsRow], kept: list[VariableBins]) -> Table:
    """The most informative variable first. Levels that were merged share one row."""
    rows = []
    for variable in kept:
        rows += _points_of(variable, [row for row in points if row.variable == variable.variable])
    return Table(
        "Points",
        ["Variable", "Bin", "Of loans", "Default rate", "Points"],
        rows,
        "An application's points add up to its score. They are rounded here, but not in the model.",
        words=(0, 1),
        brief=20,
    )


def _points_of(variable: VariableBins, points: list[PointsRow]) -> list[list[str]]:
    """A row's label names all the loans that its share and its default rate are of."""
    merged: dict[float | str, list[PointsRow]] = {}
    for row in sorted(points, key=lambda row: row.kind not in ("range", "level")):
        key = row.points if row.kind == "level" else f"{row.kind} {row.bin}"
        merged.setdefault(key, []).append(row)
    unused, rows = list(variable.bins), []
    for first, *others in merged.values():
        label = ", ".join(row.bin for row in (first, *others))
        words = plain_bin(label) if first.kind == "range" else label
        labels = label, f"{label}, {MISSING_LABEL}"
        seen = next((one for one in unused if one.bin in labels), None)
        if first.kind == "other":  # the data may have a level called Other too
            words, seen = "Any level not listed", None
        if seen:
            unused.remove(seen)
            words += seen.bin.removeprefix(label)
        rows.append(
            [
                variable.variable,
                words,
                percent(seen.share, 1) if seen else NO_FIGURE,
                percent(seen.default_rate, 1) if seen else NO_FIGURE,
                fixed(first.points, 1),
            ]
        )
    return rows


def _coefficients(coefficients: list[Coefficient], *, is_scorecard: bool) -> Table:
    return Table(
        "Coefficients",
        ["Term", "Estimate", "Standard error", "p-value"],
        [
            [
                each.term,
                amount(each.estimate),
                amount(each.standard_error, 2),
                p_value(each.p_value),
            ]
            for each in coefficients
        ],
        _OF_A_SCORECARDS_TERMS if is_scorecard else _OF_OTHER_TERMS,
        brief=0 if is_scorecard else 30,
    )


def _charts(result: FitResult, kept: list[VariableBins]) -> list[Chart]:
    if not kept:
        charts = [_evidence_chart(result.coefficients)]
        return charts + (
            [_baseline_chart(curve)] if (curve := result.baseline) and curve.curve else []
        )
    return [
        bar_chart(
            "Information values",
            [each.variable for each in kept],
            [each.information_value for each in kept],
            Axis("Information value"),
        ),
        *(
            bar_chart(
                f"Weight of evidence: {each.variable}",
                [plain_bin(one.bin) for one in each.bins],
                [one.woe if one.shrunk_woe is None else one.shrunk_woe for one in each.bins],
                Axis("Above 0 is safer than average"),
            )
            for each in kept[:_MOST_CHARTS]
        ),
    ]


def _evidence_chart(coefficients: list[Coefficient]) -> Chart:
    ratios = {
        each.term: each.estimate / each.standard_error
        for each in coefficients[1:] or coefficients  # the intercept only where it is alone
        if each.standard_error
    }
    terms = sorted(ratios, key=lambda term: -abs(ratios[term]))
    axis = Axis("Estimate over its error; above 0 is riskier")
    return bar_chart("Evidence for each term", terms, [ratios[term] for term in terms], axis)


def _baseline_chart(baseline: FittedBaseline) -> Chart:
    ages = [each.duration for each in baseline.curve]
    low, middle, high = (
        [each.log_odds + side * each.standard_error for each in baseline.curve]
        for side in (-2, 0, 2)
    )
    return Chart(
        "Risk by the account's age",
        [Band(ages, low, high, "two standard errors"), Line(ages, middle, colour="blue")],
        Axis("Age, in periods"),
        Axis("Added to the log-odds"),
    )
