"""Reading a table in a process of its own, which takes orders and answers as lines of JSON.

A large or packed file would otherwise hold the API's GIL, and a parser that crashes or runs out of
memory on a damaged one would take the API with it. One such process stays for a while after its
file, so that the next does not wait for imports.
"""

import atexit
import gc
import json
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil
import pyarrow as pa
from pydantic import TypeAdapter

from scorerisk.errors import InputError, TooLargeError
from scorerisk.formats.tables.options import Limits, ReadOptions
from scorerisk.formats.tables.reader import SPOOL, ReadTable, Spooled, read_into
from scorerisk.formats.tables.sources import is_plain_text
from scorerisk.lifetime import helper_command, helper_environment
from scorerisk.scratch import scratch_folder

_SMALL_BYTES = 1 << 20
_IDLE_SECONDS = 120
_BASE_BYTES, _OWN_BYTES, _BYTES_PER_BYTE = 400 << 20, 250 << 20, 200
_REPLY = TypeAdapter(ReadTable)
_REFUSALS = {kind.__name__: kind for kind in (InputError, TooLargeError)}

# A helper dies with the thread that started it, and this one stays.
_starter = ThreadPoolExecutor(1)


class _Helper:
    def __init__(self) -> None:
        self._process = _starter.submit(
            subprocess.Popen,
            helper_command(__name__),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,  # a parser's own message may quote the data
            env=helper_environment(for_database=False),
        ).result()

    def is_alive(self) -> bool:
        return self._process.poll() is None

    def ask(self, order: object, report: Callable[[Spooled], None]) -> Any:
        assert self._process.stdin is not None
        assert self._process.stdout is not None
        with suppress(BrokenPipeError):
            self._process.stdin.write(json.dumps(order).encode() + b"\n")
            self._process.stdin.flush()
        while (line := self._process.stdout.readline()).endswith(b"\n"):
            if "spooled" not in (reply := json.loads(line)):
                return reply
            report(Spooled(**reply["spooled"]))
        raise InputError(
            "unreadable_file",
            f"The reader stopped (status {self._process.wait()}). The file may be damaged, or "
            "too large for memory or TMPDIR. Try it as CSV or Parquet.",
        )

    @contextmanager
    def within(self, limits: Limits, file_bytes: int) -> Iterator[None]:
        """A few kilobytes of Parquet or Excel can describe more cells than any memory holds."""
        done, start = threading.Event(), time.monotonic()

        def watch() -> str | None:
            with suppress(psutil.Error):
                process = psutil.Process(self._process.pid)
                while not done.wait(0.02):
                    _reading[self] = (
                        process.memory_info().rss,
                        _OWN_BYTES + _BYTES_PER_BYTE * file_bytes,
                    )
                    if most := _overdrawn(self, limits):
                        process.kill()
                        return f"{most:,} bytes (SCORERISK_MAX_READER_BYTES)"
                    if time.monotonic() - start > limits.seconds:
                        process.kill()
                        return f"{limits.seconds:g} s (SCORERISK_MAX_JOB_SECONDS)"
            return None

        with ThreadPoolExecutor(1) as pool:
            passed = pool.submit(watch)
            try:
                yield
            finally:
                done.set()
                limit = passed.result()
                _reading.pop(self, None)
                if limit:
                    raise TooLargeError("read_too_large", f"Reading the file took over {limit}.")

    def end(self) -> None:
        with suppress(BrokenPipeError), self._process:
            self._process.kill()


_reading: dict[_Helper, tuple[int, int]] = {}
"""The memory that each has, and what its file's size entitles it to."""


def _overdrawn(helper: _Helper, limits: Limits) -> int | None:
    """The readers' joint limit, if they are over it and this one is the most to blame."""
    readers, most = dict(_reading), limits.memory_bytes
    if limits.by_file_size:
        most = min(most, _BASE_BYTES + sum(share for _, share in readers.values()))
    if sum(taken for taken, _ in readers.values()) <= most:
        return None
    return (
        most
        if helper is max(readers, key=lambda each: readers[each][0] - readers[each][1])
        else None
    )


class _Spare:
    """The one helper that may wait for a file."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._waiting: tuple[_Helper, threading.Timer] | None = None

    def take(self) -> _Helper | None:
        with self._lock:
            waiting, self._waiting = self._waiting, None
        if waiting is None:
            return None
        helper, timer = waiting
        timer.cancel()
        if helper.is_alive():
            return helper
        helper.end()
        return None

    def keep(self, helper: _Helper) -> None:
        with self._lock:
            if self._waiting is None and helper.is_alive():
                timer = threading.Timer(_IDLE_SECONDS, self.retire)
                timer.daemon, self._waiting = True, (helper, timer)
                timer.start()
                return
        helper.end()

    def retire(self) -> None:
        if helper := self.take():
            helper.end()


_spare = _Spare()
atexit.register(_spare.retire)


def get_ready() -> None:
    """Have a process make its imports while a large file is still on its way."""
    _spare.keep(_spare.take() or _Helper())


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
            return
        given = options.model_dump(include=set(ReadOptions.model_fields))
        helper = _spare.take() or _Helper()
        try:
            with helper.within(limits, path.stat().st_size):
                reply = helper.ask([str(folder), str(path), given, vars(limits)], pass_on)
        except BaseException:
            helper.end()
            raise
        _spare.keep(helper)
        if "refusal" in reply:
            raise _REFUSALS[reply["refusal"]](*reply["arguments"])
        yield _REPLY.validate_python(reply)


def main() -> None:
    replies = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)
    gc.freeze()
    gc.enable()

    def say(reply: object) -> None:
        print(json.dumps(reply), file=replies)

    for line in sys.stdin:
        folder, path, options, limits = json.loads(line)
        try:
            order = Path(folder), Path(path), ReadOptions(**options), Limits(**limits)
            table = read_into(*order, lambda chunk: say({"spooled": vars(chunk)}))
            say(_REPLY.dump_python(table, mode="json"))
        except (InputError, TooLargeError) as error:
            say({"refusal": type(error).__name__, "arguments": error.args})
        gc.collect()
        pa.default_memory_pool().release_unused()
    os._exit(0)  # Arrow's threads can abort an ordinary exit
