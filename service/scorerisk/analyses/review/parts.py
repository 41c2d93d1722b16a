"""Running a review's parts, so that one that fails takes no other with it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from scorerisk.analyses.base import Context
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

    def attempt(
        self,
        part: PartName,
        work: Callable[[], Value],
        context: Context | None = None,
        needs: Mapping[str, str] | None = None,
    ) -> Value | None:
        """The part gets the warnings of `context`.

        `needs` has the codes of errors that only show what the user has not given, each with the
        words for that.
        """
        try:
            result = work()
        except InputError as error:
            cause = error.notice
        except (np.linalg.LinAlgError, ArithmeticError):
            cause = Notice("singular", "Its equations have no solution for these data.")
        else:
            self.ran[part] = context.warnings if context else []
            return result
        self.ran.pop(part, None)
        if needs and cause.code in needs:
            self.skip(part, needs[cause.code])
        else:
            self.not_run.append(NotRun(part=part, needs="Data that it can use.", error=cause))
        return None

    def keep(self, name: str, request: object, result: object | None) -> None:
        """Of a part that failed there is nothing to keep."""
        if result is not None:
            self.requests[name], self.results[name] = request, result
