"""Storing a portfolio that a job has made from others."""

from collections.abc import Callable

from sqlalchemy import Connection, insert, select

from scorerisk.formats.tables.assembled import Assembled
from scorerisk.formats.tables.assembled_chunks import Encoding
from scorerisk.formats.tables.options import ColumnInfo, Detected
from scorerisk.store import audit, portfolios, schema
from scorerisk.store.records import Record


def add_chunks(
    connection: Connection,
    portfolio_id: str,
    portfolio: Assembled,
    progress: Callable[[float], None],
) -> Encoding:
    """The transaction can commit only after `finish`."""
    draft, encoding = portfolios.Draft(connection, portfolio_id), Encoding(portfolio)
    for number, parquet in enumerate(encoding.chunks(progress)):
        draft.add_chunk(number, parquet)
    return encoding


def finish(
    connection: Connection,
    portfolio_id: str,
    encoding: Encoding,
    job: Record,
    warnings: list[Record],
) -> None:
    """The sources are there, since an unfinished job keeps its inputs from being removed."""
    portfolio, request = encoding.portfolio, job["request"]
    sources = [portfolios.get(connection, each) for each in job["portfolio_ids"]]
    columns = [
        ColumnInfo(
            name=name,
            type=column.type,
            missing=encoding.missing[name],
            special_codes=list(column.special_codes),
        )
        for name, column in portfolio.columns.items()
    ]
    first = sources[0]["name"]
    connection.execute(
        insert(schema.portfolios).values(
            id=portfolio_id,
            name=request["name"]
            or (first and f"{first.removesuffix(', prepared')[:190]}, prepared"),
            rows=portfolio.rows,
            columns=[column.model_dump() for column in columns],
            sha256=encoding.sha256,
            detected=Detected(format="prepared").model_dump(),
            warnings=warnings,
            prepared={
                "job_id": job["id"],
                "sources": [
                    {"portfolio_id": each["id"], "name": each["name"], "sha256": each["sha256"]}
                    for each in sources
                ],
                "steps": request["steps"],
            },
        )
    )
    made = {"portfolio_id": portfolio_id, "job_id": job["id"]}
    connection.execute(
        insert(schema.portfolio_sources), [made | {"source_id": each["id"]} for each in sources]
    )
    trail = schema.audit.c
    submitter = select(trail.caller).where(
        trail.subject == job["id"], trail.action == "job.submitted"
    )
    audit.note(
        connection,
        connection.scalar(submitter) or "worker",
        "portfolio.prepared",
        portfolio_id,
        job_id=job["id"],
        source_ids=job["portfolio_ids"],
        sha256=encoding.sha256,
        rows=portfolio.rows,
    )
