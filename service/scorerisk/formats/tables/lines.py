"""Limits on the lines of a text file, held before any parser has worked through them."""

from pathlib import Path

import numpy as np

from scorerisk.errors import InputError, TooLargeError
from scorerisk.formats.tables.encoding import blocks
from scorerisk.formats.tables.options import Limits

_SAMPLE_LINES = 400
_SAMPLE_BYTES = 1 << 22
_LF, _SEPARATORS = ord("\n"), b"\t;|,"


def opening_lines(path: Path, limits: Limits) -> list[bytes]:
    """The whole lines from which the layout is told."""
    with path.open("rb") as file:
        start, is_all = file.read(_SAMPLE_BYTES), not file.read(1)
    lines = start.splitlines(keepends=True)
    if not is_all and len(lines) <= _SAMPLE_LINES:
        _check_length(lines.pop(), limits)
    sample = lines[:_SAMPLE_LINES]
    if len(lines) > _SAMPLE_LINES and not any(map(bytes.strip, sample)):
        check_blank_lines(path, limits)
        if any(map(bytes.strip, blocks(path))):
            raise InputError(
                "no_header", f"The file starts with over {_SAMPLE_LINES} blank lines. Remove them."
            )
    return sample


def _check_length(cut_line: bytes, limits: Limits) -> None:
    """Of the line in which the sample ends."""
    if len(cut_line) < _SAMPLE_BYTES * 0.99:
        return
    limits.check_columns(max(map(cut_line.count, _SEPARATORS + b" ")) + 1)
    raise TooLargeError(
        "line_too_long",
        f"One of the first lines takes about {_SAMPLE_BYTES >> 20} MiB or more, which is the most "
        "for a header or a first row. No setting raises that. Send the table as Parquet.",
    )


def check_blank_lines(path: Path, limits: Limits) -> None:
    """In a small share of the time that Python's parser takes to skip them."""
    if path.stat().st_size <= limits.most_skipped:
        return
    count = 0
    for block in blocks(path):
        bare = block.translate(
            None, _SEPARATORS + b' "\r' if b"\n" in block else _SEPARATORS + b' "'
        )
        breaks = np.frombuffer(bare.replace(b"\r", b"\n"), np.uint8) == _LF
        count += int(np.count_nonzero(breaks[1:] & breaks[:-1]))
        limits.check_skipped(count)
