"""The steps of unfinished jobs: the units that the queue hands to workers.

Step 0 runs the whole job, or else plans shards 1 to n, the last of which to end adds step n + 1 to
gather them. A step is done once it has an output. That last step may instead start another round:
its output is then what changes for the shards, whose own outputs are cleared.

A worker claims a step, which raises its `attempt`. It may write only while that attempt is the
latest, so a worker that was given up for dead cannot overwrite its successor.
"""

from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, Connection, func, select, text, update
from sqlalchemy.dialects.postgresql import insert

from scorerisk.errors import TooLargeError
from scorerisk.store import jobs as stored_jobs
from scorerisk.store.database import driver
from scorerisk.store.schema import job_steps, jobs

_MOST_HAND_BACKS = 50
_MOST_BYTES = 500_000_000  # Postgres hangs up on a value of 1 GiB, and a dump doubles it


@dataclass(frozen=True)
class Claim:
    job_id: str
    number: int
    attempt: int


def _step(job_id: str, number: int) -> ColumnElement[bool]:
    return (job_steps.c.job_id == job_id) & (job_steps.c.number == number)


def _held(claim: Claim) -> ColumnElement[bool]:
    latest = (job_steps.c.attempt == claim.attempt) & job_steps.c.claimed
    return _step(claim.job_id, claim.number) & latest


def put(connection: Connection, job_id: str, number: int, queue_id: int) -> None:
    row = insert(job_steps).values(job_id=job_id, number=number, queue_id=queue_id)
    again = {"queue_id": queue_id, "queued_at": func.now()}
    connection.execute(row.on_conflict_do_update(index_elements=["job_id", "number"], set_=again))


def waiting(connection: Connection) -> tuple[int, float]:
    """How many steps wait for a slot, and for how many seconds the first has."""
    age = func.extract("epoch", func.clock_timestamp() - func.min(job_steps.c.queued_at))
    query = select(func.count(), age).where(~job_steps.c.claimed, job_steps.c.output.is_(None))
    count, seconds = connection.execute(query).one()
    return count, float(seconds or 0)


def queue_ids(connection: Connection, job_id: str) -> list[int]:
    return list(
        connection.scalars(select(job_steps.c.queue_id).where(job_steps.c.job_id == job_id))
    )


def claim(connection: Connection, job_id: str, number: int, max_attempts: int) -> Claim | None:
    """None if there is nothing left to do. A step found still claimed has lost an attempt."""
    stored_jobs.try_lock(connection, job_id)
    lost = job_steps.c.lost_attempts + func.cast(job_steps.c.claimed, job_steps.c.attempt.type)
    row = connection.execute(
        update(job_steps)
        .where(_step(job_id, number), job_steps.c.output.is_(None))
        .values(attempt=job_steps.c.attempt + 1, lost_attempts=lost, claimed=True)
        .returning(job_steps.c.attempt, job_steps.c.lost_attempts)
    ).first()
    if row is None:
        return None
    if row.attempt > max_attempts + _MOST_HAND_BACKS:
        detail = (
            "The job kept being interrupted. Look in Postgres's log for what ends its connection."
        )
        stored_jobs.finish(
            connection, job_id, "failed", error={"code": "interrupted", "detail": detail}
        )
        return None
    if row.lost_attempts >= max_attempts:
        detail = (
            f"The process that ran this job died on each of {max_attempts} attempts. The usual "
            "cause is too little memory: give the workers more, or send a smaller job."
        )
        stored_jobs.finish(
            connection, job_id, "failed", error={"code": "worker_lost", "detail": detail}
        )
        return None
    started = func.coalesce(jobs.c.started_at, func.clock_timestamp())
    connection.execute(
        update(jobs).where(jobs.c.id == job_id).values(status="running", started_at=started)
    )
    return Claim(job_id, number, row.attempt)


def holds(connection: Connection, claim: Claim) -> bool:
    """Takes the job's lock, so the answer stays true until the transaction ends."""
    stored_jobs.try_lock(connection, claim.job_id)
    return connection.scalar(select(job_steps.c.number).where(_held(claim))) is not None


