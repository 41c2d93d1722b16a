"""/v1/models"""

from dataclasses import replace
from typing import Annotated, Any

from fastapi import Query, Response
from pydantic import Field
from pydantic_core import to_json
from sqlalchemy import Connection

from scorerisk.api.checking import spec_of
from scorerisk.api.reuse import SHA256, OptionsFilter, parse_options, reading_of
from scorerisk.api.routing import Acting, Cursor, Items, Limit, Time, View, guarded_router, needs
from scorerisk.api.service import Service, Using
from scorerisk.checks.policy import suggested_policy
from scorerisk.checks.proof import Proof
from scorerisk.checks.scores import Score, score_applications
from scorerisk.errors import Notice, TooLargeError
from scorerisk.formats.models.import_options import ImportOptions
from scorerisk.formats.models.specs import ModelSpec, scoring_model
from scorerisk.formats.models.understood import Understood, understood
from scorerisk.formats.schema import Scalar, Shape
from scorerisk.store import models, records, schema
from scorerisk.store.abandon import allow_stopping, stop_if_abandoned
from scorerisk.store.idempotency import SCORE_FINGERPRINT, create_once
from scorerisk.store.records import Page, Record
from scorerisk.text.messages import Message

router = guarded_router("models")

_BLOCK = 5_000


class ModelSummary(View):
    id: str
    """Give this as `model_id`."""
    name: str | None
    """The model's label."""
    type: str
    """`logit`, `scorecard`, `hazard`, `trees` or `onnx`."""
    sha256: str
    """The hash of the model's spec."""
    file_sha256: str | None = None
    """The hash of the file that the model was imported from, if that is known."""
    job_id: str | None
    """The id of the job that fitted the model, if one did."""
    warnings: list[Notice]
    """What you should know before you rely on this."""
    proof: Proof | None = None
    """Its latest proof against the system that it came from, passed or failed."""
    created_at: Time
    """When it was stored."""


class StoredModel(ModelSummary):
    spec: dict[str, Any]
    """The model itself, as `POST /v1/models` takes it."""
    suggested_policy: dict[str, Any] | None
    """Radii drawn from the fitted data. They are suggestions: what is similar is yours to say."""
    understood: Understood | None = None
    """How each variable is read and scored. A hazard model has none."""


def model_view(connection: Connection, model_id: str) -> Record:
    record, spec = models.load(connection, model_id)
    suggestion = suggested_policy(spec)
    return record | {
        "suggested_policy": suggestion and suggestion.given(),
        "understood": understood(spec),
    }


class ScoreRequest(Shape):
    applications: Annotated[list[dict[str, Scalar | None]], Field(min_length=1)]
    """For each applicant, the value of each of the model's variables. Null is a missing value."""


class Scores(Shape):
    items: list[Score]
    """One for each application, in the same order."""


@router.post("/models", status_code=201, response_model=StoredModel)
def register_model(service: Using, spec: ModelSpec, actor: Acting, response: Response) -> Record:
    """Store a model from its coefficients or bins, all on the log-odds of default."""
    with service.engine.begin() as connection:
        model_id = actor.create(
            connection, "model.registered", lambda: models.add(connection, records.new_id(), spec)
        )
        response.headers["Location"] = f"/v1/models/{model_id}"
        return model_view(connection, model_id)


@router.get("/models", response_model=Items[ModelSummary])
def list_models(
    service: Using,
    limit: Limit = 50,
    cursor: Cursor = None,
    sha256: Annotated[
        str | None, Query(pattern=SHA256, description="Only those whose spec has this hash.")
    ] = None,
    file_sha256: Annotated[
        str | None,
        Query(pattern=SHA256, description="Only those imported from a file with this hash."),
    ] = None,
    options: OptionsFilter = None,
) -> Page:
    """List the stored models without their specs, newest first."""
    reading = None if options is None else reading_of(parse_options(ImportOptions, options))
    wanted = records.matching(
        schema.models, sha256=sha256, file_sha256=file_sha256, reading=reading
    )
    with service.engine.begin() as connection:
        return records.page(connection, schema.models, limit, cursor, *wanted, without=["spec"])


@router.get("/models/{model_id}", response_model=StoredModel)
def get_model(service: Using, model_id: str) -> Record:
    """Give a model's spec, and how each of its variables is read and scored."""
    with service.engine.begin() as connection:
        return model_view(connection, model_id)


def _scores(service: Service, spec: ModelSpec, body: ScoreRequest) -> Response:
    """A block at a time, since an answer takes far more memory as objects than as JSON."""
    model, count = scoring_model(spec), len(body.applications)
    if count * len(model.effects) > (most := service.settings.max_batch_values):
        raise TooLargeError(
            "batch_too_large",
            Message(
                "A batch may have {most:,} values, which is its applications times the model's "
                "variables (SCORERISK_MAX_BATCH_VALUES). Use the job ``score``.",
                most=most,
            ),
        )
    parts = []
    for start in range(0, count, _BLOCK):
        stop_if_abandoned()
        scores = score_applications(model, body.applications[start : start + _BLOCK], start)
        parts.append(to_json(scores)[1:-1])
    return Response(b'{"items":[%s]}' % b",".join(parts), media_type="application/json")


@router.post("/models/{model_id}/score", response_model=Scores, openapi_extra=needs("check"))
def score(service: Using, model_id: str, body: ScoreRequest, actor: Acting) -> Response:
    """Score applications, in order. They are not stored. A retry is scored by the same model."""
    if len(body.applications) > (most := service.settings.max_batch):
        raise TooLargeError(
            "batch_too_large",
            Message(
                "A batch may have {most:,} applications (SCORERISK_MAX_BATCH). Use the job "
                "``score``.",
                most=most,
            ),
        )
    allow_stopping()
    with service.engine.begin() as connection:
        if actor.retry is None:
            model_id = models.resolve(connection, model_id)
        else:
            retry = replace(actor.retry, fingerprint=actor.retry.fingerprint[:SCORE_FINGERPRINT])
            first = create_once(connection, retry, lambda: models.resolve(connection, model_id))
            # Within the transaction, so that a refusal leaves the key free.
            return _scores(service, models.load(connection, first)[1], body)
    return _scores(service, spec_of(service.engine, model_id), body)
