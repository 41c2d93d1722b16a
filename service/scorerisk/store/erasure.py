"""Removing personal data, on request or by age. Each removal leaves an audit entry."""

from datetime import timedelta

from sqlalchemy import ColumnElement, Connection, Table, any_, delete, exists, func, literal, select

from scorerisk.errors import ConflictError
from scorerisk.settings import Settings
from scorerisk.store import audit, records, schema
from scorerisk.store.schema import checks, idempotency_keys, jobs

_BATCH = 500


def _remove(connection: Connection, table: Table, condition: ColumnElement[bool]) -> list[str]:
    """Retry records go too, since each holds a hash of its request."""
    ids = list(connection.scalars(delete(table).where(condition).returning(table.c.id)))
    if ids:
        of_these = idempotency_keys.c.resource_id == any_(literal(ids, jobs.c.portfolio_ids.type))
        connection.execute(delete(idempotency_keys).where(of_these))
    return ids


def erase_checks(connection: Connection, caller: str, reference: str) -> int:
    ids = _remove(connection, checks, checks.c.reference == reference)
    audit.note(connection, caller, "checks.erased", None, check_ids=ids)
    return len(ids)


def _require_unused(connection: Connection, portfolio_id: str) -> None:
    """The lock keeps it so until the transaction ends."""
    records.get(connection, schema.portfolios, portfolio_id, lock="update")
    unfinished = select(jobs.c.id).where(
        jobs.c.finished_at.is_(None), literal(portfolio_id) == any_(jobs.c.portfolio_ids)
    )
    if job_id := connection.scalar(unfinished.limit(1)):
        raise ConflictError(
            "portfolio_in_use",
            f"The job {job_id} still needs this portfolio. Wait for it, or cancel it first.",
        )


def remove_portfolio(
    connection: Connection, caller: str, portfolio_id: str, *, with_jobs: bool
) -> None:
    """`with_jobs` also serves a portfolio that was deleted without them."""
    used = literal(portfolio_id) == any_(jobs.c.portfolio_ids)
    stored = exists().where(schema.portfolios.c.id == portfolio_id)
    only_jobs_remain = (
        with_jobs
        and portfolio_id.isprintable()
        and connection.scalar(select(exists().where(used) & ~stored))
    )
    if not only_jobs_remain:
        _require_unused(connection, portfolio_id)
        _remove(connection, schema.portfolios, schema.portfolios.c.id == portfolio_id)
    if with_jobs:
        job_ids = _remove(connection, jobs, used)
        audit.note(connection, caller, "portfolio.erased", portfolio_id, job_ids=job_ids)
    else:
        audit.note(connection, caller, "portfolio.deleted", portfolio_id)


def expire(connection: Connection, settings: Settings) -> bool:
    """Remove a batch of what is past its retention. False if there was none."""
    portfolio = schema.portfolios.c
    needed = exists().where(
        jobs.c.finished_at.is_(None), portfolio.id == any_(jobs.c.portfolio_ids)
    )
    removed = False
    for table, days, since, held in (
        (checks, settings.keep_checks_days, checks.c.created_at, literal(False)),
        (jobs, settings.keep_jobs_days, jobs.c.finished_at, literal(False)),
        (schema.portfolios, settings.keep_portfolios_days, portfolio.created_at, needed),
    ):
        if days is None:
            continue
        old = select(table.c.id).where(since < func.now() - timedelta(days=days), ~held)
        due = list(
            connection.scalars(old.limit(_BATCH).with_for_update(skip_locked=True, of=table))
        )
        # Asked again under the lock, since a job may have been submitted in between.
        if due and (ids := _remove(connection, table, table.c.id.in_(due) & ~held)):
            audit.note(connection, "retention", f"{table.name}.expired", None, ids=ids, days=days)
            removed = True
    return removed
