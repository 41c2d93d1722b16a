"""The steps that change a column's values: `fill` and `clip`."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from scorerisk.analyses.prepare.column_types import (
    HOLDS,
    column_of,
    is_blank,
    of_one_type,
    values_of,
)
from scorerisk.analyses.prepare.request import Clip, Fill
from scorerisk.analyses.prepare.times import read_times
from scorerisk.analyses.prepare.work import Done, Work
from scorerisk.errors import InputError, counted, quoted
from scorerisk.formats.schema import Scalar
from scorerisk.formats.tables.assembled import Assembled, LazyColumn, cells_of, end_to_end
from scorerisk.formats.tables.cells import cell_text
from scorerisk.formats.tables.columns import Reading
from scorerisk.formats.tables.portfolio import distinct
from scorerisk.formats.values.dates import ISO
from scorerisk.formats.values.numbers import blank_marks
from scorerisk.quant.arrays import Bools, Ints
from scorerisk.text.messages import Message


def fill(step: Fill, table: Assembled, work: Work) -> Done:
    name = table.resolve(step.column, Message("`column`"))
    column, own = table.columns[name], np.arange(table.rows)
    blank = (values := values_of(table, name)).is_null().to_numpy()
    # Each row takes its cell from a place in `pool`: the column itself, and then what fills it.
    if step.direction:
        pool, places = column, _neighbours(step, table, blank, work)
        filled = places != own
        source = (
            f"from the {'last earlier' if step.direction == 'forward' else 'first later'} value"
        )
        source += " of the same account" if step.account else ""
    elif step.from_column:
        donor = table.resolve(step.from_column, Message("`from_column`"))
        pool = end_to_end(of_one_type(name, [column, table.columns[donor]], work))
        filled = blank & values_of(table, donor).is_valid().to_numpy()
        places, source = own + filled * table.rows, f"from {quoted(donor)}"
    else:
        assert step.value is not None
        constant = _constant(name, column, step.value)
        pool = end_to_end(of_one_type(name, [column, constant], work))
        filled, places = blank, np.where(blank, table.rows, own)
        source = f"with {quoted(cell_text(step.value))}"
    changed, left = int(filled.sum()), int((blank & ~filled).sum())
    if left:
        first = (blank & ~filled).argmax() + 1
        detail = Message(
            "{name} is still blank in {rows}, from row {first:,}.",
            name=quoted(name),
            rows=counted(left, "row"),
            first=first,
        )
        work.warn("blanks_remain", detail)
    if column.type == "text" and len(
        marks := values.filter(blank_marks(values).is_null()).drop_null()
    ):
        work.warn(
            "marks_not_filled",
            Message(
                "{name} holds text such as {mark} in {rows}. That can be a level, so it was not "
                "filled.",
                name=quoted(name),
                mark=quoted(marks[0]),
                rows=counted(len(marks), "row"),
            ),
        )
    if changed and step.direction == "backward":
        work.warn(
            "filled_from_later",
            Message(
                "{name} now has a later period's value in {rows}. A model that uses it as a "
                "variable sees that far ahead.",
                name=quoted(name),
                rows=counted(changed, "row"),
            ),
        )
    columns = table.columns | ({name: pool.looked_up(places)} if changed else {})
    summary = f"Filled {counted(changed, 'blank')} of {quoted(name)} {source}."
    return Done(Assembled(columns), summary, {"changed": changed, "still_missing": left})


def _constant(name: str, column: LazyColumn, value: Scalar) -> LazyColumn:
    """In the column's type, if it has any values to give it one."""
    if not (text := (cell_text(value) or "").strip()):
        raise InputError(
            "invalid_fill", Message("`value` is itself blank. Give a number or a text.")
        )
    if is_blank(column):
        return replace(column_of([value]), special_codes=column.special_codes)
    if column.type == "boolean":
        text = {"0": "false", "1": "true"}.get(text, text)
    forms = (ISO, "%Y-%m") if column.type == "date" else (".",)
    for form in forms:
        values = Reading(column.type, form).parse(pa.array([text]))
        if values is not None and not values.null_count:
            return LazyColumn.holding(column.type, cells_of(values, None), column.special_codes)
    example = {"number": "0", "date": '"2024-03-31"', "boolean": "false"}[column.type]
    raise InputError(
        "invalid_fill",
        f"{quoted(name)} holds {HOLDS[column.type]}, so cannot be filled with {quoted(text)}. Give "
        f"a value such as {example}.",
    )


def _neighbours(step: Fill, table: Assembled, blank: Bools, work: Work) -> Ints:
    """For each row, the row that gives it a value, or else itself."""
    time = table.resolve(step.time or "", Message("`time`"))
    account = np.zeros(table.rows, np.int32)
    if step.account:
        ids = values_of(table, table.resolve(step.account, Message("`account`")))
        account = pc.fill_null(distinct(ids).indices, -1).to_numpy() if table.rows else account
    times = read_times(table, time, step.time_format, "time_format")
    times.warn_of_guess(work)
    moment = times.by_row(times.values)
    if table.types[time] == "date":  # to the second
        moment = pc.fill_null(table.values(time).cast(pa.int64()), 0).to_numpy()
    order = np.flatnonzero((account >= 0) & (times.codes >= 0))
    order = order[np.lexsort((moment[order], account[order]))]
    if not step.account and (repeats := np.flatnonzero(np.diff(moment[order]) == 0)).size:
        first, second = order[repeats[0] : repeats[0] + 2] + 1
        raise InputError(
            "account_required",
            Message(
                "Rows {first:,} and {second:,} have the same {time}, as in a panel. Give "
                "`account`, so that no account takes another's value.",
                first=first,
                second=second,
                time=quoted(time),
            ),
        )
    if step.direction == "backward":
        order = order[::-1]
    giver = order[np.maximum.accumulate(np.where(blank[order], 0, np.arange(len(order))))]
    gives = ~blank[giver] & (account[giver] == account[order])
    places = np.arange(table.rows)
    places[order[gives]] = giver[gives]
    return places


def clip(step: Clip, table: Assembled, work: Work) -> Done:
    name = table.resolve(step.column, Message("`column`"))
    column = table.columns[name]
    values = table.numbers(name) if table.rows else np.empty(0)
    ordinary = ~np.isin(values, column.special_codes)
    low = ordinary & (values < (-np.inf if step.lower is None else step.lower))
    high = ordinary & (values > (np.inf if step.upper is None else step.upper))
    parts = []
    for moved, verb, bound in ((low, "Raised", step.lower), (high, "Lowered", step.upper)):
        if bound is None:
            continue
        if bound in column.special_codes:
            raise InputError(
                "invalid_clip",
                f"{cell_text(bound)} is a special code of {quoted(name)}, so the clipped values "
                "would lose their meaning. Choose another bound.",
            )
        values = np.where(moved, bound, values)
        parts.append(
            f"{verb} {counted(int(moved.sum()), 'value')} of {quoted(name)} to {cell_text(bound)}."
        )
    changed, spelling = low | high, None
    if column.type != "number" and table.rows:
        work.warn(
            "column_type_changed",
            Message(
                "{name} held {type}, and now holds numbers.",
                name=quoted(name),
                type=HOLDS[column.type],
            ),
        )
    elif (notes := table.spelling(name)) is not None:
        spelling = notes.take(pa.array(np.arange(table.rows), mask=changed))
    cells = cells_of(pa.array(values, mask=np.isnan(values)), spelling)
    clipped = LazyColumn.holding("number", cells, column.special_codes)
    counts = {"changed": int(changed.sum())}
    return Done(Assembled(table.columns | {name: clipped}), " ".join(parts), counts)
