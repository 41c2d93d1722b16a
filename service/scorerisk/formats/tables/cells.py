"""Cells on their way from a file's rows to the columns that decide their type."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from itertools import islice
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from scorerisk.formats.values.dates import date_text
from scorerisk.text.spellings import number_text

_BATCH_CELLS = 1_000_000
_TYPED = "\x1f"  # counts as a space, so a cell that is kept as text loses it


@dataclass(frozen=True)
class PlainNumbers:
    """Cells that are all missing or plain numbers, such as -12.5, and so were read on the way."""

    values: pa.Array
    mark: str
    """The decimal mark in them, if any."""
    texts: Callable[[], pa.Array]
    style: tuple[int, str] | None = None
    """The decimals that all are padded to, and the one missing mark. None if the cells differ."""

    def __len__(self) -> int:
        return len(self.values)


@dataclass(frozen=True)
class Repeated:
    """Cells with few distinct texts, which come in the order of their first row."""

    levels: pa.Array
    codes: pa.Array

    def __len__(self) -> int:
        return len(self.codes)

    def texts(self) -> pa.Array:
        return self.levels.take(self.codes)


Cells: TypeAlias = pa.Array | PlainNumbers | Repeated
Batch: TypeAlias = list[Cells]


def as_texts(cells: Cells) -> pa.Array:
    return cells.texts() if isinstance(cells, PlainNumbers | Repeated) else cells


def has_only_empty_lines(batch: Batch) -> bool:
    """The scanner gives a block's empty lines as a batch of their own, which may be millions."""
    return bool(batch) and all(
        isinstance(cells, pa.Array) and cells.null_count == len(cells) for cells in batch
    )


def bitmap(valid: NDArray[np.bool_]) -> pa.Buffer | None:
    """Arrow's record of which values are not missing."""
    return None if valid.all() else pa.py_buffer(np.packbits(valid, bitorder="little"))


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
    """As `cell_text`, but 1.234 is marked as a number, so that nobody can take it for 1,234."""
    text = cell_text(value)
    if isinstance(value, float) and text and text[-4:-3] == "." and 1 <= abs(value) < 1_000:
        return text + _TYPED
    return text


def typed_cells(texts: pa.Array) -> pa.Array:
    """Whether each has the mark of `typed_cell`."""
    return pc.fill_null(pc.ends_with(texts, _TYPED), False)


def with_fourth_decimal(texts: pa.Array, are_typed: pa.Array) -> pa.Array:
    """1.2340 can be read in only one way."""
    if not pc.any(are_typed).as_py():
        return texts
    longer = pc.binary_join_element_wise(pc.utf8_trim_whitespace(texts), "0", "")
    return pc.if_else(are_typed, longer, texts)


def batches_of_rows(rows: Iterable[Sequence[str | None]], width: int) -> Iterator[list[pa.Array]]:
    rows = iter(rows)
    while batch := list(islice(rows, max(1, _BATCH_CELLS // width))):
        yield [
            pa.array([cell or None for cell in column], pa.string())
            for column in zip(*batch, strict=True)
        ]
