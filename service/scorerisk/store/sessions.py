"""The console's sessions. A browser holds a random token, and only its digest is stored."""

from collections.abc import Iterable
from datetime import datetime

from sqlalchemy import Connection, delete, func, insert, select

from scorerisk.store.records import Record
from scorerisk.store.schema import sessions


def add(
    connection: Connection, digest: str, caller: str, scopes: Iterable[str], expires_at: datetime
) -> None:
    row = {"sha256": digest, "caller": caller, "scopes": sorted(scopes), "expires_at": expires_at}
    connection.execute(insert(sessions).values(**row))


def find(connection: Connection, digests: list[str]) -> Record | None:
    query = select(sessions).where(
        sessions.c.sha256.in_(digests), sessions.c.expires_at > func.now()
    )
    row = connection.execute(query).mappings().first()
    return dict(row) if row else None


def end(connection: Connection, digests: list[str]) -> None:
    connection.execute(delete(sessions).where(sessions.c.sha256.in_(digests)))
