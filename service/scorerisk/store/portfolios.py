"""Stored portfolios: a record, and the rows as chunks of Parquet."""

from collections.abc import Iterator
from dataclasses import asdict

import pyarrow as pa
from sqlalchemy import Connection, delete, insert, text

from scorerisk.formats.portfolio import Portfolio
from scorerisk.formats.tables.chunks import decode
from scorerisk.formats.tables.reader import ReadTable
from scorerisk.store import records
from scorerisk.store.database import driver
from scorerisk.store.records import Record
from scorerisk.store.schema import portfolio_chunks, portfolios


class Draft:
    """A portfolio that is stored while it is read. Only a finished or cleared one can commit."""

    def __init__(self, connection: Connection) -> None:
        self.id, self._connection = records.new_id(), connection
        # A server's limit is meant for forgotten transactions. This one waits for the reader.
        connection.execute(text("SET LOCAL idle_in_transaction_session_timeout = 0"))

    def add_chunk(self, number: int, parquet: bytes) -> None:
        """Number 0 starts anew."""
        if number == 0:
            self.clear()
        driver(self._connection).execute(
            "INSERT INTO portfolio_chunks (portfolio_id, number, parquet) VALUES (%s, %s, %b)",
            (self.id, number, parquet),
        )

    def clear(self) -> None:
        own = portfolio_chunks.c.portfolio_id == self.id
        self._connection.execute(delete(portfolio_chunks).where(own))

    def finish(self, table: ReadTable, name: str | None, sha256: str) -> str:
        self._connection.execute(
            insert(portfolios).values(
                id=self.id,
                name=name,
                rows=table.rows,
                columns=[column.model_dump() for column in table.columns],
                sha256=sha256,
                detected=table.detected.model_dump(),
                warnings=[asdict(notice) for notice in table.notices],
            )
        )
        return self.id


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
