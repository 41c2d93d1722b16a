"""The generated modules are current, and follow from each kind and its request."""

import ast
from typing import Annotated, Literal

import pytest
from pydantic import Field

from scorerisk.analyses.base import Id
from scorerisk.analyses.kind import Flag, Kind
from scorerisk.analyses.references import Ref
from scorerisk.book.outcomes import Outcome
from scorerisk.formats.schema import ColumnName, Level, Shape
from tools.kinds import functions, modules, outlines


def test_the_generated_modules_are_current():
    """As syntax trees, which their formatting does not change."""
    stale = [
        path.name
        for path, source in modules().items()
        if ast.dump(ast.parse(path.read_text(encoding="utf-8"))) != ast.dump(ast.parse(source))
    ]
    assert stale == [], "Run `make generated`."


class TrialRequest(Shape):
    portfolio_id: Annotated[Id, Ref("portfolio")]
    peers_id: Annotated[Id, Ref("portfolio", "peers")]
    """Other lenders' loans."""
    outcome: Outcome | None = None
    loss: float = 1
    threshold: Level
    """Where `vintage` turns."""
    vintage: ColumnName | None = None
    strict: bool = False
    sizes: list[Annotated[int, Field(gt=0)]] = Field(default_factory=list)
    method: Literal["quick", "exact"] = "quick"
    pairs: list[tuple[str, str]] = Field(default_factory=list)
    spare: int = 0


class TrialKind(Kind):
    class analysis:  # noqa: N801
        request = TrialRequest


def trial(**declared):
    return TrialKind(
        name="trial-run",
        module="scorerisk.analyses.trial.kind",
        title="Trial",
        question="Does it work?",
        example="loans.csv",
        requests={},
        headline=lambda result: {},
        **declared,
    )


def test_a_kind_has_the_shared_flags_whose_fields_its_request_has():
    assert outlines.shared_fields(trial(without_flags=("good", "at-least"))) == {
        "outcome": "outcome.column",
        "bad": "outcome.bad",
        "blank": "outcome.blank",
        "lgd": "loss",
    }


def test_required_and_main_fields_get_flags_that_suit_their_types():
    kind = trial(main_fields=("outcome", "vintage", "strict", "sizes", "method", "pairs"))
    assert outlines.main_flags(kind) == [
        Flag("peers", "file", "Other lenders' loans.", "peers_id"),
        Flag("threshold", "number", "Where vintage turns."),
        Flag("vintage", "column", ""),
        Flag("strict", "truth", ""),
        Flag("sizes", "numbers", ""),
        Flag("method", "name", ""),
    ]


def test_a_function_takes_each_field_with_its_type():
    method = functions.method(trial(refused_fields=("spare",)))
    assert (
        "def trial_run(self, data: Portfolio, *, peers: Portfolio, threshold: float, "
        "outcome: str | Options | None = DEFAULT, loss: float = DEFAULT, "
        "vintage: str | None = DEFAULT, strict: bool = DEFAULT, sizes: Sequence[int] = DEFAULT, "
        "method: Literal['quick', 'exact'] = DEFAULT, pairs: Sequence[Names] = DEFAULT,) "
        "-> TrialRun:"
    ) in method


def test_a_misspelt_main_field_is_refused():
    with pytest.raises(ValueError, match="The request of trial-run has no field vintages"):
        functions.method(trial(main_fields=("vintages",)))
