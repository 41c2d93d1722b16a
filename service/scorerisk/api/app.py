"""The FastAPI application and its OpenAPI document."""

from functools import cache
from importlib.metadata import version
from typing import Any

from fastapi import APIRouter, FastAPI
from fastapi_offline import FastAPIOffline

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
    proofs,
    reports,
    tables,
)
from scorerisk.api.document import INTRODUCTION, TAGS, with_conventions
from scorerisk.api.problems import answer_with_problems
from scorerisk.api.service import Service


def create_app(service: Service | None, *pages: APIRouter) -> FastAPI:
    """Without a service, the application can only describe itself."""
    app: FastAPI = FastAPIOffline(
        title="scorerisk",
        summary="Model risk of credit scoring models",
        description=INTRODUCTION,
        openapi_tags=[{"name": name, "description": text} for name, text in TAGS.items()],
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
        proofs,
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
        return create_app(None).openapi() if service else with_conventions(describe())

    app.openapi = cache(document)  # type: ignore[method-assign]
    return app
