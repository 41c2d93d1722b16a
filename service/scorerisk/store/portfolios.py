"""Stored portfolios: a record, and the rows as chunks of Parquet."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict

import pyarrow as pa
from sqlalchemy import Connection, Engine, delete, insert, select, text

from scorerisk.errors import NotFoundError, counted
from scorerisk.formats.tables.assembled import Assembled
from scorerisk.formats.tables.chunks import decode
from scorerisk.formats.tables.portfolio import Portfolio
from scorerisk.formats.tables.reader import ReadTable
from scorerisk.store import records
from scorerisk.store.database import driver
from scorerisk.store.records import Record
from scorerisk.store.room import BulkWrite
from scorerisk.store.schema import portfolio_chunks, portfolios


class Draft:
    """A portfolio that is stored while it is read. Only a finished or cleared one can commit."""

    def __init__(self, connection: Connection, portfolio_id: str | None = None) -> None:
        self.id, self._connection = portfolio_id or records.new_id(), connection
        self._write = BulkWrite(connection, "portfolio_chunks", "parquet")
        # A server's limit is meant for forgotten transactions. This one waits for the reader.
        connection.execute(text("SET LOCAL idle_in_transaction_session_timeout = 0"))

    def add_chunk(self, number: int, parquet: bytes) -> None:
        """Number 0 starts anew."""
        self._write.require_room(len(parquet))
        if number == 0:
            self.clear()
        driver(self._connection).execute(
            "INSERT INTO portfolio_chunks (portfolio_id, number, parquet) VALUES (%s, %s, %b)",
            (self.id, number, parquet),
        )

    def clear(self) -> None:
        own = portfolio_chunks.c.portfolio_id == self.id
        self._connection.execute(delete(portfolio_chunks).where(own))

    def finish(
        self, table: ReadTable, name: str | None, sha256: str, reading: str | None = None
    ) -> str:
        self._connection.execute(
            insert(portfolios).values(
                id=self.id,
                name=name,
                rows=table.rows,
                columns=[column.model_dump() for column in table.columns],
                sha256=sha256,
                reading=reading,
                detected=table.detected.model_dump(),
                warnings=[asdict(notice) for notice in table.notices],
            )
        )
        return self.id


def get(connection: Connection, portfolio_id: str) -> Record:
    return records.get(connection, portfolios, portfolio_id)


def hold(connection: Connection, portfolio_ids: list[str]) -> None:
    """Lock several from the oldest on, as an erasure does, so that the two cannot deadlock."""
    if len(ids := [each for each in portfolio_ids if each.isprintable()]) > 1:
        query = select(portfolios.c.id).where(portfolios.c.id.in_(ids))
        connection.execute(query.order_by(portfolios.c.position).with_for_update(read=True))


def _chunk(connection: Connection, portfolio_id: str, number: int) -> bytes | None:
    """In binary: as text a chunk would take twice the bytes."""
    query = "SELECT parquet FROM portfolio_chunks WHERE portfolio_id = %s AND number = %s"
    row = driver(connection).execute(query, (portfolio_id, number), binary=True).fetchone()
    return row[0] if row else None


def _chunks(connection: Connection, portfolio_id: str) -> Iterator[bytes]:
    number = 0
    while chunk := _chunk(connection, portfolio_id, number):
        yield chunk
        number += 1


def _names(record: Record) -> list[str]:
    return [column["name"] for column in record["columns"]]


def _opened(record: Record, chunks: Iterable[bytes]) -> Portfolio:
    codes = {
        each["name"]: each["special_codes"]
        for each in record["columns"]
        if each.get("special_codes")
    }
    return Portfolio.from_chunks(chunks, _names(record), codes)


def load(
    connection: Connection, portfolio_id: str, *, head_only: bool = False
) -> tuple[Record, Portfolio]:
    """The lock keeps the portfolio from being deleted until the transaction ends."""
    record = records.get(connection, portfolios, portfolio_id, lock="share")
    chunks = _chunks(connection, portfolio_id)
    return record, _opened(record, [next(chunks)] if head_only else chunks)


def load_in_parts(connection: Connection, portfolio_id: str) -> tuple[Record, Assembled]:
    """As `load`, for a job that goes through the rows a stretch at a time."""
    record = records.get(connection, portfolios, portfolio_id, lock="share")
    parts = [_opened(record, [chunk]) for chunk in _chunks(connection, portfolio_id)]
    return record, Assembled.from_parts(parts)


def tables(engine: Engine, record: Record) -> Iterator[pa.Table]:
    """Every row. A slow reader holds no connection between chunks."""
    number, left = 0, record["rows"]
    while left > 0:
        with engine.begin() as connection:
            chunk = _chunk(connection, record["id"], number)
        if chunk is None:
            raise NotFoundError(
                "portfolio_not_found", "The portfolio was deleted while it was read."
            )
        yield (table := decode(chunk).select(_names(record)))
        number, left = number + 1, left - len(table)


def rows(
    connection: Connection, portfolio_id: str, first: int, limit: int, most_bytes: int
) -> tuple[pa.Table, bool]:
    """The rows from `first` on, as many as fit in `most_bytes`, and whether more follow."""
    record = records.get(connection, portfolios, portfolio_id)
    parts, start, end = [], 0, min(first + limit, record["rows"])
    for chunk in _chunks(connection, portfolio_id):
        count = Portfolio.from_chunks([chunk], []).rows
        if start + count > first or first >= end:
            parts.append(decode(chunk).slice(min(max(first - start, 0), count), limit))
            a_row = max(parts[-1].nbytes // max(len(parts[-1]), 1), 8 * len(record["columns"]))
            end = min(end, first + max(most_bytes // a_row, 1))
        start += count
        if start >= end or first >= end:
            break
    if not parts or start < end > first:
        raise NotFoundError("portfolio_not_found", "The portfolio was deleted while it was read.")
    table = pa.concat_tables(parts).select(_names(record))
    return table.slice(0, max(end - first, 0)), end < record["rows"]


def described(connection: Connection, portfolio_id: str | None) -> str | None:
    """Its name and size, for a reader."""
    if portfolio_id is None:
        return None
    try:
        found = records.get(connection, portfolios, portfolio_id, without=["columns"])
    except NotFoundError:
        return f"portfolio {portfolio_id[:8]}, since deleted"
    name = found["name"] or f"portfolio {portfolio_id[:8]}"
    return f"{name} ({counted(found['rows'], 'row')})"
