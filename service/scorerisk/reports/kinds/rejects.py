"""The Section of `reject-inference`."""

from scorerisk.analyses.rejects.request import RejectOptions
from scorerisk.analyses.rejects.result import MethodResult, RejectResult
from scorerisk.errors import counted
from scorerisk.reports.charts import Axis, Chart, Line, Mark, Rule, Span, bar_chart
from scorerisk.reports.parts import Section, Table
from scorerisk.text.figures import NO_FIGURE, amount, fixed, percent, series

_NAMES = {"accepts_only": "Accepts only", "imputation_bootstrap": "Bootstrapped imputation"}


def _name(method: str) -> str:
    return _NAMES.get(method, method.capitalize())


def _assumptions(request: RejectOptions) -> dict[str, str]:
    fuzzy, parcelling = (
        "just" if factor == 1 else f"{amount(factor)} times"
        for factor in (request.fuzzy_odds_factor, request.parcelling_odds_factor)
    )
    return {
        "accepts_only": "Acceptance used nothing beyond the variables, and the model holds for "
        "rejects too.",
        "imputation": "As for accepts only. The rejects' outcomes are drawn from that model.",
        "imputation_bootstrap": "As for imputation, with the model refitted to a resample.",
        "fuzzy": f"Rejects' odds of default are {fuzzy} what the model says.",
        "parcelling": f"Rejects' odds are {parcelling} those of accepted loans with their score.",
        "reweighting": "Acceptance used only the known variables, and everyone had a chance.",
        "mixture": "Within goods and bads the variables are normal. Real data rarely are.",
        "heckman": "Acceptance and default share one hidden variable, which is normal.",
        "proxy": "The rejects' outcomes elsewhere are wrong only at the stated rates.",
    }


def section(request: RejectOptions, result: RejectResult) -> Section:
    outside, assumed = result.acceptance.outside_support, _assumptions(request)
    return Section(
        title="Reject inference",
        bad_news=[
            f"No accepted applicant resembles {outside:,} of the {result.rejected:,} rejects. For "
            "them every method is a guess."
        ]
        * (2 * outside > result.rejected)
        + _too_safe(result),
        summary=_summary(result),
        details=_details(request, result),
        charts=_charts(result),
        tables=[
            _rates(result),
            Table(
                "What each method assumes",
                ["Method", "Assumption"],
                [[_name(method), assumed[method]] for method in result.methods],
                words=(0, 1),
            ),
            _hindsight(result),
            _sweep(request, result),
        ],
        assumptions=[
            "Accepted loans cannot test any method's assumption. Only the bounds need none.",
            f"The models use {series(result.variables, 30) or 'no variable'}.",
        ],
        stored={
            f"{_name(method)} model": each.model_id
            for method, each in result.methods.items()
            if each.model_id
        },
    )


def _too_safe(result: RejectResult) -> list[str]:
    if not (methods := result.flattering_methods()):
        return []
    every = 1 < len(methods) == len(result.methods)
    who = "every method" if every else series(f"“{_name(each)}”" for each in methods)
    return [
        f"By {who}, the rejects look safer than the accepted, of whom "
        f"{percent(result.accepted_default_rate, 1)} defaulted. Unless the lender turned the "
        "better applicants away, that is wrong."
    ]


def _false_precision(method: MethodResult) -> float | None:
    """Of the coefficient that the inferred outcomes flatter most."""
    ratios = [each.false_precision for each in method.coefficients or [] if each.false_precision]
    return max(ratios, default=None)


def _summary(result: RejectResult) -> list[str]:
    bounds = result.bounds
    sentences = [
        f"Of {counted(result.accepted, 'accepted applicant')}, "
        f"{percent(result.accepted_default_rate, 1)} defaulted, and {result.rejected:,} others "
        "were rejected.",
        f"Without assumptions, the default rate of all lies between {percent(bounds.lower, 1)} "
        f"and {percent(bounds.upper, 1)}.",
    ]
    rates = [each.population_default_rate for each in result.methods.values()]
    if known := sorted(each for each in rates if each is not None):
        ends = " to ".join(dict.fromkeys(percent(each, 1) for each in (known[0], known[-1])))
        who = "The methods put" if len(known) > 1 else "The method puts"
        sentences.append(f"{who} it at {ends}, on assumptions that the data cannot test.")
    return sentences


