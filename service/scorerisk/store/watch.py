"""News from the database, on one connection for the whole process.

It wakes long polls when their job ends, and lets the hot path remember what rarely changes.
"""

import asyncio
import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, TypeVar

import psycopg
from sqlalchemy import Connection, func, select

from scorerisk.store.database import conninfo
from scorerisk.store.jobs import FINISHED_CHANNEL

Value = TypeVar("Value")

_CHANGED_CHANNEL = "scorerisk_changed"
_TRUSTED_SECONDS = 2  # in case notifications are lost, as they are behind some poolers
_MOST_REMEMBERED = 1_000


def announce_change(connection: Connection) -> None:
    """On commit, every process forgets what it has remembered."""
    connection.execute(select(func.pg_notify(_CHANGED_CHANNEL, "")))


class Watch:
    def __init__(self, url: str) -> None:
        self._url = url
        self._waiting: dict[str, set[asyncio.Event]] = {}
        self._memory: dict[Hashable, tuple[float, asyncio.Future[Any]]] = {}
        self.closing = False

    async def listen(self) -> None:
        """Until cancelled."""
        while True:
            with suppress(psycopg.OperationalError):
                connection = await psycopg.AsyncConnection.connect(
                    conninfo(self._url), autocommit=True
                )
                async with connection:
                    await connection.execute(
                        f"LISTEN {FINISHED_CHANNEL}; LISTEN {_CHANGED_CHANNEL}"
                    )
                    self.forget()
                    self._wake(*self._waiting)  # they may have missed their news
                    async for news in connection.notifies():
                        if news.channel == _CHANGED_CHANNEL:
                            self.forget()
                        self._wake(news.payload)
            await asyncio.sleep(1)

    async def remembered(self, key: Hashable, load: Callable[[], Value]) -> Value:
        """`load` runs on a thread, once for all who ask meanwhile. A failure is not remembered."""
        now = time.monotonic()
        since, loading = self._memory.get(key, (now, None))
        if loading is None or now - since > _TRUSTED_SECONDS:
            if len(self._memory) >= _MOST_REMEMBERED:
                self.forget()
            loading = asyncio.ensure_future(asyncio.to_thread(load))
            loading.add_done_callback(partial(self._drop_if_failed, key))
            self._memory[key] = now, loading
        found: Value = loading.result() if loading.done() else await asyncio.shield(loading)
        return found

    def _drop_if_failed(self, key: Hashable, loading: "asyncio.Future[Any]") -> None:
        if loading.cancelled() or loading.exception():
            self._memory.pop(key, None)

    def forget(self) -> None:
        self._memory = {}

    def close(self) -> None:
        """Let every long poll answer now, so that none holds up a shutdown."""
        self.closing = True
        self._wake(*self._waiting)

    def _wake(self, *job_ids: str) -> None:
        for job_id in job_ids:
            for event in self._waiting.get(job_id, ()):
                event.set()

    @contextmanager
    def subscribe(self, job_id: str) -> Iterator[asyncio.Event]:
        event = asyncio.Event()
        self._waiting.setdefault(job_id, set()).add(event)
        try:
            yield event
        finally:
            self._waiting[job_id].remove(event)
            if not self._waiting[job_id]:
                del self._waiting[job_id]
