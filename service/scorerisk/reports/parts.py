"""What the report of one job is made of."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from scorerisk.reports.charts import Chart


@dataclass(frozen=True)
class Table:
    title: str
    headers: Sequence[str]
    rows: Iterable[Sequence[object]]


@dataclass(frozen=True)
class Section:
    title: str
    finding: list[str]
    assumptions: list[str]
    charts: list[Chart] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
