"""A table as a row of small Parquet files: the form in which it is stored."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from scorerisk.formats.tables.spelling import (
    NOTES,
    UNKNOWN,
    is_spelling_column,
    same_note,
    spelling_column,
)

HEAD_ROWS = 1_000
"""The first chunk is this small, so that a preview or a check at submission is quick."""

_DECIMALS = b"scorerisk.decimals"
_SPELLING = b"scorerisk.spelling"  # the note that every cell of a column has
_KEEPS_SPELLING = b"scorerisk.keeps_spelling"
_WORTH_PACKING_CELLS = 500_000
_CHUNK_ROWS = 262_144
_CHUNK_BYTES = 1 << 27  # well below the 1 GiB of a value in Postgres


@dataclass(frozen=True)
class Chunk:
    rows: int
    parquet: bytes


def encode(table: pa.Table, *, is_start: bool = True) -> Iterator[Chunk]:
    """Always at least one chunk, so that an empty table keeps its columns."""
    most = max(min(_CHUNK_ROWS, _CHUNK_BYTES * len(table) // max(table.nbytes, 1)), 1)
    start, size = 0, min(HEAD_ROWS, most) if is_start else most
    while start < max(len(table), 1):
        part = table.slice(start, size)
        yield Chunk(len(part), _parquet(part))
        start, size = start + size, most


def _parquet(table: pa.Table) -> bytes:
    pack = table.num_rows * table.num_columns > _WORTH_PACKING_CELLS
    fields, columns, sink = [], [], pa.BufferOutputStream()
    arrays = {
        name: parts.chunk(0) if parts.num_chunks == 1 else parts.combine_chunks()
        for name, parts in zip(table.column_names, table.columns, strict=True)
    }
    shared = _take_shared_notes(arrays)
    for name, values in arrays.items():
        note = shared.get(spelling_column(name))
        metadata = {_SPELLING: note} if note else {}
        if pack and values.type == pa.float64():
            from scorerisk.formats.tables.packing import packed  # only then wait for numba

            if found := packed(values):
                values, metadata = found[0], metadata | {_DECIMALS: str(found[1])}
        nullable = values.null_count > 0 or values.type == pa.null()
        fields.append(pa.field(name, values.type, nullable, metadata or None))
        columns.append(values)
    pq.write_table(
        pa.Table.from_arrays(columns, schema=pa.schema(fields, {_KEEPS_SPELLING: b"1"})),
        sink,
        compression="lz4",
        use_dictionary=[field.name for field in fields if not _is_packed(field)],
        use_byte_stream_split=[field.name for field in fields if _is_packed(field)],
        write_statistics=False,
        dictionary_pagesize_limit=1 << 13,
    )
    return bytes(sink.getvalue())


def _take_shared_notes(arrays: dict[str, pa.Array]) -> dict[str, str | None]:
    """Removes each column of spelling that says one thing of all its cells, and gives that note."""
    shared = {}
    for name in [name for name in arrays if is_spelling_column(name)]:
        notes = arrays[name]
        if notes.null_count < len(notes):
            notes = notes if pa.types.is_dictionary(notes.type) else pc.dictionary_encode(notes)
            ends = pc.min_max(notes.indices).as_py()
            if notes.null_count or ends["min"] != ends["max"]:
                # A slice or a selection still has the whole dictionary, which Parquet would keep.
                arrays[name] = notes.dictionary_decode() if len(notes.dictionary) > 64 else notes
                continue
        shared[name] = notes[0].as_py() if len(notes) else None
        del arrays[name]
    return shared


def _is_packed(field: pa.Field) -> bool:
    return _DECIMALS in (field.metadata or {})


def _plain_type(field: pa.Field) -> pa.DataType:
    """The same in every chunk, however each of them holds its values."""
    if pa.types.is_dictionary(field.type):
        return field.type.value_type
    return pa.float64() if _is_packed(field) else field.type


def _unpacked(field: pa.Field, values: pa.ChunkedArray) -> pa.ChunkedArray:
    values = values.cast(_plain_type(field))
    decimals = int(field.metadata[_DECIMALS]) if _is_packed(field) else 0
    return pc.divide(values, float(10**decimals)) if decimals else values


def _is_own(name: str) -> bool:
    return not is_spelling_column(name)


def decode(parquet: bytes) -> pa.Table:
    """The values, without their spelling."""
    table = pq.ParquetFile(pa.BufferReader(parquet)).read(use_threads=False)
    table = table.select([at for at, name in enumerate(table.column_names) if _is_own(name)])
    return pa.table(list(map(_unpacked, table.schema, table.columns)), names=table.column_names)


class ChunkedTable:
    """Stays compressed, and decodes one column at a time."""

    def __init__(self, chunks: Iterable[bytes]) -> None:
        self._files = files = [pq.ParquetFile(pa.BufferReader(chunk)) for chunk in chunks]
        self.rows = sum(file.metadata.num_rows for file in files)
        self.schema = pa.schema(
            (each.name, _plain_type(each)) for each in files[0].schema_arrow if _is_own(each.name)
        )

    @cached_property
    def _schemas(self) -> list[pa.Schema]:
        return [file.schema_arrow for file in self._files]

    def column(self, name: str) -> pa.ChunkedArray:
        tables = (file.read([name], use_threads=False) for file in self._files)
        parts = [_unpacked(table.field(0), table[0]) for table in tables]
        return pa.chunked_array([chunk for part in parts for chunk in part.chunks], parts[0].type)

    def spelling(self, name: str) -> pa.ChunkedArray | None:
        """A note for each cell of the column, or None if no cell has one."""
        parts: list[pa.Array | int] = []  # a count stands for so many rows without a note
        for file, schema in zip(self._files, self._schemas, strict=True):
            field, rows = schema.field(name), file.metadata.num_rows
            if schema.get_field_index(spelling_column(name)) >= 0:
                notes = file.read([spelling_column(name)], use_threads=False)[0]
                parts += pc.dictionary_encode(notes).cast(NOTES).chunks
            elif note := (field.metadata or {}).get(_SPELLING):
                parts.append(same_note(note.decode(), rows))
            elif _KEEPS_SPELLING in (schema.metadata or {}) or _plain_type(field) == pa.string():
                parts.append(rows)
            else:
                parts.append(same_note(UNKNOWN, rows))
        if all(isinstance(part, int) for part in parts):
            return None
        return pa.chunked_array(
            [pa.nulls(part, NOTES) if isinstance(part, int) else part for part in parts], NOTES
        )
