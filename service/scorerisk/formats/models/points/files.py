"""Finding the points table in a file."""

import json
from dataclasses import replace
from pathlib import Path

from scorerisk.errors import InputError, Notice, TooLargeError
from scorerisk.formats.models.import_options import READING_FIELDS, ImportOptions
from scorerisk.formats.models.points.reading import read_points
from scorerisk.formats.models.points.rows import PointsTable
from scorerisk.formats.models.scorecard import ScorecardSpec
from scorerisk.formats.tables.options import Detected, Limits, ReadOptions
from scorerisk.formats.tables.portfolio import Portfolio
from scorerisk.formats.tables.process import read_apart
from scorerisk.text.messages import Message

_MOST_ROWS, _MOST_COLUMNS = 20_000, 100
_MOST_BYTES, _MOST_BLANK_LINES = 1 << 28, 1 << 21  # a spreadsheet may save all its empty rows
_OWN_LIMITS = {
    "too_many_rows": f"{_MOST_ROWS:,} rows and {_MOST_BLANK_LINES:,} blank lines",
    "too_many_columns": f"{_MOST_COLUMNS} columns",
    "unpacked_too_large": f"{_MOST_BYTES:,} bytes once unpacked",
}
_HEADER_LINES = 12
_OF_LAYOUT = ("no_header", "ragged_row")


def read_points_file(
    path: Path, options: ImportOptions, notices: list[Notice], limits: Limits
) -> ScorecardSpec:
    given = options.model_dump(include=set(READING_FIELDS), exclude_none=True)
    reading = ReadOptions(**{"text_columns": "*", "footer_rows": 0} | given)
    limits = replace(
        limits,
        unpacked_bytes=_MOST_BYTES,
        rows=_MOST_ROWS,
        columns=_MOST_COLUMNS,
        skipped_lines=_MOST_BLANK_LINES,
    )
    may_search = options.header_row is None and options.columns is None
    try:
        table, detected = _read(path, reading, limits)
    except InputError as error:
        if error.code == "nested_json":
            raise InputError(
                "unknown_format",
                Message(
                    "The JSON is no model that the service knows. Send a spec, which has a "
                    "`type`, or a points table, PMML or ONNX."
                ),
            ) from error
        found = None
        if error.code == "ragged_row" and options.footer_rows is None:
            found = _above_a_footer(path, reading, limits)
        if not found and may_search and error.code in _OF_LAYOUT:
            found = _under_a_header(path, reading, limits)
        if not found:
            raise
        table, detected = found
    if may_search and detected.header_row and PointsTable(table).absent:
        table, detected = _under_a_header(path, reading, limits) or (table, detected)
    notices += [each for each in table.notices if each.code != "renamed_columns"]
    return read_points(table, options, notices, detected)


def _read(path: Path, reading: ReadOptions, limits: Limits) -> tuple[Portfolio, Detected]:
    try:
        with read_apart(path, reading, limits) as table:
            return Portfolio.of(table), table.detected
    except TooLargeError as error:
        if error.code not in _OWN_LIMITS:
            raise
        raise TooLargeError(
            error.code,
            f"A points table may have up to {_OWN_LIMITS[error.code]}, and no setting raises that. "
            "If the file holds loans, upload it as a portfolio.",
        ) from error


def _above_a_footer(
    path: Path, reading: ReadOptions, limits: Limits
) -> tuple[Portfolio, Detected] | None:
    """Without the short lines at its end. One further up could be a variable's name."""
    try:
        table, detected = _read(path, reading.model_copy(update={"footer_rows": None}), limits)
    except InputError:
        return None
    skipped = {notice.code for notice in table.notices}
    is_whole = "skipped_section_lines" not in skipped and not PointsTable(table).absent
    return (table, detected) if is_whole else None


def _under_a_header(
    path: Path, reading: ReadOptions, limits: Limits
) -> tuple[Portfolio, Detected] | None:
    """A portfolio's header is found by its shape. SAS's, with one name, is known by that name."""
    for line in range(1, _HEADER_LINES + 1):
        try:
            table, detected = _read(path, reading.model_copy(update={"header_row": line}), limits)
        except InputError:
            continue
        if not PointsTable(table).absent:
            return table, detected
    return None


def toad_card(text: str) -> Portfolio | None:
    """toad's `export` gives the points of each bin of each variable, as nested objects."""
    try:
        card = json.loads(text, object_pairs_hook=tuple, parse_int=float)  # keeps a repeated bin
    except (ValueError, RecursionError):
        return None
    if not all(isinstance(bins, tuple) and bins for _, bins in card):
        return None
    rows = [(name, label, points) for name, bins in card for label, points in bins]
    if not 0 < len(rows) <= _MOST_ROWS or not all(isinstance(row[2], float) for row in rows):
        return None
    names, labels, points = zip(*rows, strict=True)
    try:
        return Portfolio.from_frame({"variable": names, "bin": labels, "points": points})
    except UnicodeError:
        return None
