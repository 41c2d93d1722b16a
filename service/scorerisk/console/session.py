"""A browser's visit to the console.

The console calls the API in-process as the visitor, so scopes, limits and the audit trail hold for
it as for any client. The browser keeps a session's token, and never the key.
"""

import hmac
import secrets
import time
from collections.abc import Callable, Coroutine, Mapping
from datetime import UTC, datetime, timedelta
from typing import Any, cast

import httpx
from fastapi import Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import HTMLResponse, RedirectResponse
from fastapi.routing import APIRoute
from starlette.datastructures import FormData
from starlette.types import Receive, Scope, Send

from scorerisk.api.access import ADMIN, Caller
from scorerisk.api.proxies import is_our_origin
from scorerisk.api.reports import PAGE_HEADERS
from scorerisk.api.service import Service, service_of
from scorerisk.console.markup import render, with_labels
from scorerisk.errors import BusyError, Notice, UnauthorizedError
from scorerisk.store import keys, sessions

COOKIE = "scorerisk_session"

_EARLIER_COOKIE = "scorerisk_key"
_SESSION_SECONDS = 8 * 3_600
_FORM_BYTES = 1 << 20


class RefusedError(Exception):
    def __init__(self, status: int, detail: str) -> None:
        self.status, self.detail = status, detail
        self.labels: Mapping[str, str] = {}
        """What the form that was refused calls the request's fields."""

    @property
    def shown(self) -> str:
        return with_labels(self.detail, self.labels)


def _token(request: Request) -> str:
    """Only a page of ours can hold it, since only the visitor's session gives it."""
    return hmac.new(request.cookies.get(COOKIE, "").encode(), b"form", "sha256").hexdigest()


def page(request: Request, view: str, status: int = 200, **values: object) -> HTMLResponse:
    values |= {"view": view, "token": _token(request), "root": request.scope["root_path"]}
    return HTMLResponse(render(view, values), status, PAGE_HEADERS)


def _cookie_path(request: Request) -> str:
    """Other services under the same host never get the cookie."""
    return request.scope["root_path"] or "/"


def go(path: str) -> Response:
    return RedirectResponse(path, 303)


async def call(request: Request, method: str, path: str, **options: Any) -> httpx.Response:
    caller = await visitor(request)

    async def as_visitor(scope: Scope, receive: Receive, send: Send) -> None:
        await request.app({**scope, "state": {"vouched": caller}}, receive, send)

    async with httpx.AsyncClient(transport=httpx.ASGITransport(as_visitor)) as client:
        answer = await client.request(method, f"http://console/v1/{path}", **options)
    if not answer.is_success:
        raise RefusedError(answer.status_code, Notice.from_json(answer.json()).detail)
    return answer


async def read(request: Request, path: str) -> Any:
    return (await call(request, "GET", path)).json()


def _digests(service: Service, token: str) -> list[str]:
    """The second is the admin's, so that a new admin key ends the sessions of the old one."""
    secret = service.gate.admin_key.encode()
    return [keys.digest(token), hmac.new(secret, token.encode(), "sha256").hexdigest()]


async def _transact(service: Service, action: Callable[..., Any], *arguments: Any) -> Any:
    def transact() -> Any:
        with service.engine.begin() as connection:
            return action(connection, *arguments)

    return await run_in_threadpool(transact)


async def begin_session(request: Request, key: str, response: Response) -> None:
    service, token = await service_of(request), secrets.token_urlsafe(32)
    try:
        caller = await service.gate.identify(f"Bearer {key.encode('ascii', 'replace').decode()}")
    except UnauthorizedError as error:
        raise RefusedError(401, error.detail) from error
    request.state.caller, seconds = caller, min(_SESSION_SECONDS, caller.expires - time.time())
    usual_digest, admins_digest = _digests(service, token)
    digest = admins_digest if caller is ADMIN else usual_digest
    until = datetime.now(UTC) + timedelta(seconds=seconds)
    await _transact(service, sessions.add, digest, caller.name, caller.scopes, until)
    path, secure = _cookie_path(request), _is_over_tls(request)
    response.set_cookie(
        COOKIE, token, int(seconds), path=path, httponly=True, samesite="strict", secure=secure
    )
    if _EARLIER_COOKIE in request.cookies:
        response.delete_cookie(_EARLIER_COOKIE)


async def end_session(request: Request, response: Response) -> None:
    service = await service_of(request)
    await _transact(service, sessions.end, _digests(service, request.cookies.get(COOKIE, "")))
    response.delete_cookie(COOKIE, _cookie_path(request))


def _is_over_tls(request: Request) -> bool:
    """Anyone may send these headers, but to believe them only makes the cookie stricter."""
    said = (request.headers.get(name, "") for name in ("x-forwarded-proto", "forwarded", "origin"))
    return request.url.scheme == "https" or any("https" in header.lower() for header in said)


async def visitor(request: Request) -> Caller:
    """Whose session this is. It ends with its key, so a revocation signs the browser out."""
    known = getattr(request.state, "caller", None)
    if known:
        return cast(Caller, known)
    service, caller = await service_of(request), None
    token = request.cookies.get(COOKIE)
    if token:
        session = await _transact(service, sessions.find, _digests(service, token))
        caller = session and Caller(session["caller"], frozenset(session["scopes"]))
    if caller and caller.name.startswith("key:"):
        caller = await service.gate.key_holder(caller.name)
    if not caller:
        raise RefusedError(401, "You are not signed in, or your session has ended.")
    try:
        service.gate.pace(caller)
    except BusyError as error:
        raise RefusedError(429, error.detail) from error
    request.state.caller = caller
    return caller


def _refuse_other_sites(request: Request) -> None:
    """A browser says `Sec-Fetch-Site` only over TLS or to localhost, and else just `Origin`."""
    site, origin = request.headers.get("sec-fetch-site"), request.headers.get("origin")
    if site not in (None, "same-origin"):
        raise RefusedError(403, "The form came from another site.")
    if site is None and origin is not None and not is_our_origin(origin, request.headers):
        raise RefusedError(
            403,
            "The form came from another site, or through a proxy that passes on neither Host nor "
            "X-Forwarded-Host.",
        )


async def form_of(
    request: Request, limit: int = _FORM_BYTES, *, signed_in: bool = True
) -> FormData:
    """Refuses a form from another site, and a stranger's before reading it."""
    _refuse_other_sites(request)
    if signed_in:
        await visitor(request)
    length = request.headers.get("content-length", "")
    if not length.isdecimal() or int(length) > limit:
        raise RefusedError(413, f"The form must state its length, of {limit:,} bytes at most.")
    form = await request.form(max_files=1, max_fields=10_000)
    if signed_in and not hmac.compare_digest(
        str(form.get("token")).encode(), _token(request).encode()
    ):
        raise RefusedError(403, "The form is not from this sign-in. Load its page again.")
    return form


class ConsoleRoute(APIRoute):
    """Shows a refusal as a page."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def shown(request: Request) -> Response:
            try:
                return await handle(request)
            except RefusedError as error:
                view = "sign-in" if error.status == 401 else "refusal"
                return page(request, view, error.status, detail=error.shown)
            finally:
                await request.close()

        return shown
