"""The FastAPI application and its OpenAPI document."""

import json
from functools import cache
from importlib.metadata import version
from typing import Any

from fastapi import APIRouter, FastAPI
from fastapi_offline import FastAPIOffline

from scorerisk.analyses.inputs.policy import Policy
from scorerisk.api import (
    aliases,
    audit,
    checks,
    health,
    jobs,
    keys,
    model_files,
    models,
    portfolios,
    reports,
    tables,
)
from scorerisk.api.problems import MEDIA_TYPE, Problem, answer_with_problems
from scorerisk.api.routing import scope_for
from scorerisk.api.service import Service

_IDEMPOTENCY_KEY = {
    "name": "Idempotency-Key",
    "in": "header",
    "description": "Makes a retry of this request create nothing new.",
    "schema": {"type": "string", "maxLength": 255},
}

_FROM_THE_POLICY = dict.fromkeys(Policy.model_fields, "the stored policy's, or else")
_BY_THE_METHOD = {
    "systematic": "true under the full method, or else",
    "closures": "true under the full method, or else",
    "process": '"pooled" under the full method, or else',
    "simulations": "what `precision` needs under the full method, or else",
}
_ABSENT_MEANS = {
    "StressRequest": _BY_THE_METHOD,
    "BackTestRequest": _BY_THE_METHOD,
    "CheckRequest": _FROM_THE_POLICY,
    "MapRequest": _FROM_THE_POLICY,
    "FitRequest": {"missing": '"drop" for a hazard, or else'},
}
"""Fields whose absence is not the same as one value. A generated client sends every `default`
that the document offers, so for these it offers none."""


def create_app(service: Service | None, *pages: APIRouter) -> FastAPI:
    """Without a service, the application can only describe itself."""
    app: FastAPI = FastAPIOffline(
        title="scorerisk",
        summary="Model risk of credit scoring models",
        version=version("scorerisk"),
        redoc_url=None,  # it fetches a logo from the internet
        separate_input_output_schemas=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.service = service
    answer_with_problems(app)
    for module in (
        portfolios,
        model_files,
        models,
        aliases,
        checks,
        jobs,
        tables,
        reports,
        keys,
        audit,
        health,
    ):
        app.include_router(module.router)
    for router in pages:
        app.include_router(router)
    app.include_router(jobs.job_routes(typed=service is None))
    describe = app.openapi

    def document() -> dict[str, Any]:
        return create_app(None).openapi() if service else _with_conventions(describe())

    app.openapi = cache(document)  # type: ignore[method-assign]
    return app


def _withdraw_defaults(schemas: dict[str, Any]) -> None:
    for request, meanings in _ABSENT_MEANS.items():
        for name, meaning in meanings.items():
            if "default" in (field := schemas[request]["properties"][name]):
                absent = f"If left out, {meaning} {json.dumps(field.pop('default'))}."
                field["description"] = f"{field.get('description', '')} {absent}".strip()


def _with_conventions(document: dict[str, Any]) -> dict[str, Any]:
    components = document["components"]
    _withdraw_defaults(components["schemas"])
    components["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    components["schemas"]["Problem"] = Problem.model_json_schema()
    for unused in ("HTTPValidationError", "ValidationError"):
        components["schemas"].pop(unused, None)
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            if method == "post":
                operation.setdefault("parameters", []).append(_IDEMPOTENCY_KEY)
            operation["responses"].pop("422", None)
            operation["responses"]["4XX"] = {"description": "Refused", "content": content}
            operation["responses"]["503"] = {"description": "Try again", "content": content}
            if path.startswith("/v1"):
                operation["security"] = [{"key": []}]
                if method == "get":
                    operation["responses"]["304"] = {"description": "As `If-None-Match` has it"}
                operation["x-scope"] = scope_for(method, operation)
    return document
