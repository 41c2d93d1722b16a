"""The Section of `validation`."""

from collections import Counter

from scorerisk.analyses.validation.request import Limits, Thresholds, ValidationOptions
from scorerisk.analyses.validation.result import Measures, ValidationResult
from scorerisk.errors import counted
from scorerisk.reports.charts import Axis, Chart, Line
from scorerisk.reports.figures import NO_FIGURE, amount, fixed, p_value, percent, series, stated
from scorerisk.reports.parts import Light, Section, Table

_TESTS = {
    "auc": "ranking (AUC)",
    "auc_test": "AUC against its initial value",
    "jeffreys": "mean PD (Jeffreys)",
    "hosmer_lemeshow": "calibration (Hosmer-Lemeshow)",
    "concentration": "concentration in grades",
    "psi": "population stability (PSI)",
}
_MOST_NAMES = 15


def all_lights(measures: Measures) -> list[tuple[str, str]]:
    """Of the tests, the grades and the variables, each with its name."""
    return [
        *((_TESTS[test], light) for test, light in measures.lights.items()),
        *((f"grade {each.grade}", each.light) for each in measures.grades),
        *((f"drift in {each.variable}", each.light) for each in measures.characteristics),
    ]


def section(request: ValidationOptions, result: ValidationResult) -> Section:
    drifts = sorted(result.characteristics, key=lambda each: -each.index)
    subject = {"Model": f"the PDs in the column {request.pd}"} if request.pd else {}
    if getattr(request, "reference_checks", None):
        subject["Compared with"] = "the applications that were checked"
    return Section(
        title="Validation",
        subject=subject,
        bad_news=_lit(result, "red") + _red_groups(result),
        summary=_summary(request, result),
        charts=_charts(result),
        tables=[
            _tests(request.thresholds, result),
            _grades(request, result),
            Table(
                "Drift in each variable",
                ["Variable", "Stability index", "Light"],
                [[each.variable, fixed(each.index, 3), Light(each.light)] for each in drifts],
                brief=6,
            ),
            _groups("Segment", request.segment, result.segments),
            _groups("Period", request.period, result.periods),
        ],
        assumptions=[
            "Defaults are independent. Where they are not, the tests reject too often.",
            "Loans that the model was fitted on flatter every figure.",
            "The Jeffreys test is one-sided: it finds PDs that are too low, and not too high.",
        ],
    )


def _lit(result: Measures, colour: str) -> list[str]:
    names = [name for name, light in all_lights(result) if light == colour]
    more = f"; and {len(names) - _MOST_NAMES:,} more" * (len(names) > _MOST_NAMES)
    return [f"{colour.title()}: {'; '.join(names[:_MOST_NAMES])}{more}."] if names else []


def _worst_light(measures: Measures) -> str:
    lights = [Light(light) for _, light in all_lights(measures)]
    return min(lights, key=["red", "amber", "green"].index, default=NO_FIGURE)


def _red_groups(result: ValidationResult) -> list[str]:
    sentences = []
    for noun, groups in (("segment", result.segments), ("period", result.periods)):
        if red := [name for name, each in groups.items() if _worst_light(each) == "red"]:
            causes = Counter(
                test for name in red for test, light in all_lights(groups[name]) if light == "red"
            )
            sentences.append(
                f"There is a red light in {len(red):,} of {counted(len(groups), noun)}. It is in "
                f"{series(red)}, for {series((test for test, _ in causes.most_common()), 4)}."
            )
    return sentences


def _summary(request: ValidationOptions, result: ValidationResult) -> list[str]:
    sentences = _lit(result, "amber")
    if _worst_light(result) == "green":
        sentences.append("Every test of the whole portfolio is green.")
    sentences.append(
        f"Of {counted(result.count, 'loan')}, {percent(result.defaults / result.count)} defaulted, "
        f"against a mean probability of default (PD) of {percent(result.mean_pd)}."
    )
    if result.auc is not None:
        within = ""
        if ends := result.auc_interval:
            within = f" ({stated(request.confidence)} interval {ends[0]:.3f} to {ends[1]:.3f})"
        sentences.append(
            f"The AUC is {result.auc:.3f}{within}, the Gini {fixed(result.gini, 3)} and the KS "
            f"{fixed(result.ks, 3)}."
        )
    return sentences


