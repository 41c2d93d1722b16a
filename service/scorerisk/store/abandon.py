"""Stopping the database's work for a request whose client has left."""

import threading
from contextlib import suppress
from contextvars import ContextVar
from typing import Any

import psycopg
from sqlalchemy import Connection, Engine, event

from scorerisk.errors import UnavailableError
from scorerisk.store.database import driver


class AbandonedError(UnavailableError):
    def __init__(self) -> None:
        super().__init__("abandoned", "The client left before the answer.")


class Visit:
    """One request, and the connections that it is using."""

    def __init__(self, *, may_stop: bool) -> None:
        self.may_stop, self.has_left = may_stop, False
        self._connections: dict[Connection, psycopg.Connection[Any]] = {}
        self._lock = threading.Lock()

    def cancel_queries(self) -> None:
        """It waits for the server, so a cancel cannot reach the connection's next user."""
        with self._lock:
            for connection in self._connections.values() if self.may_stop else ():
                with suppress(psycopg.Error):
                    connection.cancel_safe(timeout=5)

    def begin(self, connection: Connection) -> None:
        with self._lock:
            stop_if_abandoned()
            self._connections[connection] = driver(connection)

    def end(self, connection: Connection) -> None:
        with self._lock:
            self._connections.pop(connection, None)


visit: ContextVar[Visit | None] = ContextVar("visit", default=None)


def allow_stopping() -> None:
    """For a request that is no GET, but whose work is of no use without its answer."""
    if own := visit.get():
        own.may_stop = True


def is_abandoned() -> bool:
    return bool((own := visit.get()) and own.may_stop and own.has_left)


def stop_if_abandoned() -> None:
    if is_abandoned():
        raise AbandonedError


def stoppable(engine: Engine) -> Engine:
    def began(connection: Connection) -> None:
        if own := visit.get():
            own.begin(connection)

    def ended(connection: Connection) -> None:
        if own := visit.get():
            own.end(connection)

    event.listen(engine, "begin", began)
    for name in ("commit", "rollback"):
        event.listen(engine, name, ended)
    return engine
