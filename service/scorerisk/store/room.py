"""Keeping room on the database's disk for checks, by refusing bulk writes before it is full."""

import math
import shutil
from dataclasses import dataclass
from typing import Self

import psycopg
import structlog
from psycopg import sql
from sqlalchemy import Connection, Engine

from scorerisk.errors import NoRoomError
from scorerisk.settings import Settings
from scorerisk.store.database import conninfo, driver

log = structlog.get_logger(__name__)

_USUAL_RESERVE, _RESERVE_SHARE = 1 << 30, 0.1
_OVERRUN_SHARE = 0.05
_STORED_PER_BYTE = 1.1
"""Postgres's pages and indexes add less than this to a large value."""
_SIZE = "SELECT pg_database_size(current_database())"
_UNUSED = "SELECT pg_table_size(%s) - %s * coalesce(sum(pg_column_size({})), 0) FROM {}"


@dataclass(frozen=True)
class Room:
    """Postgres cannot tell its free space. So we look at its folder, or go by a quota."""

    url: str = ""
    quota: int | None = None
    folder: str | None = None
    reserve: int = 0

    @classmethod
    def of(cls, settings: Settings, url: str) -> Self:
        folder = settings.database_folder
        if folder is None and settings.database_url is None:
            folder = settings.data_dir.expanduser().absolute()
        if folder is None:
            return cls(url, settings.max_database_bytes)
        usual = min(_USUAL_RESERVE, int(_RESERVE_SHARE * shutil.disk_usage(folder).total))
        reserve = usual if settings.disk_reserve_bytes is None else settings.disk_reserve_bytes
        return cls(url, settings.max_database_bytes, str(folder), reserve)

    @property
    def is_watched(self) -> bool:
        return self.quota is not None or self.folder is not None

    def on_disk(self) -> float:
        """The bytes that are free beyond the reserve."""
        if self.folder is None:
            return math.inf
        return shutil.disk_usage(self.folder).free - self.reserve

    def under_quota(self, connection: Connection) -> float:
        if self.quota is None:
            return math.inf
        size: int = driver(connection).execute(_SIZE).fetchall()[0][0]
        return self.quota - size

    def left(self, connection: Connection) -> float:
        return min(self.on_disk(), self.under_quota(connection))

    def is_overrun(self, connection: Connection) -> bool:
        """The write-ahead log grows anyway, and a running backup keeps deleted rows in place."""
        if self.on_disk() < -self.reserve / 2:
            return True
        return self.under_quota(connection) < -_OVERRUN_SHARE * (self.quota or 0)


def keep_room(engine: Engine, room: Room) -> Engine:
    engine.update_execution_options(room=room)
    return engine


def room_of(connection: Connection) -> Room:
    room: Room = connection.get_execution_options().get("room", Room())
    return room


class BulkWrite:
    """What one transaction adds to a table's large column."""

    def __init__(self, connection: Connection, table: str, column: str) -> None:
        self._connection, self._room = connection, room_of(connection)
        self._table, self._column = table, column
        self._written = 0.0
        self._reusable: float | None = None

    def require_room(self, size: int) -> None:
        """Call it before each value is written."""
        needed = _STORED_PER_BYTE * size
        if self._reusable is None and needed > self._room.left(self._connection):
            self._reusable = self._reclaim()
        self._written += needed
        if self._reusable is None or needed <= self._room.left(self._connection):
            return
        # A table fills the space of deleted rows before it grows.
        if self._written > self._reusable or self._room.is_overrun(self._connection):
            raise self._refusal(needed)

    def _reclaim(self) -> float:
        """Frees what deleted and refused writes took. Gives the bytes that the table has spare.

        Another connection counts them, so our own rows are among them. A table that we have
        written to cannot be cut shorter.
        """
        table, column = sql.Identifier(self._table), sql.Identifier(self._column)
        with psycopg.connect(conninfo(self._room.url), autocommit=True) as other:
            other.execute(sql.SQL("VACUUM (TRUNCATE {}) {}").format(not self._written, table))
            query = sql.SQL(_UNUSED).format(column, table)
            rows = other.execute(query, (self._table, _STORED_PER_BYTE)).fetchall()
        return float(rows[0][0])

    def _refusal(self, needed: float) -> NoRoomError:
        if self._room.on_disk() < needed:
            cause = (
                f"This would leave the database's disk less than the {self._room.reserve:,} bytes "
                "that are kept for checks (SCORERISK_DISK_RESERVE_BYTES)."
            )
        else:
            cause = (
                f"This would take the database past its quota of {self._room.quota:,} bytes of "
                "disk (SCORERISK_MAX_DATABASE_BYTES)."
            )
        log.warning("database.disk_full", detail=cause, table=self._table)
        return NoRoomError(
            "disk_full", f"{cause} Nothing was stored. Send less, delete portfolios, or add space."
        )
