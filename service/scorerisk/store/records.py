"""Finding stored things by id, and listing them a page at a time."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal
from uuid import uuid4

from psycopg.errors import QueryCanceled
from sqlalchemy import (
    JSON,
    BigInteger,
    ColumnElement,
    Connection,
    Engine,
    Select,
    Table,
    Text,
    cast,
    exc,
    func,
    literal,
    select,
)

from scorerisk.errors import InputError, NotFoundError, UnavailableError, quoted
from scorerisk.formats.hashes import document_hash as document_hash  # its released import path
from scorerisk.store.abandon import stop_if_abandoned
from scorerisk.store.database import state_of
from scorerisk.store.schema import FORMAT
from scorerisk.text.messages import Message

Record = dict[str, Any]


@dataclass(frozen=True)
class Page:
    items: list[Record]
    next: str | None


def new_id() -> str:
    return str(uuid4())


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


def limit_lists(engine: Engine, seconds: float, page_bytes: int) -> Engine:
    engine.update_execution_options(list_limits=(seconds, page_bytes))
    return engine


def bounded(
    connection: Connection, query: Select[Any], limit: int, *keys: str, rising: bool = False
) -> tuple[list[Record], bool]:
    """The first rows of a list, and whether more follow. Large ones make the page shorter."""
    seconds, most_bytes = connection.get_execution_options().get("list_limits", (0, 1 << 62))
    connection.execute(select(func.set_config("statement_timeout", f"{1e3 * seconds:.0f}", True)))

    def order(columns: Any) -> list[Any]:
        return [columns[key] if rising else columns[key].desc() for key in keys]

    first = (
        query.order_by(*order(query.selected_columns))
        .limit(literal(limit + 1, BigInteger))
        .subquery()
    )
    sizes = (
        func.coalesce(func.octet_length(cast(each, Text)), 0)
        for each in first.c
        if isinstance(each.type, JSON)
    )
    size = sum(sizes, start=literal(0))
    ranked = select(
        first,
        (func.sum(size).over(order_by=order(first.c)) - size).label("bytes_before"),
        func.count().over().label("rows_found"),
    ).subquery()
    page = select(ranked).where(ranked.c.bytes_before < literal(most_bytes, BigInteger))
    page = page.limit(literal(limit, BigInteger))
    try:
        found = connection.execute(page.order_by(*order(ranked.c)))
    except exc.OperationalError as error:
        if state_of(error) != QueryCanceled.sqlstate:
            raise
        stop_if_abandoned()
        raise UnavailableError(
            "list_too_slow",
            f"The list took over {seconds:g} s (SCORERISK_MAX_LIST_SECONDS). Narrow it, or try "
            "again.",
        ) from error
    rows = [dict(row) for row in found.mappings()]
    has_more = bool(rows) and rows[0]["rows_found"] > len(rows)
    return [{each.name: row[each.name] for each in first.c} for row in rows], has_more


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
    rows, has_more = bounded(connection, query, limit, "position")
    return Page(rows, str(rows[-1]["position"]) if has_more else None)


def cursor_number(cursor: str) -> int:
    if not re.fullmatch("[0-9]{1,18}", cursor):
        raise InputError(
            "invalid_cursor", Message("`cursor` must be the `next` of an earlier page.")
        )
    return int(cursor)
