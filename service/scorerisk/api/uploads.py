"""Receiving a file, as a raw body or a multipart `file`, without holding it in memory."""

import errno
import hashlib
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO

from fastapi import Request
from fastapi.concurrency import run_in_threadpool
from python_multipart import MultipartParser
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import parse_options_header

from scorerisk.api.routing import limited_body
from scorerisk.errors import InputError, UnavailableError, quoted

_BINARY = {"type": "string", "format": "binary"}
FILE_BODY: dict[str, Any] = {
    "requestBody": {
        "required": True,
        "content": {
            "application/octet-stream": {"schema": _BINARY},
            "multipart/form-data": {
                "schema": {"type": "object", "properties": {"file": _BINARY}, "required": ["file"]}
            },
        },
    }
}
_WRITE_BYTES = 1 << 21


@dataclass(frozen=True)
class Upload:
    path: Path
    sha256: str
    filename: str | None


class _Sink:
    def __init__(self, file: BinaryIO) -> None:
        self._file, self.hash = file, hashlib.sha256()
        self.filename: str | None = None

    def store(self, data: bytes) -> None:
        self.hash.update(data)
        self._file.write(data)

    def write(self, data: bytes) -> None:
        self.store(data)

    def close(self) -> None:
        self._file.flush()


class _MultipartSink(_Sink):
    def __init__(self, file: BinaryIO, boundary: bytes) -> None:
        super().__init__(file)
        self._header, self._parts, self._files, self._ended = b"", 0, 0, False
        self._parser = MultipartParser(
            boundary,
            {
                "on_header_field": self._add_to_header,
                "on_header_value": self._add_to_header,
                "on_header_end": self._end_header,
                "on_part_data": lambda data, start, end: self.store(data[start:end]),
                "on_part_end": lambda: setattr(self, "_parts", self._parts + 1),
                "on_end": lambda: setattr(self, "_ended", True),
            },
        )

    def _add_to_header(self, data: bytes, start: int, end: int) -> None:
        self._header = (self._header + data[start:end])[:4_096]

    def _end_header(self) -> None:
        header, self._header = self._header, b""
        if header.lower().startswith(b"content-disposition"):
            _, options = parse_options_header(header)
            if (name := options.get(b"name", b"")) != b"file":
                raise InputError(
                    "invalid_request",
                    f"The form has the field {quoted(name.decode(errors='replace'))}. Send the "
                    "file as `file`, and everything else in the query.",
                )
            self._files += 1
            filename = options.get(b"filename", b"").decode(errors="replace")
            self.filename = filename.replace("\0", "")[:200] or None

    def write(self, data: bytes) -> None:
        self._parser.write(data)

    def close(self) -> None:
        if not self._ended:
            raise InputError("incomplete_body", "The multipart body is cut short.")
        if (self._files, self._parts) != (1, 1):
            raise InputError("invalid_request", "The form must hold exactly one `file`.")
        super().close()


@asynccontextmanager
async def receive_file(request: Request, limit: int) -> AsyncIterator[Upload]:
    kind, options = parse_options_header(request.headers.get("content-type"))
    try:
        with TemporaryDirectory(prefix="scorerisk-") as folder:
            path = Path(folder, "upload")
            with path.open("wb") as file:
                multipart = kind.lower() == b"multipart/form-data"
                sink = (
                    _MultipartSink(file, options.get(b"boundary", b""))
                    if multipart
                    else _Sink(file)
                )
                pending = bytearray()
                async for block in limited_body(request, limit, "SCORERISK_MAX_UPLOAD_BYTES"):
                    pending += block
                    if len(pending) >= _WRITE_BYTES:
                        await run_in_threadpool(sink.write, bytes(pending))
                        pending.clear()
                sink.write(bytes(pending))
                sink.close()
            yield Upload(path, sink.hash.hexdigest(), sink.filename)
    except FormParserError as error:
        raise InputError("invalid_request", "The multipart body is malformed.") from error
    except OSError as error:
        if error.errno != errno.ENOSPC:
            raise
        raise UnavailableError(
            "disk_full", "The service has no room for this upload in TMPDIR."
        ) from error
