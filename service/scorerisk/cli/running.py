"""A migrated database, and tasks on a thread while the main one waits for a signal or works."""

import asyncio
import socket
import threading
from collections.abc import Awaitable, Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress

import structlog
from psycopg.errors import InsufficientPrivilege
from sqlalchemy import Engine, exc

from scorerisk.errors import UnavailableError
from scorerisk.settings import Settings
from scorerisk.store.database import OUTAGES, connect, database_url, session_of, state_of
from scorerisk.store.migrate import migrate

log = structlog.get_logger(__name__)

_POOLED = (
    "The database is behind a pooler. No session connection is needed: jobs and long polls look "
    "for news four times a second, in place of LISTEN."
)

Part = Callable[[], Awaitable[None]]


@contextmanager
def migrated_database(settings: Settings) -> Iterator[tuple[str, Engine]]:
    with database_url(settings) as url:
        engine = connect(url, pool_size=1)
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
            with engine.connect() as connection:
                if session_of(connection).is_pooled:
                    log.info("database.pooled", detail=_POOLED)
            yield url, engine
        finally:
            engine.dispose()


@contextmanager
def bound(host: str, port: int) -> Iterator[socket.socket]:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    # asyncio turns off Nagle's delay only on sockets that name their protocol.
    with socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP) as listener:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            listener.bind((host, port))
        except OSError as error:
            raise UnavailableError(
                "address_unusable",
                f"Cannot listen on {host}:{port}: {error.strerror}. Try another --port.",
            ) from error
        yield listener


def wait_for(ended: "Future[None]") -> None:
    """Python acts on a signal only in the main thread, which one sent to another would not wake."""
    while not wait([ended], timeout=0.25).done:
        pass
    ended.result()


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
