"""Whether a second run gave what the first did."""

from collections.abc import Iterator
from typing import Any

import pyarrow as pa
from sqlalchemy import Engine

from scorerisk.analyses.base import Context
from scorerisk.store import jobs, models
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
    """Compares the result, the fitted models and every table with those stored for `job_id`."""
    with engine.begin() as connection:
        found = list(differences(jobs.get(connection, job_id)["result"], result, "result"))
        for model_id, spec in context.models.items():
            stored = models.get(connection, model_id)["spec"]
            found += differences(stored, models.document_of(spec), f"models.{model_id}")
        sizes = jobs.table_sizes(connection, job_id)
    for name, rows in sizes.items():
        before, now = (
            pa.concat_tables(jobs.table_chunks(engine, job_id, name, rows)),
            context.tables.get(name),
        )
        if now is None or not _same(before, now):
            found.append(f"tables.{name}")
    return {"of": job_id, "same": not found, "differences": found[:_MOST_SHOWN]}


def _same(before: pa.Table, now: pa.Table) -> bool:
    """Through pandas, for which NaN equals NaN."""
    return all(
        name in now.column_names and before[name].to_pandas().equals(now[name].to_pandas())
        for name in before.column_names
    )
