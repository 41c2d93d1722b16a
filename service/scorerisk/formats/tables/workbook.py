"""Excel and OpenDocument workbooks."""

import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook

from scorerisk.errors import InputError, Notice, TooLargeError, listed, quoted
from scorerisk.formats.tables.cells import Batch, batches_of_rows, typed_cell
from scorerisk.formats.tables.interruptions import Interruptions, line_ranges, skipped_lines_notice
from scorerisk.formats.tables.layout import Row, count_footer, filled, find_layout
from scorerisk.formats.tables.options import Detected, Limits, ReadOptions, Source
from scorerisk.text.messages import Message
from scorerisk.text.spellings import Spellings

_MOST_CELLS = (
    100_000_000  # calamine's own limit, which it counts from the first cell that is filled
)
_CELL_LIMIT = re.compile(r"Cell limit exceeded \((\d+) cells requested, max (\d+)\)")
_STRAY_CELL = "Look for a stray cell far from the table: Ctrl+End goes to it."


def workbook_source(path: Path, options: ReadOptions, limits: Limits | None = None) -> Source:
    limits = limits or Limits()
    try:
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            name, notices = _choose_sheet(book, options.sheet)
            sheet = _sheet(book, name)
            _check_reach(sheet, limits)
            cells = sheet.to_python(skip_empty_area=False)
    except CalamineError as error:
        raise InputError(
            "damaged_file", f"The workbook cannot be read: {error}. Is it protected by a password?"
        ) from error
    rows: list[Row] = [[typed_cell(cell) or "" for cell in row] for row in cells]
    if options.skip_lines:
        ranges = line_ranges(options.skip_lines)
        notices.append(skipped_lines_notice(ranges, len(rows)))
        for at in chain(*ranges):
            rows[at] = [""] * len(rows[at])
    while rows and not filled(rows[-1]):
        rows.pop()
    layout = find_layout(rows[:400], options)
    body = rows[layout.first_data_row :]
    footer, skipped = count_footer(body[-250:], body[:400], options)
    body, width = body[: len(body) - footer], len(rows[0])
    if len(layout.names) != width:
        raise InputError(
            "ragged_row",
            Message(
                "`columns` has {count} names, but the sheet has {width} columns.",
                count=len(layout.names),
                width=width,
            ),
        )
    detected = Detected(format="excel", sheet=name, header_row=layout.header_row)
    between = Interruptions(layout, options, limits)

    def batches() -> Iterator[Batch]:
        between.restart()
        for batch in batches_of_rows(body, width):
            yield between.without(batch)

    return Source(
        detected,
        layout.names,
        batches,
        notices=notices + layout.notices + skipped,
        late_notices=between.notices,
    )


def _sheet(book: CalamineWorkbook, name: str) -> CalamineSheet:
    try:
        return book.get_sheet_by_name(name)
    except CalamineError as error:
        found = _CELL_LIMIT.search(str(error))
        if not found:
            raise
        raise _too_large(name, int(found[1]), int(found[2])) from error


def _check_reach(sheet: CalamineSheet, limits: Limits) -> None:
    """Before the empty cells above and left of the last one are made."""
    if sheet.end is None:
        return
    rows, columns = (last + 1 for last in sheet.end)
    if rows * columns > _MOST_CELLS:
        raise _too_large(sheet.name, rows * columns, _MOST_CELLS)
    try:
        limits.check_columns(columns)
    except TooLargeError as error:
        raise TooLargeError(
            error.code, Message("{cause} {stray_cell}", cause=error.detail, stray_cell=_STRAY_CELL)
        ) from error


def _too_large(name: str, cells: int, most: int) -> TooLargeError:
    return TooLargeError(
        "too_many_cells",
        f"The sheet {quoted(name)} spans {cells:,} cells, and a sheet may span {most:,}. No "
        f"setting raises that, but CSV and Parquet have no such limit. {_STRAY_CELL}",
    )


def _choose_sheet(book: CalamineWorkbook, wanted: str | None) -> tuple[str, list[Notice]]:
    names = book.sheet_names
    if wanted is not None:
        position = Spellings(names).find(wanted)
        if position is None:
            raise InputError(
                "sheet_not_found",
                Message(
                    "`sheet` is {wanted}, but the workbook has {names}.",
                    wanted=quoted(wanted),
                    names=listed(names),
                ),
            )
        return names[position], []
    sizes = {name: (sheet := _sheet(book, name)).height * sheet.width for name in names}
    used = [name for name in names if sizes[name]]
    if not used:
        raise InputError("empty_file", "The workbook is empty.")
    largest = max(used, key=sizes.__getitem__)
    detail = Message(
        "The workbook has {used}. The largest, {largest}, was read. `sheet` overrides this.",
        used=listed(used),
        largest=quoted(largest),
    )
    return largest, [Notice("sheet_guessed", detail)] if len(used) > 1 else []
