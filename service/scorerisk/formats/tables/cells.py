"""Cells on their way from a file's rows into Arrow's text arrays."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from itertools import islice

import pyarrow as pa

from scorerisk.formats.dates import date_text
from scorerisk.quant.scoring.levels import number_text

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


def typed_cell(value: object) -> str | None:
    """As `cell_text`, but 1.234 gets a fourth decimal, so that nobody can take it for 1,234."""
    text = cell_text(value)
    if isinstance(value, float) and text and text[-4:-3] == "." and 1 <= abs(value) < 1_000:
        return text + "0"
    return text


def batches_of_rows(rows: Iterable[Sequence[str | None]], width: int) -> Iterator[list[pa.Array]]:
    rows = iter(rows)
    while batch := list(islice(rows, max(1, _BATCH_CELLS // width))):
        yield [
            pa.array([cell or None for cell in column], pa.string())
            for column in zip(*batch, strict=True)
        ]
