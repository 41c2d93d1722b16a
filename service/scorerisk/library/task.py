"""A job with its inputs in hand, and data that is held in this process."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scorerisk.analyses.references import Path as Place
from scorerisk.analyses.references import field_of, spelt, values_in
from scorerisk.errors import InputError, Notice, ScoreriskError
from scorerisk.library.data import Data
from scorerisk.library.generated import REFERENCES
from scorerisk.library.keywords import Json
from scorerisk.library.models import Model
from scorerisk.library.results import Result

if TYPE_CHECKING:
    import pyarrow as pa

    from scorerisk.formats.tables.portfolio import Portfolio

Thing = Data | Model | Result


@dataclass
class Task:
    kind: str
    request: Json
    """As the kind's route takes it, but a thing may stand in place of its id."""

    @cached_property
    def things(self) -> dict[Place, Thing]:
        """Those in the request's own fields come first."""
        things = [pair for pair in values_in(self.request) if isinstance(pair[1], Thing)]
        return dict(sorted(things, key=lambda pair: len(pair[0]) > 1))

    @cached_property
    def labels(self) -> dict[Place, str]:
        """What stands for each thing's id in this process: its role, or else a place such as
        `steps[0].join`. There, a thing that has a label already keeps it."""
        refs = REFERENCES.get(self.kind, {})
        labels: dict[Place, str] = {}
        first_labels: dict[int, str] = {}
        for place, thing in self.things.items():
            if len(place) > 1:
                labels[place] = first_labels.get(id(thing), spelt(place[:-1]))
            elif field_of(place) in refs:
                labels[place] = refs[field_of(place)].role
            else:
                labels[place] = spelt(place)
            first_labels.setdefault(id(thing), labels[place])
        return labels

    @property
    def by_label(self) -> dict[str, Thing]:
        return {self.labels[place]: thing for place, thing in self.things.items()}


class JobFailedError(InputError):
    """The request was accepted, but its job did not succeed. `job` is the JSON of that."""

    def __init__(self, cause: ScoreriskError, job: Json) -> None:
        super().__init__(cause.code, cause.detail)
        self.cause, self.job = cause, job

    def __reduce__(self) -> tuple[Any, ...]:
        return JobFailedError, (self.cause, self.job)


@dataclass(frozen=True)
class FileOrigin:
    content: Path | bytes
    options: Json


@dataclass(eq=False, repr=False, kw_only=True)
class HeldData(Data):
    portfolio: "Portfolio"
    sha256: str
    origin: FileOrigin | Task
    """From which a server can make the same portfolio."""
    own_warnings: list[Notice] = field(default_factory=list)
    """Those of `warnings` that a server would store with it."""

    def to_arrow(self) -> "pa.Table":
        import pyarrow as pa

        return pa.table({name: self.portfolio.values(name) for name in self.portfolio.names})