def _details(request: RejectOptions, result: RejectResult) -> list[str]:
    sentences, sweep = [], result.sweep
    if sweep.tipping_factor is not None:
        sentences += [
            f"At a cutoff of {percent(request.cutoff, 1)}, {counted(sweep.swap_ins, 'reject')} "
            "would look good enough to accept.",
            f"Accepting them stops paying if their odds of default are "
            f"{amount(sweep.tipping_factor, 2)} times what the model thinks (the tipping factor).",
        ]
    ratios = {name: _false_precision(each) or 0 for name, each in result.methods.items()}
    if ratios[worst := max(ratios, key=ratios.__getitem__)] >= 1.05:
        sentences.append(
            "Taking inferred outcomes for data gives false precision: with "
            f"“{_name(worst)}”, honest standard errors are up "
            f"to {fixed(ratios[worst], 1)} times as large."
        )
    return sentences


def _rates(result: RejectResult) -> Table:
    return Table(
        "Default rates",
        ["Method", "Of rejects", "Of all applicants", "False precision"],
        [
            [
                _name(method) + " (failed)" * bool(each.error),
                percent(each.reject_default_rate, 1),
                percent(each.population_default_rate, 1),
                f"{ratio:,.2f} times" if (ratio := _false_precision(each)) else NO_FIGURE,
            ]
            for method, each in result.methods.items()
        ],
        "False precision is the honest standard error over the one that takes inferred outcomes "
        "for data, for the coefficient where that is largest.",
    )


def _hindsight(result: RejectResult) -> Table:
    return Table(
        "Against the outcomes that were hidden",
        ["Method", "Predicted default rate", "True rate", "Classed rightly", "AUC"],
        [
            [
                _name(method),
                percent(test.predicted_default_rate, 1),
                percent(test.true_default_rate, 1),
                percent(test.accuracy, 0),
                fixed(test.auc, 2),
            ]
            for method, each in result.methods.items()
            if (test := each.back_test)
        ],
    )


def _sweep(request: RejectOptions, result: RejectResult) -> Table:
    return Table(
        "Default rates if rejects are worse than they look",
        [
            "Times worse",
            "Of rejects",
            "Of all applicants",
            f"Of rejects who look below {percent(request.cutoff, 1)}",
        ],
        [
            [
                amount(each.odds_factor),
                percent(each.reject_default_rate, 1),
                percent(each.population_default_rate, 1),
                percent(each.swap_in_default_rate, 1),
            ]
            for each in result.sweep.points
        ],
        brief=0,
    )


def _charts(result: RejectResult) -> list[Chart]:
    points, tipping = result.sweep.points, result.sweep.tipping_factor
    factors = [each.odds_factor for each in points]
    marks: list[Mark] = [
        Line(factors, [each.population_default_rate for each in points], "all applicants", "both")
    ]
    if result.sweep.swap_ins:
        rates = [each.swap_in_default_rate for each in points]
        marks.append(Line(factors, rates, "rejects who look good", "both"))
    if tipping is not None and tipping <= 2 * max(factors):
        marks.append(Rule(tipping, "tipping factor", "red"))
    return [
        bar_chart(
            "Default rate of all applicants",
            [_name(method) for method in result.methods],
            [each.population_default_rate for each in result.methods.values()],
            Axis(percent=True),
            Span(result.bounds.lower, result.bounds.upper, "possible without assumptions"),
        ),
        Chart(
            "If rejects are worse than they look",
            marks,
            Axis("Their odds of default over the model's"),
            Axis("Default rate", percent=True),
        ),
    ]
