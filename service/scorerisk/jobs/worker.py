"""A worker: takes steps from the queue, runs each in a child, and recovers those of the dead."""

import asyncio
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, TypeVar

import procrastinate
import structlog
from procrastinate.exceptions import ConnectorException
from sqlalchemy import Connection, func, select

from scorerisk.jobs import queue
from scorerisk.jobs.caps import OverLimitError
from scorerisk.jobs.queue import TASK, enqueue
from scorerisk.jobs.runner import ChildLostError, OverBudgetError, Runner
from scorerisk.settings import Settings
from scorerisk.store import erasure, jobs, steps
from scorerisk.store.database import (
    OUTAGES,
    NewerSchemaError,
    connect,
    conninfo,
    prepare_session,
    session_of,
)
from scorerisk.store.guard import guarded, require_our_schema

log = structlog.get_logger(__name__)

Value = TypeVar("Value")

_REAPER_LOCK = 0x5C0E_0002
_EXPIRY_SECONDS = 600
_QUICK_SECONDS = 15
"""What a step may take in the spare slot. It leaves room for a kernel that must first compile."""
_SPARE_AFTER_SECONDS, _SPARE_IDLE_SECONDS = 1, 300


class _HandedBackError(Exception):
    """Makes Procrastinate queue the step again."""


class Worker:
    def __init__(self, url: str, settings: Settings, slots: int) -> None:
        self._url, self._settings = url, settings
        self._engine = guarded(connect(url, pool_size=slots + 2))
        self._runners = [Runner(url, settings) for _ in range(slots)]
        self._idle, self._spare = list(self._runners), Runner(url, settings)
        self._owed: set[steps.Claim] = set()
        self._long_from: dict[Runner, float] = {}
        """For each busy slot, the time from which its step counts as a long one."""
        self._id: int | None = None
        self._last_round = -math.inf

    @property
    def is_ready(self) -> bool:
        """Whether it has lately reached the database, and found this version's schema."""
        return time.monotonic() - self._last_round < min(self._settings.stall_seconds, 5)

    async def run(self) -> None:
        """Until cancelled. It outlasts any outage of the database."""
        try:
            for runner in self._runners:
                await runner.start()
            while True:
                event = "worker.database_lost"
                try:
                    await self._work()
                except NewerSchemaError:
                    event = "worker.schema_too_new"
                except (ConnectorException, *OUTAGES):
                    pass
                if (task := asyncio.current_task()) and task.cancelling():
                    raise asyncio.CancelledError
                log.warning(event)
                await asyncio.sleep(1)
        finally:
            for runner in (*self._runners, self._spare):
                await runner.kill()
            self._engine.dispose()

    async def _work(self) -> None:
        async def configure(connection: Any) -> None:
            await prepare_session(connection)

        await self._transact(require_our_schema)
        connector = procrastinate.PsycopgConnector(
            conninfo=conninfo(self._url), min_size=1, max_size=3, timeout=5, configure=configure
        )
        app = procrastinate.App(connector=connector)
        # The queue retries without limit: `steps.claim` counts the attempts that were really lost.
        app.task(name=TASK, retry=True, pass_context=True)(self._take_step)
        try:
            await app.open_async()
            parts = (
                self._take_steps(app),
                self._reap(app),
                self._take_quick_steps(app),
                self._expire(),
            )
            tasks = [asyncio.create_task(each) for each in parts]
            try:
                (await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED))[0].pop().result()
            finally:
                for task in tasks:
                    task.cancel()
                await asyncio.gather(*tasks, return_exceptions=True)
        finally:
            await app.close_async()

    async def _take_steps(self, app: procrastinate.App) -> None:
        stall, is_pooled = (
            self._settings.stall_seconds,
            (await self._transact(session_of)).is_pooled,
        )
        log.info("worker.started", slots=len(self._runners))
        await app.run_worker_async(
            concurrency=len(self._runners),
            install_signal_handlers=False,
            delete_jobs="always",
            listen_notify=not is_pooled,
            fetch_job_polling_interval=0.25 if is_pooled else 0.5,
            abort_job_polling_interval=0.5 if is_pooled else 5,
            update_heartbeat_interval=stall / 8,
            stalled_worker_timeout=stall,
            shutdown_graceful_timeout=min(2, stall / 4),  # heartbeats stop meanwhile
        )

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

    async def _take_step(self, context: procrastinate.JobContext, job_id: str, number: int) -> None:
        runner, self._id = self._idle.pop(), context.job.worker_id
        patience = _SPARE_AFTER_SECONDS * (5 if context.job.queue == queue.QUICK else 1)
        self._long_from[runner] = time.monotonic() + patience
        try:
            await self._run_step(runner, job_id, number)
        finally:
            del self._long_from[runner]
            self._idle.insert(len(self._idle) if runner.is_warm else 0, runner)

    async def _take_quick_steps(self, app: procrastinate.App) -> None:
        """While long steps fill every slot, a spare one runs the jobs that look quick."""
        last_used = time.monotonic()
        while True:
            now, entry = time.monotonic(), None
            with _carrying_on():
                if not self._idle and self._id is not None and max(self._long_from.values()) < now:
                    entry = await app.job_manager.fetch_job([queue.QUICK], self._id)
            if entry is None:
                if now - last_used > _SPARE_IDLE_SECONDS:
                    await self._spare.kill()
                await asyncio.sleep(0.25)
                continue
            step: dict[str, Any] = entry.task_kwargs
            with _carrying_on(), suppress(_HandedBackError, ChildLostError):
                await self._run_step(self._spare, **step, budget=_QUICK_SECONDS)
            last_used = time.monotonic()
            # If the step is not done, the reaper gives it a new entry.
            await self._transact(steps.drop_queue_entries, [entry.id])

    async def _run_step(
        self, runner: Runner, job_id: str, number: int, budget: float = math.inf
    ) -> None:
        claim = None
        try:
            await runner.warm()
            await self._hand_back()
            claim = await self._transact(queue.claim, job_id, number, self._settings.max_attempts)
            if claim is not None and not await runner.run(claim, budget):
                log.warning("job.handed_back", job_id=job_id)
                await self._hand_back(claim)
                await asyncio.sleep(1)
                raise _HandedBackError
        except OverBudgetError:
            log.info("job.not_quick", job_id=job_id)
            await runner.kill()
            await self._transact(queue.demote, claim)
        except OverLimitError as over:
            log.warning("job.over_limit", job_id=job_id, code=over.code)
            await runner.kill()
            fail = partial(steps.finish_job, error=over.notice.to_json())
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
                await self._transact(require_our_schema)
                await self._hand_back()
                stalled = await app.job_manager.get_stalled_jobs(seconds_since_heartbeat=stall)
                await self._transact(_recover, [job.id for job in stalled])
                self._last_round = time.monotonic()
            await asyncio.sleep(min(1, stall / 4))


@contextmanager
def _carrying_on() -> Iterator[None]:
    """A chore that fails is tried again on its next round. A newer schema ends them all."""
    try:
        yield
    except NewerSchemaError:
        raise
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
