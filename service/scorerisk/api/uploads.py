"""Receiving a file, as a raw body or a multipart `file`, without holding it in memory."""

import asyncio
import errno
import hashlib
import os
from collections import deque
from collections.abc import AsyncIterator, Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, asynccontextmanager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any, BinaryIO

from fastapi import Request
from python_multipart import MultipartParser
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import parse_options_header

from scorerisk.api.bodies import limited_body
from scorerisk.errors import InputError, UnavailableError, quoted
from scorerisk.formats.reader_limits import read_limits as read_limits  # its released import path
from scorerisk.scratch import scratch_folder
from scorerisk.text.messages import Message

_BINARY = {"type": "string", "format": "binary"}
_FORM_FIELDS = {
    "file": dict(_BINARY, description="The file. Its format is told from its content."),
    "tests": dict(
        _BINARY,
        description="A JSON list of cases that the model must reproduce. Each has an "
        "`application`, and its `pd` or `score`.",
    ),
}
_WRITE_BYTES = 1 << 22
_WRITES_AHEAD = 3


def file_body(*extra: str) -> dict[str, Any]:
    """For OpenAPI."""
    form = {
        "type": "object",
        "properties": {name: _FORM_FIELDS[name] for name in ("file", *extra)},
        "required": ["file"],
    }
    content = {
        "application/octet-stream": {"schema": _BINARY},
        "multipart/form-data": {"schema": form},
    }
    return {"requestBody": {"required": True, "content": content}}


@dataclass(frozen=True)
class Upload:
    path: Path
    sha256: str
    filename: str | None
    extra: bytes
    """The form's one other field, if the route takes one."""


class _Sink:
    def __init__(self, file: BinaryIO) -> None:
        self._file, self.hash = file, hashlib.sha256()
        self.filename: str | None = None
        self.extra = bytearray()

    def store(self, data: bytes) -> None:
        self.hash.update(data)
        self._file.write(data)

    def write(self, data: bytes) -> None:
        self.store(data)

    def close(self) -> None:
        self._file.flush()


class _MultipartSink(_Sink):
    def __init__(self, file: BinaryIO, boundary: bytes, extra: str | None) -> None:
        super().__init__(file)
        self._extra_name, self._in_extra = extra, False
        self._header, self._parts, self._files, self._ended = b"", 0, 0, False
        self._parser = MultipartParser(
            boundary,
            {
                "on_header_field": self._add_to_header,
                "on_header_value": self._add_to_header,
                "on_header_end": self._end_header,
                "on_part_data": self._add_to_part,
                "on_part_end": lambda: setattr(self, "_parts", self._parts + (not self._in_extra)),
                "on_end": lambda: setattr(self, "_ended", True),
            },
        )

    def _add_to_part(self, data: bytes, start: int, end: int) -> None:
        (self.extra.extend if self._in_extra else self.store)(data[start:end])

    def _add_to_header(self, data: bytes, start: int, end: int) -> None:
        self._header = (self._header + data[start:end])[:4_096]

    def _end_header(self) -> None:
        header, self._header = self._header, b""
        if header.lower().startswith(b"content-disposition"):
            _, options = parse_options_header(header)
            name = options.get(b"name", b"")
            self._in_extra = name.decode(errors="replace") == self._extra_name
            if self._in_extra:
                return
            if name != b"file":
                raise InputError(
                    "invalid_request",
                    Message(
                        "The form has the field {name}. Send the file as `file`, and everything "
                        "else in the query.",
                        name=quoted(name.decode(errors="replace")),
                    ),
                )
            self._files += 1
            filename = options.get(b"filename", b"").decode(errors="replace")
            self.filename = filename.replace("\0", "")[:200] or None

    def write(self, data: bytes) -> None:
        self._parser.write(data)

    def close(self) -> None:
        if not (self._ended or self._files or self._in_extra):
            raise FormParserError("No part begins.")  # later parsers take it all for a preamble
        if not self._ended:
            raise InputError("incomplete_body", "The multipart body is cut short.")
        if (self._files, self._parts) != (1, 1):
            raise InputError("invalid_request", Message("The form must hold exactly one `file`."))
        super().close()


async def _pour(body: AsyncIterator[bytes], sink: _Sink, if_large: Callable[[], None]) -> None:
    """A thread hashes and writes while the next parts arrive."""
    loop, thread = asyncio.get_running_loop(), ThreadPoolExecutor(1)
    writes: deque[asyncio.Future[None]] = deque()
    blocks, size = [], 0
    try:
        async for block in body:
            blocks.append(block)
            size += len(block)
            if size < _WRITE_BYTES:
                continue
            if not writes:
                writes.append(loop.run_in_executor(thread, if_large))
            writes.append(loop.run_in_executor(thread, sink.write, b"".join(blocks)))
            blocks, size = [], 0
            if len(writes) > _WRITES_AHEAD:
                await writes.popleft()
        writes.append(loop.run_in_executor(thread, sink.write, b"".join(blocks)))
        while writes:
            await writes.popleft()
    finally:
        thread.shutdown(wait=False)
        await asyncio.gather(*writes, return_exceptions=True)  # before the file is closed
    sink.close()


@contextmanager
def _scratch_file() -> Iterator[Path]:
    """Where the system allows, it has no name, so not even kill -9 leaves it behind."""
    stack = ExitStack()
    try:
        file = stack.enter_context(TemporaryFile())  # noqa: SIM115
        path = Path(f"/proc/{os.getpid()}/fd/{file.fileno()}")
        yield path if path.is_file() else stack.enter_context(scratch_folder()) / "upload"
    finally:  # freeing a large file takes long
        asyncio.get_running_loop().run_in_executor(None, stack.close)


@asynccontextmanager
async def receive_file(
    request: Request,
    limit: int,
    setting: str,
    extra: str | None = None,
    if_large: Callable[[], None] = lambda: None,
) -> AsyncIterator[Upload]:
    kind, options = parse_options_header(request.headers.get("content-type"))
    try:
        with _scratch_file() as path:
            with path.open("wb") as file:
                multipart = kind.lower() == b"multipart/form-data"
                sink = (
                    _MultipartSink(file, options.get(b"boundary", b""), extra)
                    if multipart
                    else _Sink(file)
                )
                await _pour(limited_body(request, limit, setting), sink, if_large)
            yield Upload(path, sink.hash.hexdigest(), sink.filename, bytes(sink.extra))
    except FormParserError as error:
        raise InputError("invalid_request", "The multipart body is malformed.") from error
    except OSError as error:
        if error.errno != errno.ENOSPC:
            raise
        raise UnavailableError(
            "disk_full", "The service has no room for this upload in TMPDIR."
        ) from error
