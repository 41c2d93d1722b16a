"""Waking long polls when their job finishes, on one connection for the whole process."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psycopg

from scorerisk.store.database import conninfo
from scorerisk.store.jobs import FINISHED_CHANNEL


class JobWatch:
    def __init__(self, url: str) -> None:
        self._url = url
        self._waiting: dict[str, set[asyncio.Event]] = {}
        self.closing = False

    async def listen(self) -> None:
        """Until cancelled."""
        while True:
            with suppress(psycopg.OperationalError):
                connection = await psycopg.AsyncConnection.connect(
                    conninfo(self._url), autocommit=True
                )
                async with connection:
                    await connection.execute(f"LISTEN {FINISHED_CHANNEL}")
                    self._wake(*self._waiting)  # they may have missed their news
                    async for news in connection.notifies():
                        self._wake(news.payload)
            await asyncio.sleep(1)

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
