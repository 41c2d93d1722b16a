"""Single statements straight from the event loop, each in one round trip.

These connections are apart from the engine's, so a check never waits behind an upload.
"""

import asyncio
import math
import time
from typing import Any, LiteralString

import psycopg

from scorerisk.store.database import conninfo, prepare_session

_CONNECTIONS = 8
_RECENT_SECONDS = 1
_PAUSE_BYTES_A_SECOND = 25e6


class Writer:
    def __init__(self, url: str) -> None:
        self._target = conninfo(url)
        self._idle: list[psycopg.AsyncConnection[Any]] = []
        self._slots = asyncio.Semaphore(_CONNECTIONS)
        self._last_write = -math.inf

    def give_way(self, size: int) -> None:
        """Pause a thread that has just stored `size` bytes, if these writes are going on.

        Their commits wait for all of the log before them, so it must not pile up.
        """
        if time.monotonic() - self._last_write < _RECENT_SECONDS:
            time.sleep(size / _PAUSE_BYTES_A_SECOND)

    async def write(self, statement: LiteralString, values: tuple[object, ...]) -> int:
        """The rows written, which are committed. It must be safe to repeat, since an idle
        connection that has died is only found out by using it."""
        self._last_write = time.monotonic()
        async with self._slots:
            while True:
                reused = bool(self._idle)
                connection = (
                    self._idle.pop()
                    if reused
                    else await psycopg.AsyncConnection.connect(self._target, autocommit=True)
                )
                try:
                    if not reused:
                        await prepare_session(connection)
                    cursor = await connection.execute(statement, values)
                except BaseException as error:
                    was_dead = connection.broken and isinstance(error, psycopg.OperationalError)
                    await connection.close()
                    if not (reused and was_dead):
                        raise
                else:
                    self._idle.append(connection)
                    return cursor.rowcount

    async def close(self) -> None:
        while self._idle:
            await self._idle.pop().close()
