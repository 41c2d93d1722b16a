"""`filter`: keep or drop the rows that meet some conditions."""

import operator
from collections.abc import Callable, Iterable

import numpy as np
import pyarrow as pa

from scorerisk.analyses.prepare.column_types import values_of
from scorerisk.analyses.prepare.request import Filter, RowCondition
from scorerisk.analyses.prepare.times import Times, calendar_times, days_of, read_times
from scorerisk.analyses.prepare.work import Done, Work
from scorerisk.book.codes import Codes
from scorerisk.errors import InputError, counted, listed, quoted
from scorerisk.formats.schema import Scalar
from scorerisk.formats.tables.assembled import Assembled, LazyColumn, cells_of
from scorerisk.formats.tables.cells import cell_text
from scorerisk.formats.values.numbers import parse_numbers
from scorerisk.quant.arrays import Bools, Floats
from scorerisk.text.messages import Message

_TESTS: dict[str, Callable[[Floats, float], Bools]] = {
    "at_least": operator.ge,
    "at_most": operator.le,
    "above": operator.gt,
    "below": operator.lt,
}


def filter_rows(step: Filter, table: Assembled, work: Work) -> Done:
    meets = np.ones(table.rows, bool)
    for condition in step.keep or step.drop or []:
        name = table.resolve(condition.column, "A condition")
        if not table.rows:
            continue
        if condition.missing is not None:
            meets &= values_of(table, name).is_null().to_numpy() == condition.missing
            continue
        if condition.one_of:
            meets &= _is_one_of(table, name, condition.one_of, work)
            continue
        within, unknown = _is_within(table, name, condition, work)
        meets &= within
        if unknown:
            work.warn(
                "blanks_not_compared",
                Message(
                    "{name} is blank or a special code in {rows}, which therefore did not meet "
                    "the condition, and {fate}.",
                    name=quoted(name),
                    rows=counted(unknown, "row"),
                    fate="went" if step.keep else "stayed",
                ),
            )
    rows = np.flatnonzero(meets if step.keep else ~meets)
    if table.rows and not len(rows):
        raise InputError(
            "no_rows_left",
            f"None of the {counted(table.rows, 'row')} is left. Loosen the conditions.",
        )
    return Done(table.narrowed(rows), f"Kept {len(rows):,} of {counted(table.rows, 'row')}.")


def _is_one_of(table: Assembled, name: str, wanted: list[Scalar], work: Work) -> Bools:
    """Values are matched as an outcome's are. A date meets the day, month or year that has it."""
    texts = [(cell_text(each) or "").strip() for each in wanted]
    are_dates = table.types[name] == "date" or all(days_of(text) for text in texts if text)
    if are_dates and (times := _times_for(table, name, wanted, work)):
        found, absent = np.append(np.zeros(len(times.values), bool), "" in texts), []
        for text in filter(None, texts):
            first, last = _days_of(text)
            found[:-1] |= (within := (times.values >= first) & (times.values <= last))
            absent += [] if within.any() else [text]
        meets, held = found[times.codes], ""
    else:
        codes = Codes(table, name, "column")
        chosen = codes.matching(wanted)
        met = codes.texts[chosen & codes.present].tolist()
        # These look at every value for each that is wanted, so they get only the few that matter.
        asked, few = _codes_of(name, texts), _codes_of(name, met)
        few.warn_of_merged(work.context, wanted, few.present)
        absent = asked.texts[~asked.matching(met) & asked.present].tolist()
        meets, held = codes.rows(chosen), f" It has {codes.held}."
    if absent:
        work.warn(
            "value_absent",
            Message(
                "No row of {name} holds {absent}.{held}",
                name=quoted(name),
                absent=listed(absent),
                held=held,
            ),
        )
    return np.asarray(meets)


def _codes_of(name: str, texts: list[str]) -> Codes:
    cells = cells_of(pa.array([text or None for text in texts], pa.string()), None)
    return Codes(Assembled({name: LazyColumn.holding("text", cells)}), name, "column")


def _times_for(table: Assembled, name: str, given: Iterable[Scalar], work: Work) -> Times | None:
    """Months in digits could be amounts, so they count as time only beside a value in text."""
    texts = [each.strip() for each in given if isinstance(each, str) and each.strip()]
    if table.types[name] == "date":
        return read_times(table, name)
    if not texts and table.types[name] != "text":
        return None
    as_dates = any(not text.replace(".", "").isdigit() and days_of(text) for text in texts[:1])
    if times := calendar_times(table, name, as_dates=as_dates):
        times.warn_of_guess(work)
    return times


def _is_within(
    table: Assembled, name: str, condition: RowCondition, work: Work
) -> tuple[Bools, int]:
    """Also counts the rows that have nothing to compare."""
    bounds = condition.bounds()
    if times := _times_for(table, name, bounds.values(), work):
        values = np.append(times.values, np.nan)[times.codes]
        # A month counts in full: `at_most` and `above` look to its last day.
        limits = {
            test: float(_days_of(cell_text(bound) or "")[test in ("at_most", "above")])
            for test, bound in bounds.items()
        }
    else:
        values = table.numbers(name)
        values = np.where(np.isin(values, table.special_codes.get(name, [])), np.nan, values)
        limits = {test: _number(name, bound) for test, bound in bounds.items()}
    meets = np.logical_and.reduce([_TESTS[test](values, limit) for test, limit in limits.items()])
    return meets, int(np.isnan(values).sum())


def _number(name: str, bound: float | str) -> float:
    number = parse_numbers(pa.array([cell_text(bound)], pa.string()), ".")[0].as_py()
    if number is None or np.isnan(number):
        raise InputError(
            "not_a_number",
            f"{quoted(name)} holds numbers, so {quoted(bound)} cannot bound it. Give a number.",
        )
    return float(number)


def _days_of(text: str) -> tuple[int, int]:
    if (days := days_of(text.strip())) is None:
        raise InputError(
            "invalid_period",
            f"{quoted(text)} is not one date or month. Write it as 2024-03-31 or 2024-03.",
        )
    return days
