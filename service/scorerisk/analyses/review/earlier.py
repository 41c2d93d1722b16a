"""The jobs that a review names: attached forecasts, and the review before it."""

from scorerisk.analyses import back_test, stress
from scorerisk.analyses.base import AnyAnalysis, Context
from scorerisk.analyses.review.findings import Judgement
from scorerisk.analyses.review.parts import Parts
from scorerisk.analyses.review.request import PartName, ReviewOptions, Rules
from scorerisk.analyses.review.result import Attachment, Change, Changes, Finding, ReviewResult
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


def changes(options: ReviewOptions, context: Context, now: Judgement) -> Changes | None:
    if (job := context.jobs.get("previous_job_id")) is None:
        return None
    before = ReviewResult.model_validate(job.result)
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
        findings=_changed_findings(before.findings, now),
    )


def _changed_findings(before: list[Finding], now: Judgement) -> list[Change]:
    """Those that are new or of another severity, and then those that are no longer found."""
    earlier_severities = {finding.code: finding.severity for finding in before}
    changed = []
    for finding in now.findings:
        was = earlier_severities.get(finding.code)
        if was != finding.severity:
            changed.append(
                Change(code=finding.code, title=finding.title, before=was, now=finding.severity)
            )
    codes = {finding.code for finding in now.findings}
    unexamined = {absent.part for absent in now.not_run}
    for finding in before:
        if finding.code not in codes:
            changed.append(
                Change(
                    code=finding.code,
                    title=finding.title,
                    before=finding.severity,
                    now="not_examined" if finding.part in unexamined else None,
                )
            )
    return changed
