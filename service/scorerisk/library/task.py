"""A job with its inputs in hand, and data that is held in this process."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scorerisk.library.data import Data
from scorerisk.library.keywords import Json
from scorerisk.library.models import Model

if TYPE_CHECKING:
    import pyarrow as pa

    from scorerisk.formats.tables.portfolio import Portfolio
    from scorerisk.library.results import Result

WITH_ANOTHER_PORTFOLIO = ("join", "stack")


@dataclass
class Task:
    """A request, in which a label stands for each portfolio."""

    kind: str
    request: Json
    portfolios: dict[str, Data] = field(default_factory=dict)
    model: Model | None = None
    challenger: Model | None = None
    jobs: dict[str, "Result"] = field(default_factory=dict)
    """Those that a review names, by the field that names each."""

    @property
    def models(self) -> dict[str, Model]:
        """By the field that names each."""
        given = {"model_id": self.model, "challenger_model_id": self.challenger}
        return {name: each for name, each in given.items() if each}

    def with_ids(self, ids: Mapping[str, str]) -> Json:
        def replaced(part: Any) -> Any:
            if not isinstance(part, dict):
                return part
            return {
                name: ids[each] if name in ("portfolio_id", "reference_portfolio_id") else each
                for name, each in part.items()
            }

        request: Json = replaced(self.request)
        if self.kind == "prepare":
            request["steps"] = [
                {
                    name: replaced(each) if name in WITH_ANOTHER_PORTFOLIO else each
                    for name, each in step.items()
                }
                for step in request["steps"]
            ]
        return request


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

    def to_arrow(self) -> "pa.Table":
        import pyarrow as pa

        return pa.table({name: self.portfolio.values(name) for name in self.portfolio.names})
