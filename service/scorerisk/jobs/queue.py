"""Putting jobs on Procrastinate's queue and taking them off, inside our own transactions."""

import procrastinate
from sqlalchemy import Connection

from scorerisk.errors import ConflictError
from scorerisk.store import jobs, steps
from scorerisk.store.database import driver

TASK = "scorerisk.run_step"
"""Queued rows hold this name, so it must never change."""

# Never opened: each call passes the connection of the transaction that it belongs to.
_app = procrastinate.App(connector=procrastinate.SyncPsycopgConnector())


def enqueue(connection: Connection, job_id: str, number: int, *, is_last: bool = False) -> None:
    """Every job's nth shard goes before any job's next, so a small job never waits for a large."""
    task = _app.configure_task(
        TASK, connection=driver(connection), priority=0 if is_last else -number
    )
    steps.put(connection, job_id, number, task.defer(job_id=job_id, number=number))


def cancel(connection: Connection, job_id: str) -> bool:
    """False if it was cancelled before."""
    status = jobs.lock(connection, job_id)["status"]
    if status == "cancelled":
        return False
    if status not in ("queued", "running"):
        raise ConflictError(
            "job_finished", f"The job has already {status}, so cannot be cancelled."
        )
    for queue_id in steps.queue_ids(connection, job_id):
        _app.job_manager.cancel_job_by_id(
            queue_id, abort=True, delete_job=True, connection=driver(connection)
        )
    jobs.finish(connection, job_id, "cancelled")
    return True
