"""The console's form that stresses a panel, with a stored hazard model or one fitted first."""

from typing import Any
from uuid import UUID

from fastapi import Request, Response
from starlette.datastructures import FormData

from scorerisk.console.fields import number
from scorerisk.console.session import RefusedError, call, form_of, go, page, read

_PATIENCE = 25
"""Seconds to wait for the fit, before a page offers to go on waiting."""


async def start_stress(request: Request, portfolio_id: UUID) -> Response:
    form = await form_of(request)
    given = {name: str(value) for name, value in form.items() if value}
    panel: dict[str, Any] = {
        "portfolio_id": str(portfolio_id),
        "outcome": {"column": given.get("panel_outcome"), "bad": [given.get("panel_bad")]},
        "panel": {role: given.get(role) for role in ("account", "time", "opened", "closed")},
    }
    if as_of := given.get("as_of", "").strip():
        panel["as_of"] = int(as_of) if as_of.isdecimal() and len(as_of) < 19 else as_of
    options = {name: number(given[name]) for name in ("horizon", "lgd") if name in given}
    if model_id := given.get("hazard_id"):
        if _chosen(form, "variables"):
            raise RefusedError(422, "Choose a stored hazard model or variables to fit, not both.")
    else:
        fit_id = _job_id(given["fit_id"]) if "fit_id" in given else await _fit(request, panel, form)
        job = await read(request, f"jobs/{fit_id}?wait={_PATIENCE}")
        if not job["finished_at"]:
            fields = [each for each in form.multi_items() if each[0] not in ("token", "fit_id")]
            return page(request, "fitting", job=job, portfolio_id=portfolio_id, fields=fields)
        if job["status"] != "succeeded" or job["kind"] != "fit":
            cause = job["error"]["detail"] if job["error"] else f"Its job is {job['status']}."
            raise RefusedError(422, f"No hazard model was fitted. {cause}")
        model_id = job["result"]["model_id"]
    body = panel | options | {"method": "full", "model_id": model_id}
    body |= {"behavioural": _chosen(form, "behavioural"), "exposure": given.get("panel_exposure")}
    await call(request, "POST", "analyses/stress", json=body)
    return go("/console/jobs")


async def _fit(request: Request, panel: dict[str, Any], form: FormData) -> UUID:
    """Every column is no default, since a panel's columns often give the outcome away."""
    variables = list(dict.fromkeys(_chosen(form, "variables") + _chosen(form, "behavioural")))
    if not variables:
        raise RefusedError(422, "Choose a stored hazard model, or the variables to fit one from.")
    body = panel | {"type": "hazard", "variables": variables}
    return UUID((await call(request, "POST", "analyses/fit", json=body)).json()["id"])


def _chosen(form: FormData, name: str) -> list[str]:
    return [str(each) for each in form.getlist(name)]


def _job_id(text: str) -> UUID:
    try:
        return UUID(text)
    except ValueError:
        raise RefusedError(422, "The form names no job. Load its page again.") from None
