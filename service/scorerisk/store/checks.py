"""Stored checks: each answer with the input, model and policy that gave it."""

from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import JSON, ColumnElement, Connection, Text, cast, func, select

from scorerisk.errors import NotFoundError
from scorerisk.store.database import driver
from scorerisk.store.idempotency import Retry, made_before
from scorerisk.store.records import Record, created_in, get
from scorerisk.store.schema import FORMAT, checks
from scorerisk.store.writer import Writer

_INSERT = """
    INSERT INTO checks (id, model_id, reference, caller, application, policy, answer, format)
    VALUES (%s, %s, %s, %s, %s, %s, %s, %s) ON CONFLICT (id) DO NOTHING
"""
_INSERT_ONCE = """
    WITH claimed AS (
        INSERT INTO idempotency_keys (caller, key, fingerprint, resource_id)
        VALUES (%s, %s, %s, %s) ON CONFLICT DO NOTHING RETURNING resource_id
    )
    INSERT INTO checks (id, model_id, reference, caller, application, policy, answer, format)
    SELECT resource_id, %s, %s, %s, %s::json, %s::json, %s::json, %s FROM claimed
"""


class NewCheck(NamedTuple):
    """The last three are JSON text."""

    id: str
    model_id: str
    reference: str | None
    caller: str
    application: str
    policy: str
    answer: str


async def add_quickly(writer: Writer, check: NewCheck) -> None:
    await writer.write(_INSERT, (*check, FORMAT))


async def add_once(writer: Writer, check: NewCheck, retry: Retry) -> bool:
    """The key and the check in one statement. False if the key was taken, and nothing stored."""
    values = (retry.caller, retry.key, retry.fingerprint, *check, FORMAT)
    return await writer.write(_INSERT_ONCE, values) == 1


def made_for(connection: Connection, retry: Retry) -> Record | None:
    """The check that an earlier request with this key stored, unless it has been erased."""
    if check_id := made_before(connection, retry):
        with suppress(NotFoundError):
            return get(connection, checks, check_id)
    return None


def is_unstable() -> ColumnElement[bool]:
    """Postgres stores JSON with a NUL in some text, but then refuses to read any field of it."""
    answer = func.replace(cast(checks.c.answer, Text), r"\u0000", r"\u0020")
    unstable: ColumnElement[bool] = cast(answer, JSON)["unstable"].as_boolean()
    return unstable


def applications(
    connection: Connection, model_id: str, since: datetime | None, until: datetime | None
) -> list[Record]:
    query = select(checks.c.application).where(
        checks.c.model_id == model_id, *created_in(checks, since, until)
    )
    return list(connection.scalars(query.order_by(checks.c.position.desc()).limit(100_000)))


def add(connection: Connection, check: NewCheck) -> str:
    driver(connection).execute(_INSERT, (*check, FORMAT))
    return check.id
