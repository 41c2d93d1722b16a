"""The forecasts that are attached to a review."""

from scorerisk.analyses.back_test.request import BackTestRequest
from scorerisk.analyses.back_test.result import BackTestResult
from scorerisk.analyses.review.parts import Parts
from scorerisk.analyses.review.request import PartName
from scorerisk.analyses.review.result import Attachment
from scorerisk.analyses.stress.request import StressRequest
from scorerisk.analyses.stress.result import StressResult
from scorerisk.formats.schema import Shape

_ATTACHED: dict[PartName, tuple[str, type[Shape], type[Shape]]] = {
    "stress": ("stress", StressRequest, StressResult),
    "back_test": ("back-test", BackTestRequest, BackTestResult),
}


def attach(parts: Parts) -> list[Attachment]:
    """Their results are copied, so that the review stays whole when they expire."""
    attachments = []
    for part, (kind, request, result) in _ATTACHED.items():
        job = parts.context.jobs.get(f"{part}_job_id")
        if job is None:
            parts.skip(part, f"A finished {kind} job on a panel of these loans.")
            continue
        parts.keep(part, request.model_validate(job.request), result.model_validate(job.result))
        parts.ran[part] = job.warnings
        attachments.append(Attachment(part=part, job_id=job.job_id, data_name=job.data_name))
    return attachments
