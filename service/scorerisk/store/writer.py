"""Single statements straight from the event loop, each in one round trip.

These connections serve checks alone, so a check never waits behind an upload or a list. They go
through libpq itself, since a cursor's work would cost a fifth of a check's time.
"""

import asyncio
import mmap
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import psycopg
from psycopg import errors, pq

from scorerisk.store.database import DURABLE_TRANSACTION, Session, conninfo, prepare_session

_CONNECTIONS = 8
_RECENT_SECONDS = 1
_PAUSE_BYTES_A_SECOND = 25e6

_last_write = memoryview(mmap.mmap(-1, 8)).cast("d")
"""Shared with every process that is forked from this one."""


class Statement(NamedTuple):
    name: str
    text: str
    """With $1 and so on for its values. It gives one row."""


def give_way(size: int) -> None:
    """Pause a thread that has just stored `size` bytes, if these writes are going on.

    Their commits wait for all of the log before them, so it must not pile up.
    """
    if time.monotonic() - _last_write[0] < _RECENT_SECONDS:
        time.sleep(size / _PAUSE_BYTES_A_SECOND)


class _Link:
    def __init__(self, connection: psycopg.AsyncConnection[Any], session: Session) -> None:
        self._connection, self._session, self._libpq = connection, session, connection.pgconn
        self._prepared: set[str] = set()
        self._loop, self._socket = asyncio.get_running_loop(), self._libpq.socket
        self._news: asyncio.Future[None] | None = None
        self.is_broken = False
        self._loop.add_reader(self._socket, self._read)

    def _read(self) -> None:
        """Also while it is idle, which is how it learns that the server has gone."""
        try:
            self._libpq.consume_input()
        except psycopg.OperationalError:
            self.is_broken = True
            self._loop.remove_reader(self._socket)
        self._wake()

    def _wake(self) -> None:
        if self._news is not None and not self._news.done():
            self._news.set_result(None)

    async def _wait(self) -> None:
        self._news = self._loop.create_future()
        if not self.is_broken:
            await self._news

    async def _result(self) -> pq.abc.PGresult:
        libpq, found = self._libpq, None
        while libpq.flush():  # a large statement, which the socket has not taken whole
            await asyncio.sleep(0.001)
        while True:
            while libpq.is_busy():
                if self.is_broken:
                    raise psycopg.OperationalError("The connection was lost.")
                await self._wait()
            if (result := libpq.get_result()) is None:
                break
            if result.status == pq.ExecStatus.FATAL_ERROR:
                error = errors.error_from_result(result, "utf-8")
                raise error if error.sqlstate else psycopg.OperationalError(str(error))
            found = result
        if found is None:
            raise psycopg.OperationalError("The connection was lost.")
        return found

    async def _command(self, text: str) -> None:
        self._libpq.send_query(text.encode())
        await self._result()

    async def run(self, statement: Statement, values: list[bytes | None]) -> list[bytes]:
        libpq, session, name = self._libpq, self._session, statement.name.encode()
        if session.needs_transactions:
            durable = "" if session.is_durable else DURABLE_TRANSACTION
            await self._command(f"BEGIN ISOLATION LEVEL READ COMMITTED; {durable}")
        if session.is_pooled:
            libpq.send_query_params(statement.text.encode(), values)
        else:
            if statement.name not in self._prepared:
                libpq.send_prepare(name, statement.text.encode())
                await self._result()
                self._prepared.add(statement.name)
            libpq.send_query_prepared(name, values)
        result = await self._result()
        if session.needs_transactions:
            await self._command("COMMIT")
        return [result.get_value(0, at) or b"" for at in range(result.nfields)]

    async def close(self) -> None:
        if not self.is_broken:
            self._loop.remove_reader(self._socket)
        await self._connection.close()


class Writer:
    def __init__(self, url: str) -> None:
        self._target = conninfo(url)
        self._idle: list[_Link] = []
        self._slots = asyncio.Semaphore(_CONNECTIONS)

    async def _opened(self) -> _Link:
        connection = await psycopg.AsyncConnection.connect(self._target, autocommit=True)
        try:
            return _Link(connection, await prepare_session(connection))
        except BaseException:
            await connection.close()
            raise

    async def write(
        self, statement: Statement, values: Sequence[str | bytes | None]
    ) -> list[bytes]:
        """Its row, once it is committed. It must be safe to repeat, since a connection that has
        died may only be found out by using it."""
        _last_write[0] = time.monotonic()
        encoded = [each.encode() if isinstance(each, str) else each for each in values]
        async with self._slots:
            while True:
                reused = bool(self._idle)
                link = self._idle.pop() if reused else await self._opened()
                try:
                    row = await link.run(statement, encoded)
                except BaseException as error:
                    await link.close()
                    if not (reused and _is_lost_connection(error)):
                        raise
                else:
                    self._idle.append(link)
                    return row

    async def close(self) -> None:
        while self._idle:
            await self._idle.pop().close()


def _is_lost_connection(error: BaseException) -> bool:
    if not isinstance(error, psycopg.OperationalError):
        return False
    return error.sqlstate is None or error.sqlstate.startswith(("08", "57P"))
