"""The columns of a block whose cells are all missing or plain numbers, such as -12.5."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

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
from scorerisk.text.spellings import MISSING_MARKS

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

_BYTE, _EACH_BYTE, _UNREAD = Word(0xFF), Word(0x0101010101010101), ~Word(0)
_ZEROS, _POINTS, _COMMAS = (
    Word(each) * _EACH_BYTE for each in (_ZERO, _POINT ^ _ZERO, _COMMA ^ _ZERO)
)
_DIVISORS = np.append(_POWERS[7::-1], 1)  # by the byte that held the mark, or 8 for none
_TILE_ROWS = 96  # their text stays in the first-level cache while each column visits it

Words = NDArray[Word]


def plain_numbers(
    data: Bytes, ends: Integers, texts: Sequence[Callable[[], pa.Array]]
) -> Iterator[PlainNumbers | None]:
    cells, rows = len(texts), (len(ends) - 1) // len(texts)
    table = scratch(cells * rows, np.float64).reshape(cells, rows)
    flags, styles = np.zeros(cells, np.int32), np.zeros((cells, 5), Word)
    _read(data, ends, table, flags, styles, np.empty((3, _TILE_ROWS), Word))
    columns = zip(table, flags.tolist(), styles.tolist(), texts, strict=True)
    for numbers, seen, style, text in columns:
        if (mark := _MARK_OF.get(seen & ~_HAS_MISSING)) is None:
            yield None
            continue
        buffers = [
            bitmap(numbers == numbers) if seen & _HAS_MISSING else None,
            pa.py_buffer(numbers),
        ]
        values = pa.Array.from_buffers(pa.float64(), rows, buffers)
        yield PlainNumbers(values, mark, text, _common_style(*style))


def _common_style(
    short: int, short_padded: int, long: int, long_padded: int, missing: int
) -> tuple[int, str] | None:
    """From the counts of decimals among all cells, and among those whose last decimal is 0.

    A long cell sets the bit of its count. A short one sets the byte of its mark, the last for none.
    """
    if short_padded or long_padded:
        for count in range(8):
            long |= (short >> 8 * (7 - count) & 1) << count
            long_padded |= (short_padded >> 8 * (7 - count) & 1) << count
        if long_padded != long & -long:
            return None
    if missing == _UNREAD:
        return None
    return max(long_padded.bit_length() - 1, 0), missing.to_bytes(8).lstrip(b"\0")[1:].decode()


@strict_kernel
def _read(
    data: Bytes, ends: Integers, table: Floats, flags: Integers, styles: Words, work: Words
) -> None:
    """Each row of `styles` gathers the arguments of `_common_style`."""
    cells, rows = table.shape
    words, lengths, marks = work[0], work[1], work[2]
    for top in range(0, rows, _TILE_ROWS):
        count = min(_TILE_ROWS, rows - top)
        for column in range(cells):
            if flags[column] >= _HAS_TEXT:
                continue
            first, numbers = top * cells + column, table[column, top:]
            for row in range(count):
                start, end = (
                    item(ends, first + row * cells) + 1,
                    item(ends, first + row * cells + 1),
                )
                if column == 0:
                    start += (start < end) & (item(data, start) == LF)
                words[row], lengths[row] = word_at(data, start), end - start
            seen, short, short_padded = _short_numbers(words, lengths, marks, count)
            styles[column, 0] |= short
            styles[column, 1] |= short_padded
            for row in range(count):
                if marks[row] != _UNREAD:
                    place = np.uint64(lowest_bit(marks[row]) >> 3)
                    numbers[row] = np.int64(words[row]) / _DIVISORS[place]
                    continue
                cell = first + row * cells
                start, end, _ = inside(data, item(ends, cell) + 1, item(ends, cell + 1))
                numbers[row], flag, style = _any_number(data, start, end)
                seen |= flag
                if flag == _HAS_MISSING:
                    before = styles[column, 4]
                    styles[column, 4] = style if (before == 0) | (before == style) else _UNREAD
                elif flag != _HAS_TEXT:
                    styles[column, 2] |= style
                    if (flag != 0) & (item(data, end - 1) == _ZERO):
                        styles[column, 3] |= style
            flags[column] |= seen


@inline
def _short_numbers(
    words: Words, lengths: Words, marks: Words, count: int
) -> tuple[int, Word, Word]:
    """`_any_number` for cells that fit one word, without a branch, so that it vectorises.

    Each word becomes its digits as a whole number, and its mark a bit in the byte of the decimal
    mark, or _UNREAD. Returns the `_HAS` flags of those that were read, and where the marks are in
    all of them and in those that end in 0.
    """
    seen = places = padded_places = Word(0)
    for row in range(count):
        negative = Word((words[row] & _BYTE) == Word(_MINUS))
        text, length = (words[row] >> (negative << 3)) ^ _ZEROS, lengths[row] - negative
        gap = (Word(64) - (length << 3)) & Word(63)
        word = text << gap  # leading zeros fill it up to eight digits
        mark = ((word | (word + Word(0x80 - 10) * _EACH_BYTE)) >> 7) & _EACH_BYTE
        its_byte = (mark << 8) - mark
        no_point = (word & its_byte) != (its_byte & _POINTS)
        no_comma = (word & its_byte) != (its_byte & _COMMAS)
        several_or_outer = (mark & (mark - ONE)) | (mark >> 56) | ((mark >> gap) & ONE)
        padded = ((text & _BYTE) == Word(0)) & (length > ONE) & ((mark >> gap) != Word(256))
        before = mark - Word(mark != Word(0))
        value = _value(((word & before) << 8) | (word & ~(before | its_byte)))
        unread = (lengths[row] > Word(8)) | (length == Word(0)) | (lengths[row] == Word(0))
        unread |= (several_or_outer != Word(0)) | (no_point & no_comma) | padded
        unread |= (negative != Word(0)) & (value == Word(0))  # a whole number has no -0
        words[row], marks[row] = (value ^ -negative) + negative, mark | -Word(unread)
        read = Word(unread) - ONE
        seen |= (Word(no_comma) * Word(_HAS_POINT) | Word(no_point) * Word(_HAS_COMMA)) & read
        places |= (mark | (Word(mark == Word(0)) << 56)) & read
        padded_places |= mark & read & -Word((word >> 56) == Word(0))
    return np.int64(seen), places, padded_places  # type: ignore[return-value]


@inline
def _value(digits: Word) -> Word:
    """Neighbours merge: eight digits into four pairs, two fours and one number."""
    digits = (digits * Word(10) + (digits >> 8)) & Word(0x00FF00FF00FF00FF)
    digits = (digits * Word(100) + (digits >> 16)) & Word(0x0000FFFF0000FFFF)
    return (digits & Word(0xFFFFFFFF)) * Word(10_000) + (digits >> 32)


@inline
def _any_number(data: Bytes, start: int, end: int) -> tuple[float, int, Word]:
    """A cell's value, its `_HAS` flag, and a bit for its count of decimals or its missing mark."""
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
        missing = _missing_mark(data, start, end)
        return np.nan, _HAS_MISSING if missing else _HAS_TEXT, Word(missing)
    number = (1.0 - 2.0 * negative) * value / _POWERS[np.uint64(decimals)]
    return number, flag, ONE << Word(decimals)


@inline
def _missing_mark(data: Bytes, start: int, end: int) -> int:
    """Its bytes behind a byte of 1, or 0 for any other cell."""
    if end - start > _LONGEST_MISSING:
        return 0
    word = written = 1
    for at in range(start, end):
        byte = item(data, at)
        written = (written << 8) + byte
        word = (word << 8) + byte + (32 if (byte >= _A) & (byte <= _Z) else 0)
    found = False
    for index in range(len(_MISSING)):
        found |= _MISSING[index] == word
    return written * found
