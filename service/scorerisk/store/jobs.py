"""Stored jobs: what users see of them. The queue's own rows only say who should run what."""

from collections.abc import Iterator, Mapping
from itertools import count
from typing import Any, Literal

import pyarrow as pa
from sqlalchemy import (
    JSON,
    ColumnElement,
    Connection,
    Engine,
    Text,
    cast,
    delete,
    func,
    insert,
    literal,
    select,
    text,
    update,
)

from scorerisk.errors import ConflictError, NotFoundError
from scorerisk.formats.tables.chunks import decode, encode
from scorerisk.store import records
from scorerisk.store.database import driver
from scorerisk.store.records import Record
from scorerisk.store.room import BulkWrite
from scorerisk.store.schema import job_steps, job_tables, jobs
from scorerisk.text.messages import Message

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]

FINISHED_CHANNEL = "scorerisk_job_finished"
_ENDING_LOCK = 0x5C0E_0003


def add(connection: Connection, **fields: Any) -> str:
    job_id = records.new_id()
    connection.execute(insert(jobs).values(id=job_id, status="queued", progress=0, **fields))
    return job_id


def get(connection: Connection, job_id: str) -> Record:
    return records.get(connection, jobs, job_id)


def lock(connection: Connection, job_id: str) -> Record:
    """Every change of a job or of its steps takes this lock first."""
    return records.get(connection, jobs, job_id, without=["result"], lock="update")


def try_lock(connection: Connection, job_id: str, *, wait: bool = True) -> bool:
    """False if the job has been erased, or without `wait` if another holds its lock."""
    query = select(jobs.c.id).where(jobs.c.id == job_id).with_for_update(skip_locked=not wait)
    return connection.scalar(query) is not None


def ended_after(connection: Connection, ending: int, limit: int) -> list[Record]:
    if ending > connection.execute(text("SELECT last_value FROM job_endings")).scalar_one():
        raise ConflictError(
            "cursor_ahead",
            Message(
                "`cursor` is past the end of the feed, as after a restore. Start again without one."
            ),
        )
    query = select(*(each for each in jobs.c if each.name != "result")).where(
        jobs.c.ending > ending
    )
    return records.bounded(connection, query, limit, "ending", rising=True)[0]


_COUNTS: ColumnElement[bool] = (jobs.c.status == "succeeded") & jobs.c.provenance[
    "replay"
].as_string().is_(None)
_LOOKED_BACK = 20


def _asked(field: str) -> ColumnElement[str]:
    """Postgres refuses to read any field of JSON that has a NUL in some text."""
    readable = cast(func.replace(cast(jobs.c.request, Text), r"\u0000", r"\u0020"), JSON)
    found: ColumnElement[str] = readable[field].as_string()
    return found


def _about(model_id: str, fitted_by: str | None) -> ColumnElement[bool]:
    """A review that fitted the model only as a challenger is about another one."""
    is_challenger: ColumnElement[bool] = (jobs.c.kind == "review") & (
        jobs.c.model_id.is_not(None) | _asked("pd").is_not(None)
    )
    return _COUNTS & ((jobs.c.model_id == model_id) | ((jobs.c.id == fitted_by) & ~is_challenger))


def _newest(connection: Connection, limit: int, *conditions: ColumnElement[bool]) -> list[Record]:
    query = select(jobs).where(*conditions).order_by(jobs.c.position.desc()).limit(limit)
    return [dict(row) for row in connection.execute(query).mappings()]


def latest_of_model(connection: Connection, model_id: str, fitted_by: str | None) -> list[Record]:
    """The last submitted job of each kind that succeeded, replays aside."""
    query = select(jobs).distinct(jobs.c.kind).where(_about(model_id, fitted_by))
    rows = connection.execute(query.order_by(jobs.c.kind, jobs.c.position.desc()))
    return [dict(row) for row in rows.mappings()]


def recent_of_model(
    connection: Connection, model: Record, kind: str, limit: int = _LOOKED_BACK
) -> list[Record]:
    return _newest(connection, limit, _about(model["id"], model["job_id"]), jobs.c.kind == kind)


