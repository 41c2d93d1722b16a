"""The report of a job, and the dossier of a model."""

from datetime import UTC

from scorerisk.reports import capital, performance, preparation, selection
from scorerisk.reports.charts import DRAWING, styled
from scorerisk.reports.headlines import Json
from scorerisk.reports.markup import render

SECTIONS = {
    "validation": performance.validation,
    "tail-risk": capital.tail_risk,
    "instability-map": performance.instability_map,
    "stress": capital.stress,
    "reject-inference": selection.reject_inference,
    "specification": selection.specification,
    "experiment": selection.experiment,
    "fit": performance.fit,
    "score": performance.score,
    "prepare": preparation.prepare,
}


def _page(jobs: list[Json], model: Json | None) -> str:
    with DRAWING, styled():
        parts = [
            (job, section(job["request"], job["result"]))
            for kind, section in SECTIONS.items()
            for job in jobs
            if job["kind"] == kind
        ]
        return render("report", parts=parts, model=model, utc=UTC)


def job_report(job: Json) -> str:
    return _page([job], None)


def dossier(model: Json, jobs: list[Json]) -> str:
    return _page(jobs, model)
