"""The first to see every request. It answers plain checks itself, and passes all else to a lane.

A check that it cannot answer quickly and well goes to the ordinary route, so that every refusal is
made in one place.
"""

import re
from contextlib import suppress
from dataclasses import dataclass

from pydantic_core import from_json
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from scorerisk.api.access import Caller
from scorerisk.api.checking import CheckRequest, answer_if_light
from scorerisk.api.front.lanes import NamedRoute
from scorerisk.api.heads import answer_head
from scorerisk.api.problems import problem_for
from scorerisk.api.proxies import route_path
from scorerisk.api.routing import retry_for
from scorerisk.api.service import Service
from scorerisk.errors import InputError, ScoreriskError, UnauthorizedError
from scorerisk.store.database import OUTAGES

_OF_A_MODEL = re.compile(r"/v1/models/([^/]+)/(check|score)")
_CHECK = NamedRoute("/v1/models/{model_id}/check")
_PROBES = ("/healthz", "/readyz", "/metrics")
_SMALL_BYTES = 1 << 16


@dataclass(frozen=True)
class Front:
    service: Service
    own: ASGIApp
    """For the probes."""
    applicants: ASGIApp
    """For slower checks, and for scores of a few applications."""
    others: ASGIApp

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["method"] == "HEAD":
            return await answer_head(self, scope, receive, send)
        if route_path(scope) in _PROBES:
            return await self.own(scope, receive, send)
        try:
            return await self._route(scope, receive, send)
        except (ScoreriskError, *OUTAGES) as error:
            return await problem_for(error)(scope, receive, send)

    async def _route(self, scope: Scope, receive: Receive, send: Send) -> None:
        headers: dict[bytes, bytes] = dict(reversed(scope["headers"]))  # the first of each counts
        path = route_path(scope)
        caller = await self._caller(scope, headers) if path.startswith("/v1/") else None
        found = _OF_A_MODEL.fullmatch(path) if scope["method"] == "POST" else None
        size = headers.get(b"content-length", b"")
        is_small = size.isdigit() and int(size) <= _SMALL_BYTES
        if not (caller and found and (is_small or found[2] == "check")):
            return await self.others(scope, receive, send)
        limits = self.service.settings
        is_plain = is_small and found[2] == "check" and not scope["query_string"]
        if not (
            is_plain
            and caller.may("check")
            and int(size) <= min(limits.max_check_bytes, limits.max_json_bytes)
        ):
            return await self.applicants(scope, receive, send)

        scope["route"], body = _CHECK, b""
        while (message := await receive())["type"] == "http.request":
            body += message["body"]
            if not message["more_body"]:
                break
        else:
            scope["state"]["has_left"] = True
            return None
        key = headers.get(b"idempotency-key", b"").decode("latin-1")
        if answer := await self._checked(found[1], body, caller, key, path):
            head = [
                (b"content-length", b"%d" % len(answer)),
                (b"content-type", b"application/json"),
            ]
            await send({"type": "http.response.start", "status": 200, "headers": head})
            return await send({"type": "http.response.body", "body": answer})
        return await self.applicants(scope, _again(body, receive), send)

    async def _caller(self, scope: Scope, headers: dict[bytes, bytes]) -> Caller | None:
        """None for a stranger, whom the route will refuse if there is such a route."""
        gate = self.service.gate
        with suppress(UnauthorizedError):
            caller = await gate.identify(headers.get(b"authorization", b"").decode("latin-1"))
            scope["state"]["caller"] = scope["state"]["vouched"] = caller
            gate.pace(caller)
            return caller
        return None

    async def _checked(
        self, model: str, content: bytes, caller: Caller, key: str, path: str
    ) -> bytes | None:
        try:
            body = CheckRequest.model_validate(from_json(content, allow_inf_nan=False))
            retry = retry_for(caller.name, key, f"{path}?[]", content)
        except (ValueError, InputError):
            return None
        return await answer_if_light(self.service, model, body, caller.name, retry)


def _again(body: bytes, receive: Receive) -> Receive:
    unread: list[Message] = [{"type": "http.request", "body": body, "more_body": False}]

    async def receive_again() -> Message:
        return unread.pop() if unread else await receive()

    return receive_again
