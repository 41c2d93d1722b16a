"""Passing a request to another process of the service, and answering it there.

Python runs one thread at a time, so only a process of its own keeps a heavy request from holding up
a check. Each request gets a pair of sockets, one end of which is sent to the lane. Both sides then
write frames: a head as JSON, and the parts of the body. A closed socket means that the client left.
"""

import asyncio
import json
import socket
import struct
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import structlog
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from scorerisk.api.access import Caller
from scorerisk.errors import UnavailableError
from scorerisk.store.abandon import Visit, visit

log = structlog.get_logger(__name__)

_FRAME = struct.Struct("!BI")
_HEAD, _PART, _LAST_PART, _SEND_BODY = range(4)
_REQUEST, _CLOSING = b"r", b"c"
_BUFFER_BYTES = 1 << 20
_AS_THEY_ARE = ("type", "http_version", "method", "scheme", "path", "root_path", "server", "client")


@dataclass(frozen=True)
class NamedRoute:
    """In a scope, for the log and the metrics."""

    path: str


class _Pipe:
    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._reader, self._writer = reader, writer

    @classmethod
    async def on(cls, end: socket.socket) -> "_Pipe":
        end.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _BUFFER_BYTES)
        return cls(*await asyncio.open_unix_connection(sock=end, limit=_BUFFER_BYTES))

    async def send(self, kind: int, content: bytes = b"") -> None:
        self._writer.write(_FRAME.pack(kind, len(content)))
        self._writer.write(content)
        await self._writer.drain()

    async def send_body(self, body: bytes, *, has_more: bool) -> None:
        """In parts, so that no large answer is copied whole while a check waits."""
        for start in range(0, len(body) or 1, _BUFFER_BYTES):
            is_last = not has_more and start + _BUFFER_BYTES >= len(body)
            await self.send(_LAST_PART if is_last else _PART, body[start : start + _BUFFER_BYTES])

    async def receive(self) -> tuple[int, bytes]:
        try:
            kind, size = _FRAME.unpack(await self._reader.readexactly(_FRAME.size))
            return kind, await self._reader.readexactly(size)
        except asyncio.IncompleteReadError as error:
            raise ConnectionResetError from error

    async def finish(self) -> None:
        """Close after the other side does. While it still sends, it would lose our answer."""
        with suppress(OSError):
            self._writer.write_eof()
            while await self._reader.read(_BUFFER_BYTES):
                pass
        self.close()

    def close(self) -> None:
        self._writer.close()


def _as_text(headers: Any) -> list[list[str]]:
    return [[each.decode("latin-1") for each in pair] for pair in headers]


def _as_bytes(headers: list[list[str]]) -> list[tuple[bytes, bytes]]:
    return [(name.encode("latin-1"), value.encode("latin-1")) for name, value in headers]


class Lane:
    """An ASGI application that has another process answer. `control` leads to that process."""

    def __init__(self, control: socket.socket) -> None:
        self._control = control
        control.setblocking(False)

    def release_long_polls(self) -> None:
        with suppress(OSError):
            self._control.send(_CLOSING)

    async def _opened(self) -> _Pipe:
        ours, theirs = socket.socketpair()
        with theirs:
            try:
                while True:
                    with suppress(BlockingIOError):
                        socket.send_fds(self._control, [_REQUEST], [theirs.fileno()])
                        return await _Pipe.on(ours)
                    await asyncio.sleep(0.01)
            except BaseException:
                ours.close()
                raise

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        caller: Caller | None = scope["state"].get("vouched")
        head = {name: scope[name] for name in _AS_THEY_ARE} | {
            "headers": _as_text(scope["headers"]),
            "texts": _as_text([(scope["raw_path"], scope["query_string"])]),
            "caller": caller and [caller.name, sorted(caller.scopes)],
            "log": structlog.contextvars.get_contextvars(),
        }
        pipe, may_read, has_begun = await self._opened(), asyncio.Event(), False
        if all(name != b"expect" for name, _ in scope["headers"]):  # to read is to say "go on"
            may_read.set()
        passing = asyncio.ensure_future(_pass_request(pipe, head, may_read, receive))
        try:
            while True:
                kind, content = await pipe.receive()
                if kind == _SEND_BODY:
                    may_read.set()
                elif kind == _HEAD:
                    has_begun = True
                    await send(_start_of(json.loads(content), scope))
                else:
                    more = kind == _PART
                    await send({"type": "http.response.body", "body": content, "more_body": more})
                    if not more:
                        return
        except ConnectionError:
            if passing.done() and passing.result():
                scope["state"]["has_left"] = True
            elif not has_begun:
                raise UnavailableError(
                    "request_lost",
                    "The process that had this request died, perhaps for lack of memory. Try "
                    "again.",
                ) from None
        finally:
            passing.cancel()
            pipe.close()


