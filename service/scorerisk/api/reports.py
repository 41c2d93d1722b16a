"""Reports on a job and on a model. Their modules load on first use, since charts are slow to."""

from fastapi.responses import HTMLResponse

from scorerisk.api.routing import Time, View, guarded_router
from scorerisk.api.service import Service, Using
from scorerisk.errors import ConflictError, Notice
from scorerisk.reports.headlines import headline
from scorerisk.store import jobs, models
from scorerisk.store.records import Record

router = guarded_router("reports")

PAGE_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:; "
    "form-action 'self'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class Latest(View):
    job_id: str
    portfolio_id: str | None
    finished_at: Time
    figures: dict[str, float | None]
    warnings: list[Notice]


class RiskSummary(View):
    model_id: str
    name: str | None
    analyses: dict[str, Latest]
    """The latest job of each kind that succeeded."""


def _latest(service: Service, model_id: str) -> tuple[Record, list[Record]]:
    with service.engine.begin() as connection:
        model = models.get(connection, model_id)
        return model, jobs.latest_of_model(connection, model["id"], model["job_id"])


@router.get("/jobs/{job_id}/report", response_class=HTMLResponse)
def get_report(service: Using, job_id: str) -> HTMLResponse:
    """One page with everything in it, fit to print."""
    from scorerisk.reports.pages import job_report

    with service.engine.begin() as connection:
        job = jobs.get(connection, job_id)
    if job["result"] is None:
        raise ConflictError("no_result", f"The job is {job['status']}, so has no report.")
    return HTMLResponse(job_report(job), headers=PAGE_HEADERS)


@router.get("/models/{model_id}/dossier", response_class=HTMLResponse)
def get_dossier(service: Using, model_id: str) -> HTMLResponse:
    """The reports of the model's latest job of each kind, as one page."""
    from scorerisk.reports.pages import dossier

    return HTMLResponse(dossier(*_latest(service, model_id)), headers=PAGE_HEADERS)


@router.get("/models/{model_id}/risk-summary")
def get_risk_summary(service: Using, model_id: str) -> RiskSummary:
    model, latest = _latest(service, model_id)
    analyses = {
        job["kind"]: Latest(
            job_id=job["id"],
            portfolio_id=job["request"].get("portfolio_id"),
            finished_at=job["finished_at"],
            figures=headline(job["kind"], job["result"]),
            warnings=job["warnings"],
        )
        for job in latest
    }
    return RiskSummary(model_id=model["id"], name=model["name"], analyses=analyses)
