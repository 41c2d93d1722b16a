"""A table as a row of small Parquet files: the form in which it is stored."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.parquet as pq

HEAD_ROWS = 1_000
"""The first chunk is this small, so that a preview or a check at submission is quick."""

_CHUNK_ROWS = 262_144


@dataclass(frozen=True)
class Chunk:
    rows: int
    parquet: bytes


def encode(table: pa.Table, *, is_start: bool = True) -> Iterator[Chunk]:
    """Always at least one chunk, so that an empty table keeps its columns."""
    start, size = 0, HEAD_ROWS if is_start else _CHUNK_ROWS
    while start < max(len(table), 1):
        part = table.slice(start, size)
        sink = pa.BufferOutputStream()
        pq.write_table(
            part, sink, compression="lz4", write_statistics=False, dictionary_pagesize_limit=1 << 13
        )
        yield Chunk(len(part), sink.getvalue().to_pybytes())
        start, size = start + size, _CHUNK_ROWS


def decode(parquet: bytes) -> pa.Table:
    return pq.ParquetFile(pa.BufferReader(parquet)).read(use_threads=False)


class ChunkedTable:
    """Stays compressed, and decodes one column at a time."""

    def __init__(self, chunks: Iterable[bytes]) -> None:
        self._files = [pq.ParquetFile(pa.BufferReader(chunk)) for chunk in chunks]
        self.rows = sum(file.metadata.num_rows for file in self._files)
        self.schema = self._files[0].schema_arrow

    def column(self, name: str) -> pa.ChunkedArray:
        # By position, since a name with a dot would be taken for a path into a nested column.
        position = self.schema.get_field_index(name)
        parts = [file.reader.read_column(position) for file in self._files]
        return pa.chunked_array([chunk for part in parts for chunk in part.chunks], parts[0].type)