def _start_of(head: dict[str, Any], scope: Scope) -> Message:
    if head["route"]:
        scope["route"] = NamedRoute(head["route"])
    if head["caller"]:
        scope["state"]["caller"] = Caller(head["caller"], frozenset())
    headers = _as_bytes(head["headers"])
    return {"type": "http.response.start", "status": head["status"], "headers": headers}


async def _pass_request(
    pipe: _Pipe, head: dict[str, Any], may_read: asyncio.Event, receive: Receive
) -> bool:
    """True once the client has left."""
    with suppress(ConnectionError):
        await pipe.send(_HEAD, json.dumps(head).encode())
        await may_read.wait()
        while (message := await receive())["type"] == "http.request":
            await pipe.send_body(message["body"], has_more=message["more_body"])
        pipe.close()
        return True
    return False


async def serve_lane(app: ASGIApp, control: socket.socket, on_closing: Callable[[], None]) -> None:
    """Until the other end of `control` is closed."""
    loop, ended, answering = asyncio.get_running_loop(), asyncio.Event(), set[asyncio.Task[None]]()

    def take() -> None:
        with suppress(BlockingIOError):
            word, handles, *_ = socket.recv_fds(control, 1, 1)
            for handle in handles:
                end = socket.socket(fileno=handle)
                end.set_inheritable(False)
                answering.add(task := loop.create_task(_answer(app, end)))
                task.add_done_callback(answering.discard)
            if word == _CLOSING:
                on_closing()
            elif not word:
                ended.set()

    control.setblocking(False)
    loop.add_reader(control, take)
    await ended.wait()
    loop.remove_reader(control)


def _scope_of(head: dict[str, Any]) -> Scope:
    ((raw_path, query),) = _as_bytes(head["texts"])
    scope: dict[str, Any] = {name: head[name] for name in _AS_THEY_ARE}
    scope |= {"raw_path": raw_path, "state": {}}
    if head["caller"]:
        scope["state"]["vouched"] = Caller(head["caller"][0], frozenset(head["caller"][1]))
    return scope | {"query_string": query, "headers": _as_bytes(head["headers"])}


async def _answer(app: ASGIApp, end: socket.socket) -> None:
    pipe = await _Pipe.on(end)
    try:
        head = json.loads((await pipe.receive())[1])
    except ConnectionError:
        return pipe.close()
    scope, messages, has_asked = _scope_of(head), asyncio.Queue[Message](4), False
    structlog.contextvars.bind_contextvars(**head["log"])
    visit.set(own := Visit(may_stop=scope["method"] == "GET"))

    async def listen() -> None:
        with suppress(ConnectionError):
            while True:
                kind, body = await pipe.receive()
                await messages.put(
                    {"type": "http.request", "body": body, "more_body": kind == _PART}
                )
        own.has_left = True
        await asyncio.to_thread(own.cancel_queries)
        while True:
            await messages.put({"type": "http.disconnect"})

    async def receive() -> Message:
        nonlocal has_asked
        if not has_asked:
            has_asked = True
            with suppress(ConnectionError):
                await pipe.send(_SEND_BODY)
        return await messages.get()

    async def send(message: Message) -> None:
        with suppress(ConnectionError):
            if message["type"] == "http.response.body":
                await pipe.send_body(
                    message.get("body", b""), has_more=message.get("more_body", False)
                )
                return
            start = {
                "status": message["status"],
                "headers": _as_text(message["headers"]),
                "route": getattr(scope.get("route"), "path", None),
                "caller": getattr(scope["state"].get("caller"), "name", None),
            }
            await pipe.send(_HEAD, json.dumps(start).encode())

    listening = asyncio.ensure_future(listen())
    try:
        await app(scope, receive, send)
    except Exception:
        if not own.has_left:
            log.exception("request.crashed")
    finally:
        listening.cancel()
        await asyncio.wait([listening])
        await pipe.finish()
    return None
