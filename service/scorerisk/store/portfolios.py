"""Stored portfolios: a record, and the rows as chunks of Parquet."""

from collections.abc import Iterator
from dataclasses import asdict

import pyarrow as pa
from sqlalchemy import Connection, insert

from scorerisk.formats.portfolio import Portfolio
from scorerisk.formats.tables.chunks import decode
from scorerisk.formats.tables.reader import ReadTable
from scorerisk.store import records
from scorerisk.store.database import driver
from scorerisk.store.records import Record
from scorerisk.store.schema import portfolios


def add(connection: Connection, table: ReadTable, name: str | None, sha256: str) -> str:
    portfolio_id = records.new_id()
    connection.execute(
        insert(portfolios).values(
            id=portfolio_id,
            name=name,
            rows=table.rows,
            columns=[column.model_dump() for column in table.columns],
            sha256=sha256,
            detected=table.detected.model_dump(),
            warnings=[asdict(notice) for notice in table.notices],
        )
    )
    for number, chunk in enumerate(table.chunks()):
        driver(connection).execute(
            "INSERT INTO portfolio_chunks (portfolio_id, number, parquet) VALUES (%s, %s, %b)",
            (portfolio_id, number, chunk.parquet),
        )
    return portfolio_id


def get(connection: Connection, portfolio_id: str) -> Record:
    return records.get(connection, portfolios, portfolio_id)


def _chunks(connection: Connection, portfolio_id: str) -> Iterator[bytes]:
    """One query each, in binary: as text a chunk would take twice the bytes."""
    query = "SELECT parquet FROM portfolio_chunks WHERE portfolio_id = %s AND number = %s"
    number = 0
    while row := driver(connection).execute(query, (portfolio_id, number), binary=True).fetchone():
        yield row[0]
        number += 1


def _names(record: Record) -> list[str]:
    return [column["name"] for column in record["columns"]]


def load(
    connection: Connection, portfolio_id: str, *, head_only: bool = False
) -> tuple[Record, Portfolio]:
    """The lock keeps the portfolio from being deleted until the transaction ends."""
    record = records.get(connection, portfolios, portfolio_id, lock="share")
    chunks = _chunks(connection, portfolio_id)
    return record, Portfolio.from_chunks([next(chunks)] if head_only else chunks, _names(record))


def rows(
    connection: Connection, portfolio_id: str, first: int, limit: int
) -> tuple[pa.Table, bool]:
    """The rows from `first` on, and whether more follow."""
    record = records.get(connection, portfolios, portfolio_id, lock="share")
    parts, start, end = [], 0, min(first + limit, record["rows"])
    for chunk in _chunks(connection, portfolio_id):
        count = Portfolio.from_chunks([chunk], []).rows
        if start + count > first or first >= end:
            parts.append(decode(chunk).slice(min(max(first - start, 0), count)))
        start += count
        if start >= end or first >= end:
            break
    table = pa.concat_tables(parts).select(_names(record))
    return table.slice(0, max(end - first, 0)), end < record["rows"]
