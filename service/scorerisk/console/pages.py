"""The console's pages and forms."""

from collections.abc import AsyncIterator
from typing import Any
from uuid import UUID

from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from starlette.datastructures import UploadFile

from scorerisk.api.reports import PAGE_HEADERS
from scorerisk.api.service import Using
from scorerisk.console.session import (
    COOKIE,
    ConsoleRoute,
    RefusedError,
    begin_session,
    call,
    end_session,
    form_of,
    page,
    read,
)
from scorerisk.console.stress import start_stress
from scorerisk.console.trial import try_model
from scorerisk.formats.tables.options import ReadOptions

router = APIRouter(include_in_schema=False, route_class=ConsoleRoute)

_OVERRIDES = list(ReadOptions.model_fields)


def _go(path: str) -> Response:
    return RedirectResponse(path, 303)


@router.get("/")
async def home(request: Request) -> Response:
    if COOKIE not in request.cookies:
        return page(request, "sign-in", detail=None)
    lists = {name: (await read(request, name))["items"] for name in ("portfolios", "models")}
    return page(request, "home", overrides=_OVERRIDES, **lists)


@router.post("/console/sign-in")
async def sign_in(request: Request) -> Response:
    key = str((await form_of(request, signed_in=False)).get("key", "")).strip()
    await begin_session(request, key, response := _go("/"))
    return response


@router.post("/console/sign-out")
async def sign_out(request: Request) -> Response:
    await form_of(request)
    await end_session(request, response := _go("/"))
    return response


@router.post("/console/portfolios")
async def upload(request: Request, service: Using) -> Response:
    form = await form_of(request, service.settings.max_upload_bytes)
    if not isinstance(file := form.get("file"), UploadFile):
        raise RefusedError(422, "Choose a file.")

    async def blocks() -> AsyncIterator[bytes]:
        while block := await file.read(1 << 20):
            yield block

    query = {name: form[name] for name in _OVERRIDES if form.get(name)}
    query["name"] = (file.filename or "portfolio")[:200]
    stored = await call(request, "POST", "portfolios", content=blocks(), params=query)
    return _go(f"/console/portfolios/{stored.json()['id']}")


@router.get("/console/portfolios/{portfolio_id}")
async def portfolio(request: Request, portfolio_id: UUID) -> Response:
    return page(
        request,
        "portfolio",
        portfolio=await read(request, f"portfolios/{portfolio_id}"),
        rows=(await read(request, f"portfolios/{portfolio_id}/rows?limit=3"))["items"],
        models=(await read(request, "models"))["items"],
    )


@router.post("/console/portfolios/{portfolio_id}/tail-risk")
async def start_tail_risk(request: Request, portfolio_id: UUID) -> Response:
    form = {name: str(value) for name, value in (await form_of(request)).items()}
    body: dict[str, Any] = {
        "portfolio_id": str(portfolio_id),
        "outcome": {"column": form.get("outcome"), "bad": [form.get("bad")]},
        "exposure": form.get("exposure"),
    }
    body["model_id" if form.get("model_id") else "fit"] = form.get("model_id") or {}
    await call(request, "POST", "analyses/tail-risk", json=body)
    return _go("/console/jobs")


router.add_api_route("/console/portfolios/{portfolio_id}/stress", start_stress, methods=["POST"])
router.add_api_route("/console/models/{model_id}", try_model, methods=["GET", "POST"])


@router.get("/console/jobs")
async def jobs(request: Request) -> Response:
    return page(request, "jobs", jobs=(await read(request, "jobs"))["items"])


@router.get("/console/jobs/{job_id}/report")
async def report(request: Request, job_id: UUID) -> Response:
    return HTMLResponse(
        (await call(request, "GET", f"jobs/{job_id}/report")).text, headers=PAGE_HEADERS
    )


@router.get("/console/models/{model_id}/dossier")
async def dossier(request: Request, model_id: UUID) -> Response:
    return HTMLResponse(
        (await call(request, "GET", f"models/{model_id}/dossier")).text, headers=PAGE_HEADERS
    )
