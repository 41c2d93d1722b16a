"""API keys. Each has 256 random bits, so a plain hash cannot be searched and needs no salt."""

import hashlib
import secrets
from collections.abc import Iterable
from datetime import datetime
from typing import Literal

from sqlalchemy import Connection, func, insert, select, update

from scorerisk.store import audit, records
from scorerisk.store.records import Record
from scorerisk.store.schema import keys
from scorerisk.store.watch import announce_change

Scope = Literal["check", "read", "write", "admin"]

PREFIX = "srk_"


def new_key() -> str:
    return PREFIX + secrets.token_urlsafe(32)


def digest(key: str) -> str:
    return hashlib.sha256(key.encode()).hexdigest()


def add(
    connection: Connection,
    caller: str,
    key: str,
    name: str,
    scopes: Iterable[Scope],
    expires_at: datetime | None,
) -> str:
    key_id, granted = records.new_id(), sorted(set(scopes))
    connection.execute(
        insert(keys).values(
            id=key_id, name=name, scopes=granted, sha256=digest(key), expires_at=expires_at
        )
    )
    audit.note(connection, caller, "key.created", key_id, name=name, scopes=granted)
    announce_change(connection)
    return key_id


def get(connection: Connection, key_id: str) -> Record:
    return records.get(connection, keys, key_id, without=["sha256"])


def unrevoked(connection: Connection) -> dict[str, Record]:
    """By their digest."""
    rows = connection.execute(select(keys).where(keys.c.revoked_at.is_(None))).mappings()
    return {row["sha256"]: dict(row) for row in rows}


def revoke(connection: Connection, caller: str, key_id: str) -> None:
    if records.get(connection, keys, key_id, lock="update")["revoked_at"] is None:
        connection.execute(update(keys).where(keys.c.id == key_id).values(revoked_at=func.now()))
        audit.note(connection, caller, "key.revoked", key_id)
        announce_change(connection)
