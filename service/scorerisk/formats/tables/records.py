"""JSON: a list of objects, JSON Lines, or an object of columns."""

import json
import re
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from typing import Any

import pyarrow as pa

from scorerisk.errors import InputError, quoted
from scorerisk.formats.tables.cells import batches_of_rows, typed_cell
from scorerisk.formats.tables.options import Detected, Limits, Source

Record = dict[str, Any]

_BLOCK = 1 << 20
_LARGEST_VALUE = 1 << 28


def json_source(path: Path, encoding: str, limits: Limits) -> Source:
    names: dict[str, None] = {}
    for record in _records(path):
        names |= dict.fromkeys(record)
        limits.check_columns(len(names))

    def rows() -> Iterator[list[str | None]]:
        for row, record in enumerate(_records(path), 1):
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

    return Source(Detected(format="json", encoding=encoding), list(names), batches)


def _records(path: Path) -> Iterator[Record]:
    values = _values(path)
    first = list(islice(values, 2))
    is_whole = len(first) == 1 and isinstance(first[0], dict)
    for record in _unwrap(first[0]) if is_whole else chain(first, values):
        if not isinstance(record, dict):
            raise InputError(
                "malformed_json", 'A JSON table is a list of objects, such as [{"age": 31}, ...].'
            )
        yield record


def _values(path: Path) -> Iterator[Any]:
    """The members of a list, or one value after another, without holding the file in memory."""
    decoder = json.JSONDecoder()
    with path.open(encoding="utf-8") as file:
        text = file.read(_BLOCK).lstrip()
        in_list = text.startswith("[")
        at, gap = int(in_list), re.compile(r"[\s,]*" if in_list else r"\s*")
        while True:
            at = gap.match(text, at).end()  # type: ignore[union-attr]
            if (
                in_list
                and text[at : at + 1] == "]"
                and not (text[at + 1 :] + file.read(_BLOCK)).strip()
            ):
                return
            try:
                value, at = decoder.raw_decode(text, at)
                yield value
            except (ValueError, RecursionError) as error:
                rest = len(text) - at
                more = file.read(max(_BLOCK, rest)) if rest < _LARGEST_VALUE else ""
                if not more and not rest and not in_list:
                    return
                if not more or isinstance(error, RecursionError):
                    near = quoted(text[getattr(error, "pos", at) :][:40])
                    raise InputError(
                        "malformed_json",
                        "The JSON is broken, nested too deeply, or one object of over 256 MB, "
                        f"near {near}.",
                    ) from error
                text, at = text[at:] + more, 0


def _unwrap(value: Record) -> list[Any]:
    if set(value) == {"items", "next"} and isinstance(value["items"], list):
        return value["items"]
    members = list(value.values())
    if members and all(isinstance(member, list) for member in members):
        if len(members) == 1 and all(isinstance(item, dict) for item in members[0]):
            return list(members[0])
        if len({len(member) for member in members}) == 1:
            return [dict(zip(value, row, strict=True)) for row in zip(*members, strict=True)]
    return [value]
