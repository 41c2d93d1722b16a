"""The conventions of every /v1 route: the key, JSON bodies, lists and safe retries."""

import hashlib
from collections.abc import Callable, Coroutine
from contextlib import nullcontext
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Annotated, Any, Generic, TypeVar

from anyio import Semaphore
from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.routing import APIRoute
from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, PlainSerializer, WithJsonSchema
from sqlalchemy import Connection

from scorerisk.api.bodies import JsonRequest
from scorerisk.api.proxies import route_path
from scorerisk.api.service import service_of
from scorerisk.errors import InputError, listed
from scorerisk.formats.schema import Name
from scorerisk.store import audit
from scorerisk.store.idempotency import Retry, create_once
from scorerisk.store.keys import Scope
from scorerisk.text.messages import Message

Item = TypeVar("Item")

_LARGE_BYTES = 1 << 20
_LARGE_BODIES = Semaphore(1)
"""Parsed and answered, one takes some thirty times its size in memory."""

Time = Annotated[
    datetime,
    PlainSerializer(lambda moment: moment.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")),
    WithJsonSchema({"type": "string", "format": "date-time"}),
]
Limit = Annotated[int, Query(ge=1, le=1_000, description="The most items that a page may have.")]
Filter = Annotated[Name | None, Query()]
Moment = Annotated[
    AwareDatetime | None,
    Query(description="`created_at` is at or after `since`, and before `until`. Write + as %2B."),
]
Cursor = Annotated[str | None, Query(description="The `next` of the page before.")]


class View(BaseModel):
    """A stored record as callers see it."""

    model_config = ConfigDict(use_attribute_docstrings=True)


class Items(View, Generic[Item]):
    model_config = ConfigDict(use_attribute_docstrings=False)  # slow to seek for a generic class

    items: Annotated[list[Item], Field(description="The items on this page.")]
    next: Annotated[
        str | None, Field(description="Send it as `cursor` to get the next page. Null on the last.")
    ]


def needs(scope: Scope) -> dict[str, Any]:
    """For a route's `openapi_extra`. Without it GET needs `read`, and all else `write`."""
    return {"x-scope": scope}


def scope_for(method: str, operation: dict[str, Any]) -> Scope:
    scope: Scope = operation.get("x-scope", "read" if method.upper() == "GET" else "write")
    return scope


class GuardedRoute(APIRoute):
    """Checks the key before it reads a byte of the body."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()
        known = {
            name
            for field in self.dependant.query_params
            for name in getattr(field.field_info.annotation, "model_fields", [field.alias])
        }

        async def guarded(request: Request) -> Response:
            service = await service_of(request)
            if (caller := getattr(request.state, "vouched", None)) is None:
                caller = await service.gate.identify(request.headers.get("authorization", ""))
                service.gate.pace(caller)
            request.state.caller = caller
            caller.require(scope_for(request.method, self.openapi_extra or {}))
            if unknown := [name for name in request.query_params if name not in known]:
                takes = f"It takes {listed(sorted(known))}." if known else "It takes none."
                raise InputError(
                    "invalid_request", f"This route has no parameter {listed(unknown)}. {takes}"
                )
            if self.body_field is None:
                response = await handle(request)
                return _with_etag(request, response) if request.method == "GET" else response
            request = await JsonRequest.read(
                request, service.settings, is_check=self.name == "check"
            )
            async with _LARGE_BODIES if len(await request.body()) > _LARGE_BYTES else nullcontext():
                request.parse(service.settings)
                return await handle(request)

        return guarded


def _with_etag(request: Request, response: Response) -> Response:
    """Streamed tables have none."""
    if not hasattr(response, "body"):
        return response
    tag = response.headers["ETag"] = f'"{hashlib.sha256(response.body).hexdigest()[:32]}"'
    held = request.headers.get("if-none-match", "").split(",")
    if {tag, "*"} & {each.strip().removeprefix("W/") for each in held}:
        return Response(status_code=304, headers={"ETag": tag})
    return response


def guarded_router(tag: str) -> APIRouter:
    return APIRouter(prefix="/v1", tags=[tag], route_class=GuardedRoute)


def retry_of(request: Request, content: bytes) -> Retry | None:
    target = f"{route_path(request.scope)}?{sorted(request.query_params.multi_items())}"
    key = request.headers.get("idempotency-key", "")
    return retry_for(request.state.caller.name, key, target, content)


def retry_for(caller: str, key: str, target: str, content: bytes) -> Retry | None:
    if not key:
        return None
    if len(key) > 255:
        raise InputError(
            "invalid_request", Message("`Idempotency-Key` may have 255 characters at most.")
        )
    return Retry(caller, key, hashlib.sha256(target.encode() + content).hexdigest())


@dataclass(frozen=True)
class Actor:
    """The sender of a request that changes something."""

    name: str
    retry: Retry | None

    def create(
        self, connection: Connection, action: str, make: Callable[[], str], **detail: object
    ) -> str:
        """The id of what `make` stores. A retry adds neither that nor an audit entry."""

        def audited() -> str:
            audit.note(connection, self.name, action, made := make(), **detail)
            return made

        return create_once(connection, self.retry, audited)


def actor_of(request: Request, content: bytes) -> Actor:
    return Actor(request.state.caller.name, retry_of(request, content))


async def _acting(request: Request) -> Actor:
    """A route that takes no body does not read one."""
    return actor_of(request, await request.body() if isinstance(request, JsonRequest) else b"")


Acting = Annotated[Actor, Depends(_acting)]
