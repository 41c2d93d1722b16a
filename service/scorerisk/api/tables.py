"""A job's result and its full tables, flat: as CSV, Parquet or one workbook."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa
from fastapi.responses import StreamingResponse

from scorerisk.analyses.registry import ANALYSES
from scorerisk.api.routing import Items, View, guarded_router
from scorerisk.api.service import Service, Using
from scorerisk.errors import NotFoundError, Notice, listed, quoted
from scorerisk.formats.tables.exports import (
    csv_parts,
    require_sheets_hold,
    write_parquet,
    write_workbook,
)
from scorerisk.formats.tables.flat import flat_tables, warnings_table
from scorerisk.scratch import scratch_folder
from scorerisk.store import jobs
from scorerisk.store.records import Page

router = guarded_router("jobs")

PARQUET = "application/vnd.apache.parquet"
_EXCEL = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


class JobTable(View):
    name: str
    """The table's name in the routes that give it."""
    rows: int
    """How many rows it has."""


@dataclass(frozen=True)
class _Table:
    rows: int
    chunks: Callable[[], Iterable[pa.Table]]


def _tables(service: Service, job_id: str, wanted: str | None = None) -> dict[str, _Table]:
    """The result is not flattened if `wanted` is a stored table."""
    with service.engine.begin() as connection:
        found = {
            name: _Table(rows, partial(jobs.table_chunks, service.engine, job_id, name, rows))
            for name, rows in jobs.table_sizes(connection, job_id).items()
        }
        if wanted in found:
            return found
        job = jobs.get(connection, job_id)
    if job["result"] is not None:
        result = ANALYSES[job["kind"]].result.model_validate(job["result"])
        flat = flat_tables(result, as_stored=True)
        if job["warnings"]:
            flat["warnings"] = warnings_table(map(Notice.from_json, job["warnings"]))
        found |= {name: _Table(len(each), partial(iter, [each])) for name, each in flat.items()}
    return found


def _chunks(service: Service, job_id: str, name: str) -> Iterable[pa.Table]:
    if name not in (tables := _tables(service, job_id, name)):
        known = f"It has {listed(tables)}." if tables else "It has none."
        raise NotFoundError("table_not_found", f"The job has no table {quoted(name)}. {known}")
    return tables[name].chunks()


def download(write: Callable[[Path], None], media: str) -> StreamingResponse:
    with scratch_folder() as folder:
        write(path := Path(folder, "table"))
        file = path.open("rb")  # it stays readable once its name is gone

    def blocks() -> Iterator[bytes]:
        with file:
            yield from iter(partial(file.read, 1 << 20), b"")

    return StreamingResponse(blocks(), media_type=media)


def gives(media: str) -> dict[str, Any]:
    content = {media: {"schema": {"type": "string"}}}
    return {"response_class": StreamingResponse, "responses": {200: {"content": content}}}


@router.get("/jobs/{job_id}/tables", response_model=Items[JobTable])
def list_tables(service: Using, job_id: str) -> Page:
    """List the flat tables of a job's result."""
    tables = _tables(service, job_id)
    return Page([{"name": name, "rows": each.rows} for name, each in tables.items()], None)


@router.get("/jobs/{job_id}/tables/{name}.csv", **gives("text/csv"))
def get_table(service: Using, job_id: str, name: str) -> StreamingResponse:
    """Download one of a job's tables as CSV."""
    return StreamingResponse(csv_parts(_chunks(service, job_id, name)), media_type="text/csv")


@router.get("/jobs/{job_id}/tables/{name}.parquet", **gives(PARQUET))
def get_parquet(service: Using, job_id: str, name: str) -> StreamingResponse:
    """Download one of a job's tables as Parquet."""
    return download(partial(write_parquet, _chunks(service, job_id, name)), PARQUET)


@router.get("/jobs/{job_id}/tables.xlsx", **gives(_EXCEL))
def get_workbook(service: Using, job_id: str) -> StreamingResponse:
    """Download all of a job's tables as one Excel workbook."""
    tables = _tables(service, job_id)
    require_sheets_hold({name: table.rows for name, table in tables.items()})
    sheets = {name: each.chunks() for name, each in tables.items()}
    return download(partial(write_workbook, sheets), _EXCEL)
