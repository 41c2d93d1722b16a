"""Connections to Postgres."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, cast

import psycopg
from psycopg.conninfo import conninfo_to_dict, make_conninfo
from sqlalchemy import Connection, Engine, create_engine, exc

from scorerisk.errors import InputError
from scorerisk.settings import Settings
from scorerisk.store.embedded import embedded_postgres

OUTAGES = (exc.OperationalError, exc.InterfaceError, exc.TimeoutError, psycopg.OperationalError)
"""What is raised when the server is down, restarting or full."""

_DEFAULTS = {"connect_timeout": 5, "application_name": "scorerisk", "client_encoding": "utf8"}
_DEFAULTS |= {"keepalives_idle": 20, "keepalives_interval": 5, "tcp_user_timeout": 40_000}


def will_pass(error: Exception) -> bool:
    """Whether one of `OUTAGES` is worth a retry, unlike a full disk or a statement timeout."""
    state = getattr(getattr(error, "orig", error), "sqlstate", None)
    return state is None or state.startswith(("08", "40", "57P", "53300"))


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
    return create_engine(
        "postgresql+psycopg://",
        creator=lambda: psycopg.connect(target),
        pool_size=pool_size,
        max_overflow=pool_size,
        pool_pre_ping=True,
        hide_parameters=True,
        json_serializer=lambda value: json.dumps(value, allow_nan=False, separators=(",", ":")),
    )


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
