"""From a user's file to typed columns, with an account of every guess."""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from scorerisk.errors import InputError, Notice, counted, listed, quoted
from scorerisk.formats.tables.cells import Batch, PlainNumbers, as_texts, has_only_empty_lines
from scorerisk.formats.tables.chunks import Chunk, decode, encode
from scorerisk.formats.tables.codes import declared_codes, suspected_codes, with_codes
from scorerisk.formats.tables.columns import ColumnReader
from scorerisk.formats.tables.layout import respaced_names, unique_names
from scorerisk.formats.tables.marks import declared_marks, marks_notices
from scorerisk.formats.tables.options import (
    ColumnInfo,
    Detected,
    Limits,
    ReadOptions,
    RetryReadError,
    Source,
    split_names,
)
from scorerisk.formats.tables.pipeline import map_ahead
from scorerisk.formats.tables.sources import open_source
from scorerisk.formats.tables.spelling import spelling_column
from scorerisk.formats.tables.texts import tidy_text
from scorerisk.formats.tables.totals import ends_with_totals
from scorerisk.formats.values.dates import RIVALS
from scorerisk.formats.values.numbers import Decimal
from scorerisk.text.messages import Message
from scorerisk.text.spellings import Spellings

SPOOL = "chunks"


@dataclass(frozen=True)
class Spooled:
    """A chunk as soon as it is written. A new pass starts again at number 0, and voids the rest."""

    number: int
    offset: int
    size: int


@dataclass(frozen=True)
class ReadTable:
    rows: int
    columns: list[ColumnInfo]
    detected: Detected
    notices: list[Notice]
    spool: Path
    sizes: list[tuple[int, int]]
    """The rows and bytes of each chunk in the spool."""

    def chunks(self) -> Iterator[Chunk]:
        return _chunks(self.spool, self.sizes)


def _chunks(spool: Path, sizes: list[tuple[int, int]], first: int = 0) -> Iterator[Chunk]:
    with spool.open("rb") as file:
        file.seek(sum(size for _, size in sizes[:first]))
        for rows, size in sizes[first:]:
            yield Chunk(rows, file.read(size))


def read_into(
    folder: Path,
    path: Path,
    options: ReadOptions,
    limits: Limits,
    report: Callable[[Spooled], None] = lambda _: None,
) -> ReadTable:
    """The chunks wait in `folder`, which is also the scratch space."""
    source = open_source(path, options, limits, folder)
    limits.check_columns(len(source.names))
    with (folder / SPOOL).open("wb") as spool:
        return _Reader(source, options, limits, spool, report).read()


def _encoded(numbered: tuple[int, pa.Table]) -> list[Chunk]:
    number, table = numbered
    return list(encode(table, is_start=number == 0))


