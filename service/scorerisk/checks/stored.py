"""Stored checks, read back with the values that each was scored on."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from scorerisk.formats.tables.options import ColumnType
from scorerisk.formats.tables.portfolio import Portfolio
from scorerisk.formats.values.applications import Application, application_columns
from scorerisk.formats.values.levels import as_levels
from scorerisk.quant.arrays import Bools, Column, Floats, Levels
from scorerisk.quant.scoring.model import Model


class StoredCheck(NamedTuple):
    id: str
    created_at: datetime
    application: Application
    pd: float


@dataclass(frozen=True)
class CheckedApplications:
    columns: dict[str, Column]
    """The model's variables."""
    pds: Floats
    first: datetime
    last: datetime

    def table(self) -> Portfolio:
        types: dict[str, ColumnType] = {}
        arrays = {}
        for name, column in self.columns.items():
            if isinstance(column, Levels):
                types[name], values = "text", pa.array(_texts(column), pa.string())
            else:
                types[name], values = "number", pa.array(column, mask=np.isnan(column))
            arrays[name] = pa.chunked_array([values])
        return Portfolio(types, len(self.pds), arrays.__getitem__)


def read_back(model: Model, checks: Sequence[StoredCheck]) -> CheckedApplications:
    """By the reader of `check` itself. A table's reader would want one notation for a column."""

    def locate(row: int) -> str:
        return f"the check {checks[row].id}"

    applications = [check.application for check in checks]
    columns = application_columns(model.effects, applications, locate)[0]
    pds = model.pd(model.unchecked_log_odds(columns, len(checks)))
    differs = ~np.isclose(pds, [check.pd for check in checks], rtol=1e-6, atol=0)
    if differs.any():
        # An early release did not take "01" for the level 1, and its PD shows where it did not.
        as_sent = application_columns(model.effects, applications, locate, by_meaning=False)[0]
        columns = {name: _either(differs, as_sent[name], columns[name]) for name in columns}
        pds = model.pds(columns, len(checks), locate)
    moments = [check.created_at for check in checks]
    return CheckedApplications(columns, pds, min(moments), max(moments))


def _texts(levels: Levels) -> list[str | None]:
    names = [*levels.names, None]
    return [names[code] for code in levels.codes.tolist()]


def _either(is_first: Bools, first: Column, second: Column) -> Column:
    if not (isinstance(first, Levels) and isinstance(second, Levels)):
        return second
    rows = zip(is_first, _texts(first), _texts(second), strict=True)
    return as_levels(one if chosen else other for chosen, one, other in rows)
