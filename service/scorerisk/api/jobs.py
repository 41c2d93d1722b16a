"""/v1/analyses and /v1/jobs"""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress
from functools import reduce
from operator import or_
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import Field, create_model

from scorerisk.analyses.base import AnyAnalysis
from scorerisk.analyses.kind import Kind
from scorerisk.analyses.references import refs_of
from scorerisk.analyses.registry import KINDS
from scorerisk.analyses.stress.request import StoredStressRequest
from scorerisk.analyses.validation.request import ValidationRequest
from scorerisk.api.routing import (
    Acting,
    Cursor,
    Filter,
    Items,
    Limit,
    Moment,
    Time,
    View,
    guarded_router,
)
from scorerisk.api.service import Using
from scorerisk.book.outcomes import Outcome
from scorerisk.errors import InputError, Notice, listed
from scorerisk.formats.reader_limits import read_limits
from scorerisk.jobs import queue, submission
from scorerisk.store import aliases, audit, jobs, records, schema
from scorerisk.store.records import Page, Record
from scorerisk.text.messages import Message

router = guarded_router("jobs")

_QUEUES = (
    "This queues a job and answers at once. `GET /v1/jobs/{job_id}?wait=60` gives its result when "
    "it has ended."
)


class JobSummary(View):
    id: str
    """Ask `GET /v1/jobs/{id}` for the job's progress and result."""
    kind: str
    """The analysis, such as `tail-risk`."""
    status: jobs.Status
    """Goes from `queued` through `running` to `succeeded`, `failed` or `cancelled`."""
    progress: float
    """The share of the work that is done, from 0 to 1."""
    request: dict[str, Any]
    """What was asked for, with every default filled in."""
    error: Notice | None
    """Why the job failed. Null otherwise."""
    warnings: list[Notice]
    """What you should know before you rely on this."""
    provenance: dict[str, Any]
    """The hashes of the inputs, and the versions that computed the result."""
    created_at: Time
    """When it was submitted."""
    started_at: Time | None
    """When a worker took it up."""
    finished_at: Time | None
    """When it ended, in whatever way. Null until then."""


class Job(JobSummary):
    result: dict[str, Any] | None
    """The answer. Null until the job has succeeded."""


class StoredValidationRequest(ValidationRequest):
    outcome: Outcome | None = Field(...)
    """Which rows are defaults. A job always shows it, and it is null if none was given."""


_STORED_REQUESTS = {"validation": StoredValidationRequest, "stress": StoredStressRequest}
"""A field that a request may now leave out is still promised in its job."""


def _typed_job(kind: Kind) -> Any:
    """For OpenAPI only. A stored job is sent as it was stored, whichever version wrote it."""

    def described(name: str) -> Any:
        return Field(description=Job.model_fields[name].description)

    analysis = kind.analysis
    request = _STORED_REQUESTS.get(kind.name, analysis.request)
    fields: dict[str, Any] = {
        "kind": Annotated[Literal[analysis.kind], described("kind")],
        "request": Annotated[request, described("request")],
        "result": Annotated[analysis.result | None, described("result")],
    }
    return create_model(f"{kind.class_name}Job", __base__=JobSummary, **fields)


def _job_response(record: Record, status: int = 200) -> Response:
    location = {"Location": f"/v1/jobs/{record['id']}"} if status == 202 else None
    return Response(Job(**record).model_dump_json(), status, location, "application/json")


def _submitter(analysis: AnyAnalysis) -> Callable[..., Response]:
    models = {name for name, ref in refs_of(analysis.request).items() if ref.sort == "model"}

    def submit(service: Using, request: Any, actor: Acting) -> Response:
        with service.engine.begin() as connection:

            def add() -> str:
                submission.require_room(connection, service.settings.max_queued_jobs)
                max_work, limits = service.settings.max_work, read_limits(service.settings)
                return submission.submit(connection, analysis, request, max_work, limits)

            inputs = request.model_dump(include={"portfolio_id", *models}, exclude_none=True)
            for name in inputs.keys() & models:
                inputs[name] = aliases.followed(connection, inputs[name])
            job_id = actor.create(connection, "job.submitted", add, kind=analysis.kind, **inputs)
            return _job_response(jobs.get(connection, job_id), 202)

    submit.__annotations__["request"] = analysis.request
    return submit