def latest_named(connection: Connection, kind: str, name: str) -> list[Record]:
    is_named = _asked("name") == name
    return _newest(connection, 1, _COUNTS, jobs.c.kind == kind, is_named)


def tally(connection: Connection) -> list[tuple[str, str, int]]:
    query = select(jobs.c.kind, jobs.c.status, func.count()).group_by("kind", "status")
    return list(connection.execute(query).tuples())


def queued(connection: Connection) -> int:
    return connection.execute(select(func.count()).where(jobs.c.status == "queued")).scalar_one()


def using(portfolio_id: str) -> ColumnElement[bool]:
    return jobs.c.portfolio_ids.bool_op("@>")(literal([portfolio_id], jobs.c.portfolio_ids.type))


def is_quick(connection: Connection, job_id: str) -> bool:
    return bool(connection.scalar(select(jobs.c.is_quick).where(jobs.c.id == job_id)))


def set_slow(connection: Connection, job_id: str) -> None:
    connection.execute(update(jobs).where(jobs.c.id == job_id).values(is_quick=False))


def set_shards(connection: Connection, job_id: str, shards: int, warnings: list[Any]) -> None:
    connection.execute(
        update(jobs).where(jobs.c.id == job_id).values(shards=shards, warnings=warnings)
    )


def set_progress(connection: Connection, job_id: str, progress: float) -> None:
    rising = func.greatest(jobs.c.progress, min(progress, 0.99))
    running = (jobs.c.id == job_id) & (jobs.c.status == "running")
    connection.execute(update(jobs).where(running).values(progress=rising))


def finish(connection: Connection, job_id: str, status: Status, **fields: Any) -> None:
    """The caller holds the job's lock, and has seen that it is unfinished."""
    if status == "succeeded":
        fields["progress"] = 1
    change = update(jobs).where(jobs.c.id == job_id)
    connection.execute(change.values(status=status, **fields))
    connection.execute(delete(job_steps).where(job_steps.c.job_id == job_id))
    # Held to the commit, so `ending` rises in the order that readers see, and the feed skips none.
    # Every other ending waits for it, so Postgres cuts off a holder that stalls.
    connection.execute(
        select(
            func.pg_notify(FINISHED_CHANNEL, job_id),
            func.set_config("idle_in_transaction_session_timeout", "30s", True),
            func.pg_advisory_xact_lock(_ENDING_LOCK),
        )
    )
    connection.execute(
        change.values(finished_at=func.clock_timestamp(), ending=func.nextval("job_endings"))
    )


def add_tables(connection: Connection, job_id: str, tables: Mapping[str, pa.Table]) -> None:
    write = BulkWrite(connection, "job_tables", "parquet")
    for name, table in tables.items():
        for number, chunk in enumerate(encode(table)):
            write.require_room(len(chunk.parquet))
            driver(connection).execute(
                "INSERT INTO job_tables (job_id, name, number, rows, parquet) "
                "VALUES (%s, %s, %s, %s, %b)",
                (job_id, name, number, chunk.rows, chunk.parquet),
            )


def table_sizes(connection: Connection, job_id: str) -> dict[str, int]:
    """Refuses an unknown job, and one in a newer format."""
    records.get(connection, jobs, job_id, without=["result"])
    query = select(job_tables.c.name, func.sum(job_tables.c.rows)).where(
        job_tables.c.job_id == job_id
    )
    return dict(connection.execute(query.group_by("name").order_by("name")).tuples().all())


def table_chunks(engine: Engine, job_id: str, name: str, rows: int) -> Iterator[pa.Table]:
    """A slow reader holds no connection between chunks."""
    query = "SELECT parquet FROM job_tables WHERE job_id = %s AND name = %s AND number = %s"
    for number in count():
        with engine.begin() as connection:
            row = driver(connection).execute(query, (job_id, name, number), binary=True).fetchone()
        if row is None:
            raise NotFoundError("table_not_found", "The table was deleted while it was read.")
        yield (table := decode(row[0]))
        if (rows := rows - len(table)) <= 0:
            return
