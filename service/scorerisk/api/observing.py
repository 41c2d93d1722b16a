"""An id, a log line and a timing for every request."""

import re
import time
from collections.abc import Callable
from functools import cache
from http import HTTPMethod
from secrets import token_hex

import structlog
from prometheus_client import Histogram
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from scorerisk.logs import log_quickly

_CLIENT_LEFT = 499
_USABLE_ID = re.compile(rb"[\w.-]{1,64}")
_SECONDS = Histogram(
    "scorerisk_request_seconds",
    "Time to answer a request.",
    ["method", "route", "status"],
    buckets=(0.002, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5, 30, 120),
)


@cache
def _timer(method: str, route: str, status: int) -> Callable[[float], None]:
    return _SECONDS.labels(method, route, status).observe


def observed(app: ASGIApp) -> ASGIApp:
    """Goes around the whole application, so that a 500 has its id too."""

    async def observe(scope: Scope, receive: Receive, send: Send) -> None:
        given = dict(scope["headers"]).get(b"x-request-id", b"")
        request_id = given if _USABLE_ID.fullmatch(given) else token_hex(12).encode()
        structlog.contextvars.bind_contextvars(request_id=request_id.decode())
        start, status = time.perf_counter(), 500

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message["headers"], (b"x-request-id", request_id)]
            await send(message)

        try:
            await app(scope, receive, send_with_id)
        finally:
            seconds = time.perf_counter() - start
            # The route's pattern, since a path or query can hold an applicant's reference.
            route = getattr(scope.get("route"), "path", "other")
            method = scope["method"] if scope["method"] in HTTPMethod.__members__ else "other"
            state = scope.get("state", {})
            status = _CLIENT_LEFT if state.get("has_left") else status
            _timer(method, route, status)(seconds)
            if route.startswith("/v1") or status >= 400:
                log_quickly(
                    "request",
                    request_id=request_id.decode(),
                    method=method,
                    route=route,
                    status=status,
                    seconds=round(seconds, 4),
                    caller=getattr(state.get("caller"), "name", None),
                )

    return observe
