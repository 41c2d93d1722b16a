"""A portfolio's page, and the forms that start an analysis of it."""

from dataclasses import replace
from typing import Any
from uuid import UUID

from fastapi import Request, Response

from scorerisk.console.fields import Field, fields_of, items, number, request_of
from scorerisk.console.guesses import guessed
from scorerisk.console.names import TITLES, Json, latest_jobs, newest
from scorerisk.console.session import RefusedError, call, form_of, go, page, read

_OWN_FORM = ("review", "stress")
_ATTACHED = {
    "stress_job_id": "stress",
    "back_test_job_id": "back-test",
    "previous_job_id": "review",
}
_STARTS_WITH = {"fit": {"type": "scorecard"}, "stress": {"method": "full"}}


async def _with_rows(request: Request, portfolio_id: UUID) -> tuple[Json, list[Json]]:
    portfolio = await read(request, f"portfolios/{portfolio_id}")
    limit = max(min(20_000 // len(portfolio["columns"]), 500), 3)
    return portfolio, (await read(request, f"portfolios/{portfolio_id}/rows?limit={limit}"))[
        "items"
    ]


async def show_portfolio(request: Request, portfolio_id: UUID) -> Response:
    portfolio, rows = await _with_rows(request, portfolio_id)
    return page(
        request,
        "portfolio",
        portfolio=portfolio,
        rows=rows[:3],
        guessed=guessed(portfolio, rows),
        models=await newest(request, "models"),
        jobs=await latest_jobs(request, f"portfolio_id={portfolio_id}&limit=10"),
        kinds={kind: title for kind, title in TITLES.items() if kind not in _OWN_FORM},
    )


async def _submit(request: Request, kind: str, portfolio_id: UUID, body: Json) -> str:
    if kind == "tail-risk" and not body.keys() & {"model_id", "pd", "fit", "losses"}:
        body["fit"] = {}
    body["portfolio_id"] = str(portfolio_id)
    return str((await call(request, "POST", f"analyses/{kind}", json=body)).json()["id"])


async def _short_form(request: Request) -> Json:
    """That of the portfolio's page, where a chosen model comes before a guessed column of PDs."""
    form = {name: str(value) for name, value in (await form_of(request)).items() if value}
    body: dict[str, Any] = {
        "outcome": {"column": form.get("outcome"), "bad": items(form.get("bad", "1"))}
    }
    names = ("exposure", "model_id" if "model_id" in form else "pd")
    body |= {name: form[name] for name in names if name in form}
    return body | ({"cutoff": number(form["cutoff"].strip())} if "cutoff" in form else {})


async def start_review(request: Request, portfolio_id: UUID) -> Response:
    job_id = await _submit(request, "review", portfolio_id, await _short_form(request))
    return go(f"/console/jobs/{job_id}")


async def start_tail_risk(request: Request, portfolio_id: UUID) -> Response:
    await _submit(request, "tail-risk", portfolio_id, await _short_form(request))
    return go("/console/jobs")


async def _fields(request: Request, kind: str, portfolio: Json) -> list[Field]:
    models = await newest(request, "models")
    wants_hazard = kind in ("stress", "back-test")
    choices = {
        "column": {each["name"]: each["name"] for each in portfolio["columns"]},
        "model_id": {
            it["id"]: it["label"] for it in models if (it["type"] == "hazard") == wants_hazard
        },
        "portfolio_id": {each["id"]: each["label"] for each in await newest(request, "portfolios")},
    }
    for field, other in _ATTACHED.items() if kind == "review" else ():
        jobs = await latest_jobs(request, f"kind={other}&status=succeeded&limit=10")
        choices[field] = {it["id"]: f"{it['about']}, {it['created_at'][:10]}" for it in jobs}
    return fields_of(kind, choices)


async def analysis_form(request: Request, portfolio_id: UUID, kind: str) -> Response:
    """A refusal comes back on the form, with what was typed."""
    form = await form_of(request) if request.method == "POST" else None
    if kind not in TITLES:
        raise RefusedError(404, "There is no form for that analysis.")
    portfolio, rows = await _with_rows(request, portfolio_id)
    fields, status, detail = await _fields(request, kind, portfolio), 200, None
    if form is None:
        values = guessed(portfolio, rows) | _STARTS_WITH.get(kind, {})
        if kind == "fit":  # a panel is only for a hazard
            values = {path: each for path, each in values.items() if not path.startswith("panel.")}
        chosen = {path: [each] for path, each in values.items()}
    else:
        try:
            job_id = await _submit(request, kind, portfolio_id, request_of(fields, form))
            return go(f"/console/jobs/{job_id}")
        except RefusedError as refusal:
            if refusal.status != 422:
                raise
            status, detail = refusal.status, refusal.detail
        chosen = {path: [str(each) for each in form.getlist(path)] for path in form}
    fields = [replace(each, values=tuple(chosen.get(each.path, ()))) for each in fields]
    shown = {"kind": kind, "title": TITLES[kind], "portfolio": portfolio, "detail": detail}
    return page(request, "form", status, fields=fields, **shown)
