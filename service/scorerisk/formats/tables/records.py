"""JSON: a list of objects, JSON Lines, or an object of columns."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa

from scorerisk.errors import InputError, quoted
from scorerisk.formats.tables.cells import batches_of_rows, typed_cell
from scorerisk.formats.tables.options import Detected, Source

Record = dict[str, Any]


def json_source(path: Path, encoding: str) -> Source:
    records = _records(path.read_text("utf-8"))
    names = list(dict.fromkeys(name for record in records for name in record))

    def rows() -> Iterator[list[str | None]]:
        for row, record in enumerate(records, 1):
            for name, value in record.items():
                if isinstance(value, dict | list):
                    raise InputError(
                        "nested_json",
                        f"{quoted(name)} in row {row} holds a list or an object. Send a list of "
                        'flat objects, as pandas writes with orient="records".',
                    )
            yield [typed_cell(record.get(name)) for name in names]

    def batches() -> Iterator[list[pa.Array]]:
        try:
            yield from batches_of_rows(rows(), max(len(names), 1))
        except UnicodeError as error:
            raise InputError("malformed_json", "The JSON holds half a surrogate pair.") from error

    return Source(Detected(format="json", encoding=encoding), names, batches)


def _records(text: str) -> list[Record]:
    decoder, values, position = json.JSONDecoder(), [], 0
    text = text.strip()
    try:
        while position < len(text):
            value, position = decoder.raw_decode(text, position)
            values.append(value)
            while text[position : position + 1].isspace():
                position += 1
    except (ValueError, RecursionError) as error:
        raise InputError("malformed_json", f"The file is not valid JSON: {error}.") from error
    records = _unwrap(values[0]) if len(values) == 1 else values
    if not all(isinstance(record, dict) for record in records):
        raise InputError(
            "malformed_json", 'A JSON table is a list of objects, such as [{"age": 31}, ...].'
        )
    return records


def _unwrap(value: Any) -> list[Any]:
    if isinstance(value, list):
        return value
    if set(value) == {"items", "next"} and isinstance(value["items"], list):
        return value["items"]
    members = list(value.values())
    if members and all(isinstance(member, list) for member in members):
        if len(members) == 1 and all(isinstance(item, dict) for item in members[0]):
            return list(members[0])
        if len({len(member) for member in members}) == 1:
            return [dict(zip(value, row, strict=True)) for row in zip(*members, strict=True)]
    return [value]
