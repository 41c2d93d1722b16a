"""Bringing a database to this version's schema."""

from functools import cache
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, Engine, func, select

from scorerisk.store.database import NewerSchemaError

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
        raise NewerSchemaError(revision)
    return revision


def is_current(connection: Connection) -> bool:
    return current_revision(connection) == known_revisions()[0]


def migrate(engine: Engine, revision: str = "head") -> None:
    """Each revision is one transaction. Of processes that start at once, only one applies it."""
    order = [None, *reversed(known_revisions())]
    last = len(order) - 1 if revision == "head" else order.index(revision)
    while True:
        with engine.begin() as connection:
            connection.execute(select(*(func.set_config(name, "0", True) for name in _TIMEOUTS)))
            connection.execute(select(func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
            if (at := order.index(current_revision(connection))) >= last:
                return
            config = _config()
            config.attributes["connection"] = connection
            command.upgrade(config, str(order[at + 1]))
