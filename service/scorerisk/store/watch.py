"""News from the database, on one connection for the whole process.

It wakes long polls when their job ends, and lets the hot path remember what rarely changes.
"""

import asyncio
import mmap
import time
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, TypeVar

import psycopg
from sqlalchemy import Connection, func, select

from scorerisk.store.database import conninfo, prepare_session
from scorerisk.store.jobs import FINISHED_CHANNEL

Value = TypeVar("Value")

_CHANGED_CHANNEL = "scorerisk_changed"
_TRUSTED_SECONDS = 2  # in case no notification comes, as behind a pooler
_MOST_REMEMBERED = 1_000
_POOLED_POLL_SECONDS = 0.25

_changed_at = memoryview(mmap.mmap(-1, 8)).cast("d")
"""Shared with every process that is forked from this one, which so sees a change at once."""


def announce_change(connection: Connection) -> None:
    """On commit, every process forgets what it has remembered."""
    connection.execute(select(func.pg_notify(_CHANGED_CHANNEL, "")))


class Watch:
    def __init__(self, url: str) -> None:
        self._url = url
        self._waiting: dict[str, set[asyncio.Event]] = {}
        self._memory: dict[Hashable, tuple[float, asyncio.Future[Any]]] = {}
        self._loaders = ThreadPoolExecutor(3)  # of its own, so that nothing else can fill it
        self.closing = False
        self.poll_seconds: float = _TRUSTED_SECONDS
        """How often a long poll must look for itself."""

    async def listen(self) -> None:
        """Until cancelled."""
        while True:
            with suppress(psycopg.OperationalError):
                connection = await psycopg.AsyncConnection.connect(
                    conninfo(self._url), autocommit=True
                )
                async with connection:
                    if (await prepare_session(connection)).is_pooled:
                        self.poll_seconds = _POOLED_POLL_SECONDS
                        break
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
        await asyncio.Event().wait()

    async def remembered(self, key: Hashable, load: Callable[[], Value]) -> Value:
        """`load` runs on a thread, once for all who ask meanwhile. A failure is not remembered."""
        now = time.monotonic()
        since, loading = self._memory.get(key, (now, None))
        if loading is None or since <= max(now - _TRUSTED_SECONDS, _changed_at[0]):
            if len(self._memory) >= _MOST_REMEMBERED:
                self._memory = {}
            loading = asyncio.get_running_loop().run_in_executor(self._loaders, load)
            loading.add_done_callback(partial(self._drop_if_failed, key))
            self._memory[key] = now, loading
        found: Value = loading.result() if loading.done() else await asyncio.shield(loading)
        return found

    def _drop_if_failed(self, key: Hashable, loading: "asyncio.Future[Any]") -> None:
        if loading.cancelled() or loading.exception():
            self._memory.pop(key, None)

    def forget(self) -> None:
        _changed_at[0] = time.monotonic()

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
