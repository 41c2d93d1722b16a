"""Running a review's parts, so that one that fails takes no other with it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from scorerisk.analyses.base import Analysis, Context, OptionsT, ResultT
from scorerisk.analyses.review.request import PartName
from scorerisk.analyses.review.result import NotRun
from scorerisk.errors import InputError, Notice

Value = TypeVar("Value")

NAMES: dict[PartName, str] = {
    "data_quality": "Data quality",
    "leakage": "Leakage",
    "validation": "Ranking and calibration",
    "weak_segments": "Weak segments",
    "overfitting": "Overfitting",
    "challenger": "Challenger",
    "instability": "Instability",
    "tail_risk": "Tail risk",
    "conservatism": "Margin of conservatism",
    "drift": "Drift",
    "groups": "Fairness between groups",
    "selection_bias": "Selection bias",
    "stress": "Stress test",
    "back_test": "Back-test",
}
"""In the order of a report."""
ONLY_MEASURE: tuple[PartName, ...] = ("tail_risk", "conservatism")
"""No rule judges these, so they have no light."""


@dataclass
class Parts:
    context: Context
    ran: dict[PartName, list[Notice]] = field(default_factory=dict)
    not_run: list[NotRun] = field(default_factory=list)
    requests: dict[str, Any] = field(default_factory=dict)
    results: dict[str, Any] = field(default_factory=dict)

    def apart(self, start: float, end: float, **changes: Any) -> Context:
        """A context whose warnings, tables and models stay its own."""
        fresh: dict[str, Any] = {"warnings": [], "lasting": [], "tables": {}, "models": {}}
        return replace(self.context, progress=self.context.stage(start, end), **fresh | changes)

    def skip(self, part: PartName, needs: str) -> None:
        self.not_run.append(NotRun(part=part, needs=needs))

    def attempt(self, part: PartName, context: Context, work: Callable[[], Value]) -> Value | None:
        try:
            found = work()
        except InputError as error:
            cause = Notice(error.code, error.detail)
        except (np.linalg.LinAlgError, ArithmeticError):
            cause = Notice("singular", "Its equations have no solution for these data.")
        else:
            self.ran.setdefault(part, []).extend(context.warnings)
            return found
        self.ran.pop(part, None)
        self.not_run.append(NotRun(part=part, needs="Data that it can use.", error=cause))
        return None

    def analyse(
        self,
        part: PartName,
        analysis: Analysis[OptionsT, ResultT],
        request: OptionsT,
        context: Context,
        kept_as: str | None = None,
    ) -> ResultT | None:
        found = self.attempt(part, context, lambda: analysis.run(request, context))
        if found is not None:
            self.keep(kept_as or part, request, found)
        return found

    def keep(self, name: str, request: object, result: object) -> None:
        self.requests[name], self.results[name] = request, result
