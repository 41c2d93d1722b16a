"""Any result as flat tables: `result` has its single values, and each list in it is a table."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import is_dataclass
from typing import Any

import pyarrow as pa
from pydantic import BaseModel

from scorerisk.errors import Notice

Row = dict[str, Any]

_LABELS = ("name", "level", "variable")


def flat_tables(result: BaseModel, as_stored: bool = False) -> dict[str, pa.Table]:
    """With `as_stored`, a result of an earlier release gets no column for a field added since."""
    tables: dict[str, list[Row]] = defaultdict(list)

    def add(table: str, keys: Row, value: Any) -> None:
        tables[table].append(row := dict(keys))
        if _is_record(type(value)):
            owner = table.rpartition(".")[2]
            labels = {
                f"{owner}_{name}": each for name, each in vars(value).items() if name in _LABELS
            }
            fill(table, keys | labels, row, "", value)
        elif isinstance(value, list | tuple):
            tables[table].pop()
            for number, each in enumerate(value, 1):
                add(table, keys | {"inner_number": number}, each)
        else:
            row["value"] = value

    def fill(table: str, keys: Row, row: Row, prefix: str, record: object) -> None:
        for field, value in _fields(record).items():
            if as_stored and isinstance(record, BaseModel) and field not in record.model_fields_set:
                continue
            name = prefix + field
            if _is_keyed(value):
                for key, each in (value if isinstance(value, dict) else vars(value)).items():
                    if each is not None:
                        add(f"{table}.{name}", keys | {f"{name}_key": key}, each)
            elif _is_record(type(value)):
                fill(table, keys, row, f"{name}_", value)
            elif field.endswith("interval") and (value is None or len(value) == 2):
                row[f"{name}_low"], row[f"{name}_high"] = value or (None, None)
            elif isinstance(value, list | tuple):
                for number, each in enumerate(value, 1):
                    add(f"{table}.{name}", keys | {f"{name}_number": number}, each)
            else:
                row[name] = value

    add("result", {}, result)
    return {name: _table(rows) for name, rows in tables.items() if rows and any(rows)}


def warnings_table(warnings: Iterable[Notice]) -> pa.Table:
    return _table([_fields(warning) for warning in warnings])


def _fields(record: object) -> Row:
    """A notice's template and values would only repeat its text."""
    if isinstance(record, Notice):
        return {"code": record.code, "detail": record.detail}
    return vars(record)


def _is_record(kind: type) -> bool:
    return issubclass(kind, BaseModel) or is_dataclass(kind)


def _is_keyed(value: Any) -> bool:
    """A mapping, or a record whose fields are alike, such as the sources of a stress test."""
    if not _is_record(type(value)):
        return isinstance(value, dict)
    kinds = [type(each) for each in vars(value).values() if each is not None]
    return len(kinds) > 1 and len(set(kinds)) == 1 and _is_record(kinds[0])


def _table(rows: list[Row]) -> pa.Table:
    columns = {}
    for name in dict.fromkeys(name for row in rows for name in row):
        values = [row.get(name) for row in rows]
        if any(isinstance(each, str) for each in values):
            values = [None if each is None else str(each) for each in values]
        columns[name] = pa.array(values)
    return pa.table(columns)
