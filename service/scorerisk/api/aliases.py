"""/v1/aliases"""

import re

from sqlalchemy import Connection

from scorerisk.analyses.base import Id
from scorerisk.api.routing import Acting, Cursor, Items, Limit, Time, View, guarded_router
from scorerisk.api.service import Using
from scorerisk.errors import InputError, NotFoundError, quoted
from scorerisk.formats.schema import Shape
from scorerisk.store import aliases, models
from scorerisk.store.records import Page, Record

router = guarded_router("aliases")

_NAME = re.compile(r"(?![0-9a-f-]{36}$)[a-z][a-z0-9._-]{0,62}")


class AliasRequest(Shape):
    model_id: Id
    """The id of the model that the alias is to name, or another alias of it."""


class Alias(View):
    alias: str
    """The name, which serves wherever a model's id does."""
    model_id: str
    """The id of the model that it names."""
    caller: str
    """Who pointed it there."""
    created_at: Time
    """When they did."""


def _history(connection: Connection, alias: str, limit: int = 1, cursor: str | None = None) -> Page:
    if aliases.target(connection, alias) is None:
        raise NotFoundError("alias_not_found", f"No alias is called {quoted(alias)}.")
    return aliases.history(connection, alias, limit, cursor)


@router.put("/aliases/{alias}", response_model=Alias)
def promote(service: Using, alias: str, body: AliasRequest, actor: Acting) -> Record:
    """Point the alias at a model. Jobs already queued keep the model that they were given."""
    if not _NAME.fullmatch(alias):
        raise InputError(
            "invalid_request",
            "An alias starts with a letter, has at most 63 of a-z, 0-9, '.', '_' and '-', and "
            "must not look like an id.",
        )
    with service.engine.begin() as connection:
        aliases.move(connection, actor.name, alias, models.resolve(connection, body.model_id))
        latest = _history(connection, alias).items[0]
    service.watch.forget()
    return latest


@router.get("/aliases", response_model=Items[Alias])
def list_aliases(service: Using, limit: Limit = 50, cursor: Cursor = None) -> Page:
    """List the aliases, each with the model that it names now."""
    with service.engine.begin() as connection:
        return aliases.in_force(connection, limit, cursor)


@router.get("/aliases/{alias}", response_model=Alias)
def get_alias(service: Using, alias: str) -> Record:
    """Say which model an alias names now."""
    with service.engine.begin() as connection:
        return _history(connection, alias).items[0]


@router.get("/aliases/{alias}/history", response_model=Items[Alias])
def get_alias_history(service: Using, alias: str, limit: Limit = 50, cursor: Cursor = None) -> Page:
    """List every model that the alias has named, newest first."""
    with service.engine.begin() as connection:
        return _history(connection, alias, limit, cursor)
