"""A portfolio's page, and the forms that start an analysis of it."""

from dataclasses import replace
from uuid import UUID

from fastapi import Request, Response

from scorerisk.analyses.kind import Kind
from scorerisk.analyses.references import Ref, all_refs_of
from scorerisk.analyses.registry import KINDS
from scorerisk.console.fields import Choices, Field, items, labels_of, number, request_of
from scorerisk.console.forms import fields_of
from scorerisk.console.guesses import guessed
from scorerisk.console.names import Json, latest_jobs, newest
from scorerisk.console.session import RefusedError, call, form_of, go, page, read
from scorerisk.formats.schema import Shape

_WITH_A_FORM = {name: kind for name, kind in KINDS.items() if kind.has_form}
_ON_THE_PORTFOLIOS_PAGE = ("review", "stress")
_SHORT_FORM_LABELS = {
    "outcome": "Outcome",
    "outcome.column": "Outcome",
    "outcome.bad": "Value that means default",
    "exposure": "Exposure",
    "model_id": "Model",
    "pd": "Column of PDs",
    "cutoff": "Highest PD that you accept",
}


async def _with_rows(request: Request, portfolio_id: UUID) -> tuple[Json, list[Json]]:
    portfolio = await read(request, f"portfolios/{portfolio_id}")
    limit = max(min(20_000 // len(portfolio["columns"]), 500), 3)
    rows = await read(request, f"portfolios/{portfolio_id}/rows?limit={limit}")
    return portfolio, rows["items"]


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
        kinds={
            name: kind.title
            for name, kind in _WITH_A_FORM.items()
            if name not in _ON_THE_PORTFOLIOS_PAGE
        },
    )


async def _submit(request: Request, kind: str, portfolio_id: UUID, body: Json) -> str:
    body["portfolio_id"] = str(portfolio_id)
    return str((await call(request, "POST", f"analyses/{kind}", json=body)).json()["id"])


async def _submit_short_form(request: Request, kind: str, portfolio_id: UUID) -> str:
    """That of the portfolio's page."""
    form = {name: str(value) for name, value in (await form_of(request)).items() if value}
    body: Json = {"outcome": {"column": form.get("outcome"), "bad": items(form.get("bad", "1"))}}
    body |= {name: form[name] for name in ("exposure", "model_id", "pd") if name in form}
    if "cutoff" in form:
        body["cutoff"] = number(form["cutoff"].strip(), _SHORT_FORM_LABELS["cutoff"])
    try:
        return await _submit(request, kind, portfolio_id, body)
    except RefusedError as refusal:
        refusal.labels = _SHORT_FORM_LABELS
        raise


async def start_review(request: Request, portfolio_id: UUID) -> Response:
    job_id = await _submit_short_form(request, "review", portfolio_id)
    return go(f"/console/jobs/{job_id}")


async def start_tail_risk(request: Request, portfolio_id: UUID) -> Response:
    await _submit_short_form(request, "tail-risk", portfolio_id)
    return go("/console/jobs")


async def _choices(request: Request, kind: Kind, ref: Ref) -> Choices:
    """The stored things that a field may name."""
    if ref.sort == "job":
        of_its_kind = f"kind={ref.kind}&" if ref.kind else ""
        jobs = await latest_jobs(request, f"{of_its_kind}status=succeeded&limit=10")
        return {job["id"]: f"{job['about']}, {job['created_at'][:10]}" for job in jobs}
    things = await newest(request, f"{ref.sort}s")
    if ref.sort == "model":
        things = [model for model in things if (model["type"] == "hazard") == kind.takes_hazard]
    return {thing["id"]: thing["label"] for thing in things}


async def _fields(request: Request, kind: Kind, portfolio: Json) -> list[Field]:
    columns = {column["name"]: column["name"] for column in portfolio["columns"]}
    shape: type[Shape] = kind.analysis.request
    stored = {
        path: await _choices(request, kind, ref)
        for path, ref in all_refs_of(shape).items()
        if path != "portfolio_id"
    }
    return fields_of(kind.name, columns, stored)


def _first_values(kind: Kind, portfolio: Json, rows: list[Json]) -> dict[str, list[str]]:
    values = guessed(portfolio, rows) | dict(kind.form_starts_with)
    if not kind.takes_hazard:  # a panel is only for a hazard
        values = {path: value for path, value in values.items() if not path.startswith("panel.")}
    return {path: [value] for path, value in values.items()}


async def analysis_form(request: Request, portfolio_id: UUID, kind: str) -> Response:
    """A refusal comes back on the form, with what was typed."""
    form = await form_of(request) if request.method == "POST" else None
    if kind not in _WITH_A_FORM:
        raise RefusedError(404, "There is no form for that analysis.")
    portfolio, rows = await _with_rows(request, portfolio_id)
    fields, status, detail = await _fields(request, KINDS[kind], portfolio), 200, None
    if form is None:
        chosen = _first_values(KINDS[kind], portfolio, rows)
    else:
        try:
            job_id = await _submit(request, kind, portfolio_id, request_of(fields, form))
            return go(f"/console/jobs/{job_id}")
        except RefusedError as refusal:
            if refusal.status != 422:
                raise
            refusal.labels = labels_of(fields)
            status, detail = refusal.status, refusal.shown
        chosen = {path: [str(value) for value in form.getlist(path)] for path in form}
    fields = [replace(field, values=tuple(chosen.get(field.path, ()))) for field in fields]
    shown = {"kind": kind, "title": KINDS[kind].title, "portfolio": portfolio, "detail": detail}
    return page(request, "form", status, fields=fields, **shown)
