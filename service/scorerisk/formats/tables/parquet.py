"""Parquet files, whose columns declare their types."""

from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from scorerisk.errors import InputError, quoted
from scorerisk.formats.tables.options import Detected, Source

_BATCH_CELLS = 2_000_000


def parquet_source(path: Path) -> Source:
    try:
        names = [
            name for name in pq.read_schema(path).names if not name.startswith("__index_level_")
        ]
    except (pa.ArrowException, OSError, ValueError) as error:
        raise _damaged() from error

    for field in pq.read_schema(path):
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
                for batch in file.iter_batches(max(1, _BATCH_CELLS // max(len(names), 1))):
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
