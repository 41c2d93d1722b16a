"""Compiled reading of delimited text, a block of whole lines at a time.

It accepts a subset of what Python's `csv` does, and means the same by it. Arrow's parser will not
serve: as text its cells cost more than pandas' whole read, and as numbers they lose leading zeros.
"""

from functools import partial

import numpy as np
import pyarrow as pa

from scorerisk.formats.tables.cells import Batch, Cells
from scorerisk.formats.tables.scanner.cuts import cut
from scorerisk.formats.tables.scanner.numbers import plain_numbers
from scorerisk.formats.tables.scanner.texts import repeated, texts
from scorerisk.formats.tables.scanner.words import CR, LF, PADDING


def scan(block: bytes, size: int, delimiter: str, cells: int) -> list[Batch]:
    """The rows in the first `size` bytes. RetryReadError says that they need the careful parser."""
    if block[size - 1] not in (LF, CR):
        block, size = block[:size] + b"\n", size + 1
    if len(block) < size + PADDING:
        block += bytes(PADDING)
    data = np.frombuffer(block, np.uint8, size)
    ends, empty_lines = cut(data, ord(delimiter), cells)
    lazily = [partial(texts, data, ends, cells, column) for column in range(cells)]
    batch: list[Cells] = [
        repeated(data, ends, cells, column) if numbers is None else numbers
        for column, numbers in enumerate(plain_numbers(data, ends, lazily))
    ]
    return [batch, [pa.nulls(empty_lines, pa.string())] * cells] if empty_lines else [batch]
