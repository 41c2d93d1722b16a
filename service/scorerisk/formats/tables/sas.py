"""SAS data sets, whose columns declare their types."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa

from scorerisk.errors import InputError, Notice
from scorerisk.formats.tables.encoding import text_codec
from scorerisk.formats.tables.options import Detected, ReadOptions, Source
from scorerisk.text.messages import Message

MAGIC = bytes.fromhex("00" * 12 + "c2ea8160b31411cfbd92080009c7318c181f1011")


def sas_source(path: Path, options: ReadOptions) -> Source:
    from pandas.io.sas.sas7bdat import SAS7BDATReader  # slow to import, and seldom needed

    def opened(encoding: str) -> Any:
        return SAS7BDATReader(path, encoding=encoding, chunksize=20_000)

    stated = options.encoding and text_codec(options.encoding)
    try:
        with opened(stated or "latin-1") as reader:
            declared = str(reader.inferred_encoding)
        known = not declared.startswith("unknown")
        encoding = stated or (declared if known else "cp1252")
        with opened(encoding) as reader:
            names = [str(name) for name in reader.column_names]
    except Exception as error:
        raise _damaged() from error

    def batches() -> Iterator[list[pa.Array]]:
        try:
            with opened(encoding) as reader:
                rows = 0
                for frame in reader:
                    rows += len(frame)
                    yield [
                        each.combine_chunks()
                        for each in pa.Table.from_pandas(frame, preserve_index=False).columns
                    ]
                if rows != reader.row_count:
                    raise ValueError("rows are missing")
        except Exception as error:  # pandas has no one class for a file that it cannot follow
            raise _damaged() from error

    guess = Notice(
        "encoding_guessed",
        Message(
            "The data set names no encoding, so was read as cp1252. `encoding` overrides this."
        ),
    )
    return Source(
        Detected(format="sas7bdat", encoding=encoding),
        names,
        batches,
        typed=True,
        notices=[] if stated or known else [guess],
    )


def _damaged() -> InputError:
    return InputError(
        "damaged_file", Message("The SAS data set is damaged, cut short, or in another `encoding`.")
    )
