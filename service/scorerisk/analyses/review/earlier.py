"""The jobs that a review names: attached forecasts, and the review before it."""

from typing import Literal

from scorerisk.analyses import back_test, stress
from scorerisk.analyses.base import AnyAnalysis, Context
from scorerisk.analyses.review.parts import Parts
from scorerisk.analyses.review.request import PartName, ReviewOptions, Rules
from scorerisk.analyses.review.result import Attachment, Change, Changes, ReviewResult
from scorerisk.errors import InputError

_KINDS = {"stress_job_id": "stress", "back_test_job_id": "back-test", "previous_job_id": "review"}
_ATTACHED: dict[PartName, AnyAnalysis] = {
    "stress": stress.ANALYSIS,
    "back_test": back_test.ANALYSIS,
}


def require_kinds(context: Context) -> None:
    for field, job in context.jobs.items():
        if job.kind != _KINDS[field]:
            raise InputError(
                "wrong_job_kind",
                f"`{field}` must be a {_KINDS[field]} job, but is one of the kind {job.kind}.",
            )


def attach(parts: Parts) -> list[Attachment]:
    """Their results are copied, so that the review stays whole when they expire."""
    found = []
    for part, analysis in _ATTACHED.items():
        if (job := parts.context.jobs.get(f"{part}_job_id")) is None:
            parts.skip(part, f"A finished {analysis.kind} job on a panel of these loans.")
            continue
        request = analysis.request.model_validate(job.request)
        parts.keep(part, request, analysis.result.model_validate(job.result))
        parts.ran[part] = job.warnings
        found.append(Attachment(part=part, job_id=job.job_id, data_name=job.data_name))
    return found


def changes(options: ReviewOptions, context: Context, now: ReviewResult) -> Changes | None:
    if (job := context.jobs.get("previous_job_id")) is None:
        return None
    before = ReviewResult.model_validate(job.result)
    old, new = ({each.code: each for each in own.findings} for own in (before, now))
    absent, found = {each.part for each in now.not_run}, []
    for code, finding in (new | old | new).items():
        was = old[code].severity if code in old else None
        state: Literal["amber", "red", "not_examined"] | None = finding.severity
        if code not in new:
            state = "not_examined" if finding.part in absent else None
        if state != was:
            found.append(Change(code=code, title=finding.title, before=was, now=state))
    return Changes(
        job_id=job.job_id,
        finished_on=job.finished_on,
        data_name=job.data_name,
        verdict=before.verdict,
        count=before.validation.count,
        auc=before.validation.auc,
        default_rate=before.validation.default_rate,
        mean_pd=before.validation.mean_pd,
        same_rules=Rules.model_validate(job.request["rules"]) == options.rules,
        findings=found,
    )
