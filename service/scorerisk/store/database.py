"""Connections to Postgres."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, cast

import psycopg
from psycopg import errors
from psycopg.conninfo import conninfo_to_dict, make_conninfo
from sqlalchemy import Connection, Engine, ExceptionContext, create_engine, event, exc

from scorerisk.errors import InputError
from scorerisk.settings import Settings
from scorerisk.store.embedded import embedded_postgres

_INTERRUPTIONS = (errors.ReadOnlySqlTransaction, errors.IdleInTransactionSessionTimeout)
OUTAGES = (
    exc.OperationalError,
    exc.InterfaceError,
    exc.TimeoutError,
    psycopg.OperationalError,
    *_INTERRUPTIONS,
)
"""What is raised when the server is down, restarting, failing over or full."""

# Whatever the server's defaults: our locks need each statement to see the latest commits, psycopg
# reads only ISO dates, and what we have answered must outlive a crash.
_SESSION = """
    SELECT set_config('default_transaction_isolation', 'read committed', false),
        set_config('DateStyle', 'ISO', false),
        CASE current_setting('synchronous_commit')
            WHEN 'off' THEN set_config('synchronous_commit', 'on', false) END
"""

_DEFAULTS = {"connect_timeout": 5, "application_name": "scorerisk", "client_encoding": "utf8"}
_DEFAULTS |= {"keepalives_idle": 20, "keepalives_interval": 5, "tcp_user_timeout": 40_000}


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


def connect(url: str, pool_size: int = 5) -> Engine:
    target = conninfo(url)

    def opened() -> psycopg.Connection[Any]:
        connection = psycopg.connect(target)
        connection.execute(_SESSION)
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
    return engine


def _unwrap_interruption(context: ExceptionContext) -> BaseException | None:
    """SQLAlchemy would raise it as an internal error, along with those that no retry mends."""
    error = context.original_exception
    return error.with_traceback(None) if isinstance(error, _INTERRUPTIONS) else None


async def prepare_session(connection: psycopg.AsyncConnection[Any]) -> None:
    await connection.execute(_SESSION)
    await connection.commit()


def driver(connection: Connection) -> psycopg.Connection[Any]:
    """The psycopg connection underneath, in the same transaction."""
    return cast(psycopg.Connection[Any], connection.connection.driver_connection)


@contextmanager
def database_url(settings: Settings) -> Iterator[str]:
    """The configured server, or else the embedded one for as long as the context lasts."""
    if settings.database_url:
        yield settings.database_url.get_secret_value()
    else:
        with embedded_postgres(settings.data_dir) as url:
            yield url
