"""/v1/portfolios"""

from functools import partial
from typing import Annotated, Any

from anyio import CapacityLimiter, to_thread
from fastapi import Query, Request, Response
from fastapi.responses import StreamingResponse

from scorerisk.api.reuse import SHA256, OptionsFilter, parse_options, reading_of
from scorerisk.api.routing import Acting, Cursor, Items, Limit, Time, View, actor_of, guarded_router
from scorerisk.api.service import Using
from scorerisk.api.tables import PARQUET, download, gives
from scorerisk.api.uploads import file_body, receive_file
from scorerisk.errors import Notice
from scorerisk.formats.reader_limits import read_limits
from scorerisk.formats.schema import Name
from scorerisk.formats.tables.exports import csv_parts, json_rows, plainest, write_parquet
from scorerisk.formats.tables.options import ColumnInfo, Detected, ReadOptions
from scorerisk.formats.tables.process import get_ready, read_apart
from scorerisk.store import erasure, portfolios, records, schema
from scorerisk.store.abandon import allow_stopping, stop_if_abandoned
from scorerisk.store.idempotency import made_before
from scorerisk.store.records import Page, Record
from scorerisk.store.writer import give_way

router = guarded_router("portfolios")

# A read holds a connection and maybe a process. The rest wait on disk, the small ones apart.
_SMALL_READS, _LARGE_READS = CapacityLimiter(3), CapacityLimiter(2)
_LARGE_BYTES = 1 << 24


class UploadOptions(ReadOptions):
    name: Name | None = None
    """A label for lists and reports. By default the file's name, if the form gives one."""


class SourcePortfolio(View):
    portfolio_id: str
    name: str | None
    sha256: str


class Preparation(View):
    job_id: str
    sources: list[SourcePortfolio]
    steps: list[dict[str, Any]]
    """As in the job's request."""


class StoredPortfolio(View):
    id: str
    """Give this as `portfolio_id`."""
    name: str | None
    """The portfolio's label."""
    rows: int
    """How many rows it has, without the header."""
    columns: list[ColumnInfo]
    """Each column as it was read. Check the types before you fit on them."""
    sha256: str
    """The hash of the file as it was sent, or of a prepared portfolio's rows as they are stored."""
    detected: Detected
    """How the file was read. The upload's parameters override each guess."""
    warnings: list[Notice]
    """What you should know before you rely on this."""
    created_at: Time
    """When it was stored."""
    prepared: Preparation | None = None
    """How a `prepare` job made it. Null for an upload."""


@router.post(
    "/portfolios", status_code=201, response_model=StoredPortfolio, openapi_extra=file_body()
)
async def upload_portfolio(
    service: Using,
    request: Request,
    response: Response,
    options: Annotated[UploadOptions, Query()],
) -> Record:
    """Store a table of loans, sent as the body or as the form field `file`.

    Its format is told from its content, and the parameters override a guess. Read `columns` and
    `warnings` in the answer to see how it was understood.
    """
    settings = service.settings
    limits = read_limits(settings)
    async with receive_file(
        request, settings.max_upload_bytes, "SCORERISK_MAX_UPLOAD_BYTES", if_large=get_ready
    ) as upload:
        actor = actor_of(request, upload.sha256.encode())
        if actor.retry is None:  # with a key, a retry would find the finished portfolio
            allow_stopping()
        name, reading = options.name or upload.filename, reading_of(options, without="name")

        def store() -> Record:
            with service.engine.begin() as connection:
                if actor.retry and (stored := made_before(connection, actor.retry)):
                    return portfolios.get(connection, stored)
                draft = portfolios.Draft(connection)

                def add_chunk(number: int, parquet: bytes) -> None:
                    draft.add_chunk(number, parquet)
                    give_way(len(parquet))
                    stop_if_abandoned()

                with read_apart(upload.path, options, limits, add_chunk) as table:
                    stored = actor.create(
                        connection,
                        "portfolio.uploaded",
                        lambda: draft.finish(table, name, upload.sha256, reading),
                        sha256=upload.sha256,
                        rows=table.rows,
                    )
                if stored != draft.id:  # a retry overtook this request
                    draft.clear()
                return portfolios.get(connection, stored)

        limiter = _LARGE_READS if upload.path.stat().st_size > _LARGE_BYTES else _SMALL_READS
        record = await to_thread.run_sync(store, limiter=limiter)
    response.headers["Location"] = f"/v1/portfolios/{record['id']}"
    return record


@router.get("/portfolios", response_model=Items[StoredPortfolio])
def list_portfolios(
    service: Using,
    limit: Limit = 50,
    cursor: Cursor = None,
    sha256: Annotated[
        str | None, Query(pattern=SHA256, description="Only those whose file has this hash.")
    ] = None,
    options: OptionsFilter = None,
) -> Page:
    """List the stored portfolios, newest first."""
    wanted = records.matching(schema.portfolios, sha256=sha256)
    if options is not None:
        given = parse_options(UploadOptions, options)
        reading = reading_of(given, without="name")
        wanted += records.matching(schema.portfolios, reading=reading, name=given.name)
    with service.engine.begin() as connection:
        return records.page(connection, schema.portfolios, limit, cursor, *wanted)


@router.get("/portfolios/{portfolio_id}", response_model=StoredPortfolio)
def get_portfolio(service: Using, portfolio_id: str) -> Record:
    """Describe a portfolio: its columns, and how its file was read."""
    with service.engine.begin() as connection:
        return portfolios.get(connection, portfolio_id)


@router.get("/portfolios/{portfolio_id}/rows", response_model=Items[dict[str, Any]])
def get_rows(
    service: Using,
    portfolio_id: str,
    limit: Annotated[int, Query(ge=1, le=10_000, description="The most rows on a page.")] = 100,
    cursor: Cursor = None,
) -> Page:
    """Give the rows as they were read, in the file's order, a page at a time.

    A page of a wide table may have fewer rows than `limit`. Only `next` says whether more follow.
    """
    first = records.cursor_number(cursor or "0")
    with service.engine.begin() as connection:
        table, more = portfolios.rows(
            connection, portfolio_id, first, limit, service.settings.max_page_bytes
        )
    return Page(json_rows(table), str(first + len(table)) if more else None)


@router.get("/portfolios/{portfolio_id}/rows.csv", **gives("text/csv"))
def get_rows_as_csv(service: Using, portfolio_id: str) -> StreamingResponse:
    """Download all the rows as CSV."""
    tables = portfolios.tables(service.engine, get_portfolio(service, portfolio_id))
    return StreamingResponse(csv_parts(map(plainest, tables)), media_type="text/csv")


@router.get("/portfolios/{portfolio_id}/rows.parquet", **gives(PARQUET))
def get_rows_as_parquet(service: Using, portfolio_id: str) -> StreamingResponse:
    """Download all the rows as Parquet, which keeps the columns' types."""
    tables = portfolios.tables(service.engine, get_portfolio(service, portfolio_id))
    return download(partial(write_parquet, tables), PARQUET)


@router.delete("/portfolios/{portfolio_id}", status_code=204)
def delete_portfolio(
    service: Using,
    portfolio_id: str,
    actor: Acting,
    request: Request,
    erase: Annotated[
        bool, Query(description="Also remove all that was made from the portfolio.")
    ] = False,
) -> None:
    """Remove a portfolio. Finished jobs keep their results, and those prepared from it stay.

    `erase`, which needs `admin`, removes those too, and all that was made from them in turn.
    """
    if erase:
        request.state.caller.require("admin")
    with service.engine.begin() as connection:
        erasure.remove_portfolio(connection, actor.name, portfolio_id, with_jobs=erase)
