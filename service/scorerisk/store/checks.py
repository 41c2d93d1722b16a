"""Stored checks: each answer with the input, model and policy that gave it."""

from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, Float, literal_column, select, text, tuple_

from scorerisk.errors import NotFoundError
from scorerisk.store.database import NewerSchemaError
from scorerisk.store.idempotency import Retry, made_before
from scorerisk.store.records import Page, Record, bounded, created_in, cursor_number, get
from scorerisk.store.schema import FORMAT, IS_UNSTABLE, REVISION, checks
from scorerisk.store.writer import Statement, Writer

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_PD = literal_column(r"(replace(answer::text, '\u0000', '\u0020')::json ->> 'pd')::float8", Float)
"""Without any NUL, as for `IS_UNSTABLE`."""

# Each gives the schema's revision, and whether it has stored the check. Under another it does not.
_STORE = f"""
    stored AS (
        INSERT INTO checks (id, model_id, reference, caller, application, policy, answer, format)
        SELECT id, $2, $3, $4, $5::json, $6::json, $7::json, {FORMAT} FROM allowed
        ON CONFLICT (id) DO NOTHING RETURNING id
    )
    SELECT version_num, EXISTS (SELECT FROM stored) FROM alembic_version
"""
_IF_OURS = f"FROM alembic_version WHERE version_num = '{REVISION}'"
_INSERT = Statement("check", f"WITH allowed AS (SELECT $1::text AS id {_IF_OURS}), {_STORE}")
_INSERT_ONCE = Statement(
    "check_once",
    f"""
    WITH allowed AS (
        INSERT INTO idempotency_keys (caller, key, fingerprint, resource_id)
        SELECT $4::text, $8, $9, $1 {_IF_OURS} ON CONFLICT DO NOTHING RETURNING resource_id AS id
    ), {_STORE}
    """,
)


class NewCheck(NamedTuple):
    """The last three are JSON text."""

    id: str
    model_id: str
    reference: str | None
    caller: str
    application: bytes
    policy: bytes
    answer: bytes


async def add(writer: Writer, check: NewCheck, retry: Retry | None) -> bool:
    """A retry's key goes in the same statement. False if it was taken, and nothing was stored."""
    if retry is None:
        revision, _ = await writer.write(_INSERT, check)
        is_stored = b"t"
    else:
        values = (*check, retry.key, retry.fingerprint)
        revision, is_stored = await writer.write(_INSERT_ONCE, values)
    if revision.decode() != REVISION:
        raise NewerSchemaError(revision.decode())
    return is_stored == b"t"


def made_for(connection: Connection, retry: Retry) -> Record | None:
    """The check that an earlier request with this key stored, unless it has been erased."""
    if check_id := made_before(connection, retry):
        with suppress(NotFoundError):
            return get(connection, checks, check_id)
    return None


def page(
    connection: Connection,
    limit: int,
    cursor: str | None,
    unstable: bool | None,
    *conditions: ColumnElement[bool],
) -> Page:
    """Newest first. In the order of time, a span of time is one stretch of an index."""
    query = select(checks).where(*conditions)
    if unstable is not None:
        query = query.where(text(f"{IS_UNSTABLE} = {unstable}"))
    if cursor is not None:
        position, dot, moment = cursor.partition(".")
        if dot:
            last = (
                _EPOCH + min(cursor_number(moment), 1 << 57) * _MICROSECOND,
                cursor_number(position),
            )
            query = query.where(tuple_(checks.c.created_at, checks.c.position) < last)
        else:  # as an earlier release gave it
            query = query.where(checks.c.position < cursor_number(position))
    rows, has_more = bounded(connection, query, limit, "created_at", "position")
    if not has_more:
        return Page(rows, None)
    return Page(rows, f"{rows[-1]['position']}.{(rows[-1]['created_at'] - _EPOCH) // _MICROSECOND}")


def applications(
    connection: Connection, model_id: str, since: datetime | None, until: datetime | None
) -> list[tuple[str, datetime, Record, float]]:
    """The id, time, application and PD of the model's latest checks."""
    query = select(checks.c.id, checks.c.created_at, checks.c.application, _PD).where(
        checks.c.model_id == model_id, *created_in(checks, since, until)
    )
    newest = checks.c.created_at.desc(), checks.c.position.desc()
    return list(connection.execute(query.order_by(*newest).limit(100_000)).tuples())
