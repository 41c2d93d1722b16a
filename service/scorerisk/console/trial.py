"""A model's page: its last verdict, points and recent checks, and a trial of one application."""

from typing import Any
from uuid import UUID

import pyarrow as pa
from fastapi import Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import ValidationError

from scorerisk.book.plain_rules import plain_bin
from scorerisk.checks.check import Verdict, check_application
from scorerisk.checks.policy import Policy, apply_policy
from scorerisk.checks.scores import Score
from scorerisk.console.names import labelled
from scorerisk.console.session import RefusedError, call, form_of, page, read
from scorerisk.errors import InputError
from scorerisk.formats.models.points.writing import points_table
from scorerisk.formats.models.specs import SPECS, ModelSpec, scoring_model
from scorerisk.formats.schema import describe_errors
from scorerisk.formats.tables.portfolio import text_as_numbers
from scorerisk.quant.scoring.effects import Categorical
from scorerisk.quant.scoring.model import Model
from scorerisk.reports.kinds.check import score_in_words, stability_in_words
from scorerisk.reports.parts import LightCell, Table
from scorerisk.text.figures import amount, fixed, percent
from scorerisk.text.messages import Message
from scorerisk.text.spellings import fold, number_text

_RECENT_CHECKS, _MOST_POINTS = 10, 1_000
_PLACE = "applications[0]"


async def try_model(request: Request, model_id: UUID) -> Response:
    form = await form_of(request) if request.method == "POST" else None
    model = labelled(await read(request, f"models/{model_id}"))
    shown: dict[str, Any] = {"model": model, "findings": [], "notices": [], "given": {}}
    summary = await read(request, f"models/{model_id}/risk-summary")
    checks = await read(request, f"checks?model_id={model_id}&limit={_RECENT_CHECKS}")
    shown |= {"review": summary["analyses"].get("review"), "tables": [_checks(checks["items"])]}
    if model["type"] == "hazard":
        return page(request, "model", variables={}, **shown)
    spec = SPECS.validate_python(model["spec"])
    scoring = await run_in_threadpool(scoring_model, spec)
    if scoring.is_additive:
        shown["tables"].append(await run_in_threadpool(_points, scoring))
    names = [effect.name for effect in scoring.effects]
    numeric = [effect.name for effect in scoring.effects if not isinstance(effect, Categorical)]
    policy = await _policy(request, model_id)
    shown["suggested"] = policy.pop("suggested", False)
    stated = {fold(name): number_text(radius) for name, radius in policy.get("radii", {}).items()}
    radii = {name: stated.get(fold(name), "") for name in numeric}
    if form is not None:
        application = {name: str(form.get(f"v{at}", "")) or None for at, name in enumerate(names)}
        radii = {name: str(form.get(f"r{names.index(name)}", "")).strip() for name in numeric}
        score = await _score(request, model_id, application)
        shown |= {"given": application, "notices": score.warnings}
        shown["findings"].append(score_in_words(score))
        checked = await run_in_threadpool(_checked, spec, policy, radii, application)
        if checked:
            verdict, applied_policy = checked
            shown["findings"].append(stability_in_words(verdict, applied_policy))
            shown["notices"] = verdict.warnings
    variables = {effect.name: list(getattr(effect, "levels", ())) for effect in scoring.effects}
    return page(request, "model", variables=variables, radii=radii, **shown)


async def _score(request: Request, model_id: UUID, application: dict[str, Any]) -> Score:
    body = {"applications": [application]}
    try:
        scored = await call(request, "POST", f"models/{model_id}/score", json=body)
    except RefusedError as refusal:
        refusal.detail = _of_one_application(refusal.detail)
        raise
    return Score.model_validate(scored.json()["items"][0])


def _of_one_application(detail: str) -> str:
    """The API gives its place in a list, which the form does not have."""
    if not isinstance(detail, Message):
        return detail.replace(_PLACE, "the application")
    places = [name for name, value in detail.values.items() if value == _PLACE]
    return detail.with_values(**dict.fromkeys(places, "the application"))


def _checks(checks: list[dict[str, Any]]) -> Table:
    rows = [
        [
            check["created_at"][:16].replace("T", " "),
            check["reference"] or "",
            percent(check["pd"]),
            LightCell("red", "unstable") if check["unstable"] else LightCell("green", "stable"),
        ]
        for check in checks
    ]
    return Table("Recent checks", ["Time (UTC)", "Reference", "PD", "Verdict"], rows, words=(0, 1))


def _points(model: Model) -> Table:
    lines = points_table(model)
    headers = ["Variable", "Value", "Points", "Per unit"]
    rows = [
        [line.variable, plain_bin(line.bin), fixed(line.points, 1), amount(line.points_per_unit)]
        for line in lines[:_MOST_POINTS]
    ]
    if not any(line.points_per_unit for line in lines):
        headers, rows = headers[:-1], [row[:-1] for row in rows]
    note = f"These are the first of {len(lines):,} rows." if len(lines) > _MOST_POINTS else ""
    return Table("Points", headers, rows, note, words=(0, 1))


async def _policy(request: Request, model_id: UUID) -> dict[str, Any]:
    try:
        policy: dict[str, Any] = await read(request, f"models/{model_id}/stability-policy")
    except RefusedError as refusal:
        if refusal.status != 404:
            raise
        return {}
    return policy


def _checked(
    spec: ModelSpec, policy: dict[str, Any], radii: dict[str, str], application: dict[str, Any]
) -> tuple[Verdict, Policy] | None:
    """Not through `check`, whose stored applications are the record of real ones."""
    try:
        sizes = {
            name: text_as_numbers(name, pa.array([text]), lambda _: "the radii").item()
            for name, text in radii.items()
            if text
        }
        if not any(sizes.values()):
            return None
        applied = apply_policy(spec, None, Policy.model_validate(policy | {"radii": sizes}))
        verdict = check_application(applied, getattr(spec, "fitted_on", {}), application)
    except ValidationError as error:
        raise RefusedError(422, describe_errors(error.errors(), over_http=False)) from error
    except InputError as error:
        raise RefusedError(422, error.detail) from error
    return verdict, applied.policy
