"""A portfolio that has been read, here or by a server."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scorerisk.errors import InputError, Notice, counted, quoted
from scorerisk.library.files import FilePath, readable, save_table
from scorerisk.library.keywords import Json, is_from
from scorerisk.scratch import scratch_folder

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

FRAME_NAME = "data frame"


@dataclass(eq=False, repr=False, kw_only=True)
class Data(ABC):
    """What `read` and `prepare` give, and any function takes in place of a frame."""

    name: str | None
    rows: int
    columns: dict[str, str]
    """The type of each: `number`, `text`, `date` or `boolean`."""
    warnings: list[Notice]
    """What the reader guessed or skipped."""
    detected: Json = field(default_factory=dict)
    """How the file was read: its format, delimiter, encoding and so on."""
    id: str | None = None
    """On a server."""
    index: Any = None
    """Of the pandas frame that this was read from."""

    def __repr__(self) -> str:
        size = f"{counted(self.rows, 'row')}, {counted(len(self.columns), 'column')}"
        warned = f", {counted(len(self.warnings), 'warning')}" if self.warnings else ""
        return f"<scorerisk.Data {quoted(self.name)}: {size}{warned}>"

    @abstractmethod
    def to_arrow(self) -> "pa.Table": ...

    def to_pandas(self) -> "pd.DataFrame":
        return self.to_arrow().to_pandas()

    def save(self, path: FilePath) -> Path:
        """As a .csv or .parquet file."""
        from scorerisk.formats.tables.exports import plainest

        ending = Path(path).suffix.lower()
        if ending not in (".csv", ".parquet"):
            raise InputError("invalid_option", "Data is saved as a .csv or .parquet file.")
        table = self.to_arrow()
        return save_table(path, plainest(table) if ending == ".csv" else table)


def is_path(source: object) -> bool:
    return isinstance(source, str | PathLike)


def index_of(source: Any) -> Any:
    return source.index if is_from(source, "pandas", "DataFrame") else None


def notices_of(record: Json) -> list[Notice]:
    return [Notice.from_json(warning) for warning in record["warnings"]]


@contextmanager
def as_file(source: Any, index: Collection[str] | None) -> Iterator[Path]:
    """A path as it is, and a frame in a temporary file."""
    if is_path(source):
        with readable(source) as path:
            yield path
        return
    from scorerisk.library.frames import write_frame

    with scratch_folder() as folder:
        path = Path(folder, FRAME_NAME)
        write_frame(source, path, index)
        yield path
