"""Bringing a database to this version's schema."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, Engine, func, select

from scorerisk.errors import UnavailableError

_MIGRATION_LOCK = 0x5C0E_0001
_TIMEOUTS = ("statement_timeout", "lock_timeout", "idle_in_transaction_session_timeout")


def _config() -> Config:
    package = Path(__file__).resolve().parents[1]
    shipped = package / "migrations"
    folder = shipped if shipped.is_dir() else package.parents[1] / "migrations"
    config = Config()
    config.set_main_option("script_location", str(folder).replace("%", "%%"))
    return config


@cache
def known_revisions() -> list[str]:
    """Newest first."""
    return [each.revision for each in ScriptDirectory.from_config(_config()).walk_revisions()]


def current_revision(connection: Connection) -> str | None:
    revision = MigrationContext.configure(connection).get_current_revision()
    if revision is not None and revision not in known_revisions():
        raise UnavailableError(
            "schema_too_new",
            f"The database has schema {revision}, which a newer scorerisk wrote. Upgrade this one.",
        )
    return revision


def is_current(connection: Connection) -> bool:
    return current_revision(connection) == known_revisions()[0]


@contextmanager
def _patient(engine: Engine) -> Iterator[Connection]:
    """A connection without the server's time limits. It is closed, so that nobody inherits that."""
    with engine.connect() as connection:
        try:
            connection.execute(select(*(func.set_config(name, "0", False) for name in _TIMEOUTS)))
            yield connection
        finally:
            connection.invalidate()


def migrate(engine: Engine, revision: str = "head") -> None:
    """Each revision is one transaction. Of processes that start at once, only one migrates."""
    with _patient(engine) as guard, _patient(engine) as connection:
        guard.execute(select(func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
        current_revision(connection)
        connection.commit()
        config = _config()
        config.attributes["connection"] = connection
        command.upgrade(config, revision)
