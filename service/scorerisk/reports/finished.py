"""A job that has succeeded, with its request and result as typed values."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, TypeVar

from scorerisk.analyses.registry import ANALYSES
from scorerisk.errors import ConflictError, Notice
from scorerisk.formats.schema import Shape

_ShapeT = TypeVar("_ShapeT", bound=Shape)


def as_far_as_known(shape: type[_ShapeT], answer: dict[str, Any]) -> _ShapeT:
    """A server's answer, without the fields that a later release has added at any depth."""
    return shape.model_validate(answer, extra="ignore")


@dataclass(frozen=True)
class Finished:
    kind: str
    request: Shape
    """The kind's request, or its options alone."""
    result: Shape
    warnings: list[Notice] = field(default_factory=list)
    data_name: str | None = None
    model_name: str | None = None
    provenance: dict[str, Any] = field(default_factory=dict)
    job_id: str | None = None
    finished_at: datetime | None = None
    reference_name: str | None = None
    """Of the population that a validation compares with."""
    challenger_name: str | None = None

    @classmethod
    def of_job(
        cls, job: dict[str, Any], data_name: str | None = None, model_name: str | None = None
    ) -> "Finished":
        """From a job's JSON or its stored record, of this release or another."""
        if job["result"] is None:
            raise ConflictError("no_result", f"The job is {job['status']}, so has no report.")
        analysis, moment = ANALYSES[job["kind"]], job.get("finished_at")
        return cls(
            kind=job["kind"],
            request=as_far_as_known(analysis.request, job["request"]),
            result=as_far_as_known(analysis.result, job["result"]),
            warnings=[Notice.from_json(warning) for warning in job["warnings"]],
            data_name=data_name,
            model_name=model_name,
            provenance=job.get("provenance") or {},
            job_id=job.get("id"),
            finished_at=datetime.fromisoformat(moment) if isinstance(moment, str) else moment,
        )
