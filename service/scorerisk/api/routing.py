"""The conventions of every /v1 route: the key, JSON bodies, lists and safe retries."""

import hashlib
from collections.abc import AsyncIterator, Callable, Coroutine
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Annotated, Any, Generic, TypeVar

from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.routing import APIRoute
from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, PlainSerializer, WithJsonSchema
from pydantic_core import from_json
from sqlalchemy import Connection

from scorerisk.api.service import service_of
from scorerisk.errors import InputError, TooLargeError, listed
from scorerisk.formats.schema import Name
from scorerisk.store import audit
from scorerisk.store.idempotency import Retry, create_once
from scorerisk.store.keys import Scope

Item = TypeVar("Item")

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


async def limited_body(request: Request, limit: int, setting: str) -> AsyncIterator[bytes]:
    refusal = TooLargeError(
        "body_too_large", f"The body is over the limit of {limit:,} bytes ({setting})."
    )
    declared = request.headers.get("content-length", "")
    if declared.isdecimal() and int(declared) > limit:
        raise refusal
    size = 0
    async for block in request.stream():
        size += len(block)
        if size > limit:
            raise refusal
        yield block


class _JsonRequest(Request):
    """Its body is JSON whatever the Content-Type says, since `curl -d` says it is a form."""

    @classmethod
    async def read(cls, request: Request, limit: int, depth: int) -> "_JsonRequest":
        headers = [pair for pair in request.scope["headers"] if pair[0] != b"content-type"]
        request.scope["headers"] = [*headers, (b"content-type", b"application/json")]
        parsed = cls(request.scope, request.receive)
        blocks = [block async for block in limited_body(request, limit, "SCORERISK_MAX_JSON_BYTES")]
        parsed._body = b"".join(blocks).removeprefix(b"\xef\xbb\xbf")
        try:
            parsed._json = from_json(parsed._body, allow_inf_nan=False)
        except ValueError as error:
            raise InputError("malformed_json", f"The body is not valid JSON: {error}.") from error
        if parsed._body.count(b"[") + parsed._body.count(b"{") > depth and _is_deeper(
            parsed._json, depth
        ):
            raise InputError(
                "malformed_json",
                f"The body is nested more than {depth} deep (SCORERISK_MAX_JSON_DEPTH).",
            )
        return parsed


def _is_deeper(document: Any, depth: int) -> bool:
    level = [document] if isinstance(document, dict | list) else []
    for _ in range(depth):
        members = (each.values() if isinstance(each, dict) else each for each in level)
        level = [each for values in members for each in values if isinstance(each, dict | list)]
    return bool(level)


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
            caller = await service.gate.identify(request.headers.get("authorization", ""))
            request.state.caller = caller
            service.gate.pace(caller)
            caller.require(scope_for(request.method, self.openapi_extra or {}))
            if unknown := [name for name in request.query_params if name not in known]:
                takes = f"It takes {listed(sorted(known))}." if known else "It takes none."
                raise InputError(
                    "invalid_request", f"This route has no parameter {listed(unknown)}. {takes}"
                )
            if self.body_field is not None:
                request = await _JsonRequest.read(
                    request, service.settings.max_json_bytes, service.settings.max_json_depth
                )
            response = await handle(request)
            return _with_etag(request, response) if request.method == "GET" else response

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
    if not (key := request.headers.get("idempotency-key")):
        return None
    if len(key) > 255:
        raise InputError("invalid_request", "`Idempotency-Key` may have 255 characters at most.")
    target = f"{request.url.path}?{sorted(request.query_params.multi_items())}".encode()
    return Retry(request.state.caller.name, key, hashlib.sha256(target + content).hexdigest())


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
    return actor_of(request, await request.body() if isinstance(request, _JsonRequest) else b"")


Acting = Annotated[Actor, Depends(_acting)]
