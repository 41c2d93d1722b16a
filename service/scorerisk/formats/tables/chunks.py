"""A table as a row of small Parquet files: the form in which it is stored."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.parquet as pq

from scorerisk.formats.tables.packing import is_packed, packed, plain_type, unpacked

HEAD_ROWS = 1_000
"""The first chunk is this small, so that a preview or a check at submission is quick."""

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
    pairs = [
        packed(field, values.chunk(0) if values.num_chunks == 1 else values.combine_chunks())
        for field, values in zip(table.schema, table.columns, strict=True)
    ]
    fields, sink = [field for field, _ in pairs], pa.BufferOutputStream()
    pq.write_table(
        pa.Table.from_arrays([values for _, values in pairs], schema=pa.schema(fields)),
        sink,
        compression="lz4",
        use_dictionary=[field.name for field in fields if not is_packed(field)],
        use_byte_stream_split=[field.name for field in fields if is_packed(field)],
        write_statistics=False,
        dictionary_pagesize_limit=1 << 13,
    )
    return bytes(sink.getvalue())


def decode(parquet: bytes) -> pa.Table:
    table = pq.ParquetFile(pa.BufferReader(parquet)).read(use_threads=False)
    return pa.table(list(map(unpacked, table.schema, table.columns)), names=table.column_names)


class ChunkedTable:
    """Stays compressed, and decodes one column at a time."""

    def __init__(self, chunks: Iterable[bytes]) -> None:
        self._files = files = [pq.ParquetFile(pa.BufferReader(chunk)) for chunk in chunks]
        self.rows = sum(file.metadata.num_rows for file in files)
        self.schema = pa.schema((field.name, plain_type(field)) for field in files[0].schema_arrow)

    def column(self, name: str) -> pa.ChunkedArray:
        tables = (file.read([name], use_threads=False) for file in self._files)
        parts = [unpacked(table.field(0), table[0]) for table in tables]
        return pa.chunked_array([chunk for part in parts for chunk in part.chunks], parts[0].type)
