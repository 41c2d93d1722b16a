"""The columns of a block whose cells are all missing or plain numbers, such as -12.5."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pyarrow as pa

from scorerisk.formats.tables.cells import PlainNumbers, bitmap
from scorerisk.formats.tables.scanner.cuts import inside
from scorerisk.formats.tables.scanner.words import (
    LF,
    ONE,
    Bytes,
    Integers,
    Word,
    item,
    lowest_bit,
    scratch,
    word_at,
)
from scorerisk.quant.arrays import Floats
from scorerisk.quant.compute import inline, strict_kernel
from scorerisk.quant.scoring.levels import MISSING_MARKS

_MINUS, _POINT, _COMMA, _ZERO, _A, _Z = b"-.,0AZ"
_HAS_POINT, _HAS_COMMA, _HAS_MISSING, _HAS_TEXT = 1, 2, 4, 8
_MARK_OF = {0: "", _HAS_POINT: ".", _HAS_COMMA: ","}
_FLAG_OF = np.full(256, _HAS_TEXT, np.uint8)
_FLAG_OF[[_POINT, _COMMA]] = _HAS_POINT, _HAS_COMMA

# Up to here the digits and the power of ten are both exact, so their quotient is the nearest float.
_MOST_DIGITS = 15
_POWERS = np.array([float(10**power) for power in range(_MOST_DIGITS + 1)])
_MISSING = np.array([int.from_bytes(b"\1" + mark.encode()) for mark in sorted(MISSING_MARKS)])
_LONGEST_MISSING = max(map(len, MISSING_MARKS))
_EACH_BYTE = Word(0x0101010101010101)
_TILE_CELLS = 2_048  # their text stays in the first-level cache while each column visits it


def plain_numbers(
    data: Bytes, ends: Integers, texts: Sequence[Callable[[], pa.Array]]
) -> Iterator[PlainNumbers | None]:
    cells, rows = len(texts), (len(ends) - 1) // len(texts)
    table = scratch(cells * rows, np.float64).reshape(cells, rows)
    flags = np.zeros(cells, np.int32)
    _read(data, ends, table, flags)
    for numbers, seen, text in zip(table, flags.tolist(), texts, strict=True):
        if (mark := _MARK_OF.get(seen & ~_HAS_MISSING)) is None:
            yield None
            continue
        buffers = [
            bitmap(numbers == numbers) if seen & _HAS_MISSING else None,
            pa.py_buffer(numbers),
        ]
        yield PlainNumbers(pa.Array.from_buffers(pa.float64(), rows, buffers), mark, text)


@strict_kernel
def _read(data: Bytes, ends: Integers, table: Floats, flags: Integers) -> None:
    cells, rows = table.shape
    tile = max(_TILE_CELLS // cells, 16)
    for top in range(0, rows, tile):
        for column in range(cells):
            seen, numbers = item(flags, column), table[column]
            for row in range(top, min(top + tile, rows)):
                if seen >= _HAS_TEXT:
                    break
                start, end = (
                    item(ends, row * cells + column) + 1,
                    item(ends, row * cells + column + 1),
                )
                if column == 0:
                    start += (start < end) & (item(data, start) == LF)
                value, flag = _short_number(data, start, end)
                if flag == _HAS_TEXT:
                    start, end, _ = inside(data, start, end)
                    value, flag = _any_number(data, start, end)
                numbers[np.uint64(row)] = value
                seen |= flag
            flags[column] = seen


@inline
def _short_number(data: Bytes, start: int, end: int) -> tuple[float, int]:
    """`_any_number` for a cell that fits one word. _HAS_TEXT only says that this cannot tell."""
    negative = item(data, start) == _MINUS
    length = end - start - negative
    if (length < 1) | (length > 8):
        return 0.0, _HAS_TEXT
    word = word_at(data, start + negative) ^ (Word(_ZERO) * _EACH_BYTE)
    first, gap = word & Word(0xFF), 64 - 8 * length
    word <<= gap  # leading zeros fill it up to eight digits
    others = ((word | (word + Word(0x80 - 10) * _EACH_BYTE)) >> 7) & _EACH_BYTE
    sign = 1.0 - 2.0 * negative
    if not others:
        return sign * _value(word), _HAS_TEXT if (first == 0) & (length > 1) else 0
    bit = lowest_bit(others)
    whole = bit - gap
    if ((others & (others - ONE)) != 0) | (whole == 0) | (bit == 56) | ((first == 0) & (whole > 8)):
        return 0.0, _HAS_TEXT
    digits = ((word & (others - ONE)) << 8) | (word & -(others << 8))
    flag = item(_FLAG_OF, item(data, start + negative + (whole >> 3)))
    return sign * _value(digits) / _POWERS[np.uint64(7 - (bit >> 3))], flag


@inline
def _value(digits: Word) -> int:
    """Neighbours merge: eight digits into four pairs, two fours and one number."""
    digits = ((digits * Word(1 + (10 << 8))) >> 8) & Word(0x00FF00FF00FF00FF)
    digits = ((digits * Word(1 + (100 << 16))) >> 16) & Word(0x0000FFFF0000FFFF)
    return np.int64((digits * Word(1 + (10_000 << 32))) >> 32)  # type: ignore[return-value]


@inline
def _any_number(data: Bytes, start: int, end: int) -> tuple[float, int]:
    """A cell's value, and which of the `_HAS` flags it raises."""
    negative = (start < end) & (item(data, start) == _MINUS)
    first = start + negative
    value, mark_at, flag = 0, end, 0
    for at in range(first, min(end, first + _MOST_DIGITS + 1)):
        digit = item(data, at) - _ZERO
        if (digit >= 0) & (digit <= 9):
            value = 10 * value + digit
        else:
            flag, mark_at = _HAS_TEXT if flag else item(_FLAG_OF, item(data, at)), at
    whole, decimals = mark_at - first, max(end - mark_at - 1, 0)
    padded = (whole > 1) & (item(data, first) == _ZERO)
    odd = (flag == _HAS_TEXT) | (whole == 0) | (mark_at == end - 1)
    if odd | padded | (whole + decimals > _MOST_DIGITS):
        return np.nan, _HAS_MISSING if _is_missing(data, start, end) else _HAS_TEXT
    return (1.0 - 2.0 * negative) * value / _POWERS[np.uint64(decimals)], flag


@inline
def _is_missing(data: Bytes, start: int, end: int) -> bool:
    if end - start > _LONGEST_MISSING:
        return False
    word = 1
    for at in range(start, end):
        byte = item(data, at)
        word = (word << 8) + byte + (32 if (byte >= _A) & (byte <= _Z) else 0)
    found = False
    for index in range(len(_MISSING)):
        found |= _MISSING[index] == word
    return found
