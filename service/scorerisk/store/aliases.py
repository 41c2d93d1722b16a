"""Names that stand for a model. Every move is kept, and the latest is in force."""

from sqlalchemy import Connection, func, insert, select

from scorerisk.store import audit, records
from scorerisk.store.records import Page
from scorerisk.store.schema import alias_moves as moves
from scorerisk.store.watch import announce_change


def move(connection: Connection, caller: str, alias: str, model_id: str) -> None:
    # One move at a time, so that the latest in the history is also the last to commit.
    connection.execute(select(func.pg_advisory_xact_lock(func.hashtext(alias))))
    if (before := target(connection, alias)) == model_id:
        return
    connection.execute(
        insert(moves).values(id=records.new_id(), alias=alias, model_id=model_id, caller=caller)
    )
    audit.note(connection, caller, "model.promoted", model_id, alias=alias, replaces=before)
    announce_change(connection)


def target(connection: Connection, alias: str) -> str | None:
    if not alias.isprintable():
        return None
    query = select(moves.c.model_id).where(moves.c.alias == alias)
    found: str | None = connection.scalar(query.order_by(moves.c.position.desc()).limit(1))
    return found


def followed(connection: Connection, name: str) -> str:
    """The id that an alias stands for. Any other name comes back as it is."""
    return target(connection, name) or name


def history(connection: Connection, alias: str, limit: int, cursor: str | None) -> Page:
    return records.page(connection, moves, limit, cursor, moves.c.alias == alias)


def in_force(connection: Connection, limit: int, cursor: str | None) -> Page:
    latest = select(func.max(moves.c.position)).group_by(moves.c.alias).correlate(None)
    return records.page(connection, moves, limit, cursor, moves.c.position.in_(latest))
