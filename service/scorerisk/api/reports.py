"""Reports on a job and on a model. Their modules load on first use, since charts are slow to."""

from dataclasses import replace

from fastapi.responses import HTMLResponse
from sqlalchemy import Connection

from scorerisk.analyses.registry import KINDS
from scorerisk.api.routing import Time, View, guarded_router
from scorerisk.api.service import Using
from scorerisk.checks.proof import Proof, proof_notices
from scorerisk.errors import NotFoundError, Notice, counted
from scorerisk.reports.finished import Finished
from scorerisk.store import jobs, models, portfolios, records, schema
from scorerisk.store.records import Record
from scorerisk.text.messages import Message
from scorerisk.verdicts.lights import Light, rank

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
    """The kind's headline figures, by name. VaR and ES are at the job's highest level."""
    warnings: list[Notice]
    light: str | None = None
    """Green, amber or red, for the kinds that have one overall light."""
    data: str | None = None
    """The portfolio's name, and its number of rows."""
    portfolio_sha256: str | None = None
    """The hash of its file. Jobs with the same one used the same data."""


class RiskSummary(View):
    model_id: str
    name: str | None
    analyses: dict[str, Latest]
    """The latest job of each kind that succeeded."""
    proof: Proof | None = None
    """The model's latest proof against the system that it came from."""


def _model_name(model: Record) -> str:
    return str(model["name"] or f"{model['type']} model {model['id'][:8]}")


def _stored_model_name(connection: Connection, model_id: str | None) -> str | None:
    if not model_id:
        return None
    try:
        return _model_name(records.get(connection, schema.models, model_id, without=["spec"]))
    except NotFoundError:
        return f"model {model_id[:8]}, since deleted"


def _finished(connection: Connection, job: Record) -> Finished:
    """With the names that its data and its model have now."""
    finished, request = Finished.of_job(job), job["request"]
    model_id = job["model_id"]
    if KINDS[job["kind"]].makes == "model":
        model_id = job["result"]["model_id"]
    return replace(
        finished,
        data_name=portfolios.described(connection, request.get("portfolio_id")),
        model_name=_stored_model_name(connection, model_id),
        challenger_name=_stored_model_name(connection, request.get("challenger_model_id")),
        reference_name=portfolios.described(connection, request.get("reference_portfolio_id")),
    )


def _light(job: Record) -> Light | None:
    light: Light | None = job["result"].get("verdict") or job["result"].get("light")
    return light


def _is_worse(light: Light | None, other: Light | None) -> bool:
    """A job in which nothing could be tested has no light, and overturns none."""
    if light is None:
        return False
    return other is None or rank(light) > rank(other)


def _outweighed(connection: Connection, model: Record, latest: Record) -> list[Notice]:
    """A light from a small sample must not hide a worse one from a large sample."""

    def loans(job: Record) -> int:
        return int(job["result"].get("validation", job["result"])["count"])

    if latest["kind"] not in ("validation", "review"):
        return []
    for job in jobs.recent_of_model(connection, model, latest["kind"]):
        if loans(job) < 2 * loans(latest) or not loans(job):
            continue
        if not _is_worse(_light(job), _light(latest)):
            break
        data = portfolios.described(connection, job["request"]["portfolio_id"])
        detail = Message(
            "An earlier {kind} of far more loans was {light}. It was made on "
            "{finished_at:%Y-%m-%d}, on {data}. The latest has only {loans}, so does not overturn "
            "it.",
            kind=job["kind"],
            light=_light(job),
            finished_at=job["finished_at"],
            data=data,
            loans=counted(loans(latest), "loan"),
        )
        return [Notice("earlier_light_was_worse", detail)]
    return []


@router.get("/jobs/{job_id}/report", response_class=HTMLResponse)
def get_report(service: Using, job_id: str) -> HTMLResponse:
    """A finished job's report: one HTML page with everything in it, fit to print."""
    from scorerisk.reports.pages import report_page

    with service.engine.begin() as connection:
        finished = _finished(connection, jobs.get(connection, job_id))
    return HTMLResponse(report_page(finished), headers=PAGE_HEADERS)


@router.get("/models/{model_id}/dossier", response_class=HTMLResponse)
def get_dossier(service: Using, model_id: str) -> HTMLResponse:
    """The reports of the model's latest job of each kind, as one page."""
    from scorerisk.reports.pages import Cover, dossier

    with service.engine.begin() as connection:
        model = models.get(connection, model_id)
        latest = jobs.latest_of_model(connection, model["id"], model["job_id"])
        finished = [_finished(connection, job) for job in latest]
        warnings = [notice for job in latest for notice in _outweighed(connection, model, job)]
    warnings += [Notice.from_json(row) for row in model["warnings"]]
    warnings += proof_notices(model["proof"])
    proof = model["proof"]["summary"] if model["proof"] else None
    cover = Cover(_model_name(model), model["id"], model["sha256"], warnings, proof)
    return HTMLResponse(dossier(cover, finished), headers=PAGE_HEADERS)


@router.get("/models/{model_id}/risk-summary")
def get_risk_summary(service: Using, model_id: str) -> RiskSummary:
    """The headline figures of the model's latest job of each kind, for a dashboard."""
    with service.engine.begin() as connection:
        model = models.get(connection, model_id)
        latest = jobs.latest_of_model(connection, model["id"], model["job_id"])
        analyses = {
            job["kind"]: Latest(
                job_id=job["id"],
                portfolio_id=job["request"].get("portfolio_id"),
                finished_at=job["finished_at"],
                figures=KINDS[job["kind"]].headline(Finished.of_job(job).result),
                warnings=[*_outweighed(connection, model, job), *job["warnings"]],
                light=_light(job),
                data=portfolios.described(connection, job["request"].get("portfolio_id")),
                portfolio_sha256=job["provenance"].get("portfolio_sha256"),
            )
            for job in latest
        }
    return RiskSummary(
        model_id=model["id"], name=model["name"], analyses=analyses, proof=model["proof"]
    )
