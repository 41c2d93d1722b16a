"""Following a job, and reading or downloading its result."""

from uuid import UUID

from fastapi import Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import HTMLResponse

from scorerisk.analyses.registry import KINDS
from scorerisk.api.reports import PAGE_HEADERS
from scorerisk.console.names import Json, latest_jobs, named_jobs
from scorerisk.console.session import RefusedError, call, form_of, go, page, read
from scorerisk.reports.finished import Finished

_DOWNLOADS = {
    "report.html": "report",
    "tables.xlsx": "tables.xlsx",
    "scores.csv": "tables/scores.csv",
}
_MADE = {"model_id": "The model that it fitted", "challenger_model_id": "The challenger"}


async def list_jobs(request: Request) -> Response:
    jobs = await latest_jobs(request, "limit=30")
    return page(request, "jobs", jobs=jobs, is_waiting=any(not job["finished_at"] for job in jobs))


def _section(job: Json) -> object:
    from scorerisk.reports.sections import section_of  # slow to import

    return section_of(Finished.of_job(job, job["data"], job["model"]))


async def show_job(request: Request, job_id: UUID) -> Response:
    (job,) = await named_jobs(request, [await read(request, f"jobs/{job_id}?wait=1")])
    result = job["result"] or {}
    return page(
        request,
        "job",
        job=job,
        section=await run_in_threadpool(_section, job) if result else None,
        made={label: result[name] for name, label in _MADE.items() if result.get(name)},
        has_scores=job["kind"] in KINDS and KINDS[job["kind"]].makes == "scores",
        is_waiting=not job["finished_at"],
    )


async def cancel_job(request: Request, job_id: UUID) -> Response:
    await form_of(request)
    await call(request, "POST", f"jobs/{job_id}/cancel")
    return go(f"/console/jobs/{job_id}")


async def show_report(request: Request, job_id: UUID) -> Response:
    answer = await call(request, "GET", f"jobs/{job_id}/report")
    return HTMLResponse(answer.text, headers=PAGE_HEADERS)


async def download(request: Request, job_id: UUID, name: str) -> Response:
    if name not in _DOWNLOADS:
        raise RefusedError(404, "A job has no such file.")
    kind = (await read(request, f"jobs/{job_id}"))["kind"]
    answer = await call(request, "GET", f"jobs/{job_id}/{_DOWNLOADS[name]}")
    saved_as = f'attachment; filename="{kind}-{str(job_id)[:8]}-{name}"'
    headers = PAGE_HEADERS | {"Content-Disposition": saved_as}
    return Response(answer.content, headers=headers, media_type=answer.headers["content-type"])
