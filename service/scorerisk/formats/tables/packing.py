"""Money and rates as whole numbers with a count of decimals: half the bytes, and quick to write."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from scorerisk.formats.tables.cells import bitmap
from scorerisk.quant.arrays import Floats

_DECIMALS = b"scorerisk.decimals"
_MOST_DECIMALS = 9
_SAMPLE = 12


def packed(field: pa.Field, values: pa.Array) -> tuple[pa.Field, pa.Array]:
    """Unchanged, unless `unpacked` would give back every bit of every value."""
    if field.type != pa.float64() or not len(values):
        return field, values
    filled = pc.fill_null(values, 0.0) if values.null_count else values
    numbers = np.frombuffer(filled.buffers()[1], np.float64, len(values), 8 * filled.offset)
    sample = numbers[:_SAMPLE].tolist()
    for decimals in range(_MOST_DECIMALS + 1):
        if any(round(each, decimals) != each for each in sample):
            continue
        whole, lost = _scaled(numbers, decimals)
        if not lost.any():
            valid = bitmap(np.asarray(values.is_valid())) if values.null_count else None
            array = pa.Array.from_buffers(pa.int32(), len(values), [valid, pa.py_buffer(whole)])
            metadata = {_DECIMALS: str(decimals)}
            return pa.field(field.name, pa.int32(), valid is not None, metadata), array
        sample = numbers[lost][:_SAMPLE].tolist()
    return field, values


def _scaled(numbers: Floats, decimals: int) -> tuple[np.ndarray, np.ndarray]:
    """The whole numbers, and which of them do not give their float back."""
    scale = float(10**decimals)
    with np.errstate(all="ignore"):
        whole = (np.rint(numbers * scale) if decimals else numbers).astype(np.int32)
    back = whole.astype(np.float64)
    if decimals:
        back /= scale
    return whole, back.view(np.int64) != numbers.view(np.int64)


def is_packed(field: pa.Field) -> bool:
    return _DECIMALS in (field.metadata or {})


def plain_type(field: pa.Field) -> pa.DataType:
    """The same in every chunk, however each of them holds its values."""
    if pa.types.is_dictionary(field.type):
        return field.type.value_type
    return pa.float64() if is_packed(field) else field.type


def unpacked(field: pa.Field, values: pa.ChunkedArray) -> pa.ChunkedArray:
    values = values.cast(plain_type(field))
    decimals = int(field.metadata[_DECIMALS]) if is_packed(field) else 0
    return pc.divide(values, float(10**decimals)) if decimals else values
