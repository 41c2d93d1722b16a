"""Where the cells of a block are."""

import numpy as np

from scorerisk.formats.tables.options import RetryReadError
from scorerisk.formats.tables.scanner.words import (
    CR,
    LF,
    ONE,
    QUOTE,
    Bytes,
    Integers,
    Word,
    bit_count,
    item,
    low_bits,
    lowest_bit,
    matches,
    scratch,
)
from scorerisk.quant.compute import inline, strict_kernel

_SPACE = ord(" ")


def cut(data: Bytes, delimiter: int, cells: int) -> tuple[Integers, int]:
    """-1 and then where each cell ends, row after row; and the count of empty lines."""
    ends = scratch(len(data) + 1, np.int32)
    count, empty_lines = _cut(data, delimiter, cells, ends)
    if count < 0:
        raise RetryReadError
    return ends[: count + 1], empty_lines


@strict_kernel
def _cut(data: Bytes, delimiter: int, cells: int, ends: Integers) -> tuple[int, int]:
    """The cells and the empty lines. -1 if a line is ragged, or ends inside quotes."""
    ends[0] = -1
    count = rows = empty_lines = 0
    open_quote, break_before, cr_before = Word(0), ONE, Word(0)
    for base in range(0, len(data), 64):
        text = low_bits(min(len(data) - base, 64))
        cr, lf = matches(data, base, CR), matches(data, base, LF)
        breaks = (cr | lf) & text
        quoted = _odd_so_far(matches(data, base, QUOTE) ^ open_quote)
        if breaks & quoted:
            return -1, 0
        after_break, after_cr = (breaks << 1) | break_before, (cr << 1) | cr_before
        open_quote, break_before, cr_before = quoted >> 63, breaks >> 63, cr >> 63
        empty_lines += bit_count(breaks & after_break & ~(lf & after_cr))
        row_ends = breaks & ~after_break
        cuts = (matches(data, base, delimiter) & text & ~quoted) | row_ends
        while row_ends:
            rows += 1
            if count + bit_count(cuts & (row_ends ^ (row_ends - ONE))) != rows * cells:
                return -1, 0
            row_ends &= row_ends - ONE
        while cuts:
            count += 1
            ends[np.uint64(count)] = base + lowest_bit(cuts)
            cuts &= cuts - ONE
    return count, empty_lines


@inline
def _odd_so_far(bits: Word) -> Word:
    for power in range(6):
        bits ^= bits << (1 << power)
    return bits


@inline
def inside(data: Bytes, start: int, end: int) -> tuple[int, int, bool]:
    """A cell without the line ends and spaces before it or its quotes, and whether it had them."""
    while (start < end) & _is_blank(item(data, start)):
        start += 1
    quoted = (
        (end - start > 1) & (item(data, start) == QUOTE) & (item(data, max(end - 1, 0)) == QUOTE)
    )
    return start + quoted, end - quoted, quoted


@inline
def _is_blank(byte: int) -> bool:
    return (byte == _SPACE) | (byte == LF) | (byte == CR)
