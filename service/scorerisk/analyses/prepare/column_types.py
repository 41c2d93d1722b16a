"""Columns of one type, where a step puts cells from several places into one column."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from scorerisk.analyses.prepare.work import Work
from scorerisk.errors import quoted
from scorerisk.formats.assembled import Assembled, LazyColumn, cells_of
from scorerisk.formats.exports import plain_text
from scorerisk.formats.numbers import parse_numbers
from scorerisk.formats.portfolio import Portfolio
from scorerisk.formats.schema import Scalar
from scorerisk.formats.tables.cells import cell_text
from scorerisk.formats.tables.declared import TIMESTAMP
from scorerisk.formats.tables.options import ColumnType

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


def is_blank(column: LazyColumn) -> bool:
    return bool(column.whole()["value"].null_count == column.rows)


def of_one_type(name: str, parts: Sequence[LazyColumn], work: Work) -> list[LazyColumn]:
    """`name` is the column that they will make up. A part of only blanks has no say."""
    _warn_of_special_codes(name, parts, work)
    if len(kinds := sorted({part.type for part in parts})) > 1:
        kinds = sorted({part.type for part in parts if not is_blank(part)}) or [parts[0].type]
    kind = kinds[0] if len(kinds) == 1 else "number" if kinds == ["boolean", "number"] else "text"
    if len(kinds) > 1:
        work.warn(
            "column_type_changed",
            f"{quoted(name)} has {' in one part and '.join(HOLDS[each] for each in kinds[:2])} in "
            f"another, so it now holds {HOLDS[kind]}.",
        )
    if kind != "text":
        return [_as_type(part, kind) for part in parts]
    # With text of any other kind beside them, numbers with leading zeros are text like the rest.
    texts = [part for part in parts if part.type == "text" and part.rows]
    padded = all(_alone(part).is_padded("") or is_blank(part) for part in texts)
    return [part if padded and part.type == "text" else _as_text(part) for part in parts]


def _warn_of_special_codes(name: str, parts: Sequence[LazyColumn], work: Work) -> None:
    codes = {code for part in parts for code in part.special_codes}
    for part in parts:
        if part.type == "number" and (new := sorted(codes - set(part.special_codes))):
            values = part.whole()["value"]
            if len(held := values.filter(pc.is_in(values, pa.array(new, pa.float64())))):
                work.warn(
                    "special_codes_differ",
                    f"{cell_text(held[0].as_py())} was a special code of {quoted(name)} in one "
                    "part, and an ordinary value in another. It is now a special code in all rows.",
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
