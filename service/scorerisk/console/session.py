"""A browser's visit to the console.

The console calls the API in-process with the visitor's key, so scopes, limits and the audit trail
hold for it as for any client.
"""

import hmac
from collections.abc import Callable, Coroutine
from typing import Any

import httpx
from fastapi import Request, Response
from fastapi.responses import HTMLResponse
from fastapi.routing import APIRoute
from starlette.datastructures import FormData

from scorerisk.api.reports import PAGE_HEADERS
from scorerisk.api.service import service_of
from scorerisk.errors import UnauthorizedError
from scorerisk.reports.markup import render

COOKIE = "scorerisk_key"

_FORM_BYTES = 1 << 20


class RefusedError(Exception):
    def __init__(self, status: int, detail: str) -> None:
        self.status, self.detail = status, detail


def _token(request: Request) -> str:
    """Only a page of ours can hold it, since only the visitor's key gives it."""
    return hmac.new(request.cookies.get(COOKIE, "").encode(), b"form", "sha256").hexdigest()


def page(request: Request, view: str, status: int = 200, **values: object) -> HTMLResponse:
    return HTMLResponse(
        render("console", view=view, token=_token(request), **values), status, PAGE_HEADERS
    )


async def call(request: Request, method: str, path: str, **options: Any) -> httpx.Response:
    key = {b"Authorization": f"Bearer {request.cookies.get(COOKIE, '')}".encode()}
    async with httpx.AsyncClient(transport=httpx.ASGITransport(request.app), headers=key) as client:
        answer = await client.request(method, f"http://console/v1/{path}", **options)
    if not answer.is_success:
        raise RefusedError(answer.status_code, answer.json()["detail"])
    return answer


async def read(request: Request, path: str) -> Any:
    return (await call(request, "GET", path)).json()


async def identify(request: Request, key: str) -> None:
    try:
        gate = (await service_of(request)).gate
        request.state.caller = await gate.identify(
            f"Bearer {key.encode('ascii', 'replace').decode()}"
        )
    except UnauthorizedError as error:
        raise RefusedError(401, error.detail) from error


async def form_of(
    request: Request, limit: int = _FORM_BYTES, *, signed_in: bool = True
) -> FormData:
    """Refuses a form from another site, and a stranger's before reading it."""
    origin = request.headers.get("origin", "").partition("://")[2] or "null" * (
        "origin" in request.headers
    )
    site = request.headers.get("sec-fetch-site")
    if site not in (None, "same-origin") or (not site and origin not in ("", request.url.netloc)):
        raise RefusedError(403, "The form came from another site.")
    if signed_in:
        await identify(request, request.cookies.get(COOKIE, ""))
    if not (length := request.headers.get("content-length", "")).isdecimal() or int(length) > limit:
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
                return page(request, view, error.status, detail=error.detail)
            finally:
                await request.close()

        return shown
