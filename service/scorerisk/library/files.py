"""The user's files, with an error that names the one that is not there or cannot be written."""

import hashlib
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from shutil import copyfileobj
from typing import TYPE_CHECKING

from scorerisk.errors import InputError
from scorerisk.scratch import scratch_folder

if TYPE_CHECKING:
    import pyarrow as pa

FilePath = str | os.PathLike[str]


@contextmanager
def readable(file: FilePath) -> Iterator[Path]:
    """A file that can be read more than once. A pipe is copied into one."""
    path = Path(file).expanduser()
    try:
        source = path.open("rb")
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError("unreadable", f"Cannot read {str(path)[:300]}: {cause}.") from error
    with source:
        if path.is_file():
            yield path
            return
        with scratch_folder() as folder:
            copy = Path(folder, path.name)
            with copy.open("wb") as target:
                copyfileobj(source, target)
            yield copy


@contextmanager
def writable(file: FilePath) -> Iterator[Path]:
    path = Path(file).expanduser()
    try:
        yield path
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise InputError("unwritable", f"Cannot write {path}: {cause}.") from error


def save(file: FilePath, content: bytes) -> Path:
    with writable(file) as path:
        path.write_bytes(content)
    return path


def save_table(file: FilePath, table: "pa.Table") -> Path:
    """As Parquet or CSV, by the ending. In CSV, text that looks like a formula is defused."""
    from scorerisk.formats.tables.exports import csv_parts, write_parquet

    if Path(file).suffix.lower() != ".parquet":
        return save(file, b"".join(csv_parts([table])))
    with writable(file) as path:
        write_parquet([table], path)
    return path


def save_workbook(file: FilePath, tables: Mapping[str, "pa.Table"]) -> Path:
    from scorerisk.formats.tables.exports import require_sheets_hold, write_workbook

    require_sheets_hold({name: len(table) for name, table in tables.items()})
    with scratch_folder() as folder:  # the writer keeps the sheets beside the book meanwhile
        book = Path(folder, "tables.xlsx")
        write_workbook({name: [table] for name, table in tables.items()}, book)
        return save(file, book.read_bytes())


def name_of(file: FilePath) -> str:
    """As a label, which must be short and valid text."""
    return Path(file).name[:200].encode(errors="replace").decode()


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