class _Reader:
    def __init__(
        self,
        source: Source,
        options: ReadOptions,
        limits: Limits,
        spool: BinaryIO,
        report: Callable[[Spooled], None],
    ) -> None:
        self.report = report
        self.source, self.options, self.limits, self.spool = source, options, limits, spool
        self.names, self.renamed = unique_names(source.names)
        self.columns = self._new_columns()
        self.codes = declared_codes(options.special_codes, self.names)
        self.notices = list(source.notices)
        self.doubtful_days: dict[str, set[date]] = {}
        self.row_limit: int | None = None
        self.sizes: list[tuple[int, int]] = []
        self.empty_rows = 0

    def _new_columns(self) -> list[ColumnReader]:
        wanted = split_names(self.options.text_columns) if self.options.text_columns else []
        wanted = self.names if wanted == ["*"] else wanted
        found = {name: Spellings(self.names).find(name) for name in wanted}
        if unknown := [name for name, position in found.items() if position is None]:
            raise InputError(
                "column_not_found",
                Message(
                    "`text_columns` names {unknown}, but the file has {names}.",
                    unknown=listed(unknown),
                    names=listed(self.names),
                ),
            )
        marks = declared_marks(self.options.missing_values, self.names)
        return [
            ColumnReader(
                name,
                self.options,
                as_text=position in found.values(),
                detected=self.source.detected,
                marks=marks[name],
            )
            for position, name in enumerate(self.names)
        ]

    @property
    def rows(self) -> int:
        return sum(rows for rows, _ in self.sizes)

    def read(self) -> ReadTable:
        while not self._pass():
            pass
        if (rows := self.rows) == 0:
            raise InputError("empty_file", "The file is empty: it has no rows of data.")
        kept = [
            column
            for position, column in enumerate(self.columns)
            if self.renamed.get(position) != "" or column.missing < rows
        ]
        dates = {each.name: each.reading.form for each in kept if each.reading.type == "date"}
        marks = self._decimals()
        detected = {"decimal": marks.pop() if len(marks) == 1 else None, "date_formats": dates}
        columns = [
            ColumnInfo(name=each.name, type=each.type, missing=each.missing) for each in kept
        ]
        columns = with_codes(columns, self.codes, self._stored)
        return ReadTable(
            rows,
            columns,
            self.source.detected.model_copy(update=detected),
            self.notices + self._final_notices(kept) + suspected_codes(columns, self._stored()),
            Path(self.spool.name),
            self.sizes,
        )

    def _pass(self) -> bool:
        """Convert the whole file. False if it has taught us something that needs another pass."""
        self.spool.seek(0)
        self.sizes, self.empty_rows = [], 0
        for column in self.columns:
            column.restart()
        try:
            with closing(self.source.batches()) as batches:  # type: ignore[type-var]
                for chunks in map_ahead(_encoded, enumerate(self._tables(batches))):
                    for chunk in chunks:
                        self._spool(chunk)
        except RetryReadError:
            return False
        if not any(column.stale for column in self.columns):
            self._settle_doubts()
        if any(column.stale for column in self.columns):
            return False
        guessing = self.row_limit is None and self.options.footer_rows is None
        if guessing and self.source.detected.header_row and self._ends_with_totals():
            self.row_limit, self.columns = self.rows - 1, self._new_columns()
            detail = Message(
                "Skipped the last row, which sums those above it. `footer_rows=0` keeps it."
            )
            self.notices.append(Notice("skipped_footer_rows", detail))
            return False
        return True

    def _spool(self, chunk: Chunk) -> None:
        place = Spooled(len(self.sizes), self.spool.tell(), len(chunk.parquet))
        self.sizes.append((chunk.rows, self.spool.write(chunk.parquet)))
        self.spool.flush()
        self.report(place)

    def _stored(self, first: int = 0) -> Iterator[pa.Table]:
        return (decode(each.parquet) for each in _chunks(Path(self.spool.name), self.sizes, first))

    def _ends_with_totals(self) -> bool:
        return bool(self.sizes) and ends_with_totals(
            next(self._stored(-1)), self._stored(), self.rows
        )

    def _tables(self, batches: Iterator[Batch]) -> Iterator[pa.Table]:
        """Those worth storing: none once a column knows that it needs another pass."""
        rows = 0
        for batch in batches:
            table = self._convert(batch, rows)
            rows += len(table)
            self.limits.check_rows(rows)
            self.limits.check_skipped(self.empty_rows)
            if len(table) and not any(column.stale for column in self.columns):
                yield table

    def _convert(self, batch: Batch, rows_before: int) -> pa.Table:
        typed = self.source.typed
        if not typed:
            batch = self._without_empty_rows(batch)
        if self.row_limit is not None and (room := self.row_limit - rows_before) < len(batch[0]):
            batch = [as_texts(cells)[:room] for cells in batch]
        table = {}
        for column, given in zip(self.columns, batch, strict=True):
            cells = given if typed else column.marks.without_texts(given)
            table[column.name] = column.convert(cells, typed=typed)
            if not (typed or column.stale) and (notes := column.spelling(cells)):
                table[spelling_column(column.name)] = notes
        return pa.table(table)

    def _without_empty_rows(self, batch: Batch) -> Batch:
        if any(isinstance(each, PlainNumbers) and not each.values.null_count for each in batch):
            return batch
        if has_only_empty_lines(batch):
            self.empty_rows += len(batch[0])
            return [as_texts(cells)[:0] for cells in batch]
        empty = np.ones(len(batch[0]) if batch else 0, bool)
        for cells in batch:
            empty &= pc.is_null(tidy_text(as_texts(cells))).to_numpy(zero_copy_only=False)
            if not empty.any():
                return batch
        self.empty_rows += int(empty.sum())
        return [as_texts(cells).filter(~empty) for cells in batch]

    def _decimals(self) -> set[Decimal]:
        """The decimal marks that some column has proved."""
        if self.options.decimal:
            return {self.options.decimal}
        numbers = [each for each in self.columns if each.reading.type == "number"]
        return {
            "." if each.reading.form == "." else ","
            for each in numbers
            if each.rival_ruled_out or each.reading.form == ","
        }

    def _settle_doubts(self) -> None:
        marks = self._decimals()
        if self.source.detected.format != "csv":
            marks.discard(".")  # typed numbers have a point only because we wrote them so
        delimiter = self.source.detected.delimiter
        for column in self.columns:
            if column.doubt is None:
                continue
            rival = column.reading.rival
            assert rival is not None
            if column.reading.type == "number":
                point = "," not in column.doubt
                keep, swap = marks == {"."}, marks == {","}
                remedy = Message("`decimal=.` or `decimal=,`")
                if point and not (keep or swap) and delimiter != ";":
                    keep = True
                    column.guessed_point = (
                        delimiter != "," or not column.doubt.strip(" -").replace(".", "").isdigit()
                    )
            else:
                proved = {each.reading for each in self.columns if each.doubt is None}
                swap = rival in proved and column.reading not in proved
                keep = column.reading in proved and rival not in proved
                if not (keep or swap):
                    keep, swap = self._firsts_of_months(column)
                remedy = Message(
                    "`date_format={form}` or `date_format={rival}`",
                    form=column.reading.form,
                    rival=rival.form,
                )
            if swap:
                column.give_way()
            elif not keep:
                raise InputError(
                    f"ambiguous_{column.reading.type}",
                    Message(
                        "{doubt} in {name} can be read in two ways, and nothing in the file "
                        "settles which. Send it again with {remedy}.",
                        doubt=quoted(column.doubt),
                        name=quoted(column.name),
                        remedy=remedy,
                    ),
                )

    def _firsts_of_months(self, column: ColumnReader) -> tuple[bool, bool]:
        """Whether the reading, or its rival, makes every date the first of a month.

        The other then has only early January, year after year, which no book of loans does.
        """
        alike = [each for each in self.columns if each.doubt and each.reading == column.reading]
        days = self.doubtful_days.setdefault(
            column.reading.form, {day for each in alike for day in each.doubtful_days}
        )
        if len({day.year for day in days}) < 2 or len({(day.month, day.day) for day in days}) < 4:
            return False, False
        keep, swap = all(day.day == 1 for day in days), all(day.month == 1 for day in days)
        if keep or swap:
            form = column.reading.form if keep else RIVALS[column.reading.form]
            detail = Message(
                "Dates whose day and month could swap were read as {form}, which makes each the "
                "first of a month. `date_format` overrides this.",
                form=form,
            )
            if (notice := Notice("date_order_guessed", detail)) not in self.notices:
                self.notices.append(notice)
        return keep, swap

    def _final_notices(self, kept: list[ColumnReader]) -> list[Notice]:
        notices = self.source.late_notices() + [
            each for column in kept for each in column.notices()
        ]
        notices += marks_notices({column.name: column.marks for column in self.columns})
        stated = self.options.date_format
        if stated and not any(column.reading.form == stated for column in kept):
            detail = Message(
                "No column fits `date_format` {stated}. Write it as in %d/%m/%Y.",
                stated=quoted(stated),
            )
            notices.append(Notice("date_format_unused", detail))
        renamed = [self.names[at] for at in self.renamed if self.columns[at] in kept]
        if renamed:
            detail = Message(
                "Columns with an empty or repeated name are now called {renamed}.",
                renamed=listed(renamed),
            )
            notices.append(Notice("renamed_columns", detail))
        respaced = [self.names[at] for at in respaced_names(self.source.names)]
        if respaced:
            detail = Message(
                "Columns with a line break, a tab or odd spaces in their names are now called "
                "{respaced}.",
                respaced=listed(respaced),
            )
            notices.append(Notice("renamed_columns", detail))
        if dropped := len(self.columns) - len(kept):
            detail = Message(
                "Dropped {columns} with no name and no values.", columns=counted(dropped, "column")
            )
            notices.append(Notice("dropped_empty_columns", detail))
        if self.empty_rows and not self.options.skip_lines:  # whose lines were emptied
            detail = Message("Skipped {rows}.", rows=counted(self.empty_rows, "empty row"))
            notices.append(Notice("skipped_empty_rows", detail))
        return notices
