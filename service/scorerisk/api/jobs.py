"""/v1/analyses and /v1/jobs"""

import asyncio
import time
from contextlib import suppress
from functools import reduce
from operator import or_
from typing import Annotated, Any, Literal

from fastapi import Query, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse
from pydantic import Field, create_model

from scorerisk.analyses.base import AnyAnalysis
from scorerisk.analyses.registry import ANALYSES
from scorerisk.api.routing import Acting, Cursor, Items, Limit, Time, View, guarded_router
from scorerisk.api.service import Using
from scorerisk.errors import Notice
from scorerisk.formats.exports import csv_parts
from scorerisk.jobs import queue
from scorerisk.store import audit, jobs, records, schema
from scorerisk.store.records import Page, Record

router = guarded_router("jobs")


class JobSummary(View):
    id: str
    kind: str
    status: jobs.Status
    progress: float
    request: dict[str, Any]
    """With every default filled in."""
    error: Notice | None
    warnings: list[Notice]
    provenance: dict[str, Any]
    """The hashes of the inputs, and the versions that computed the result."""
    created_at: Time
    started_at: Time | None
    finished_at: Time | None


class Job(JobSummary):
    result: dict[str, Any] | None


class JobTable(View):
    name: str
    rows: int


def _typed_job(analysis: AnyAnalysis) -> Any:
    """For OpenAPI only. A stored job is sent as it was stored, whichever version wrote it."""
    fields: dict[str, Any] = {
        "kind": Literal[analysis.kind],
        "request": analysis.request,
        "result": analysis.result | None,
    }
    return create_model(
        analysis.kind.title().replace("-", "") + "Job", __base__=JobSummary, **fields
    )


_TYPED_JOBS = {kind: _typed_job(analysis) for kind, analysis in ANALYSES.items()}
_AnyJob: Any = Annotated[reduce(or_, _TYPED_JOBS.values()), Field(discriminator="kind")]


def _job_response(record: Record, status: int = 200) -> Response:
    location = {"Location": f"/v1/jobs/{record['id']}"} if status == 202 else None
    return Response(Job(**record).model_dump_json(), status, location, "application/json")


def _add_submit_route(analysis: AnyAnalysis) -> None:
    def submit(service: Using, request: Any, actor: Acting) -> Response:
        with service.engine.begin() as connection:

            def add() -> str:
                queue.require_room(connection, service.settings.max_queued_jobs)
                return queue.submit(connection, analysis, request, service.settings.max_work)

            inputs = request.model_dump(include={"portfolio_id", "model_id"}, exclude_none=True)
            job_id = actor.create(connection, "job.submitted", add, kind=analysis.kind, **inputs)
            return _job_response(jobs.get(connection, job_id), 202)

    submit.__annotations__["request"] = analysis.request
    router.post(
        f"/analyses/{analysis.kind}",
        name=f"submit_{analysis.kind.replace('-', '_')}",
        summary=analysis.summary,
        status_code=202,
        response_model=_TYPED_JOBS[analysis.kind],
    )(submit)


for _analysis in ANALYSES.values():
    _add_submit_route(_analysis)


@router.get("/jobs", response_model=Items[JobSummary])
def list_jobs(service: Using, limit: Limit = 50, cursor: Cursor = None) -> Page:
    """Newest first, without their results."""
    with service.engine.begin() as connection:
        return records.page(connection, schema.jobs, limit, cursor, without=["result"])


@router.get("/jobs/{job_id}", response_model=_AnyJob)
async def get_job(
    service: Using, job_id: str, wait: Annotated[float, Query(ge=0, le=60)] = 0
) -> Response:
    """With `wait`, answer when the job has finished or that many seconds have passed."""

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
                await asyncio.wait_for(finished.wait(), min(left, 2))  # a pooler may drop LISTEN


@router.post("/jobs/{job_id}/cancel", response_model=_AnyJob)
def cancel_job(service: Using, job_id: str, actor: Acting) -> Response:
    """A running job's process is killed, and nothing of its work is kept."""
    with service.engine.begin() as connection:
        if queue.cancel(connection, job_id):
            audit.note(connection, actor.name, "job.cancelled", job_id)
        return _job_response(jobs.get(connection, job_id))


@router.post("/jobs/{job_id}/replay", status_code=202, response_model=_AnyJob)
def replay_job(service: Using, job_id: str, actor: Acting) -> Response:
    """Run it again as a new job, whose `provenance.replay` says whether the result is the same."""
    with service.engine.begin() as connection:

        def add() -> str:
            queue.require_room(connection, service.settings.max_queued_jobs)
            return queue.replay(connection, job_id)

        new_id = actor.create(connection, "job.replayed", add, of=job_id)
        return _job_response(jobs.get(connection, new_id), 202)


@router.get("/jobs/{job_id}/tables", response_model=Items[JobTable])
def list_tables(service: Using, job_id: str) -> Page:
    with service.engine.begin() as connection:
        sizes = jobs.table_sizes(connection, job_id)
    return Page([{"name": name, "rows": rows} for name, rows in sizes.items()], None)


@router.get(
    "/jobs/{job_id}/tables/{name}.csv",
    response_class=StreamingResponse,
    responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}},
)
def get_table(service: Using, job_id: str, name: str) -> StreamingResponse:
    return StreamingResponse(
        csv_parts(jobs.table_chunks(service.engine, job_id, name)), media_type="text/csv"
    )
