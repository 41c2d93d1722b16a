"""Tables on their way out, with users' text kept as text."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from itertools import chain
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pyarrow import csv

from scorerisk.errors import TooLargeError, listed
from scorerisk.formats.values.dates import date_text

_SHEET_ROWS = 1_048_575
_FORMULA_START = r"^([\s]*[=+\-@]|[\t\r])"


def defuse(texts: pa.Array) -> pa.Array:
    """An apostrophe in front stops a spreadsheet from running a cell as a formula."""
    is_formula = pc.match_substring_regex(texts, _FORMULA_START)
    is_number = pc.match_substring_regex(texts, r"^[+-]?\d+(\.\d+)?$")
    return pc.if_else(
        pc.and_not(is_formula, is_number), pc.binary_join_element_wise("'", texts, ""), texts
    )


def plain_text(values: pa.Array) -> pa.Array:
    """A portfolio's column as text. Arrow alone would write an account number as 1.2e+11."""
    texts = values.cast(pa.string())
    if pa.types.is_timestamp(values.type):
        return pc.replace_substring_regex(texts, r"( 00:00:00)?\.0+$", "")
    if not pa.types.is_floating(values.type):
        return texts
    whole = pc.and_(pc.equal(pc.floor(values), values), pc.less(pc.abs(values), 2.0**53))
    return pc.if_else(whole, values.cast(pa.int64(), safe=False).cast(pa.string()), texts)


def plainest(table: pa.Table) -> pa.Table:
    """For CSV: whole numbers without an exponent, and dates without a time of 00:00."""

    def narrowed(values: pa.ChunkedArray) -> pa.ChunkedArray:
        kind = {pa.float64(): pa.int64(), pa.timestamp("us"): pa.date32()}.get(values.type)
        narrow = values if kind is None else values.cast(kind, safe=False)
        return narrow if narrow.cast(values.type, safe=False).equals(values) else values

    return pa.table(list(map(narrowed, table.columns)), names=table.column_names)


def csv_parts(chunks: Iterable[pa.Table]) -> Iterator[bytes]:
    for number, chunk in enumerate(chunks):
        columns = [
            defuse(each) if pa.types.is_string(each.type) else each for each in chunk.columns
        ]
        table = pa.table(columns, names=defuse(pa.array(chunk.column_names)).to_pylist())
        sink = pa.BufferOutputStream()
        csv.write_csv(table, sink, csv.WriteOptions(include_header=number == 0))
        yield sink.getvalue().to_pybytes()


def json_rows(table: pa.Table) -> list[dict[str, Any]]:
    def plain(value: Any) -> Any:
        if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
            return int(value)
        return date_text(value) if isinstance(value, datetime) else value

    return [{name: plain(value) for name, value in row.items()} for row in table.to_pylist()]


def write_parquet(chunks: Iterable[pa.Table], path: Path) -> None:
    first = next(parts := iter(chunks))
    with pq.ParquetWriter(path, first.schema) as writer:
        for chunk in chain([first], parts):
            writer.write_table(chunk)


def require_sheets_hold(rows_by_table: Mapping[str, int]) -> None:
    too_long = [name for name, rows in rows_by_table.items() if rows > _SHEET_ROWS]
    if too_long:
        raise TooLargeError(
            "table_too_long",
            f"{listed(too_long)} has more rows than a sheet. Take it as CSV or Parquet.",
        )


def write_workbook(tables: Mapping[str, Iterable[pa.Table]], path: Path) -> None:
    """A sheet for each table, which must fit one. The first sheet has their names in full."""
    import xlsxwriter

    literal = {"strings_to_formulas": False, "strings_to_urls": False, "nan_inf_to_errors": True}
    options = {"constant_memory": True, "default_date_format": "yyyy-mm-dd", "tmpdir": path.parent}
    with xlsxwriter.Workbook(path, literal | options) as book:
        bold, contents = book.add_format({"bold": True}), book.add_worksheet("contents")
        contents.set_column(0, 1, 40)
        contents.write_row(0, 0, ["sheet", "table"], bold)
        for number, (name, chunks) in enumerate(tables.items(), 1):
            title = name if len(name) <= 31 else f"{number} {name[-27:]}"
            contents.write_row(number, 0, [title, name])
            sheet, line = book.add_worksheet(title), 0
            sheet.freeze_panes(1, 0)
            # `write` takes "{=...}" for an array formula, whatever the options say.
            # A text too long for a cell is cut, and any status but 0 would end its row.
            sheet.add_write_handler(str, lambda own, *cell: max(own.write_string(*cell), 0))
            for chunk in chunks:
                if line == 0:
                    sheet.set_column(0, chunk.num_columns, 16)
                    sheet.write_row(0, 0, chunk.column_names, bold)
                for values in zip(*(each.to_pylist() for each in chunk.columns), strict=True):
                    sheet.write_row(line := line + 1, 0, values)
