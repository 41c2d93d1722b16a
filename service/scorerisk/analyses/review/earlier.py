"""The jobs that a review names: attached forecasts, and the review before it."""

from scorerisk.analyses import back_test, stress
from scorerisk.analyses.base import AnyAnalysis, Context
from scorerisk.analyses.review.changes import changes as changes
from scorerisk.analyses.review.parts import Parts
from scorerisk.analyses.review.request import PartName
from scorerisk.analyses.review.result import Attachment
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
