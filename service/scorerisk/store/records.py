"""Finding stored things by id, and listing them a page at a time."""

import hashlib
import json
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal
from uuid import uuid4

from sqlalchemy import ColumnElement, Connection, Table, select

from scorerisk.errors import InputError, NotFoundError, UnavailableError, quoted
from scorerisk.store.schema import FORMAT

Record = dict[str, Any]


@dataclass(frozen=True)
class Page:
    items: list[Record]
    next: str | None


def new_id() -> str:
    return str(uuid4())


def document_hash(document: object) -> str:
    return hashlib.sha256(json.dumps(document, separators=(",", ":")).encode()).hexdigest()


def get(
    connection: Connection,
    table: Table,
    record_id: str,
    *,
    without: Iterable[str] = (),
    lock: Literal["share", "update"] | None = None,
) -> Record:
    query = select(*(each for each in table.c if each.name not in without))
    if lock:
        query = query.with_for_update(read=lock == "share")
    row = None
    if record_id.isprintable():
        row = connection.execute(query.where(table.c.id == record_id)).mappings().first()
    if row is None:
        noun = table.name.removesuffix("s")
        raise NotFoundError(
            f"{noun}_not_found",
            f"No {noun} has the id {quoted(record_id)}. GET /v1/{table.name} lists them.",
        )
    if row["format"] > FORMAT:
        raise UnavailableError(
            "format_too_new", f"A newer scorerisk stored {quoted(record_id)}. Upgrade this one."
        )
    return dict(row)


def matching(table: Table, **values: object) -> list[ColumnElement[bool]]:
    """None matches anything."""
    return [table.c[name] == value for name, value in values.items() if value is not None]


def created_in(
    table: Table, since: datetime | None, until: datetime | None
) -> list[ColumnElement[bool]]:
    moment = table.c.created_at
    return ([moment >= since] if since else []) + ([moment < until] if until else [])


def page(
    connection: Connection,
    table: Table,
    limit: int,
    cursor: str | None,
    *conditions: ColumnElement[bool],
    without: Iterable[str] = (),
) -> Page:
    """Newest first."""
    query = select(*(each for each in table.c if each.name not in without)).where(*conditions)
    if cursor is not None:
        query = query.where(table.c.position < cursor_number(cursor))
    found = connection.execute(query.order_by(table.c.position.desc()).limit(limit + 1))
    rows = [dict(row) for row in found.mappings()]
    return Page(rows[:limit], str(rows[limit - 1]["position"]) if len(rows) > limit else None)


def cursor_number(cursor: str) -> int:
    if not re.fullmatch("[0-9]{1,18}", cursor):
        raise InputError("invalid_cursor", "`cursor` must be the `next` of an earlier page.")
    return int(cursor)
