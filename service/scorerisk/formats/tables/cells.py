"""Cells on their way from a file's rows into Arrow's text arrays."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from itertools import islice

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from scorerisk.formats.dates import date_text
from scorerisk.formats.numbers import number_text

_BATCH_CELLS = 1_000_000


def cell_text(value: object) -> str | None:
    """A typed value as a CSV file would hold it. None for a missing one."""
    match value:
        case None:
            return None
        case bool():
            return "true" if value else "false"
        case float():
            return None if value != value else number_text(value)
        case datetime():
            return date_text(value)
        case date():
            return value.isoformat()
        case _:
            return str(value) or None


def batches_of_rows(rows: Iterable[Sequence[str | None]], width: int) -> Iterator[list[pa.Array]]:
    rows = iter(rows)
    while batch := list(islice(rows, max(1, _BATCH_CELLS // width))):
        yield [
            pa.array([cell or None for cell in column], pa.string())
            for column in zip(*batch, strict=True)
        ]


def raw_text(texts: pa.Array) -> tuple[NDArray[np.int32], NDArray[np.uint8]]:
    """Where each value starts, and the bytes of them all, without a copy."""
    _, offsets, data = texts.buffers()
    starts = np.frombuffer(offsets, np.int32, len(texts) + 1, 4 * texts.offset)
    return starts - starts[0], np.frombuffer(data or b"", np.uint8)[starts[0] : starts[-1]]


def contains(texts: pa.Array, characters: bytes) -> bool:
    data = raw_text(texts)[1].tobytes()
    return any(character in data for character in characters)