@router.get("/jobs", response_model=Items[JobSummary])
def list_jobs(
    service: Using,
    limit: Limit = 50,
    cursor: Cursor = None,
    kind: Filter = None,
    status: jobs.Status | None = None,
    model_id: Filter = None,
    portfolio_id: Filter = None,
    since: Moment = None,
    until: Moment = None,
) -> Page:
    """List the jobs without their results, newest first."""
    if kind is not None and kind not in KINDS:
        detail = Message("`kind` must be one of {kinds}.", kinds=listed(KINDS))
        raise InputError("invalid_request", detail)
    with service.engine.begin() as connection:
        model_id = model_id and aliases.followed(connection, model_id)
        conditions = records.matching(schema.jobs, kind=kind, status=status, model_id=model_id)
        conditions += records.created_in(schema.jobs, since, until)
        if portfolio_id:
            conditions.append(jobs.using(portfolio_id))
        return records.page(connection, schema.jobs, limit, cursor, *conditions, without=["result"])


@router.get("/changes", response_model=Items[JobSummary])
def list_changes(service: Using, limit: Limit = 50, cursor: Cursor = None) -> Page:
    """Jobs in the order that they ended. `next` is never null: keep it for the next poll."""
    after = records.cursor_number(cursor or "0")
    with service.engine.begin() as connection:
        ended = jobs.ended_after(connection, after, limit)
    return Page(ended, str(ended[-1]["ending"] if ended else after))


async def get_job(
    service: Using,
    job_id: str,
    wait: Annotated[
        float, Query(ge=0, le=60, description="How many seconds to wait for the job to end.")
    ] = 0,
) -> Response:
    """Give a job, with its result once it has succeeded.

    With `wait`, the answer comes when the job has ended or that many seconds have passed.
    """

    def read() -> Record:
        with service.engine.begin() as connection:
            return jobs.get(connection, job_id)

    deadline = time.monotonic() + wait
    with service.watch.subscribe(job_id) as finished:
        while True:
            finished.clear()
            record = await run_in_threadpool(read)
            left = deadline - time.monotonic()
            if record["finished_at"] or left <= 0 or service.watch.closing:
                return _job_response(record)
            with suppress(TimeoutError):
                await asyncio.wait_for(finished.wait(), min(left, service.watch.poll_seconds))


def cancel_job(service: Using, job_id: str, actor: Acting) -> Response:
    """Stop a queued or running job. Nothing of its work is kept."""
    with service.engine.begin() as connection:
        if queue.cancel(connection, job_id):
            audit.note(connection, actor.name, "job.cancelled", job_id)
        return _job_response(jobs.get(connection, job_id))


def replay_job(service: Using, job_id: str, actor: Acting) -> Response:
    """Run it again as a new job, whose `provenance.replay` says whether the result is the same."""
    with service.engine.begin() as connection:

        def add() -> str:
            submission.require_room(connection, service.settings.max_queued_jobs)
            return submission.replay(connection, job_id)

        new_id = actor.create(connection, "job.replayed", add, of=job_id)
        return _job_response(jobs.get(connection, new_id), 202)


def job_routes(*, typed: bool) -> APIRouter:
    """The routes that answer with a job. Typing it is slow, and only OpenAPI has use for that."""
    routes = guarded_router("jobs")
    shapes = {name: _typed_job(kind) if typed else None for name, kind in KINDS.items()}
    any_job: Any = None
    if typed:
        any_job = Annotated[reduce(or_, shapes.values()), Field(discriminator="kind")]
    for name, kind in KINDS.items():
        routes.post(
            f"/analyses/{name}",
            name=f"submit_{kind.function}",
            summary=kind.summary,
            description=f"{kind.description}\n\n{_QUEUES}",
            status_code=202,
            response_model=shapes[name],
        )(_submitter(kind.analysis))
    routes.get("/jobs/{job_id}", response_model=any_job)(get_job)
    routes.post("/jobs/{job_id}/cancel", response_model=any_job)(cancel_job)
    routes.post("/jobs/{job_id}/replay", status_code=202, response_model=any_job)(replay_job)
    return routes
