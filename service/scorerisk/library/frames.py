"""A frame as a Parquet file, so that one reader sees it, in process or on a server."""

import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from scorerisk.errors import InputError, listed, quoted
from scorerisk.formats.tables.cells import cell_text
from scorerisk.library.keywords import is_from, period_value
from scorerisk.text.messages import Message
from scorerisk.text.spellings import fold

_REFUSALS = (pa.ArrowException, OverflowError, TypeError, ValueError)
_NESTED = (list, tuple, dict, set, np.ndarray)
_NUMBERS = (int, float, Decimal, np.integer, np.floating)


def write_frame(frame: Any, path: Path, index: Collection[str] | None = None) -> None:
    """The same frame gives the same bytes. `index` limits the index's levels that are kept."""
    table = table_of(frame, index)
    if not table.num_rows or not table.num_columns:
        what = "rows" if table.num_columns else "columns"
        raise InputError("empty_file", f"The data has no {what}.")
    try:
        pq.write_table(table, path)
    except pa.ArrowException as error:
        raise InputError("unsupported_column", f"A column cannot be read: {error}") from error


def table_of(frame: Any, index: Collection[str] | None = None) -> pa.Table:
    if is_from(frame, "polars", "LazyFrame"):
        frame = frame.collect()
    if isinstance(frame, pd.DataFrame):
        columns = _pandas_columns(frame, index)
    elif isinstance(frame, Mapping):
        columns = [(str(name), _column_of(str(name), each)) for name, each in frame.items()]
        if len({len(values) for _, values in columns}) > 1:
            raise InputError("invalid_request", "The data's columns differ in length.")
    elif is_from(frame, "polars", "DataFrame"):
        columns = [
            (each.name, _objects(each.name, each) if each.dtype.is_object() else each.to_arrow())
            for each in frame
        ]
    elif hasattr(frame, "__arrow_c_stream__") and not hasattr(frame, "dtype"):
        table = frame if isinstance(frame, pa.Table) else pa.table(frame)
        columns = list(zip(table.column_names, table.columns, strict=True))
    else:
        raise InputError(
            "invalid_request",
            f"The data is a {type(frame).__name__}. Give a pandas or Polars frame, an Arrow table, "
            "a dict of columns or a file's path.",
        )
    names = [name for name, _ in columns]
    if len(set(names)) < len(names):
        repeated = dict.fromkeys(name for name in names if names.count(name) > 1)
        raise InputError(
            "ambiguous_column", f"The data has several columns called {listed(repeated)}."
        )
    return pa.table([_without_periods(*each) for each in columns], names=names)


def _pandas_columns(frame: Any, index: Collection[str] | None) -> list[tuple[str, Any]]:
    """An index without a name only numbers the rows, so it is no column."""
    columns = [(_name(name), values) for name, values in frame.items()]
    taken, wanted = {name for name, _ in columns}, {fold(name) for name in index or ()}
    levels = [
        (name, pd.Series(frame.index.get_level_values(at)))
        for at, label in enumerate(frame.index.names)
        if label is not None
        and (name := _name(label)) not in taken
        and (index is None or fold(name) in wanted)
    ]
    return [(name, _array(name, values)) for name, values in levels + columns]


def _name(label: object) -> str:
    """The parts of a name from a pivot or an aggregation are joined by `_`."""
    parts = label if isinstance(label, tuple) else (label,)
    return "_".join(str(part) for part in parts if part != "")


def _column_of(name: str, values: Any) -> Any:
    if isinstance(values, pa.Array | pa.ChunkedArray):
        return values
    if is_from(values, "polars", "Series"):
        return values.to_arrow()
    if not pd.api.types.is_list_like(values) or getattr(values, "ndim", 1) != 1:
        raise InputError("invalid_request", f"The data's {quoted(name)} is not a list of values.")
    return _array(name, pd.Series(values, dtype=None if hasattr(values, "dtype") else object))


def _array(name: str, values: Any) -> Any:
    kind = values.dtype
    if isinstance(kind, pd.CategoricalDtype):
        codes = values.cat.codes.to_numpy()
        return _array(name, pd.Series(kind.categories)).take(pa.array(codes, mask=codes < 0))
    if isinstance(kind, pd.PeriodDtype):
        values = values.dt.start_time
    elif isinstance(kind, pd.SparseDtype):
        values = values.sparse.to_dense()
    elif isinstance(kind, pd.IntervalDtype) or kind == np.dtype(object):
        return _objects(name, values)
    elif kind == np.dtype(np.float16):
        values = values.astype(str).astype(float)
    try:
        return pa.array(values, from_pandas=True)
    except _REFUSALS as error:
        raise _unsupported(name, kind) from error


def _objects(name: str, values: Any) -> Any:
    """Arrow would cast a mixture to the type of its first value, so the kinds are told here."""
    cells = np.fromiter(values, object, len(values))
    cells[pd.isna(cells)] = None
    kinds = set(map(type, cells)) - {type(None)}

    def all_are(wanted: Any) -> bool:
        return bool(kinds) and all(issubclass(kind, wanted) and kind is not bool for kind in kinds)

    if nested := [kind for kind in kinds if issubclass(kind, _NESTED)]:
        raise _unsupported(name, nested[0].__name__)
    if all_are(pd.Period):
        return pa.array([each and period_value(each) for each in cells])
    if all_are(pd.Interval):
        return pa.array([each and _interval_text(each) for each in cells])
    if all_are(date):
        return pa.array([each and pd.Timestamp(each).tz_localize(None) for each in cells])
    if all_are(_NUMBERS) and not all_are(int | np.integer):  # through text, a single's 0.35 stays
        return pa.array([None if each is None else float(str(each)) for each in cells])
    if all_are(_NUMBERS) or kinds <= {bool, np.bool_} or len(kinds) == 1:
        with suppress(*_REFUSALS):  # an enum, or an id of thirty digits, is text
            return pa.array(cells)
    natives = (each.item() if isinstance(each, np.generic) else each for each in cells)
    try:
        return pa.array([cell_text(each) for each in natives], pa.large_string())
    except UnicodeError as error:
        detail = Message(
            "{name} holds text that was not decoded. Read it with its ``encoding``.",
            name=quoted(name),
        )
        raise InputError("wrong_encoding", detail) from error


def _interval_text(interval: Any) -> str:
    """pandas makes (0.0, 5.0] of (0, 5] where a column has a blank, and it is the same level."""
    return re.sub(r"\.0(?=[,)\]])", "", str(interval))


def _without_periods(name: str, values: Any) -> Any:
    """A table that was made from a pandas frame keeps its periods in a type of their own."""
    if getattr(values.type, "extension_name", "") != "pandas.period":
        return values
    return _array(name, pd.Series(values.type.to_pandas_dtype().__from_arrow__(values)))


def _unsupported(name: str, kind: object) -> InputError:
    return InputError(
        "unsupported_column",
        f"{quoted(name)} holds values of the type {kind}, which cannot be read as numbers, text, "
        "dates or booleans. Convert it or leave it out.",
    )
