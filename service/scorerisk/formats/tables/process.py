"""Reading a table in a helper process, since a large or packed file would hold the API's GIL."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa
from pydantic import TypeAdapter

from scorerisk.errors import InputError
from scorerisk.formats.helpers import Helper, IdleHelpers, Report, StoppedError, answer_orders
from scorerisk.formats.reader_limits import read_within
from scorerisk.formats.tables.options import Limits, ReadOptions
from scorerisk.formats.tables.reader import SPOOL, ReadTable, Spooled, read_into
from scorerisk.formats.tables.sources import is_plain_text
from scorerisk.scratch import scratch_folder

_SMALL_BYTES = 1 << 20
_REPLY = TypeAdapter(ReadTable)

_idle = IdleHelpers(most=1, seconds=120)


def get_ready() -> None:
    """Have a process make its imports while a large file is still on its way."""
    _idle.keep(_idle.take() or Helper(__name__))


@contextmanager
def read_apart(
    path: Path,
    options: ReadOptions,
    limits: Limits,
    store: Callable[[int, bytes], None] = lambda *_: None,
) -> Iterator[ReadTable]:
    """A small text file is read here, which is quicker than starting a process.

    `store` gets each chunk and its number while the next are read. Number 0 voids all before it.
    """
    with scratch_folder() as folder:

        def pass_on(chunk: Spooled) -> None:
            with Path(folder, SPOOL).open("rb") as spool:
                spool.seek(chunk.offset)
                store(chunk.number, spool.read(chunk.size))

        if path.stat().st_size < _SMALL_BYTES and is_plain_text(path):
            yield read_into(folder, path, options, limits, pass_on)
        else:
            yield _read_by_helper(folder, path, options, limits, pass_on)


def _read_by_helper(
    folder: Path, path: Path, options: ReadOptions, limits: Limits, store: Callable[[Spooled], None]
) -> ReadTable:
    overrides = options.model_dump(include=set(ReadOptions.model_fields))
    order = [str(folder), str(path), overrides, vars(limits)]
    helper = _idle.take() or Helper(__name__)
    try:
        answer = read_within(
            helper,
            order,
            limits,
            path.stat().st_size,
            "SCORERISK_MAX_JOB_SECONDS",
            lambda chunk: store(Spooled(**chunk)),
        )
    except StoppedError as stop:
        raise InputError(
            "unreadable_file",
            f"The reader stopped (status {stop.status}). The file may be damaged, or too large for "
            "memory or TMPDIR. Try it as CSV or Parquet.",
        ) from None
    finally:
        _idle.keep(helper)
    return _REPLY.validate_python(answer)


def _answer(order: Any, report: Report) -> object:
    folder, path, options, limits = order
    table = read_into(
        Path(folder),
        Path(path),
        ReadOptions(**options),
        Limits(**limits),
        lambda chunk: report(vars(chunk)),
    )
    return _REPLY.dump_python(table, mode="json")


def _free_memory() -> None:
    gc.collect()
    pa.default_memory_pool().release_unused()


def main() -> None:
    answer_orders(_answer, _free_memory)
