"""What a user can tell the reader, and what the reader tells back."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Annotated, Literal

from pydantic import Field

from scorerisk.errors import Notice, TooLargeError
from scorerisk.formats.schema import Shape
from scorerisk.formats.tables.cells import Batch
from scorerisk.formats.values.numbers import Decimal

ColumnType = Literal["number", "text", "date", "boolean"]


class ReadOptions(Shape):
    """Each overrides a guess."""

    columns: str | None = None
    """Comma-separated names, for a file that has no header."""
    delimiter: str | None = None
    """What parts the columns: one character, or `comma`, `semicolon`, `tab`, `pipe` or `space`."""
    decimal: Decimal | None = None
    """The decimal mark, for numbers that could be read either way, such as 1,234."""
    encoding: Annotated[str, Field(max_length=40)] | None = None
    """The text's encoding, such as `utf-8`, `utf-16`, `cp1250` or `cp1252`."""
    sheet: str | None = None
    """Which sheet of a workbook to read."""
    date_format: Annotated[str, Field(min_length=1, max_length=60)] | None = None
    """How dates are written, in strptime's notation, such as `%d/%m/%Y`."""
    header_row: Annotated[int, Field(ge=1, le=200)] | None = None
    """The line with the column names, counted from 1. The data starts right below it."""
    footer_rows: Annotated[int, Field(ge=0, le=200)] | None = None
    """How many lines at the end are not data. No other is then taken for a total or a note."""
    text_columns: str | None = None
    """Comma-separated names of columns to keep as text, whatever they look like, or `*`."""
    special_codes: Annotated[str, Field(max_length=100_000)] | None = None
    """Numbers that are no measurements: `-7,-8,-9` in any column, or `fico:9999;dti:-1,-2`."""
    missing_values: Annotated[str, Field(max_length=10_000)] | None = None
    """Further marks of a missing value: `ND1,ND5` in any column, or `income:-1;region:unknown`."""
    skip_lines: Annotated[str, Field(max_length=10_000)] | None = None
    """Lines of a text file or a sheet that are not data, counted from 1, such as `12,40-42`."""


@dataclass(frozen=True)
class Limits:
    unpacked_bytes: int = 1 << 62
    rows: int = 1 << 62
    columns: int = 1 << 62
    seconds: float = 3_600
    memory_bytes: int = 4 << 30
    """For all readers in processes of their own together. `seconds` holds for each of those."""
    by_file_size: bool = False
    """Whether small files get less memory than that."""
    skipped_lines: int | None = None
    """Blank lines, and others that are no data. By default, as many as `rows`."""

    @property
    def most_skipped(self) -> int:
        return self.rows if self.skipped_lines is None else self.skipped_lines

    def check_skipped(self, count: int) -> None:
        if count > self.most_skipped:
            raise TooLargeError(
                "too_many_rows",
                f"The file has over {self.most_skipped:,} lines that are blank or no data "
                "(SCORERISK_MAX_ROWS).",
            )

    def check_columns(self, count: int) -> None:
        if count > self.columns:
            raise TooLargeError(
                "too_many_columns",
                f"The table has over {self.columns:,} columns (SCORERISK_MAX_COLUMNS).",
            )

    def check_unpacked(self, size: int) -> None:
        if size > self.unpacked_bytes:
            raise TooLargeError(
                "unpacked_too_large",
                f"The file unpacks to more than {self.unpacked_bytes:,} bytes "
                "(SCORERISK_MAX_UNPACKED_BYTES).",
            )

    def check_rows(self, count: int) -> None:
        if count > self.rows:
            raise TooLargeError(
                "too_many_rows", f"The table has over {self.rows:,} rows (SCORERISK_MAX_ROWS)."
            )


class Detected(Shape):
    """How the file was read."""

    format: str
    compression: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    sheet: str | None = None
    header_row: int | None = None
    decimal: Decimal | None = None
    date_formats: dict[str, str] = Field(default_factory=dict)


class ColumnInfo(Shape):
    name: str
    """The name by which requests refer to the column."""
    type: ColumnType
    """What its values were read as."""
    missing: int
    """How many rows have no value."""
    special_codes: list[float] = Field(default_factory=list)
    """As declared at upload. Every fit gives each its own bin or coefficient."""


class RetryReadError(Exception):
    """A source gave up its fast path. Its next pass takes the careful one."""


@dataclass
class Source:
    """A table whose rows can be read more than once. Column names are still as in the file."""

    detected: Detected
    names: list[str]
    batches: Callable[[], Iterator[Batch]]
    typed: bool = False
    """Whether the format declares types, so that text is never anything else."""
    notices: list[Notice] = field(default_factory=list)
    late_notices: Callable[[], list[Notice]] = list
    """Of what the last pass over the rows skipped."""


def split_names(names: str) -> list[str]:
    return [name.strip() for name in names.split(",")]
