"""Whether a second run gave what the first did."""

from collections import deque
from collections.abc import Iterator
from typing import Any

import pyarrow as pa
from sqlalchemy import Engine

from scorerisk.analyses.base import Context
from scorerisk.errors import NotFoundError
from scorerisk.formats.models.specs import document_of
from scorerisk.formats.tables.assembled import Assembled
from scorerisk.store import jobs, models, portfolios, prepared
from scorerisk.store.records import Record

_MOST_SHOWN = 20


def differences(before: Any, now: Any, path: str) -> Iterator[str]:
    """The paths at which two JSON documents differ. A field that only `now` has is none."""
    if isinstance(before, dict) and isinstance(now, dict):
        for name, value in before.items():
            yield from differences(value, now.get(name), f"{path}.{name}".lstrip("."))
    elif isinstance(before, list) and isinstance(now, list) and len(before) == len(now):
        for at, pair in enumerate(zip(before, now, strict=True)):
            yield from differences(*pair, f"{path}[{at}]")
    elif before != now:
        yield path


def verdict(engine: Engine, job_id: str, result: Record, context: Context) -> Record:
    """Compares the result, and each model, table and portfolio, with those stored for `job_id`."""
    with engine.begin() as connection:
        job = jobs.get(connection, job_id)
        found = list(differences(job["result"], result, "result"))
        for model_id, spec in context.models.items():
            stored = models.get(connection, model_id)["spec"]
            found += differences(stored, document_of(spec), f"models.{model_id}")
        sizes = jobs.table_sizes(connection, job_id)
    for name, rows in sizes.items():
        before, now = (
            pa.concat_tables(jobs.table_chunks(engine, job_id, name, rows)),
            context.tables.get(name),
        )
        if now is None or not _same(before, now):
            found.append(f"tables.{name}")
    for portfolio_id, portfolio in context.prepared.items():
        if not _same_portfolio(engine, job, portfolio_id, portfolio, context):
            found.append(f"portfolios.{portfolio_id}")
    return {"of": job_id, "same": not found, "differences": found[:_MOST_SHOWN]}


def _same_portfolio(
    engine: Engine, job: Record, portfolio_id: str, now: Assembled, context: Context
) -> bool:
    """By its values. Of a deleted one only the hash is left, which an upgrade can change."""
    try:
        with engine.begin() as connection:
            _, before = portfolios.load_in_parts(connection, portfolio_id)
    except NotFoundError:
        encoding = prepared.Encoding(now)
        deque(encoding.chunks(context.stage(0.4, 1)), maxlen=0)
        return bool(encoding.sha256 == job["provenance"]["prepared_sha256"])
    return before.names == now.names and all(
        before.values(name).equals(now.values(name)) for name in now.names
    )


def _same(before: pa.Table, now: pa.Table) -> bool:
    """Through pandas, for which NaN equals NaN."""
    return all(
        name in now.column_names and before[name].to_pandas().equals(now[name].to_pandas())
        for name in before.column_names
    )
