"""From a user's file to typed columns, with an account of every guess."""

from collections.abc import Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from scorerisk.errors import InputError, Notice, counted, listed, quoted
from scorerisk.formats.numbers import Decimal
from scorerisk.formats.tables.chunks import Chunk, encode
from scorerisk.formats.tables.columns import ColumnReader, tidy_text
from scorerisk.formats.tables.layout import unique_names
from scorerisk.formats.tables.options import (
    ColumnInfo,
    Detected,
    Limits,
    ReadOptions,
    RetryReadError,
    Source,
    split_names,
)
from scorerisk.formats.tables.sources import open_source
from scorerisk.formats.tables.totals import RunningTotals
from scorerisk.quant.scoring.levels import Spellings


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
        with self.spool.open("rb") as file:
            for rows, size in self.sizes:
                yield Chunk(rows, file.read(size))


def read_into(folder: Path, path: Path, options: ReadOptions, limits: Limits) -> ReadTable:
    """The chunks wait in `folder`, which is also the scratch space."""
    source = open_source(path, options, limits, folder)
    limits.check_columns(len(source.names))
    with (folder / "chunks").open("wb") as spool, ThreadPoolExecutor(pa.cpu_count()) as pool:
        return _Reader(source, options, limits, spool, pool).read()


class _Reader:
    def __init__(
        self, source: Source, options: ReadOptions, limits: Limits, spool: BinaryIO, pool: Executor
    ) -> None:
        self.pool = pool
        self.storing: Future[None] | None = None
        self.source, self.options, self.limits, self.spool = source, options, limits, spool
        self.names, self.renamed = unique_names(source.names)
        self.columns = self._new_columns()
        self.notices = list(source.notices)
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
                f"`text_columns` names {listed(unknown)}, but the file has {listed(self.names)}.",
            )
        return [
            ColumnReader(name, self.options, as_text=position in found.values())
            for position, name in enumerate(self.names)
        ]

    def read(self) -> ReadTable:
        while not self._pass():
            pass
        rows = sum(rows for rows, _ in self.sizes)
        if rows == 0:
            raise InputError("empty_file", "The file is empty: it has no rows of data.")
        kept = [
            column
            for position, column in enumerate(self.columns)
            if self.renamed.get(position) != "" or column.missing < rows
        ]
        dates = {each.name: each.reading.form for each in kept if each.reading.type == "date"}
        marks = self._decimals()
        detected = {"decimal": marks.pop() if len(marks) == 1 else None, "date_formats": dates}
        return ReadTable(
            rows,
            [ColumnInfo(name=each.name, type=each.type, missing=each.missing) for each in kept],
            self.source.detected.model_copy(update=detected),
            self.notices + self._final_notices(kept),
            Path(self.spool.name),
            self.sizes,
        )

    def _pass(self) -> bool:
        """Convert the whole file. False if it has taught us something that needs another pass."""
        self.spool.seek(0)
        self.sizes, self.empty_rows, rows = [], 0, 0
        totals = RunningTotals()
        for column in self.columns:
            column.restart()
        try:
            with closing(self.source.batches()) as batches:  # type: ignore[type-var]
                for batch in batches:
                    table = self._convert(batch, rows)
                    if len(table) and not any(column.stale for column in self.columns):
                        self._finish_storing()  # one batch is stored while the next is parsed
                        self.storing = self.pool.submit(self._store, table, totals)
                    rows += len(table)
                    self.limits.check_rows(rows)
        except RetryReadError:
            return False
        finally:
            self._finish_storing()
        if not any(column.stale for column in self.columns):
            self._settle_doubts()
        if any(column.stale for column in self.columns):
            return False
        guessing = self.row_limit is None and self.options.footer_rows is None
        if guessing and self.source.detected.header_row and totals.last_row_is_their_sum():
            self.row_limit, self.columns = rows - 1, self._new_columns()
            detail = "Skipped the last row, which sums those above it. `footer_rows=0` keeps it."
            self.notices.append(Notice("skipped_footer_rows", detail))
            return False
        return True

    def _store(self, table: pa.Table, totals: RunningTotals) -> None:
        totals.add(table)
        for chunk in encode(table, is_start=not self.sizes):
            self.sizes.append((chunk.rows, self.spool.write(chunk.parquet)))

    def _finish_storing(self) -> None:
        if self.storing:
            self.storing.result()

    def _convert(self, batch: list[pa.Array], rows_before: int) -> pa.Table:
        if not self.source.typed:
            batch = self._without_empty_rows(batch)
        if self.row_limit is not None:
            batch = [values[: self.row_limit - rows_before] for values in batch]
        convert = partial(ColumnReader.convert, typed=self.source.typed)
        return pa.table(list(self.pool.map(convert, self.columns, batch)), names=self.names)

    def _without_empty_rows(self, batch: list[pa.Array]) -> list[pa.Array]:
        empty = np.ones(len(batch[0]) if batch else 0, bool)
        for texts in batch:
            empty &= pc.is_null(tidy_text(texts)).to_numpy(zero_copy_only=False)
            if not empty.any():
                return batch
        self.empty_rows += int(empty.sum())
        return [texts.filter(~empty) for texts in batch]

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
                remedy = "`decimal=.` or `decimal=,`"
                if point and not (keep or swap) and delimiter != ";":
                    keep = True
                    column.guessed_point = (
                        delimiter != "," or not column.doubt.strip(" -").replace(".", "").isdigit()
                    )
            else:
                proved = {each.reading for each in self.columns if each.doubt is None}
                swap = rival in proved and column.reading not in proved
                keep = column.reading in proved and rival not in proved
                remedy = f"`date_format={column.reading.form}` or `date_format={rival.form}`"
            if swap:
                column.give_way()
            elif not keep:
                raise InputError(
                    f"ambiguous_{column.reading.type}",
                    f"{quoted(column.doubt)} in {quoted(column.name)} can be read in two ways, and "
                    f"nothing in the file settles which. Send it again with {remedy}.",
                )

    def _final_notices(self, kept: list[ColumnReader]) -> list[Notice]:
        notices = [notice for column in kept for notice in column.notices()]
        stated = self.options.date_format
        if stated and not any(column.reading.form == stated for column in kept):
            detail = f"No column fits `date_format` {quoted(stated)}. Write it as in %d/%m/%Y."
            notices.append(Notice("date_format_unused", detail))
        renamed = [self.names[at] for at in self.renamed if self.columns[at] in kept]
        if renamed:
            detail = f"Columns with an empty or repeated name are now called {listed(renamed)}."
            notices.append(Notice("renamed_columns", detail))
        if dropped := len(self.columns) - len(kept):
            detail = f"Dropped {counted(dropped, 'column')} with no name and no values."
            notices.append(Notice("dropped_empty_columns", detail))
        if self.empty_rows:
            detail = f"Skipped {counted(self.empty_rows, 'empty row')}."
            notices.append(Notice("skipped_empty_rows", detail))
        return notices
