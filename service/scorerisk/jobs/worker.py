"""A worker: takes steps from the queue, runs each in a child, and recovers those of the dead."""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, TypeVar

import procrastinate
import structlog
from procrastinate.exceptions import ConnectorException
from sqlalchemy import Connection, Engine, func, select

from scorerisk.jobs.queue import TASK, enqueue
from scorerisk.jobs.runner import ChildLostError, OverLimitError, Runner
from scorerisk.settings import Settings
from scorerisk.store import erasure, jobs, steps
from scorerisk.store.database import OUTAGES, conninfo, prepare_session

log = structlog.get_logger(__name__)

Value = TypeVar("Value")

_REAPER_LOCK = 0x5C0E_0002
_EXPIRY_SECONDS = 600


class _HandedBackError(Exception):
    """Makes Procrastinate queue the step again."""


class Worker:
    def __init__(self, url: str, engine: Engine, settings: Settings, slots: int) -> None:
        self._url, self._engine, self._settings = url, engine, settings
        self._runners = [Runner(url, settings) for _ in range(slots)]
        self._idle = list(self._runners)
        self._owed: set[steps.Claim] = set()

    async def run(self) -> None:
        """Until cancelled. It outlasts any outage of the database."""
        try:
            for runner in self._runners:
                await runner.start()
            while True:
                with suppress(ConnectorException, *OUTAGES):
                    await self._work()
                if (task := asyncio.current_task()) and task.cancelling():
                    raise asyncio.CancelledError
                log.warning("worker.database_lost")
                await asyncio.sleep(1)
        finally:
            for runner in self._runners:
                await runner.kill()

    async def _work(self) -> None:
        stall = self._settings.stall_seconds
        connector = procrastinate.PsycopgConnector(
            conninfo=conninfo(self._url),
            min_size=1,
            max_size=3,
            timeout=5,
            configure=prepare_session,
        )
        app = procrastinate.App(connector=connector)
        # The queue retries without limit: `steps.claim` counts the attempts that were really lost.
        app.task(name=TASK, retry=True)(self._run_step)
        try:
            await app.open_async()
            chores = [asyncio.create_task(each) for each in (self._reap(app), self._expire())]
            try:
                log.info("worker.started", slots=len(self._runners))
                await app.run_worker_async(
                    concurrency=len(self._runners),
                    install_signal_handlers=False,
                    delete_jobs="always",
                    fetch_job_polling_interval=0.5,
                    update_heartbeat_interval=stall / 8,
                    stalled_worker_timeout=stall,
                    shutdown_graceful_timeout=min(2, stall / 4),  # heartbeats stop meanwhile
                )
            finally:
                for chore in chores:
                    chore.cancel()
                await asyncio.wait(chores)
        finally:
            await app.close_async()

    async def _transact(self, action: Callable[..., Value], *arguments: Any) -> Value:
        def transact() -> Value:
            with self._engine.begin() as connection:
                return action(connection, *arguments)

        return await asyncio.to_thread(transact)

    async def _hand_back(self, *claims: steps.Claim) -> None:
        """Also those that an outage kept us from handing back, which would count as lost."""
        self._owed.update(claims)
        for claim in list(self._owed):
            await self._transact(steps.release, claim)
            self._owed.discard(claim)

    async def _run_step(self, job_id: str, number: int) -> None:
        runner, claim = self._idle.pop(), None
        try:
            await runner.warm()
            await self._hand_back()
            claim = await self._transact(steps.claim, job_id, number, self._settings.max_attempts)
            if claim is not None and not await runner.run(claim):
                log.warning("job.handed_back", job_id=job_id)
                await self._hand_back(claim)
                await asyncio.sleep(1)
                raise _HandedBackError
        except OverLimitError as over:
            log.warning("job.over_limit", job_id=job_id, code=over.code)
            await runner.kill()
            fail = partial(steps.finish_job, error={"code": over.code, "detail": over.detail})
            await self._transact(fail, claim, "failed")
        except ChildLostError as error:
            log.warning("job.child_lost", job_id=job_id, reason=str(error))
            await runner.kill()
            await asyncio.sleep(0 if claim else 1)
            raise
        except asyncio.CancelledError:
            await runner.kill()
            if claim is not None:
                await self._hand_back(claim)
            raise
        finally:
            self._idle.insert(len(self._idle) if runner.is_warm else 0, runner)

    async def _expire(self) -> None:
        while True:
            with _carrying_on():
                while await self._transact(erasure.expire, self._settings):
                    pass
            await asyncio.sleep(_EXPIRY_SECONDS)

    async def _reap(self, app: procrastinate.App) -> None:
        """Procrastinate notices a dead worker, but leaves its jobs where they are."""
        stall = self._settings.stall_seconds
        while True:
            with _carrying_on():
                for runner in list(self._idle):
                    if runner in self._idle:
                        await runner.start()
            with _carrying_on():
                await self._hand_back()
                stalled = await app.job_manager.get_stalled_jobs(seconds_since_heartbeat=stall)
                await self._transact(_recover, [job.id for job in stalled])
            await asyncio.sleep(min(1, stall / 4))


@contextmanager
def _carrying_on() -> Iterator[None]:
    """A chore that fails is tried again on its next round."""
    try:
        yield
    except (ConnectorException, *OUTAGES):
        pass
    except Exception:
        log.exception("worker.chore_failed")


def _recover(connection: Connection, stalled: list[int]) -> None:
    """Drop the queue entries of dead workers, and give every step without an entry a new one.

    A new entry, unlike a retried one, cannot be closed by a worker that was only asleep.
    """
    if not connection.scalar(select(func.pg_try_advisory_xact_lock(_REAPER_LOCK))):
        return
    for job_id in sorted({job_id for job_id, _ in steps.stranded(connection, stalled)}):
        if not jobs.try_lock(connection, job_id, wait=False):
            continue  # its steps are found again on the next round
        for _, number in steps.stranded(connection, stalled, job_id):
            log.warning("job.recovered", job_id=job_id)
            enqueue(connection, job_id, number)
    steps.drop_queue_entries(connection, stalled)
