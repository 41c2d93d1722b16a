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
from scorerisk.text.messages import Message

router = guarded_router("keys")


class KeyRequest(Shape):
    name: Name
    """A label, such as the system that will use the key."""
    scopes: Annotated[list[keys.Scope], Field(min_length=1)]
    """What the key may do. Each operation names the scope that it needs in `x-scope`."""
    expires_at: Annotated[AwareDatetime, Field(strict=False)] | None = None
    """When the key stops working. By default it never does."""


class StoredKey(View):
    id: str
    """Names the key in the audit trail, and to revoke it. It is no secret."""
    name: str
    """The key's label."""
    scopes: list[keys.Scope]
    """What the key may do."""
    created_at: Time
    """When it was stored."""
    expires_at: Time | None
    """When it stops working. Null for never."""
    revoked_at: Time | None
    """When it was revoked. Null if it was not."""


class NewKey(StoredKey):
    key: str | None
    """The secret to send as a bearer token. It is shown this once, so is null in the answer to a
    retry."""


@router.post("/keys", status_code=201, response_model=NewKey, openapi_extra=needs("admin"))
def create_key(service: Using, body: KeyRequest, actor: Acting) -> Record:
    """Make an API key. Keep it now, since only its hash is stored."""
    if body.expires_at and not 2000 < body.expires_at.year < 9000:
        raise InputError(
            "invalid_request", Message("`expires_at` must be between the years 2000 and 9000.")
        )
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
    """List the keys without their secrets, newest first."""
    with service.engine.begin() as connection:
        return records.page(connection, schema.keys, limit, cursor, without=["sha256"])


@router.delete("/keys/{key_id}", status_code=204, openapi_extra=needs("admin"))
def revoke_key(service: Using, key_id: str, actor: Acting) -> None:
    """Make a key stop working. It stays listed, so that the audit trail can be read."""
    with service.engine.begin() as connection:
        keys.revoke(connection, actor.name, key_id)
    service.watch.forget()
