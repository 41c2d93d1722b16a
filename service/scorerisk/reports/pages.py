"""Sections as HTML: the report of a job, the dossier of a model, and a notebook's display."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC

from scorerisk.errors import Notice
from scorerisk.reports.drawing import chart_url
from scorerisk.reports.finished import Finished
from scorerisk.reports.markup import render
from scorerisk.reports.parts import Section
from scorerisk.reports.sections import BAD_NEWS, DOSSIER_ORDER, section_of
from scorerisk.reports.wording import plain_notice


@dataclass(frozen=True)
class Cover:
    """The model that a dossier is about."""

    name: str
    model_id: str | None = None
    sha256: str | None = None
    warnings: list[Notice] = field(default_factory=list)
    proof: str | None = None
    """How it compared with the system that it came from, in words."""


def report_page(finished: Finished) -> str:
    section = section_of(finished)
    provenance = _provenance([(finished, section)])
    return render(
        "review" if section.verdict else "report",
        section=section,
        provenance=provenance,
        chart_url=chart_url,
    )


def dossier(cover: Cover, jobs: Iterable[Finished]) -> str:
    ordered = sorted(jobs, key=lambda each: DOSSIER_ORDER.index(each.kind))
    parts = [(each, section_of(each)) for each in ordered]
    warnings = [plain_notice(each) for each in cover.warnings]
    return render(
        "dossier",
        cover=cover,
        bad_news=[each.detail for each in warnings if each.code in BAD_NEWS],
        warnings=[each for each in warnings if each.code not in BAD_NEWS],
        sections=[section for _, section in parts],
        provenance=_provenance(parts, cover),
        chart_url=chart_url,
    )


def notebook_html(section: Section) -> str:
    """A fragment whose styles reach only itself."""
    return render("notebook", section=section, chart_url=chart_url)


def _provenance(parts: list[tuple[Finished, Section]], cover: Cover | None = None) -> list[str]:
    """Each job, then each input and each set of versions once."""
    jobs: list[str] = []
    inputs: dict[str, str] = {}
    software: dict[str, None] = {}
    if cover and cover.sha256:
        inputs[cover.sha256] = f"Model {cover.model_id or cover.name}"
    for job, section in parts:
        facts = [f"job {job.job_id}"] if job.job_id else []
        if job.finished_at:
            facts.append(f"finished {job.finished_at.astimezone(UTC):%Y-%m-%d %H:%M} UTC")
        if facts:
            jobs.append(f"{section.title}: {', '.join(facts)}")
        for key, digest in job.provenance.items():
            if key.endswith("_sha256"):
                inputs.setdefault(digest, _input_name(key.removesuffix("_sha256"), job))
        if versions := job.provenance.get("versions"):
            software[", ".join(f"{name} {number}" for name, number in versions.items())] = None
    return [*jobs, *(f"{name}: SHA-256 {digest}" for digest, name in inputs.items()), *software]


def _input_name(role: str, job: Finished) -> str:
    names = {"portfolio": job.data_name, "model": job.model_name, "reference": job.reference_name}
    names["challenger"] = job.challenger_name
    label = {"portfolio": "Data", "prepared": "Prepared data"}.get(role, role.replace("_", " "))
    return label.capitalize() + (f", {names[role]}" if names.get(role) else "")
