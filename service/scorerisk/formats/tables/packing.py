"""Money and rates as whole numbers with a count of decimals: half the bytes, and quick to write."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from scorerisk.formats.tables.cells import bitmap
from scorerisk.quant.arrays import Floats
from scorerisk.quant.compute import as_input, strict_kernel

_MOST_DECIMALS = 9
_STRETCH = 256


def packed(values: pa.Array) -> tuple[pa.Array, int] | None:
    """The whole numbers and their decimals, if dividing gives back every bit of every value."""
    filled = pc.fill_null(values, 0.0) if values.null_count else values
    numbers = np.frombuffer(filled.buffers()[1], np.float64, len(values), 8 * filled.offset)
    whole = pa.allocate_buffer(4 * len(values))
    decimals = _pack(as_input(numbers), np.frombuffer(whole, np.int32))
    if decimals < 0:
        return None
    valid = bitmap(np.asarray(values.is_valid())) if values.null_count else None
    return pa.Array.from_buffers(pa.int32(), len(values), [valid, whole]), decimals


@strict_kernel
def _pack(numbers: Floats, whole: NDArray[np.int32]) -> int:
    """The fewest decimals that will do, or -1."""
    scale = 1.0
    for decimals in range(_MOST_DECIMALS + 1):
        lost = False
        for start in range(0, len(numbers), _STRETCH):  # each vectorises, and may end the attempt
            given, out = numbers[start : start + _STRETCH], whole[start : start + _STRETCH]
            for at in range(len(given)):
                rounded = np.rint(given[at] * scale)
                out[at] = np.int32(rounded if abs(rounded) < 2.0**31 else 0.0)
                lost |= np.float64(out[at] / scale).view(np.int64) != np.float64(given[at]).view(
                    np.int64
                )
            if lost:
                break
        if not lost:
            return decimals
        scale *= 10
    return -1
