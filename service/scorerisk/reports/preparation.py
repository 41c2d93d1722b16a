"""The report of `prepare`."""

from scorerisk.errors import counted
from scorerisk.reports.charts import Chart
from scorerisk.reports.headlines import Json
from scorerisk.reports.parts import Section, Table


def step_table(result: Json) -> Table:
    rows = [
        [f"{number}. {each['step'].replace('_', ' ')}", each["summary"], f"{each['rows']:,}"]
        for number, each in enumerate(result["steps"], 1)
    ]
    return Table("Steps", ["Step", "What it did", "Rows after"], rows)


def prepare(_: Json, result: Json) -> Section:
    steps = result["steps"]
    finding = [
        f"In step {number}, {counted(each['unmatched'], 'row')} of {each['rows_before']:,} found "
        "no match."
        for number, each in enumerate(steps, 1)
        if each["unmatched"]
    ]
    finding.append(
        f"The new portfolio has {counted(result['rows'], 'row')} and "
        f"{counted(len(result['columns']), 'column')}, made from "
        f"{counted(steps[0]['rows_before'], 'row')} in {counted(len(steps), 'step')}."
    )
    table = step_table(result)
    chart = Chart("Rows after each step", "Rows").bars(
        ["Start", *(row[0] for row in table.rows)],
        [steps[0]["rows_before"], *(each["rows"] for each in steps)],
    )
    assumptions = [
        "The rows keep their order, and the portfolios that they came from are unchanged."
    ]
    return Section("Prepared portfolio", finding, assumptions, [chart], [table])
