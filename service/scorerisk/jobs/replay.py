"""Whether a second run gave what the first did."""

import math
from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
from sqlalchemy import Engine

from scorerisk.analyses.base import Context
from scorerisk.errors import NotFoundError
from scorerisk.formats.models.specs import document_of
from scorerisk.formats.tables.assembled import Assembled
from scorerisk.formats.tables.assembled_chunks import Encoding
from scorerisk.store import jobs, models, portfolios
from scorerisk.store.records import Record

_MOST_SHOWN = 20
_RELATIVE, _ABSOLUTE = 1e-9, 1e-12
"""The difference that other code may make, by doing its sums in another order."""
_TEMPLATE_FIELDS = ("template", "plain_template", "values")
"""Of a notice. They may change, and say nothing that its `detail` does not."""


def differences(before: Any, now: Any, path: str, tolerance: float = _RELATIVE) -> Iterator[str]:
    """The paths at which two JSON documents differ. A field that only `now` has is none."""
    if isinstance(before, dict) and isinstance(now, dict):
        is_notice = "code" in before and "detail" in before
        for name, value in before.items():
            if is_notice and name in _TEMPLATE_FIELDS:
                continue
            yield from differences(value, now.get(name), f"{path}.{name}".lstrip("."), tolerance)
    elif isinstance(before, list) and isinstance(now, list) and len(before) == len(now):
        for at, (old, new) in enumerate(zip(before, now, strict=True)):
            yield from differences(old, new, f"{path}[{at}]", tolerance)
    elif isinstance(before, float) and isinstance(now, float):
        if not math.isclose(before, now, rel_tol=tolerance, abs_tol=_ABSOLUTE):
            yield path
    elif before != now:
        yield path


def verdict(engine: Engine, job_id: str, result: Record, context: Context) -> Record:
    """Compares the result, and each model, table and portfolio, with those stored for `job_id`."""
    with engine.begin() as connection:
        job = jobs.get(connection, job_id)
        paths = list(differences(job["result"], result, "result"))
        for model_id, spec in context.models.items():
            stored = models.get(connection, model_id)["spec"]
            paths += differences(stored, document_of(spec), f"models.{model_id}")
        sizes = jobs.table_sizes(connection, job_id)
    for name, rows in sizes.items():
        before = pa.concat_tables(jobs.table_chunks(engine, job_id, name, rows))
        if name not in context.tables or not _same_table(before, context.tables[name]):
            paths.append(f"tables.{name}")
    for portfolio_id, portfolio in context.prepared.items():
        if not _same_portfolio(engine, job, portfolio_id, portfolio, context):
            paths.append(f"portfolios.{portfolio_id}")
    return {"of": job_id, "same": not paths, "differences": paths[:_MOST_SHOWN]}


def _same_portfolio(
    engine: Engine, job: Record, portfolio_id: str, now: Assembled, context: Context
) -> bool:
    """By its values. Of a deleted one only the hash is left, which an upgrade can change."""
    try:
        with engine.begin() as connection:
            _, before = portfolios.load_in_parts(connection, portfolio_id)
    except NotFoundError:
        encoding = Encoding(now)
        deque(encoding.chunks(context.stage(0.4, 1)), maxlen=0)
        return bool(encoding.sha256 == job["provenance"]["prepared_sha256"])
    return before.names == now.names and all(
        before.values(name).equals(now.values(name)) for name in now.names
    )


def _same_table(before: pa.Table, now: pa.Table) -> bool:
    return len(before) == len(now) and all(
        name in now.column_names and _same_column(before[name], now[name])
        for name in before.column_names
    )


def _same_column(before: pa.ChunkedArray, now: pa.ChunkedArray) -> bool:
    """Through pandas, for which NaN equals NaN."""
    old, new = before.to_pandas(), now.to_pandas()
    if pa.types.is_floating(before.type) and now.type == before.type:
        return bool(np.allclose(old, new, rtol=_RELATIVE, atol=_ABSOLUTE, equal_nan=True))
    return bool(old.equals(new))
