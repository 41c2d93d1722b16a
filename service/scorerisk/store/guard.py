"""Keeping this version from writing to a database that a later one has migrated."""

from sqlalchemy import Connection, Engine, event

from scorerisk.store.database import NewerSchemaError, driver
from scorerisk.store.schema import REVISION

_REVISION = "SELECT version_num FROM alembic_version"
_IF_WRITTEN = f"{_REVISION} WHERE txid_current_if_assigned() IS NOT NULL"


def guarded(engine: Engine) -> Engine:
    """A transaction that has written or locked anything looks at the schema before it commits."""
    event.listen(engine, "commit", lambda connection: _require(connection, _IF_WRITTEN))
    return engine


def require_our_schema(connection: Connection) -> None:
    _require(connection, _REVISION)


def _require(connection: Connection, query: str) -> None:
    found = driver(connection).execute(query.encode()).fetchone()
    if found and found[0] != REVISION:
        driver(connection).rollback()
        raise NewerSchemaError(found[0])
