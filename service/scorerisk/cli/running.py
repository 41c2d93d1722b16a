"""A migrated database, and tasks on a thread while the main one waits for a signal or works."""

import asyncio
import threading
from collections.abc import Awaitable, Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress

from psycopg.errors import InsufficientPrivilege
from sqlalchemy import Engine, exc

from scorerisk.errors import UnavailableError
from scorerisk.settings import Settings
from scorerisk.store.database import OUTAGES, connect, database_url, state_of
from scorerisk.store.migrate import migrate

Part = Callable[[], Awaitable[None]]


@contextmanager
def migrated_database(settings: Settings) -> Iterator[tuple[str, Engine]]:
    with database_url(settings) as url:
        engine = connect(url, pool_size=10)
        try:
            try:
                migrate(engine)
            except OUTAGES as error:
                cause = str(getattr(error, "orig", error)).splitlines()[0]
                raise UnavailableError(
                    "database_unavailable", f"Cannot use the database: {cause}"
                ) from None
            except (exc.ProgrammingError, InsufficientPrivilege) as error:
                if state_of(error) != InsufficientPrivilege.sqlstate:
                    raise
                raise UnavailableError(
                    "database_forbidden",
                    "The database's role may not create or change our tables. Make it the owner of "
                    "the database, or run `scorerisk migrate` as the owner.",
                ) from None
            yield url, engine
        finally:
            engine.dispose()


@contextmanager
def in_background(*parts: Part) -> Iterator["Future[None]"]:
    """Each part runs until it is cancelled. If one ends, so do the others and the future."""
    ended: Future[None] = Future()
    stop = asyncio.Event()

    async def supervise() -> None:
        tasks = [asyncio.ensure_future(each) for each in (stop.wait(), *(part() for part in parts))]
        done, running = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        for task in running:
            task.cancel()
        await asyncio.gather(*running, return_exceptions=True)
        for task in done:
            task.result()

    def host() -> None:
        try:
            with asyncio.Runner(loop_factory=lambda: loop) as runner:
                ended.set_result(runner.run(supervise()))
        except BaseException as error:
            ended.set_exception(error)

    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=host, name="service")
    thread.start()
    try:
        yield ended
    finally:
        with suppress(RuntimeError):  # it has already ended
            loop.call_soon_threadsafe(stop.set)
        thread.join()
