"""Taking the steps in turn."""

from collections.abc import Callable
from typing import Any

from scorerisk.analyses.base import Context
from scorerisk.analyses.prepare import columns, conditions, fill, join, reshape
from scorerisk.analyses.prepare.column_types import blanks
from scorerisk.analyses.prepare.request import PrepareOptions
from scorerisk.analyses.prepare.result import PrepareResult, StepCounts
from scorerisk.analyses.prepare.work import Done, Work
from scorerisk.errors import InputError, ScoreriskError
from scorerisk.formats.tables.assembled import Assembled
from scorerisk.formats.tables.portfolio import Portfolio
from scorerisk.text.messages import Message

_STEPS: dict[str, Callable[[Any, Assembled, Work], Done]] = {
    "join": join.join,
    "stack": reshape.stack,
    "wide_to_long": reshape.wide_to_long,
    "filter": conditions.filter_rows,
    "fill": fill.fill,
    "clip": fill.clip,
    "select": columns.select,
    "drop": columns.drop,
    "rename": columns.rename,
}
_ABOUT_NAMES = {"column_not_found", "ambiguous_column", "column_name_taken", "invalid_column_name"}
_ABOUT_NAMES |= {"no_columns", "uneven_periods", "portfolio_not_found"}


def _take_steps(
    options: PrepareOptions, context: Context, opened: Callable[[Portfolio], Assembled]
) -> tuple[Assembled, list[StepCounts]]:
    table, reports = opened(context.data), []
    work = Work(context, {name: opened(each) for name, each in context.others.items()})
    for number, step in enumerate(options.steps, 1):
        work.label = f"Step {number} ({step.kind})"
        try:
            done = _STEPS[step.kind](getattr(step, step.kind), table, work)
            context.limits.check_columns(len(done.table.names))
        except ScoreriskError as error:
            raise type(error)(
                error.code, Message("{label}: {cause}", label=work.label, cause=error.detail)
            ) from error
        reports.append(
            StepCounts(
                step=step.kind,
                summary=done.summary,
                rows_before=table.rows,
                rows=done.table.rows,
                columns=len(done.table.names),
                **done.counts,
            )
        )
        table = done.table
        context.progress(0.4 * number / len(options.steps))
    return table, reports


def _without_rows(portfolio: Portfolio) -> Assembled:
    return Assembled({name: blanks(kind, 0) for name, kind in portfolio.types.items()})


def _with_rows(portfolio: Portfolio) -> Assembled:
    return portfolio if isinstance(portfolio, Assembled) else Assembled.from_parts([portfolio])


def check(options: PrepareOptions, context: Context) -> PrepareOptions:
    """Follows the columns' names through the steps. All else depends on rows not yet seen."""
    trial = Context(context.data, others=context.others, limits=context.limits)
    try:
        _take_steps(options, trial, _without_rows)
    except InputError as error:
        if error.code in _ABOUT_NAMES:
            raise
    return options


def run(options: PrepareOptions, context: Context) -> PrepareResult:
    table, reports = _take_steps(options, context, _with_rows)
    context.limits.check_rows(table.rows)
    context.prepared[portfolio_id := context.new_id()] = table
    return PrepareResult(
        portfolio_id=portfolio_id, rows=table.rows, columns=table.names, steps=reports
    )
