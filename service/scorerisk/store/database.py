"""Connections to Postgres, directly or through a pooler."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, LiteralString, cast

import psycopg
from psycopg import errors
from psycopg.conninfo import conninfo_to_dict, make_conninfo
from sqlalchemy import Connection, Engine, ExceptionContext, create_engine, event, exc

from scorerisk.errors import InputError, UnavailableError
from scorerisk.settings import Settings
from scorerisk.store.embedded import embedded_postgres


class NewerSchemaError(UnavailableError):
    """A later version has migrated the database, so this one must not write to it."""

    def __init__(self, revision: str) -> None:
        super().__init__(
            "schema_too_new",
            f"The database has schema {revision}, which a newer scorerisk wrote. Upgrade this one.",
        )


_INTERRUPTIONS = (errors.ReadOnlySqlTransaction, errors.IdleInTransactionSessionTimeout)
OUTAGES = (
    exc.OperationalError,
    exc.InterfaceError,
    exc.TimeoutError,
    psycopg.OperationalError,
    NewerSchemaError,
    *_INTERRUPTIONS,
)
"""What is raised when the server is down, restarting, failing over, full or no longer ours."""

# Whatever the server's defaults: our locks need each statement to see the latest commits, psycopg
# reads only ISO dates, and what we have answered must outlive a crash.
_FACTS = """
    SELECT pg_backend_pid(), current_setting('default_transaction_isolation') = 'read committed',
        current_setting('synchronous_commit') <> 'off', set_config('DateStyle', 'ISO', false)
"""
_ISOLATED = "SET default_transaction_isolation = 'read committed'"
_DURABLE = "SET synchronous_commit = on"
DURABLE_TRANSACTION = "SET LOCAL synchronous_commit = on"

_DEFAULTS = {"connect_timeout": 5, "application_name": "scorerisk", "client_encoding": "utf8"}
_DEFAULTS |= {"keepalives_idle": 20, "keepalives_interval": 5, "tcp_user_timeout": 40_000}


@dataclass(frozen=True)
class Session:
    """What lies behind a connection.

    A pooler may give each transaction another of the server's sessions. Nothing can then be left in
    one: no prepared statement, no LISTEN, and no setting but the few that poolers carry along, such
    as DateStyle.
    """

    is_pooled: bool
    is_isolated: bool
    is_durable: bool

    @classmethod
    def of(cls, connection: psycopg.BaseConnection[Any], facts: Any) -> "Session":
        # A pooler makes up the process id that it gives to a client.
        session = cls(facts[0] != connection.info.backend_pid, *facts[1:3])
        if session.is_pooled:
            connection.prepare_threshold = None
        return session

    def settings(self) -> list[LiteralString]:
        wanted: list[tuple[LiteralString, bool]] = [
            (_ISOLATED, self.is_isolated),
            (_DURABLE, self.is_durable),
        ]
        return [each for each, is_met in wanted if not (is_met or self.is_pooled)]

    @property
    def needs_transactions(self) -> bool:
        """Whether each transaction must ask for what a setting would have given."""
        return self.is_pooled and not (self.is_isolated and self.is_durable)


def state_of(error: Exception) -> str | None:
    """Postgres's SQLSTATE."""
    return getattr(getattr(error, "orig", error), "sqlstate", None)


def will_pass(error: Exception) -> bool:
    """Whether one of `OUTAGES` is worth a retry, unlike a full disk or a statement timeout."""
    state = state_of(error)
    return state is None or state.startswith(("08", "25", "40", "53300", "55P03", "57P"))


def conninfo(url: str) -> str:
    """libpq reads the URL itself, so all of its parameters work."""
    try:
        given = conninfo_to_dict(url)
        # An @ or / in a password makes part of it the host or port, which errors would then quote.
        if re.match(r"[^/]+@", str(given.get("host"))) or re.search(
            r"[^\d,]", str(given.get("port", ""))
        ):
            raise psycopg.ProgrammingError
        return make_conninfo("", **cast(dict[str, Any], _DEFAULTS | given))
    except psycopg.ProgrammingError:
        raise InputError(  # libpq's own message would repeat the password
            "invalid_setting",
            "SCORERISK_DATABASE_URL is not a valid postgresql:// URL. Percent-encode any @ or / in "
            "its password.",
        ) from None


class _Connection(psycopg.Connection[Any]):
    session: Session


def connect(url: str, pool_size: int = 5) -> Engine:
    target = conninfo(url)

    def opened() -> _Connection:
        connection = _Connection.connect(target)
        connection.isolation_level = psycopg.IsolationLevel.READ_COMMITTED
        connection.session = Session.of(connection, connection.execute(_FACTS).fetchone())
        for statement in connection.session.settings():
            connection.execute(statement)
        connection.commit()
        return connection

    engine = create_engine(
        "postgresql+psycopg://",
        creator=opened,
        pool_size=pool_size,
        max_overflow=pool_size,
        pool_pre_ping=True,
        hide_parameters=True,
        json_serializer=lambda value: json.dumps(value, allow_nan=False, separators=(",", ":")),
    )
    event.listen(engine, "handle_error", _unwrap_interruption)
    event.listen(engine, "commit", _make_durable)
    return engine


def _unwrap_interruption(context: ExceptionContext) -> BaseException | None:
    """SQLAlchemy would raise it as an internal error, along with those that no retry mends."""
    error = context.original_exception
    return error.with_traceback(None) if isinstance(error, _INTERRUPTIONS) else None


def _make_durable(connection: Connection) -> None:
    if (session := session_of(connection)).is_pooled and not session.is_durable:
        driver(connection).execute(DURABLE_TRANSACTION)


async def prepare_session(connection: psycopg.AsyncConnection[Any]) -> Session:
    await connection.set_isolation_level(psycopg.IsolationLevel.READ_COMMITTED)
    session = Session.of(connection, await (await connection.execute(_FACTS)).fetchone())
    for statement in session.settings():
        await connection.execute(statement)
    await connection.commit()
    return session


def driver(connection: Connection) -> psycopg.Connection[Any]:
    """The psycopg connection underneath, in the same transaction."""
    return cast(psycopg.Connection[Any], connection.connection.driver_connection)


def session_of(connection: Connection) -> Session:
    return cast(_Connection, driver(connection)).session


@contextmanager
def database_url(settings: Settings) -> Iterator[str]:
    """The configured server, or else the embedded one for as long as the context lasts."""
    if settings.database_url:
        yield settings.database_url.get_secret_value()
    else:
        with embedded_postgres(settings.data_dir) as url:
            yield url
