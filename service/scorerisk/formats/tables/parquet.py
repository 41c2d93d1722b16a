"""Parquet files, whose columns declare their types."""

from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from scorerisk.errors import InputError, quoted
from scorerisk.formats.tables.declared import normalise
from scorerisk.formats.tables.options import Detected, Limits, Source

_BATCH_CELLS, _BATCH_BYTES = 2_000_000, 1 << 25


def _batch_rows(path: Path, columns: int, limits: Limits) -> int:
    """From what the file declares, which must be within the limits before any of it is read."""
    declared = pq.read_metadata(path)
    groups = [declared.row_group(at) for at in range(declared.num_row_groups)]
    limits.check_columns(columns)
    limits.check_rows(rows := max(declared.num_rows, sum(each.num_rows for each in groups)))
    widths = (max(declared.schema.column(at).length, 0) for at in range(declared.num_columns))
    size = max(sum(each.total_byte_size for each in groups), rows * sum(widths))
    limits.check_unpacked(size)
    return max(min(_BATCH_CELLS // max(columns, 1), _BATCH_BYTES * rows // max(size, 1)), 1)


def parquet_source(path: Path, limits: Limits | None = None) -> Source:
    try:
        names = [
            name for name in pq.read_schema(path).names if not name.startswith("__index_level_")
        ]
        batch_rows = _batch_rows(path, len(names), limits or Limits())
    except (pa.ArrowException, OSError, ValueError) as error:
        raise _damaged() from error

    for field in pq.read_schema(path):
        if pa.types.is_nested(field.type) and field.name in names:
            normalise(field.name, pa.array([], field.type))  # which refuses it
        marked = (field.metadata or {}).get(b"ARROW:extension:name") == b"pandas.period"
        if marked or getattr(field.type, "extension_name", "") == "pandas.period":
            raise InputError(
                "unsupported_column",
                f"{quoted(field.name)} holds pandas periods. Save them as dates.",
            )

    def batches() -> Iterator[list[pa.Array]]:
        try:
            with pq.ParquetFile(
                path,
                pre_buffer=False,
                buffer_size=1 << 20,
                coerce_int96_timestamp_unit="us",  # in nanoseconds, Spark's 9999-12-31 wraps
                page_checksum_verification=True,
            ) as file:
                for batch in file.iter_batches(batch_rows):
                    batch.validate(full=True)
                    pairs = zip(batch.schema.names, batch.columns, strict=True)
                    yield [
                        column for name, column in pairs if not name.startswith("__index_level_")
                    ]
        except (pa.ArrowException, OSError) as error:
            raise _damaged() from error

    return Source(Detected(format="parquet"), names, batches, typed=True)


def _damaged() -> InputError:
    return InputError("damaged_file", "The Parquet file is damaged or cut short. Send it again.")
