"""Removing personal data, on request or by age. Each removal leaves an audit entry."""

from datetime import timedelta

from sqlalchemy import ColumnElement, Connection, Table, any_, delete, exists, func, literal, select

from scorerisk.errors import ConflictError
from scorerisk.settings import Settings
from scorerisk.store import audit, records, schema
from scorerisk.store.idempotency import SCORE_FINGERPRINT
from scorerisk.store.jobs import using
from scorerisk.store.schema import checks, idempotency_keys, jobs
from scorerisk.store.schema import portfolio_sources as sources

_BATCH = 500
_SCORE_RETRIES = timedelta(days=30)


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
    """The caller holds the portfolio's lock, which keeps it so until the transaction ends."""
    unfinished = select(jobs.c.id).where(jobs.c.finished_at.is_(None), using(portfolio_id))
    if job_id := connection.scalar(unfinished.limit(1)):
        raise ConflictError(
            "portfolio_in_use",
            f"The job {job_id} still needs the portfolio {portfolio_id}. Wait for it, or cancel it "
            "first.",
        )


def _lock_family(connection: Connection, portfolio_id: str) -> list[str]:
    """The portfolio and all that was made from it, whether or not they are still stored.

    What was made from one is looked up only once it is locked and unused, so no job can add to
    that. The oldest is locked first, as in `portfolios.hold`.
    """
    stored, family = schema.portfolios.c, []
    positions: dict[str, int] = {portfolio_id: 0}
    while positions:
        family.append(member := min(positions, key=positions.__getitem__))
        del positions[member]
        connection.execute(select(stored.id).where(stored.id == member).with_for_update())
        _require_unused(connection, member)
        made = (
            select(sources.c.portfolio_id, stored.position)
            .outerjoin(schema.portfolios, stored.id == sources.c.portfolio_id)
            .where(sources.c.source_id == member)
        )
        positions |= {each: at or 0 for each, at in connection.execute(made) if each not in family}
    return family


def _left_a_trace(connection: Connection, portfolio_id: str) -> bool:
    """Whether a portfolio, which may have been deleted, has jobs or relatives to erase."""
    used = exists().where(using(portfolio_id))
    related = exists().where(
        (sources.c.source_id == portfolio_id) | (sources.c.portfolio_id == portfolio_id)
    )
    return portfolio_id.isprintable() and bool(connection.scalar(select(used | related)))


def _erase(connection: Connection, caller: str, portfolio_id: str) -> None:
    if not _left_a_trace(connection, portfolio_id):
        records.get(connection, schema.portfolios, portfolio_id, lock="update")
    family = _lock_family(connection, portfolio_id)
    ids = literal(family, jobs.c.portfolio_ids.type)
    _remove(connection, schema.portfolios, schema.portfolios.c.id == any_(ids))
    links = delete(sources).where(sources.c.portfolio_id == any_(ids))
    makers = literal(list(connection.scalars(links.returning(sources.c.job_id))), ids.type)
    job_ids = _remove(
        connection,
        jobs,
        jobs.c.portfolio_ids.bool_op("&&")(ids)
        | (jobs.c.id == any_(makers))
        | (jobs.c.provenance["replay"]["of"].as_string() == any_(makers)),
    )
    made = {"portfolio_ids": family[1:]} if family[1:] else {}
    audit.note(connection, caller, "portfolio.erased", portfolio_id, job_ids=job_ids, **made)
    for each in family[1:]:
        audit.note(connection, caller, "portfolio.erased", each, job_ids=[], made_from=portfolio_id)


def remove_portfolio(
    connection: Connection, caller: str, portfolio_id: str, *, with_jobs: bool
) -> None:
    """`with_jobs` takes all that was made from it too, even after the portfolio was deleted."""
    if with_jobs:
        return _erase(connection, caller, portfolio_id)
    records.get(connection, schema.portfolios, portfolio_id, lock="update")
    _require_unused(connection, portfolio_id)
    _remove(connection, schema.portfolios, schema.portfolios.c.id == portfolio_id)
    return audit.note(connection, caller, "portfolio.deleted", portfolio_id)


def expire(connection: Connection, settings: Settings) -> bool:
    """Remove a batch of what is past its retention. False if there was none."""
    portfolio = schema.portfolios.c
    needed = exists().where(
        jobs.c.finished_at.is_(None), portfolio.id == any_(jobs.c.portfolio_ids)
    )
    removed = False
    connection.execute(delete(schema.sessions).where(schema.sessions.c.expires_at < func.now()))
    connection.execute(  # those of `score`, which made nothing that could expire
        delete(idempotency_keys).where(
            idempotency_keys.c.resource_id.in_(select(schema.models.c.id)),
            func.length(idempotency_keys.c.fingerprint) == SCORE_FINGERPRINT,
            idempotency_keys.c.created_at < func.now() - _SCORE_RETRIES,
        )
    )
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
