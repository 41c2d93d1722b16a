"""Tables on their way out, with users' text kept as text."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from scorerisk.formats.dates import date_text

_FORMULA_START = r"^([\s]*[=+\-@]|[\t\r])"


def defuse(texts: pa.Array) -> pa.Array:
    """An apostrophe in front stops a spreadsheet from running a cell as a formula."""
    is_formula = pc.match_substring_regex(texts, _FORMULA_START)
    is_number = pc.match_substring_regex(texts, r"^[+-]?\d+(\.\d+)?$")
    return pc.if_else(
        pc.and_not(is_formula, is_number), pc.binary_join_element_wise("'", texts, ""), texts
    )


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
