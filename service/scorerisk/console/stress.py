"""The console's form that stresses a panel, with a stored hazard model or one that it fits."""

from typing import Any
from uuid import UUID

from fastapi import Request, Response
from starlette.datastructures import FormData

from scorerisk.console.fields import number
from scorerisk.console.session import RefusedError, call, form_of, go

_NUMBERS = {"horizon": "Periods to forecast", "lgd": "Share lost in a default"}


async def start_stress(request: Request, portfolio_id: UUID) -> Response:
    form = await form_of(request)
    entries = {name: str(value) for name, value in form.items() if value}
    body: dict[str, Any] = {
        "portfolio_id": str(portfolio_id),
        "method": "full",
        "outcome": {"column": entries.get("panel_outcome"), "bad": [entries.get("panel_bad")]},
        "panel": {role: entries.get(role) for role in ("account", "time", "opened", "closed")},
        "behavioural": _chosen(form, "behavioural"),
        "exposure": entries.get("panel_exposure"),
    }
    as_of = entries.get("as_of", "").strip()
    if as_of:
        body["as_of"] = int(as_of) if as_of.isdecimal() and len(as_of) < 19 else as_of
    for name, label in _NUMBERS.items():
        if name in entries:
            body[name] = number(entries[name], label)
    body |= _hazard(entries.get("hazard_id"), form)
    await call(request, "POST", "analyses/stress", json=body)
    return go("/console/jobs")


def _hazard(model_id: str | None, form: FormData) -> dict[str, Any]:
    """Every column is no default, since a panel's columns often give the outcome away."""
    if model_id and _chosen(form, "variables"):
        raise RefusedError(422, "Choose a stored hazard model or variables to fit, not both.")
    if model_id:
        return {"model_id": model_id}
    variables = list(dict.fromkeys(_chosen(form, "variables") + _chosen(form, "behavioural")))
    if not variables:
        raise RefusedError(422, "Choose a stored hazard model, or the variables to fit one from.")
    return {"fit": {"variables": variables, "cross_validate": True}}


def _chosen(form: FormData, name: str) -> list[str]:
    return [str(value) for value in form.getlist(name)]
