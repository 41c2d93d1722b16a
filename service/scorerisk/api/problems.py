"""Every failure as an RFC 9457 problem. This is the only place that maps errors to statuses."""

from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

import structlog
from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from psycopg.errors import DiskFull
from pydantic import Field
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.routing import Match

from scorerisk import errors
from scorerisk.formats.schema import Shape, describe_errors
from scorerisk.store.database import OUTAGES, state_of

log = structlog.get_logger(__name__)

MEDIA_TYPE = "application/problem+json"

_STATUSES: dict[type, int] = {
    errors.InputError: 422,
    errors.TooLargeError: 413,
    errors.NotFoundError: 404,
    errors.ConflictError: 409,
    errors.UnauthorizedError: 401,
    errors.ForbiddenError: 403,
    errors.UnavailableError: 503,
    errors.NoRoomError: 507,
}
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "2"}}


class Problem(Shape):
    type: str = "about:blank"
    """Always `about:blank`. Read `code` instead."""
    title: str
    """The name of the HTTP status."""
    status: int
    """The HTTP status."""
    code: str
    """Says what went wrong. It is stable, so programs can act on it."""
    detail: str
    """Names the field, column, row or value, and the remedy."""
    template: str | None = Field(None, description=errors.TEMPLATE)
    plain_template: str | None = Field(None, description=errors.PLAIN_TEMPLATE)
    values: dict[str, Any] = Field(default_factory=dict, description=errors.VALUES)


def problem(
    status: int, code: str, detail: str, headers: Mapping[str, str] | None = None
) -> JSONResponse:
    encodable = detail.encode(errors="replace").decode()
    notice = errors.Notice(code, detail if encodable == detail else encodable)
    body = Problem(title=HTTPStatus(status).phrase, status=status, **notice.to_json())
    return JSONResponse(body.model_dump(), status, headers or _HEADERS.get(status), MEDIA_TYPE)


def _without_source(faults: Sequence[Any]) -> list[Any]:
    """FastAPI starts each location with `body` or `query`, which says nothing to a user."""
    return [fault | {"loc": fault["loc"][1:]} for fault in faults]


async def _respond(request: Request, error: Exception) -> JSONResponse:
    if isinstance(error, HTTPException):
        status = HTTPStatus(error.status_code)
        route = f"{request.method} {errors.quoted(request.url.path)}"
        detail = f"{route}: {error.detail}. /openapi.json lists the routes."
        headers = {"Allow": _methods_of(request)} if status == 405 else error.headers
        return problem(status, status.name.lower(), detail, headers)
    return problem_for(error)


def _methods_of(request: Request) -> str:
    """The router names only those of the first route that has the path."""
    methods = []
    for method in ("GET", "POST", "PUT", "PATCH", "DELETE"):
        scope = {**request.scope, "method": method}
        if any(route.matches(scope)[0] == Match.FULL for route in request.app.routes):
            methods += ["GET", "HEAD"] if method == "GET" else [method]
    return ", ".join(methods)


def problem_for(error: Exception) -> JSONResponse:
    if isinstance(error, errors.BusyError):
        return problem(429, error.code, error.detail, {"Retry-After": str(error.seconds)})
    if isinstance(error, errors.ScoreriskError):
        status = next(_STATUSES[kind] for kind in type(error).__mro__ if kind in _STATUSES)
        return problem(status, error.code, error.detail)
    if isinstance(error, RequestValidationError):
        return problem(422, "invalid_request", describe_errors(_without_source(error.errors())))
    if isinstance(error, ClientDisconnect):
        return problem(400, "incomplete_body", "The connection closed before the body ended.")
    if isinstance(error, OUTAGES):
        state = state_of(error)
        if state == DiskFull.sqlstate:
            log.error("database.disk_full", sqlstate=state)
            return problem(503, "disk_full", "The database's disk is full. Free some space.")
        log.warning("api.database_unavailable", sqlstate=state)
        if state == "25006":
            return problem(503, "database_read_only", "The database takes no writes. Try again.")
        cause = f"refused the request (SQLSTATE {state})" if state else "cannot be reached"
        return problem(503, "database_unavailable", f"The database {cause}. Try again.")
    return problem(500, "internal_error", "The request hit a fault in scorerisk. See its log.")


def answer_with_problems(app: FastAPI) -> None:
    expected = (errors.ScoreriskError, RequestValidationError, HTTPException, ClientDisconnect)
    for kind in (*expected, *OUTAGES, Exception):
        app.add_exception_handler(kind, _respond)
