"""What is different from the previous review."""

from scorerisk.analyses.base import FIRST_RUN, Context
from scorerisk.analyses.review.findings import Judgement
from scorerisk.analyses.review.request import ReviewOptions, Rules
from scorerisk.analyses.review.result import Change, Changes, Finding, ReviewResult


def changes(options: ReviewOptions, context: Context, now: Judgement) -> Changes | None:
    if FIRST_RUN in context.jobs:
        return _replayed(ReviewResult.model_validate(context.jobs[FIRST_RUN].result), now)
    job = context.jobs.get("previous_job_id")
    if job is None:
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
        findings=_changed(_if_gone(before.findings, now), now),
    )


def _replayed(first_run: ReviewResult, now: Judgement) -> Changes | None:
    """The previous review may have been erased. Its findings are those of the first run, with
    that run's changes undone."""
    if first_run.changes is None:
        return None
    earlier = _if_gone(first_run.findings, now)
    for change in first_run.changes.findings:
        if change.before is None:
            del earlier[change.code]
        elif change.code in earlier:
            earlier[change.code] = earlier[change.code].model_copy(update={"before": change.before})
        else:
            earlier[change.code] = change
    return first_run.changes.model_copy(update={"findings": _changed(earlier, now)})


def _if_gone(findings: list[Finding], now: Judgement) -> dict[str, Change]:
    """For each earlier finding, the change to report if it is not found again."""
    unexamined = {absent.part for absent in now.not_run}
    return {
        finding.code: Change(
            code=finding.code,
            title=finding.title,
            before=finding.severity,
            now="not_examined" if finding.part in unexamined else None,
        )
        for finding in findings
    }


def _changed(earlier: dict[str, Change], now: Judgement) -> list[Change]:
    """The findings that are new or of another severity, and then those that are gone."""
    changed = []
    for finding in now.findings:
        before = earlier[finding.code].before if finding.code in earlier else None
        if before != finding.severity:
            changed.append(
                Change(code=finding.code, title=finding.title, before=before, now=finding.severity)
            )
    codes = {finding.code for finding in now.findings}
    return changed + [change for code, change in earlier.items() if code not in codes]
