"""Putting jobs on Procrastinate's queue and taking them off, inside our own transactions."""

import procrastinate
from sqlalchemy import Connection, text

from scorerisk.errors import ConflictError
from scorerisk.store import jobs, steps
from scorerisk.store.database import driver

TASK = "scorerisk.run_step"
"""Queued rows hold this name, so it must never change."""
QUICK = "quick"
"""The queue of jobs that look small. Every slot takes from it, and the spare one from no other."""

# Whoever has waited longest goes first. A priority has 32 bits, so it counts seconds from 2020.
_NOW = "(1577836800 - floor(extract(epoch FROM clock_timestamp())))::integer"
_GIVE_WAY = f"""
    UPDATE procrastinate_jobs SET priority = {_NOW} - 1 WHERE id IN (
        SELECT id FROM procrastinate_jobs JOIN job_steps ON queue_id = id
        WHERE job_id = :job_id AND status = 'todo' AND EXISTS (
            SELECT FROM job_steps AS other
            WHERE other.job_id <> :job_id AND NOT other.claimed AND other.output IS NULL)
        FOR UPDATE OF procrastinate_jobs SKIP LOCKED)
"""

# Never opened: each call passes the connection of the transaction that it belongs to.
_app = procrastinate.App(connector=procrastinate.SyncPsycopgConnector())


def enqueue(connection: Connection, job_id: str, *numbers: int) -> None:
    task = _app.configure_task(
        TASK,
        connection=driver(connection),
        queue=QUICK if jobs.is_quick(connection, job_id) else "default",
        priority=connection.execute(text(f"SELECT {_NOW}")).scalar_one(),
    )
    for number in numbers:
        steps.put(connection, job_id, number, task.defer(job_id=job_id, number=number))


def claim(
    connection: Connection, job_id: str, number: int, max_attempts: int
) -> steps.Claim | None:
    """The job's other shards then go behind all that waits, so that jobs take turns."""
    if (found := steps.claim(connection, job_id, number, max_attempts)) and number:
        connection.execute(text(_GIVE_WAY), {"job_id": job_id})
    return found


def demote(connection: Connection, held: steps.Claim) -> None:
    """Hand back a step of a job that only looked quick, and move the job to the other queue."""
    steps.release(connection, held)
    jobs.set_slow(connection, held.job_id)
    connection.execute(
        text("""
            UPDATE procrastinate_jobs SET queue_name = 'default' FROM job_steps
            WHERE id = queue_id AND job_id = :job_id AND status = 'todo'
        """),
        {"job_id": held.job_id},
    )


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
