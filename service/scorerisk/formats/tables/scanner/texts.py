"""A column of a block as Arrow text, with each distinct cell once where few are."""

import numpy as np
import pyarrow as pa

from scorerisk.formats.tables.cells import Repeated, bitmap
from scorerisk.formats.tables.options import RetryReadError
from scorerisk.formats.tables.scanner.cuts import inside
from scorerisk.formats.tables.scanner.words import (
    QUOTE,
    Bytes,
    Integers,
    Word,
    item,
    low_bits,
    scratch,
    word_at,
)
from scorerisk.quant.compute import inline, strict_kernel

_MOST_LEVELS = 16_384
_MOST_PROBES = 32
_MIXER = Word(0x2545F4914F6CDD1D)


def texts(data: Bytes, ends: Integers, cells: int, column: int) -> pa.Array:
    return _texts(data, ends, np.arange(column, len(ends) - 1, cells, dtype=np.int32))


def repeated(data: Bytes, ends: Integers, cells: int, column: int) -> Repeated | pa.Array:
    rows = (len(ends) - 1) // cells
    codes, levels = scratch(rows, np.int32), np.empty(min(rows // 2, _MOST_LEVELS), np.int32)
    slots = np.zeros((4 << len(levels).bit_length(), 2), Word)
    if (count := _encode(data, ends, cells, column, slots, codes, levels)) < 0:
        return texts(data, ends, cells, column)
    indices = pa.Array.from_buffers(pa.int32(), rows, [None, pa.py_buffer(codes)])
    return Repeated(_texts(data, ends, levels[:count]), indices)


def _texts(data: Bytes, ends: Integers, wanted: Integers) -> pa.Array:
    offsets = np.empty(len(wanted) + 1, np.int32)
    text = scratch(int((ends[wanted + 1] - ends[wanted]).sum()), np.uint8)
    if not _copy(data, ends, wanted, offsets, text):
        raise RetryReadError
    buffers = [bitmap(offsets[1:] > offsets[:-1]), pa.py_buffer(offsets), pa.py_buffer(text)]
    return pa.Array.from_buffers(pa.string(), len(wanted), buffers)


@strict_kernel
def _copy(data: Bytes, ends: Integers, wanted: Integers, offsets: Integers, text: Bytes) -> bool:
    """False at a quote that is not one of a pair in a quoted cell, where the cuts may be wrong."""
    size = offsets[0] = 0
    for row in range(len(wanted)):
        at, end, quoted = inside(data, item(ends, wanted[row]) + 1, item(ends, wanted[row] + 1))
        while at < end:
            text[np.uint64(size)] = byte = item(data, at)
            if byte == QUOTE:
                at += 1
                if not (quoted & (at < end) & (item(data, at) == QUOTE)):
                    return False
            size, at = size + 1, at + 1
        offsets[row + 1] = size
    return True


@inline
def _piece(data: Bytes, at: int, length: int) -> Word:
    return word_at(data, at) & low_bits(8 * min(length, 8))  # type: ignore[no-any-return]


@inline
def _key(data: Bytes, start: int, length: int) -> Word:
    """Up to seven bytes are their own key, with their count. More are hashed. Never zero."""
    if length < 8:
        return _piece(data, start, length) | (Word(length + 1) << 56)
    key = Word(length)
    for at in range(0, length, 8):
        key = ((key >> 29) ^ key ^ _piece(data, start + at, length - at)) * _MIXER
    return key | (Word(1) << 63)


@inline
def _is_same(data: Bytes, ends: Integers, cell: int, start: int, length: int) -> bool:
    other = item(ends, cell) + 1
    same, at = item(ends, cell + 1) - other == length, 0
    while same & (at < length):
        same = _piece(data, start + at, length - at) == _piece(data, other + at, length - at)
        at += 8
    return same


@strict_kernel
def _encode(
    data: Bytes,
    ends: Integers,
    cells: int,
    column: int,
    slots: np.ndarray,
    codes: Integers,
    levels: Integers,
) -> int:
    """How many levels there are, or -1 for too many. A slot holds a key and its level's code."""
    count = 0
    for row in range(len(codes)):
        cell = row * cells + column
        start = item(ends, cell) + 1
        length = item(ends, cell + 1) - start
        key = _key(data, start, length)
        home = np.int64(((key ^ (key >> 32)) * _MIXER) >> 40)
        for probe in range(_MOST_PROBES):
            slot = np.uint64((home + probe) & (len(slots) - 1))
            if slots[slot, 0] == key:
                if length < 8 or _is_same(data, ends, levels[slots[slot, 1]], start, length):
                    break
            elif not slots[slot, 0]:
                if count == len(levels):
                    return -1
                slots[slot, 0], slots[slot, 1], levels[count] = key, count, cell
                count += 1
                break
        else:
            return -1
        codes[row] = slots[slot, 1]
    return count
