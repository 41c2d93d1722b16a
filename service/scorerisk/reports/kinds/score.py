"""The Section of `score`."""

from scorerisk.analyses.score.request import ScoreOptions
from scorerisk.analyses.score.result import ScoreResult
from scorerisk.errors import counted
from scorerisk.reports.charts import Axis, Chart, Line, bar_chart
from scorerisk.reports.kinds.importance import importance_table
from scorerisk.reports.parts import Section, Table
from scorerisk.text.figures import fixed, percent, stated


def section(_: ScoreOptions, result: ScoreResult) -> Section:
    points, left = result.quantiles, result.rows - result.scored
    reasons = dict(sorted(result.first_reasons.items(), key=lambda each: -each[1]))
    summary = [
        f"The model scored {result.scored:,} of {counted(result.rows, 'row')}.",
        f"Their mean probability of default (PD) is {percent(result.mean_pd)}.",
    ]
    charts = [
        Chart(
            "The spread of the PDs",
            [Line([each.level for each in points], [each.pd for each in points], style="both")],
            Axis("Share of rows at or below it", percent=True),
            Axis("PD", percent=True),
        )
    ]
    if reasons:
        summary.append(f"The most common first reason is {next(iter(reasons))}.")
        charts.append(bar_chart("First reason", [*reasons], [*reasons.values()], Axis("Rows")))
    return Section(
        title="Scores",
        bad_news=[f"{counted(left, 'row')} could not be scored."] if left else [],
        summary=summary,
        charts=charts,
        tables=[
            Table(
                "Quantiles",
                ["Quantile of the PD", "PD", "Score"],
                [[stated(each.level), percent(each.pd), fixed(each.score, 0)] for each in points],
            ),
            Table(
                "First reasons",
                ["Variable", "Rows", "Share"],
                [
                    [name, f"{count:,}", percent(count / result.scored, 1)]
                    for name, count in reasons.items()
                ],
                brief=6,
            ),
            importance_table(result.importance),
        ],
        assumptions=["A reason is a variable that puts the score below the average applicant's."],
    )
