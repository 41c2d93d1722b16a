"""The console's routes, its home page and its uploads."""

from collections.abc import AsyncIterator, Callable
from typing import Any
from uuid import UUID

from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse
from starlette.datastructures import UploadFile

from scorerisk.api.reports import PAGE_HEADERS
from scorerisk.api.service import Using
from scorerisk.console import jobs, portfolios
from scorerisk.console.names import latest_jobs, newest
from scorerisk.console.session import (
    COOKIE,
    ConsoleRoute,
    RefusedError,
    begin_session,
    call,
    end_session,
    form_of,
    go,
    page,
)
from scorerisk.console.stress import start_stress
from scorerisk.console.trial import try_model
from scorerisk.formats.tables.options import ReadOptions

router = APIRouter(include_in_schema=False, route_class=ConsoleRoute)

_OVERRIDES = list(ReadOptions.model_fields)
_MODEL_OPTIONS = ["name", "default_class", "base_score", "base_odds", "points_to_double", "inputs"]


@router.get("/")
async def home(request: Request) -> Response:
    if COOKIE not in request.cookies:
        return page(request, "sign-in", detail=None)
    lists = {name: (await newest(request, name))[:30] for name in ("portfolios", "models")}
    reviews = await latest_jobs(request, "kind=review&limit=5")
    options = {"overrides": _OVERRIDES, "model_options": _MODEL_OPTIONS}
    return page(request, "home", 200, reviews=reviews, **options, **lists)


@router.post("/console/sign-in")
async def sign_in(request: Request) -> Response:
    key = str((await form_of(request, signed_in=False)).get("key", "")).strip()
    response = go("/")
    await begin_session(request, key, response)
    return response


@router.post("/console/sign-out")
async def sign_out(request: Request) -> Response:
    await form_of(request)
    response = go("/")
    await end_session(request, response)
    return response


async def _sent_on(request: Request, limit: int, field: str, path: str, options: list[str]) -> str:
    """Passes a form's file to the API, and gives the id of what that stored."""
    form = await form_of(request, limit)
    file = form.get(field)
    if not isinstance(file, UploadFile):
        raise RefusedError(422, "Choose a file.")

    async def blocks() -> AsyncIterator[bytes]:
        while block := await file.read(1 << 20):
            yield block

    query: dict[str, Any] = {"name": (file.filename or "upload")[:200]}
    query |= {name: form[name] for name in options if form.get(name)}
    try:
        return str((await call(request, "POST", path, content=blocks(), params=query)).json()["id"])
    except RefusedError as refusal:
        refusal.labels = {name: name.replace("_", " ").capitalize() for name in options}
        raise


@router.post("/console/portfolios")
async def upload(request: Request, service: Using) -> Response:
    limit = service.settings.max_upload_bytes
    stored_id = await _sent_on(request, limit, "file", "portfolios", _OVERRIDES)
    return go(f"/console/portfolios/{stored_id}")


@router.post("/console/models")
async def import_model(request: Request, service: Using) -> Response:
    limit = service.settings.max_model_bytes
    stored_id = await _sent_on(request, limit, "model_file", "models/import", _MODEL_OPTIONS)
    return go(f"/console/models/{stored_id}")


@router.get("/console/models/{model_id}/dossier")
async def dossier(request: Request, model_id: UUID) -> Response:
    return HTMLResponse(
        (await call(request, "GET", f"models/{model_id}/dossier")).text, headers=PAGE_HEADERS
    )


_ROUTES: list[tuple[str, str, Callable[..., Any]]] = [
    ("GET", "portfolios/{portfolio_id}", portfolios.show_portfolio),
    ("POST", "portfolios/{portfolio_id}/review", portfolios.start_review),
    ("POST", "portfolios/{portfolio_id}/tail-risk", portfolios.start_tail_risk),
    ("POST", "portfolios/{portfolio_id}/stress", start_stress),
    ("GET POST", "portfolios/{portfolio_id}/new/{kind}", portfolios.analysis_form),
    ("GET POST", "models/{model_id}", try_model),
    ("GET", "jobs", jobs.list_jobs),
    ("GET", "jobs/{job_id}", jobs.show_job),
    ("POST", "jobs/{job_id}/cancel", jobs.cancel_job),
    ("GET", "jobs/{job_id}/report", jobs.show_report),
    ("GET", "jobs/{job_id}/{name}", jobs.download),
]
for _methods, _path, _answer in _ROUTES:
    router.add_api_route(f"/console/{_path}", _answer, methods=_methods.split())
