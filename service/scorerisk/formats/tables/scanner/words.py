"""Text read many bytes at a time, which spares the branch that guesses a cell's length wrong.

A word holds its first byte lowest. Whoever calls these keeps PADDING readable bytes past the text.
"""

from typing import Any

import numpy as np
import pyarrow as pa
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from scorerisk.quant.compute import inline

Bytes = NDArray[np.uint8]
Integers = NDArray[np.int32]
Word = np.uint64  # unsigned, since the compiler may assume that a signed sum never overflows

PADDING = 64
LF, CR, QUOTE = b'\n\r"'
ONE = Word(1)


def scratch(count: int, kind: type[np.generic]) -> NDArray[Any]:
    """From Arrow's pool, which reuses pages where NumPy would have new ones zeroed."""
    return np.frombuffer(pa.allocate_buffer(count * np.dtype(kind).itemsize), kind)


def _load(context: Any, builder: Any, data: Any, arguments: Any, kind: Any) -> Any:
    start = context.make_array(data)(context, builder, arguments[0]).data
    address = builder.bitcast(builder.gep(start, [arguments[1]]), kind.as_pointer())
    return builder.load(address, align=1)


@intrinsic  # type: ignore[untyped-decorator]
def word_at(_: Any, data: Any, at: Any) -> Any:
    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return _load(context, builder, data, arguments, ir.IntType(64))

    return types.uint64(data, types.int64), build


@intrinsic  # type: ignore[untyped-decorator]
def matches(_: Any, data: Any, at: Any, byte: Any) -> Any:
    """One bit for each of the 64 bytes from `at`: whether it is `byte`."""

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        kind = ir.VectorType(ir.IntType(8), 64)
        first = builder.insert_element(kind(None), arguments[2], ir.IntType(32)(0))
        wanted = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), 64)(None))
        same = builder.icmp_unsigned("==", _load(context, builder, data, arguments, kind), wanted)
        return builder.bitcast(same, ir.IntType(64))

    return types.uint64(data, types.int64, types.uint8), build


@intrinsic  # type: ignore[untyped-decorator]
def lowest_bit(_: Any, word: Any) -> Any:
    """Its position, or 64 if none is set."""

    def build(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return types.int64(types.uint64), build


@intrinsic  # type: ignore[untyped-decorator]
def bit_count(_: Any, word: Any) -> Any:
    return types.int64(types.uint64), lambda _, builder, __, arguments: builder.ctpop(arguments[0])


@inline
def item(values: Bytes | Integers, at: int) -> int:
    """An unsigned index spares the test for one that counts from the end."""
    return np.int64(values[np.uint64(at)])  # type: ignore[return-value]


@inline
def low_bits(count: int) -> Word:
    half = count >> 1  # in two steps, since a shift by 64 is undefined
    return (ONE << half << (count - half)) - ONE
