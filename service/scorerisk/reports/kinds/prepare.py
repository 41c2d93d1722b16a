"""The Section of `prepare`."""

from scorerisk.analyses.prepare.result import PrepareResult
from scorerisk.errors import counted
from scorerisk.formats.schema import Shape
from scorerisk.reports.charts import Axis, bar_chart
from scorerisk.reports.parts import Section, Table
from scorerisk.text.figures import series
from scorerisk.text.wording import plain


def section(_: Shape, result: PrepareResult) -> Section:
    steps = dict(enumerate(result.steps, 1))
    start = steps[1].rows_before
    return Section(
        title="Prepared portfolio",
        bad_news=[
            f"In step {number}, {counted(each.unmatched, 'row')} of {each.rows_before:,} found no "
            "match."
            for number, each in steps.items()
            if each.unmatched
        ],
        summary=[
            f"The new portfolio has {counted(result.rows, 'row')} and "
            f"{counted(len(result.columns), 'column')}, made from {counted(start, 'row')} in "
            f"{counted(len(steps), 'step')}.",
            f"Its columns are {series(result.columns, 20)}.",
        ],
        charts=[
            bar_chart(
                "Rows after each step",
                ["Start", *(f"{at}. {each.step.replace('_', ' ')}" for at, each in steps.items())],
                [start, *(each.rows for each in result.steps)],
                Axis("Rows"),
            )
        ],
        tables=[
            Table(
                "Steps",
                ["What was done", "Rows after"],
                [[f"{at}. {plain(each.summary)}", f"{each.rows:,}"] for at, each in steps.items()],
                brief=len(steps),
            )
        ],
        assumptions=[
            "The rows keep their order, and the portfolios that they came from are unchanged."
        ],
        stored={"Portfolio": result.portfolio_id},
    )
