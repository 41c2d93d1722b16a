"""Making a job of a request. It is apart from the queue, so a worker need load no analysis."""

import math

from sqlalchemy import Connection

from scorerisk.analyses.base import AnyAnalysis, Context
from scorerisk.analyses.provenance import versions
from scorerisk.errors import BusyError, ConflictError
from scorerisk.formats.schema import Shape
from scorerisk.formats.tables.options import Limits
from scorerisk.jobs.inputs import load_to_check
from scorerisk.jobs.queue import enqueue
from scorerisk.store import jobs, portfolios, records, schema

_QUICK_CELLS, _QUICK_STEPS = 3_000_000, 1e9


def _looks_quick(context: Context) -> bool:
    cells = context.rows * len(context.portfolio.names) if context.portfolio else 0
    return cells <= _QUICK_CELLS and context.work <= _QUICK_STEPS


def submit(
    connection: Connection,
    analysis: AnyAnalysis,
    request: Shape,
    max_work: float = math.inf,
    limits: Limits | None = None,
) -> str:
    loaded = load_to_check(connection, request)
    context = loaded.context
    context.max_work, context.limits = max_work, limits or Limits()
    checked = analysis.check(request, context)
    job_id = jobs.add(
        connection,
        kind=analysis.kind,
        request=loaded.pinned(checked),
        warnings=[notice.to_json() for notice in context.lasting],
        portfolio_ids=loaded.portfolio_ids,
        model_id=loaded.model_id,
        is_quick=_looks_quick(context),
        provenance=loaded.hashes | {"versions": versions()},
    )
    enqueue(connection, job_id, 0)
    return job_id


def replay(connection: Connection, original_id: str) -> str:
    """Queue the stored request again. The result will be compared with the first."""
    job = jobs.get(connection, original_id)
    if "replay" in job["provenance"]:
        return replay(connection, job["provenance"]["replay"]["of"])
    if job["status"] != "succeeded":
        raise ConflictError("no_result", f"The job is {job['status']}, so has no result to replay.")
    portfolios.hold(connection, job["portfolio_ids"])
    for portfolio_id in job["portfolio_ids"]:
        records.get(connection, schema.portfolios, portfolio_id, lock="share")
    kept = ("kind", "request", "warnings", "portfolio_ids", "model_id", "is_quick")
    job_id = jobs.add(
        connection,
        provenance=job["provenance"] | {"replay": {"of": original_id}},
        **{name: job[name] for name in kept},
    )
    enqueue(connection, job_id, 0)
    return job_id


def require_room(connection: Connection, most: int) -> None:
    if jobs.queued(connection) >= most:
        raise BusyError(
            "queue_full", f"{most:,} jobs are already queued (SCORERISK_MAX_QUEUED_JOBS).", 30
        )
