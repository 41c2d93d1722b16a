"""Making a retried request create nothing twice."""

from collections.abc import Callable
from dataclasses import dataclass

from sqlalchemy import ColumnElement, Connection, select, update
from sqlalchemy.dialects.postgresql import insert

from scorerisk.errors import InputError, quoted
from scorerisk.store.schema import idempotency_keys as keys

SCORE_FINGERPRINT = 8
"""No erasure reaches a key of `score`, so it keeps too little of its hash to tell an applicant."""


@dataclass(frozen=True)
class Retry:
    caller: str
    key: str
    fingerprint: str


def create_once(connection: Connection, retry: Retry | None, create: Callable[[], str]) -> str:
    """The id of what `create` made, now or for an earlier request with the same key.

    The key is written in the creating transaction. A concurrent twin waits on that row, and then
    either finds the id or, if the first was rolled back, does the work itself.
    """
    if retry is None:
        return create()
    row = insert(keys).values(caller=retry.caller, key=retry.key, fingerprint=retry.fingerprint)
    while connection.scalar(row.on_conflict_do_nothing().returning(keys.c.key)) is None:
        if made := made_before(connection, retry):  # unless the key has just been erased
            return made
    resource_id = create()
    connection.execute(update(keys).where(_same(retry)).values(resource_id=resource_id))
    return resource_id


def _same(retry: Retry) -> ColumnElement[bool]:
    return (keys.c.caller == retry.caller) & (keys.c.key == retry.key)


def made_before(connection: Connection, retry: Retry) -> str | None:
    if (earlier := connection.execute(select(keys).where(_same(retry))).first()) is None:
        return None
    if earlier.fingerprint != retry.fingerprint:
        raise InputError(
            "idempotency_key_reused",
            f"The Idempotency-Key {quoted(retry.key)} belongs to another request. Send a new one.",
        )
    return str(earlier.resource_id)
