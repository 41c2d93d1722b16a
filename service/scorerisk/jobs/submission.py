"""Making a job of a request. It is apart from the queue, so a worker need load no analysis."""

import math
import platform
from dataclasses import asdict
from functools import cache
from importlib.metadata import version

from sqlalchemy import Connection

from scorerisk.analyses.base import AnyAnalysis, Context
from scorerisk.errors import BusyError, ConflictError
from scorerisk.formats.schema import Shape
from scorerisk.formats.tables.options import Limits
from scorerisk.jobs.inputs import load_inputs
from scorerisk.jobs.queue import enqueue
from scorerisk.store import jobs, portfolios, records, schema

_QUICK_CELLS, _QUICK_STEPS = 3_000_000, 1e9


@cache
def versions() -> dict[str, str]:
    packages = {name: version(name) for name in ("scorerisk", "numpy", "scipy", "numba", "pyarrow")}
    return packages | {"python": platform.python_version()}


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
    inputs = load_inputs(connection, request, head_only=True)
    inputs.context.max_work, inputs.context.limits = max_work, limits or Limits()
    request = analysis.check(request, inputs.context)
    for name in ("model_id", "challenger_model_id"):  # an alias may move before the job runs
        if stored_id := getattr(inputs, name):
            request = request.model_copy(update={name: stored_id})
    job_id = jobs.add(
        connection,
        kind=analysis.kind,
        request=request.model_dump(mode="json"),
        warnings=[asdict(notice) for notice in inputs.context.lasting],
        portfolio_ids=inputs.portfolio_ids,
        model_id=inputs.model_id,
        is_quick=_looks_quick(inputs.context),
        provenance=inputs.hashes | {"versions": versions()},
    )
    enqueue(connection, job_id, 0)
    return job_id


def replay(connection: Connection, original_id: str) -> str:
    """Queue the stored request again. The result will be compared with the first."""
    job = jobs.get(connection, original_id)
    if earlier := job["provenance"].get("replay"):
        return replay(connection, earlier["of"])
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
