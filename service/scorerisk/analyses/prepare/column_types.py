"""Columns of one type, where a step puts cells from several places into one column."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from scorerisk.analyses.prepare.times import calendar_times
from scorerisk.analyses.prepare.work import Work
from scorerisk.errors import quoted
from scorerisk.formats.schema import Scalar
from scorerisk.formats.tables.assembled import Assembled, LazyColumn, cells_of
from scorerisk.formats.tables.cells import cell_text
from scorerisk.formats.tables.declared import TIMESTAMP
from scorerisk.formats.tables.exports import plain_text
from scorerisk.formats.tables.options import ColumnType
from scorerisk.formats.tables.portfolio import Portfolio, distinct
from scorerisk.formats.values.numbers import blank_marks, parse_numbers, unreadable
from scorerisk.text.messages import Message

ARROW_TYPES: dict[ColumnType, pa.DataType] = {
    "number": pa.float64(),
    "text": pa.string(),
    "date": TIMESTAMP,
    "boolean": pa.bool_(),
}
HOLDS = {"number": "numbers", "text": "text", "date": "dates", "boolean": "true and false"}


def blanks(kind: ColumnType, rows: int) -> LazyColumn:
    return LazyColumn(
        kind, rows, lambda start, stop: cells_of(pa.nulls(stop - start, ARROW_TYPES[kind]), None)
    )


def column_of(values: Sequence[Scalar]) -> LazyColumn:
    """Values from a request. They are text unless all are numbers, or all true or false."""
    kind: ColumnType = "text"
    held: list[object] = [(cell_text(each) or "").strip() or None for each in values]
    if all(isinstance(each, bool) for each in values):
        kind, held = "boolean", list(values)
    elif all(type(each) is float or (type(each) is int and abs(each) < 2**53) for each in values):
        kind, held = "number", [float(each) for each in values]
    return LazyColumn.holding(kind, cells_of(pa.array(held, ARROW_TYPES[kind]), None))


def values_of(portfolio: Portfolio, name: str) -> pa.ChunkedArray:
    """Among numbers that are text only for their leading zeros, NA is a blank as among any."""
    values = portfolio.values(name)
    return blank_marks(values) if portfolio.is_padded(name) else values


def is_blank(column: LazyColumn) -> bool:
    return bool(column.whole()["value"].null_count == column.rows)


def of_one_type(name: str, parts: Sequence[LazyColumn], work: Work) -> list[LazyColumn]:
    """`name` is the column that they will make up. A part of only blanks has no say."""
    _warn_of_special_codes(name, parts, work)
    if len(kinds := sorted({part.type for part in parts})) > 1:
        kinds = sorted({part.type for part in parts if not is_blank(part)}) or [parts[0].type]
    if "date" in kinds and len(kinds) > 1 and (dates := _as_dates(name, parts, work)):
        return dates
    kind = kinds[0] if len(kinds) == 1 else "number" if kinds == ["boolean", "number"] else "text"
    if len(kinds) > 1:
        work.warn(
            "column_type_changed",
            Message(
                "{name} has {types} in another, so it now holds {type}.",
                name=quoted(name),
                types=" in one part and ".join(HOLDS[each] for each in kinds[:2]),
                type=HOLDS[kind],
            ),
        )
    if kind != "text":
        return [_as_type(part, kind) for part in parts]
    # Numbers with leading zeros keep their note of that, unless words join them.
    padded = any(_alone(part).is_padded("") for part in parts) and all(map(_has_numbers, parts))
    return [part if padded and part.type == "text" else _as_text(part) for part in parts]


def _has_numbers(column: LazyColumn) -> bool:
    if column.type != "text":
        return column.type == "number" or is_blank(column)
    texts = distinct(column.whole()["value"]).dictionary.cast(pa.string())
    return not len(texts) or any(
        not unreadable(parse_numbers(texts, mark)).true_count for mark in (".", ",")
    )


def _as_dates(name: str, parts: Sequence[LazyColumn], work: Work) -> list[LazyColumn] | None:
    """None unless every part holds dates or months, such as 202403."""
    dates, guesses = [], []
    for part in parts:
        if part.type == "date" or is_blank(part):
            dates.append(_as_type(part, "date"))
        elif times := calendar_times(Assembled({name: part}), name):
            days = pa.array(
                times.by_row(times.values).astype(np.int32), pa.date32(), mask=times.codes < 0
            )
            dates.append(LazyColumn.holding("date", cells_of(days.cast(TIMESTAMP), None)))
            guesses.append(times)
        else:
            return None
    for times in guesses:
        times.warn_of_guess(work)
    return dates


def _warn_of_special_codes(name: str, parts: Sequence[LazyColumn], work: Work) -> None:
    codes = {code for part in parts for code in part.special_codes}
    for part in parts:
        if part.type == "number" and (new := sorted(codes - set(part.special_codes))):
            values = part.whole()["value"]
            if len(held := values.filter(pc.is_in(values, pa.array(new, pa.float64())))):
                work.warn(
                    "special_codes_differ",
                    Message(
                        "{code} was a special code of {name} in one part, and an ordinary "
                        "value in another. It is now a special code in all rows.",
                        code=cell_text(held[0].as_py()),
                        name=quoted(name),
                    ),
                )


def _alone(column: LazyColumn) -> Portfolio:
    return Assembled({"": column})


def _as_type(column: LazyColumn, kind: ColumnType) -> LazyColumn:
    """Of a column that has that type, is blank, or has true and false for numbers."""
    if column.type == kind:
        return column
    cells = column.whole()
    values = cells["value"]
    if values.null_count < len(values):
        return LazyColumn.holding(kind, cells_of(values.cast(ARROW_TYPES[kind]), None))
    nothing = pa.nulls(len(values), ARROW_TYPES[kind])
    return LazyColumn.holding(kind, cells.set_column(0, "value", nothing), column.special_codes)


def _as_text(column: LazyColumn) -> LazyColumn:
    """Numbers as their file wrote them, and dates in the one form that cannot be misread."""

    def read(start: int, stop: int) -> pa.Table:
        cells = column.read(start, stop)
        values = cells["value"]
        if column.type == "text":
            return cells_of(values, None)
        if column.type == "date" or cells.num_columns == 1:
            return cells_of(plain_text(values), None)
        levels = _alone(LazyColumn.holding(column.type, cells)).written("")
        names = pa.array(levels.names, pa.string())
        texts = names.take(pa.array(levels.codes, mask=np.asarray(levels.codes < 0)))
        if column.type == "number":
            texts = pc.if_else(_misleads(texts, values), plain_text(values), texts)
        return cells_of(texts, None)

    return LazyColumn("text", column.rows, read, column.special_codes)


def _misleads(texts: pa.Array, numbers: pa.ChunkedArray) -> pa.ChunkedArray:
    """Where, away from its file, a text such as 1.234 could be taken for another number."""

    def differs(read: pa.Array) -> pa.ChunkedArray:
        return pc.fill_null(pc.and_(pc.is_finite(read), pc.not_equal(read, numbers)), False)

    has_comma = pc.fill_null(pc.match_substring(texts, ","), False)
    by_comma = pc.and_(has_comma, differs(parse_numbers(texts, ",")))
    return pc.or_(differs(parse_numbers(texts, ".")), by_comma)
