"""/v1/models/import and /v1/models/{id}/export"""

import json
from dataclasses import replace
from typing import Annotated, Literal

from fastapi import Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic_core import to_json

from scorerisk.api.models import StoredModel, model_view
from scorerisk.api.reuse import reading_of
from scorerisk.api.routing import actor_of, guarded_router
from scorerisk.api.service import Using
from scorerisk.api.uploads import file_body, receive_file
from scorerisk.checks.model_import import import_model, prove, read_cases
from scorerisk.formats.json_limits import bounded_json
from scorerisk.formats.models.exports import exported
from scorerisk.formats.models.import_options import ImportOptions
from scorerisk.formats.models.specs import document_of
from scorerisk.formats.reader_limits import read_limits
from scorerisk.store import models, records
from scorerisk.store.idempotency import made_before
from scorerisk.store.records import Record

router = guarded_router("models")

Format = Literal["json", "points", "pmml", "sql", "onnx"]
_MEDIA = {
    "json": ("application/json", "json"),
    "points": ("text/csv", "csv"),
    "pmml": ("application/xml", "pmml"),
    "sql": ("text/plain", "sql"),
    "onnx": ("application/octet-stream", "onnx"),
}


@router.post(
    "/models/import", status_code=201, response_model=StoredModel, openapi_extra=file_body("tests")
)
async def import_from_file(
    service: Using, request: Request, response: Response, options: Annotated[ImportOptions, Query()]
) -> Record:
    """Store a model from PMML, ONNX, XGBoost, LightGBM or a points table.

    The form field `tests` may hold cases to prove.
    """
    async with receive_file(
        request, service.settings.max_model_bytes, "SCORERISK_MAX_MODEL_BYTES", "tests"
    ) as upload:
        actor = actor_of(request, upload.sha256.encode() + upload.extra)

        def store() -> Record:
            with service.engine.begin() as connection:
                if actor.retry and (stored := made_before(connection, actor.retry)):
                    return model_view(connection, stored)
            limits = replace(
                read_limits(service.settings), seconds=service.settings.max_model_seconds
            )
            spec, notices = import_model(upload.path, options, limits=limits)
            bounded_json(to_json(document_of(spec)), service.settings)
            proof = prove(spec, read_cases(upload.extra), options.tolerance)
            with service.engine.begin() as connection:
                return model_view(
                    connection,
                    actor.create(
                        connection,
                        "model.imported",
                        lambda: models.add(
                            connection,
                            records.new_id(),
                            spec,
                            notices=notices,
                            file_sha256=upload.sha256,
                            reading=reading_of(options),
                            proof=proof.model_dump() if proof else None,
                        ),
                        sha256=upload.sha256,
                    ),
                )

        record = await run_in_threadpool(store)
    response.headers["Location"] = f"/v1/models/{record['id']}"
    return record


@router.get(
    "/models/{model_id}/export",
    response_class=Response,
    responses={200: {"content": {media: {} for media, _ in _MEDIA.values()}}},
)
def export_model(
    service: Using,
    model_id: str,
    format: Annotated[
        Format,
        Query(description="`json` is the spec, `points` a CSV table, and `sql` one expression."),
    ] = "json",
) -> Response:
    """Download a model in a format that other tools read."""
    with service.engine.begin() as connection:
        record, spec = models.load(connection, model_id)
    content = (
        json.dumps(record["spec"], indent=1).encode()
        if format == "json"
        else exported(spec, format)
    )
    media, ending = _MEDIA[format]
    return Response(
        content,
        media_type=media,
        headers={"Content-Disposition": f'attachment; filename="{record["id"]}.{ending}"'},
    )
