"""/v1/keys"""

from typing import Annotated

from pydantic import AwareDatetime, Field

from scorerisk.api.routing import Acting, Cursor, Items, Limit, Time, View, guarded_router, needs
from scorerisk.api.service import Using
from scorerisk.errors import InputError
from scorerisk.formats.schema import Name, Shape
from scorerisk.store import keys, records, schema
from scorerisk.store.idempotency import create_once
from scorerisk.store.records import Page, Record

router = guarded_router("keys")


class KeyRequest(Shape):
    name: Name
    scopes: Annotated[list[keys.Scope], Field(min_length=1)]
    expires_at: Annotated[AwareDatetime, Field(strict=False)] | None = None


class StoredKey(View):
    id: str
    name: str
    scopes: list[keys.Scope]
    created_at: Time
    expires_at: Time | None
    revoked_at: Time | None


class NewKey(StoredKey):
    key: str | None
    """Shown this once, so null in the answer to a retry."""


@router.post("/keys", status_code=201, response_model=NewKey, openapi_extra=needs("admin"))
def create_key(service: Using, body: KeyRequest, actor: Acting) -> Record:
    if body.expires_at and not 2000 < body.expires_at.year < 9000:
        raise InputError("invalid_request", "`expires_at` must be between the years 2000 and 9000.")
    key = keys.new_key()
    with service.engine.begin() as connection:
        key_id = create_once(
            connection,
            actor.retry,
            lambda: keys.add(connection, actor.name, key, body.name, body.scopes, body.expires_at),
        )
        is_new = keys.digest(key) in keys.unrevoked(connection)
        made = keys.get(connection, key_id) | {"key": key if is_new else None}
    service.watch.forget()
    return made


@router.get("/keys", response_model=Items[StoredKey], openapi_extra=needs("admin"))
def list_keys(service: Using, limit: Limit = 50, cursor: Cursor = None) -> Page:
    with service.engine.begin() as connection:
        return records.page(connection, schema.keys, limit, cursor, without=["sha256"])


@router.delete("/keys/{key_id}", status_code=204, openapi_extra=needs("admin"))
def revoke_key(service: Using, key_id: str, actor: Acting) -> None:
    """The key stays listed, so that the audit trail can be read."""
    with service.engine.begin() as connection:
        keys.revoke(connection, actor.name, key_id)
    service.watch.forget()