def release(connection: Connection, claim: Claim) -> None:
    """Hand a step back without counting an attempt as lost."""
    if holds(connection, claim):
        connection.execute(update(job_steps).where(_held(claim)).values(claimed=False))
        if claim.number == 0:
            connection.execute(
                update(jobs).where(jobs.c.id == claim.job_id).values(status="queued")
            )


def _storable(packet: bytes) -> bytes:
    if len(packet) > _MOST_BYTES:
        raise TooLargeError(
            "job_too_large",
            f"A part of the job needs {len(packet):,} bytes in the database, and the limit is "
            f"{_MOST_BYTES:,}. Split the portfolio.",
        )
    return packet


def set_input(connection: Connection, job_id: str, number: int, packet: bytes) -> None:
    query = "UPDATE job_steps SET input = %b WHERE job_id = %s AND number = %s"
    driver(connection).execute(query, (_storable(packet), job_id, number))


def complete(connection: Connection, claim: Claim, output: bytes, shards: int = 0) -> int:
    """The caller has seen that it `holds` the step. Returns how many `shards` are now done."""
    driver(connection).execute(
        "UPDATE job_steps SET output = %b, claimed = false WHERE job_id = %s AND number = %s",
        (_storable(output), claim.job_id, claim.number),
    )
    done = (job_steps.c.job_id == claim.job_id) & job_steps.c.output.is_not(None)
    is_shard = job_steps.c.number.between(1, shards)
    return connection.execute(select(func.count()).where(done, is_shard)).scalar_one()


def start_round(connection: Connection, claim: Claim, overview: bytes, change: bytes) -> None:
    """The caller `holds` the gathering step, and queues the shards. Attempts go on counting."""
    complete(connection, Claim(claim.job_id, 0, 0), overview)
    complete(connection, claim, change)
    reopen(connection, claim.job_id, *range(1, claim.number))


def reopen(connection: Connection, job_id: str, *numbers: int) -> None:
    own = (job_steps.c.job_id == job_id) & job_steps.c.number.in_(numbers)
    connection.execute(update(job_steps).where(own).values(output=None))


def packet(connection: Connection, job_id: str, number: int) -> bytes | None:
    """A step's output once it is done, and its input before. None if the job has ended."""
    query = "SELECT coalesce(output, input) FROM job_steps WHERE job_id = %s AND number = %s"
    row = driver(connection).execute(query, (job_id, number), binary=True).fetchone()
    return row[0] if row else None


def finish_job(
    connection: Connection, claim: Claim, status: stored_jobs.Status, **fields: Any
) -> bool:
    held = holds(connection, claim)
    if held:
        stored_jobs.finish(connection, claim.job_id, status, **fields)
    return held


def stranded(
    connection: Connection, stalled: list[int], job_id: str | None = None
) -> list[tuple[str, int]]:
    """Steps whose queue entry is gone, or is one of the `stalled`."""
    query = text("""
        SELECT job_id, number FROM job_steps
        WHERE job_id = coalesce(:job_id, job_id) AND output IS NULL AND NOT EXISTS (
            SELECT FROM procrastinate_jobs
            WHERE id = queue_id AND status IN ('todo', 'doing') AND id <> ALL(:stalled))
    """)
    rows = connection.execute(query, {"job_id": job_id, "stalled": stalled})
    return [(row.job_id, row.number) for row in rows]


def drop_queue_entries(connection: Connection, stalled: list[int]) -> None:
    """Also those that have ended: Procrastinate keeps an entry that it was asked to abort."""
    query = "DELETE FROM procrastinate_jobs WHERE id = ANY(:ids) OR status NOT IN ('todo', 'doing')"
    connection.execute(text(query), {"ids": stalled})


def live_workers(connection: Connection, stall_seconds: float) -> int:
    query = text("""
        SELECT count(*) FROM procrastinate_workers
        WHERE last_heartbeat > now() - make_interval(secs => :seconds)
    """)
    return int(connection.execute(query, {"seconds": stall_seconds}).scalar_one())