def _tests(limits: Thresholds, result: Measures) -> Table:
    def chance(value: float | None) -> tuple[str, Limits]:
        return f"p {p_value(value)}", limits.p_value

    calibration, concentration = result.hosmer_lemeshow, result.concentration
    judged = {
        "auc": (fixed(result.auc, 3), limits.auc),
        "auc_test": chance(result.auc_test_p),
        "jeffreys": chance(result.jeffreys_p),
        "hosmer_lemeshow": chance(calibration.p_value if calibration else None),
        "concentration": (
            fixed(concentration.index if concentration else None, 3),
            limits.concentration,
        ),
        "psi": (fixed(result.psi, 3), limits.stability),
    }
    rows = []
    for test, light in result.lights.items():
        name, (value, (amber, red)) = _TESTS[test], judged[test]
        ends = (f"{'over' if red > amber else 'under'} {amount(each)}" for each in (amber, red))
        rows.append([name[0].upper() + name[1:], value, *ends, Light(light)])
    return Table(
        "Tests",
        ["Test", "Value", "Amber", "Red", "Light"],
        rows,
        "A p-value (p) is the chance of so bad a result from a model that is right.",
    )


def _grades(request: ValidationOptions, result: Measures) -> Table:
    return Table(
        f"Grades, from {request.grade}" if request.grade else "Grades, from deciles of the PD",
        ["Grade", "Loans", "Defaults", "PD", "Default rate", "Jeffreys p", "Light"],
        [
            [
                each.grade,
                f"{each.count:,}",
                f"{each.defaults:,}",
                percent(each.pd),
                percent(each.default_rate),
                p_value(each.jeffreys_p),
                Light(each.light),
            ]
            for each in result.grades
        ],
    )


def _groups(noun: str, column: str | None, groups: dict[str, Measures]) -> Table:
    return Table(
        f"{noun}s, from {column}",
        [noun, "Loans", "PD", "Default rate", "AUC", "Jeffreys p", "PSI", "Worst light"],
        [
            [
                name,
                f"{each.count:,}",
                percent(each.mean_pd),
                percent(each.defaults / each.count if each.count else None),
                fixed(each.auc, 3),
                p_value(each.jeffreys_p),
                fixed(each.psi, 3),
                _worst_light(each),
            ]
            for name, each in groups.items()
        ],
        "The worst light is of all its tests, grades and variables.",
        brief=6,
    )


def _charts(result: ValidationResult) -> list[Chart]:
    pds, roc = [each.pd for each in result.grades], result.roc
    diagonal = [0, max(pds, default=1)]
    charts = [
        Chart(
            "Ranking (ROC curve)",
            [
                Line([one.goods_rejected for one in roc], [one.bads_rejected for one in roc]),
                Line([0, 1], [0, 1], "by chance", "dotted", "black"),
            ],
            Axis("Goods rejected", percent=True),
            Axis("Bads rejected", percent=True),
        ),
        Chart(
            "Calibration by grade",
            [
                Line(pds, [each.default_rate for each in result.grades], style="points"),
                Line(diagonal, diagonal, "as predicted", "dotted", "black"),
            ],
            Axis("PD", percent=True),
            Axis("Default rate", percent=True),
        ),
    ]
    if len(result.periods) > 1:
        places, periods = range(len(result.periods)), result.periods.values()
        rates = [each.defaults / each.count if each.count else None for each in periods]
        lines = [
            Line(places, rates, "default rate", "both"),
            Line(places, [each.mean_pd for each in periods], "mean PD", "both"),
        ]
        over = Axis("Period", names=list(result.periods))
        charts.append(Chart("By period", lines, over, Axis(percent=True, limits=(0, None))))
    return charts
