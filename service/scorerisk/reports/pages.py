"""The report of a job, and the dossier of a model."""

from datetime import UTC, datetime
from html import escape

from scorerisk.reports.charts import DRAWING, styled
from scorerisk.reports.finished import Finished
from scorerisk.reports.headlines import Json
from scorerisk.reports.markup import render
from scorerisk.reports.parts import Section
from scorerisk.reports.sections import SECTIONS, section_of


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


def report_page(finished: Finished) -> str:
    job: Json = {
        "id": finished.job_id,
        "warnings": finished.warnings,
        "finished_at": finished.finished_at or datetime.now(UTC),
        "provenance": {"versions": {}} | finished.provenance,
    }
    with DRAWING, styled():
        return render("report", parts=[(job, section_of(finished))], model=None, utc=UTC)


def notebook_html(section: Section) -> str:
    with DRAWING, styled():
        charts = "".join(f'<img src="{each.url()}">' for each in section.charts)
    return f"<div><p>{escape(' '.join(section.finding))}</p>{charts}</div>"
