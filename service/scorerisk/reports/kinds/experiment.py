"""The Section of `experiment`."""

from scorerisk.analyses.experiment.kind import best_design
from scorerisk.analyses.experiment.request import ExperimentOptions
from scorerisk.analyses.experiment.result import ExperimentResult
from scorerisk.reports.charts import Axis, Chart, bar_chart
from scorerisk.reports.parts import Section, Table
from scorerisk.text.figures import (
    NO_FIGURE,
    amount,
    fixed,
    percent,
    rounded,
    spoken,
    stated,
)


def section(request: ExperimentOptions, result: ExperimentResult) -> Section:
    first, unit = result.designs[0], _unit(request)
    # The usual level of a test, or the nearest that was asked for.
    usual = min(range(len(first.power)), key=lambda at: abs(first.power[at].alpha - 0.05))
    return Section(
        title="Experiments",
        summary=_summary(result, unit),
        charts=_charts(result, usual),
        tables=[
            Table(
                "What each design costs",
                ["Design", "Loans", "Default rate", "Expected loss", "Added loss"],
                [
                    [
                        each.name,
                        fixed(sum(each.loans), 0),
                        percent(each.default_rate),
                        rounded(each.expected_loss),
                        rounded(each.added_expected_loss, digits=3),
                    ]
                    for each in result.designs
                ],
                f"Losses are in {unit}. What is added is against “{first.name}”.",
            ),
            _lessons(result, usual),
        ],
        assumptions=[
            f"Each design was simulated {request.replications:,} times, from a true curve that is "
            "taken as known.",
            f"A default loses {stated(request.loss)} of the loan.",
            "Information is 1 over the variance of the estimated PD. The rank is by the "
            "information added for each unit of added loss.",
        ],
    )


def _unit(request: ExperimentOptions) -> str:
    if request.exposure and not request.designs:
        return f"the currency of {request.exposure}"
    return "defaults" if request.loss == 1 else "average loans"


def _points(share: float) -> str:
    return amount(100 * share, 2)


def _summary(result: ExperimentResult, unit: str) -> list[str]:
    first, best = result.designs[0], best_design(result)
    target = first.at[-1]
    sentences = []
    if best:
        added = best.added_expected_loss
        cost = (
            f"{'adds' if added > 0 else 'saves'} {spoken(abs(added))} of expected loss, in {unit}"
        )
        sentences += [
            f"The design “{best.name}” adds the most information for its cost.",
            f"It {cost if abs(added) > 1e-9 * best.expected_loss else 'adds no expected loss'}.",
        ]
    elif len(result.designs) > 1:
        sentences.append("No design gives more information than the first.")
    else:
        sentences.append(f"The one design has a default rate of {percent(first.default_rate)}.")
    after = f", and {_points(best.at[-1].standard_error)} with that design" if best else ""
    return [
        *sentences,
        f"For an applicant whose true PD is {percent(target.true_pd, 1)}, the estimate's standard "
        f"error is {_points(target.standard_error)} percentage points with “{first.name}”{after}.",
    ]


def _lessons(result: ExperimentResult, usual: int) -> Table:
    first = result.designs[0]
    return Table(
        f"What each design tells of a true PD of {percent(first.at[-1].true_pd, 1)}",
        ["Design", "Bias", "Error", "Information", "Power", "Rank"],
        [
            [
                each.name,
                fixed(100 * (each.at[-1].limit_pd - each.at[-1].true_pd), 2),
                fixed(100 * each.at[-1].standard_error, 2),
                f"{fixed(each.information / first.information, 2)} times",
                percent(each.power[usual].power, 0),
                str(each.rank or NO_FIGURE),
            ]
            for each in result.designs
        ],
        "Bias and standard error are in percentage points of PD. Information is against the first "
        "design's. Power is the chance of finding a bend in the curve, in a test at "
        f"{stated(first.power[usual].alpha)}.",
    )


def _charts(result: ExperimentResult, usual: int) -> list[Chart]:
    names, first = [each.name for each in result.designs], result.designs[0]
    return [
        bar_chart(
            f"Standard error at a true PD of {percent(first.at[-1].true_pd, 1)}",
            names,
            [100 * each.at[-1].standard_error for each in result.designs],
            Axis("Percentage points of PD"),
        ),
        bar_chart(
            f"Chance of finding a bend, in a test at {stated(first.power[usual].alpha)}",
            names,
            [each.power[usual].power for each in result.designs],
            Axis("Power", percent=True, limits=(0, None)),
        ),
    ]
