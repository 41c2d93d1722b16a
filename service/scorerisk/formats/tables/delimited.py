"""Delimited text: the scanner for large, regular files, and Python's parser for the rest."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

import pyarrow as pa

from scorerisk.errors import InputError, Notice, counted, quoted
from scorerisk.formats.tables.cells import (
    Batch,
    as_texts,
    batches_of_rows,
)
from scorerisk.formats.tables.interruptions import Interruptions, line_ranges, skipped_lines_notice
from scorerisk.formats.tables.layout import (
    Row,
    count_footer,
    filled,
    find_layout,
    is_figure,
    is_filled,
    usual_width,
)
from scorerisk.formats.tables.lines import check_blank_lines, opening_lines
from scorerisk.formats.tables.options import Detected, Limits, ReadOptions, RetryReadError, Source
from scorerisk.formats.tables.pipeline import map_ahead
from scorerisk.text.messages import Message

if TYPE_CHECKING:
    from _csv import Reader

_DELIMITERS = {"tab": "\t", "\\t": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}
_BLOCK_BYTES = 1 << 23
_SPARE_BYTES = 64  # the scanner reads this far past the end, and would otherwise pad a copy
_WORTH_SCANNING_BYTES = 1 << 22

csv.field_size_limit(1 << 20)


def delimited_source(
    path: Path, options: ReadOptions, encoding: str, limits: Limits | None = None
) -> Source:
    limits = limits or Limits()
    with path.open("rb") as file:
        size = file.seek(0, io.SEEK_END)
        file.seek(max(0, size - (1 << 18)))
        ending = file.read().splitlines(keepends=True)[-250:]
    lines = opening_lines(path, limits)
    text = [line.decode() for line in lines]
    hint = re.fullmatch(r'"?sep=(.)"?[^\w]*', text[0], re.IGNORECASE) if text else None
    if hint:
        text[0] = "\n"
    delimiter = _stated(options.delimiter or (hint and hint[1])) or _sniff(text, options)

    rows, line_ends = _sample_rows(text, delimiter)
    layout = find_layout(rows, options)
    body = rows[layout.first_data_row :]
    first_line = line_ends[layout.first_data_row - 1] if layout.first_data_row else 0
    begin = sum(map(len, lines[:first_line]))

    last_rows: list[Row] = []
    for line in reversed(ending):  # as far back as each line is a whole row of the data
        if line.count(b'"') % 2 or size - sum(map(len, ending[-len(last_rows) - 1 :])) < begin:
            break
        last_rows[:0] = _sample_rows([line.decode(errors="replace")], delimiter)[0] or [[]]
    footer, notices = count_footer(last_rows, body, options)
    end = size - sum(map(len, ending[len(ending) - footer :]))

    names = list(layout.names)
    cells = usual_width(body) if any(map(is_filled, body)) else len(names)
    while len(names) > cells and not names[-1].strip():
        names.pop()
    careful = end - begin < _WORTH_SCANNING_BYTES or cells < len(names) or delimiter in " -"
    between = Interruptions(layout, options, limits)
    reader = _Body(
        path, begin, end, first_line, delimiter, len(names), cells, careful, between, limits
    )
    detected = Detected(
        format="csv",
        encoding=encoding,
        delimiter=None if len(names) == 1 else delimiter,
        header_row=layout.header_row,
    )
    return Source(
        detected,
        names,
        reader.batches,
        notices=layout.notices + notices,
        late_notices=between.notices,
    )


def without_lines(path: Path, skip_lines: str, target: Path) -> Notice:
    """Copies the text with those lines emptied, so that the others keep their numbers."""
    ranges, number = line_ranges(skip_lines), -1
    waiting = ranges[::-1]
    with (
        path.open(encoding="utf-8", newline="") as given,
        target.open("w", encoding="utf-8", newline="") as copy,
    ):
        for number, line in enumerate(given):
            while waiting and waiting[-1].stop <= number:
                waiting.pop()
            copy.write("\r\n" if waiting and number in waiting[-1] else line)
    return skipped_lines_notice(ranges, number + 1)


def _stated(delimiter: str | None) -> str | None:
    delimiter = _DELIMITERS.get(delimiter or "", delimiter)
    if delimiter and (len(delimiter) != 1 or delimiter in '"\r\n\0' or not delimiter.isascii()):
        raise InputError(
            "invalid_delimiter",
            Message(
                "`delimiter` is {delimiter}. Give one ASCII character, or comma, semicolon, tab, "
                "pipe or space.",
                delimiter=quoted(delimiter),
            ),
        )
    return delimiter


def _parse(lines: Iterator[str], delimiter: str, *, strict: bool) -> "Reader":
    if delimiter == " ":
        lines = (line.strip(" \r\n") + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _sample_rows(lines: list[str], delimiter: str) -> tuple[list[Row], list[int]]:
    """The rows, and the line on which each ends."""
    reader = _parse(iter(lines), delimiter, strict=False)
    try:
        numbered = [(row, reader.line_num) for row in reader]
    except csv.Error as error:
        raise _malformed(reader.line_num, error) from error
    return [row for row, _ in numbered], [end for _, end in numbered]


def _sniff(lines: list[str], options: ReadOptions) -> str:
    """The delimiter that cuts the most rows into the same number of cells."""
    one_column = "\x1f"
    used = [line.strip() for line in lines if line.strip()]
    if not used or (options.columns is not None and "," not in options.columns):
        return one_column
    if options.columns is None and not re.search("[\t;|,]", used[0]):
        numbers = (re.fullmatch(r"[\d .,-]*", line) and is_figure(line) for line in used[1:])
        if all(numbers) and (" " not in used[0] or not any(" " in line for line in used[1:])):
            return one_column

    def regularity(delimiter: str) -> float:
        rows = [row for row in _sample_rows(lines, delimiter)[0] if is_filled(row)]
        if not rows or usual_width(rows) < 2:
            return 0.0
        width = usual_width(rows)
        return sum(len(filled(row[width:])) == 0 < width <= len(row) + 1 > 2 for row in rows) / len(
            rows
        )

    best = max("\t;|,", key=regularity)
    if regularity(best) >= 0.5:
        return best
    return " " if regularity(" ") > 0.8 else best if regularity(best) else one_column


def _malformed(line: int, error: csv.Error) -> InputError:
    return InputError(
        "malformed_csv",
        f"The row that starts on line {line} cannot be read ({error}). Look there for a quote "
        "that is never closed, and write a quote inside a quoted value as two.",
    )


@dataclass
class _Body:
    """The bytes from `begin` to `end`, which hold only data."""

    path: Path
    begin: int
    end: int
    lines_above: int
    delimiter: str
    columns: int
    cells: int
    """In a usual row. Those beyond `columns` come from trailing separators."""
    careful: bool
    between: Interruptions
    limits: Limits

    def batches(self) -> Iterator[Batch]:
        self.between.restart()
        for batch in self._batches():
            yield self.between.without(batch)

    def _batches(self) -> Iterator[Batch]:
        if self.end <= self.begin:
            return
        if self.careful:
            check_blank_lines(self.path, self.limits)
            with pa.OSFile(str(self.path)) as file:
                stream = file.get_stream(self.begin, self.end - self.begin)
                yield from batches_of_rows(self._rows(stream), self.columns)
            return
        with self.path.open("rb") as file:
            file.seek(self.begin)
            try:
                yield from self._scanned(file)
            except RetryReadError:
                self.careful = True
                raise

    def _scanned(self, file: BinaryIO) -> Iterator[Batch]:
        from scorerisk.formats.tables.scanner import scan  # a small file need not wait for numba

        # Every column of a block has a fixed cost, so a wide table takes larger ones.
        blocks = _whole_lines(file, self.end, _BLOCK_BYTES * min(1 + self.cells // 200, 6))
        for batches in map_ahead(lambda each: scan(*each, self.delimiter, self.cells), blocks):
            for batch in batches:
                if any(as_texts(extra).null_count < len(extra) for extra in batch[self.columns :]):
                    raise RetryReadError
                yield batch[: self.columns]

    def _rows(self, stream: pa.NativeFile) -> Iterator[Row]:
        reader = _parse(io.TextIOWrapper(stream, "utf-8", newline=""), self.delimiter, strict=True)
        while True:
            line = self.lines_above + reader.line_num + 1
            try:
                row = next(islice(reader, 1), None)
            except csv.Error as error:
                raise _malformed(line, error) from error
            if row is None:
                return
            if len(row) != self.columns:
                if not filled(row):
                    row = [""] * self.columns
                elif len(row) < self.columns and self.between.skips_short_row(row):
                    continue
                elif len(row) < self.columns or filled(row[self.columns :]):
                    raise InputError(
                        "ragged_row",
                        Message(
                            "Line {line} has {values}, but the table has {columns}. Mend the line "
                            "(it starts with {row}), or set `skip_lines`, `delimiter`, "
                            "`header_row` or `footer_rows`.",
                            line=line,
                            values=counted(len(row), "value"),
                            columns=counted(self.columns, "column"),
                            row=quoted(row[0]),
                        ),
                    )
            yield row[: self.columns]


def _whole_lines(file: BinaryIO, end: int, most: int) -> Iterator[tuple[bytes, int]]:
    """Blocks, each with the size of its whole lines. None is cut between a CR and its LF."""
    wanted = _BLOCK_BYTES  # the first is read as text, until each column knows its type
    while (left := end - file.tell()) > wanted:
        block, wanted = file.read(wanted), most
        stop = len(block) - _SPARE_BYTES
        size = block.rfind(b"\n", 0, stop) + 1 or block.rfind(b"\r", 0, stop - 1) + 1
        if size == 0:
            raise RetryReadError
        file.seek(size - len(block), io.SEEK_CUR)
        yield block, size
    yield file.read(left), left
