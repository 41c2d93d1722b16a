"""Running one claimed step: load the inputs, compute, and store what comes back."""

import time
from dataclasses import asdict
from itertools import count
from uuid import UUID, uuid5

import structlog
from sqlalchemy import Engine

from scorerisk.analyses.base import Context, Progress
from scorerisk.analyses.registry import ANALYSES
from scorerisk.errors import ScoreriskError
from scorerisk.formats.schema import Shape
from scorerisk.jobs.inputs import load_inputs
from scorerisk.jobs.queue import versions
from scorerisk.store import jobs, models, steps
from scorerisk.store.database import OUTAGES, will_pass
from scorerisk.store.records import Record
from scorerisk.store.steps import Claim

log = structlog.get_logger(__name__)

_PROGRESS_SECONDS = 0.2


class _SupersededError(Exception):
    """The job was cancelled, or another worker has the step now."""


def execute(engine: Engine, claim: Claim) -> None:
    """Raises only when the database is out of reach, which is no fault of the job's."""
    try:
        _run(engine, claim)
        return
    except _SupersededError:
        return
    except OUTAGES as refusal:
        if will_pass(refusal):
            raise
        cause = str(getattr(refusal, "orig", refusal)).splitlines()[0]
        error = {"code": "database_refused", "detail": f"The database refused the job: {cause}"}
    except ScoreriskError as failure:
        error = {"code": failure.code, "detail": failure.detail}
    except MemoryError:
        detail = "The job ran out of memory. Give the workers more, or send a smaller job."
        error = {"code": "out_of_memory", "detail": detail}
    except Exception:
        log.exception("job.crashed", job_id=claim.job_id)
        detail = "The job hit a fault in scorerisk. The worker's log has it, under the job's id."
        error = {"code": "internal_error", "detail": detail}
    with engine.begin() as connection:
        if steps.finish_job(connection, claim, "failed", error=error):
            log.info("job.failed", job_id=claim.job_id, code=error["code"])


def _run(engine: Engine, claim: Claim) -> None:
    with engine.begin() as connection:
        job = jobs.get(connection, claim.job_id)
        analysis = ANALYSES[job["kind"]]
        request = analysis.request.model_validate(job["request"])
        context = load_inputs(connection, request).context
    numbers = count()
    context.new_id = lambda: str(uuid5(UUID(claim.job_id), str(next(numbers))))
    context.progress = _reporter(engine, claim)
    _store(engine, claim, job, analysis.run(request, context), context)


def _reporter(engine: Engine, claim: Claim) -> Progress:
    last = time.monotonic()

    def report(share: float) -> None:
        nonlocal last
        if time.monotonic() - last < _PROGRESS_SECONDS:
            return
        with engine.begin() as connection:
            if not steps.holds(connection, claim):
                raise _SupersededError
            jobs.set_progress(connection, claim.job_id, share)
        last = time.monotonic()

    return report


def _store(engine: Engine, claim: Claim, job: Record, result: Shape, context: Context) -> None:
    fields = {
        "result": result.model_dump(mode="json"),
        "warnings": [asdict(notice) for notice in context.warnings],
        "provenance": job["provenance"] | {"versions": versions()},
    }
    with engine.begin() as connection:
        if not steps.holds(connection, claim):
            return
        for model_id, spec in context.models.items():
            models.add(connection, model_id, spec, claim.job_id)
        jobs.add_tables(connection, claim.job_id, context.tables)
        jobs.finish(connection, claim.job_id, "succeeded", **fields)
    log.info("job.succeeded", job_id=claim.job_id, kind=job["kind"])
