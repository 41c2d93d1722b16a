"""What a result is presented as, whether in a terminal, a report, a dossier or a notebook."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Self

from scorerisk.errors import Notice
from scorerisk.reports.charts import Chart

if TYPE_CHECKING:  # which would load numpy for every command
    from scorerisk.verdicts import lights


class LightCell(str):
    """A cell that is shown in its colour. A user's level called `red` is not one."""

    colour: "lights.Light"

    def __new__(cls, colour: "lights.Light", text: str | None = None) -> Self:
        cell = super().__new__(cls, text or colour)
        cell.colour = colour
        return cell


Light = LightCell  # its released name


@dataclass(frozen=True)
class Table:
    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    """How to read it."""
    words: Sequence[int] = (0,)
    """The columns that hold words. The others hold figures."""
    brief: int = 12
    """How many rows a terminal shows. With 0 it leaves the table to the report."""


@dataclass(frozen=True)
class Item:
    """One of a verdict's findings."""

    light: LightCell
    title: str
    evidence: str
    action: str
    at_stake: str | None


@dataclass(frozen=True)
class Verdict:
    light: LightCell
    means: str
    figures: dict[str, str]
    findings: list[Item]
    not_examined: dict[str, str]
    """Why, by part."""


@dataclass(frozen=True, kw_only=True)
class Section:
    title: str
    subject: dict[str, str] = field(default_factory=dict)
    """The names of the data and the model, each under its label."""
    bad_news: list[str] = field(default_factory=list)
    summary: list[str]
    details: list[str] = field(default_factory=list)
    """A second paragraph of the finding."""
    charts: list[Chart] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)
    """In plain words, and without those that the finding tells."""
    assumptions: list[str] = field(default_factory=list)
    stored: dict[str, str] = field(default_factory=dict)
    """The ids of the models or the portfolio that the job made, each under its label."""
    verdict: Verdict | None = None
    evidence: list["Section"] = field(default_factory=list)
    """The analyses behind the verdict."""

    @property
    def finding(self) -> list[str]:
        """Plain sentences, the bad news first."""
        judged = [f"{self.verdict.light}. {self.verdict.means}"] if self.verdict else []
        return [*judged, *self.bad_news, *self.summary, *self.details]
