"""Proving an imported model."""

from __future__ import annotations

from typing import TYPE_CHECKING

from scorerisk.errors import InputError
from scorerisk.library.keywords import DEFAULT, given, plain, with_hints
from scorerisk.library.models import Model
from scorerisk.library.runner import Runner

if TYPE_CHECKING:
    from scorerisk.library.typed import AnyModel, Portfolio


class Proving(Runner):
    @with_hints
    def prove(
        self,
        data: Portfolio,
        model: AnyModel,
        *,
        pd: str | None = DEFAULT,
        score: str | None = DEFAULT,
        tolerance: float = DEFAULT,
        allow_refused: bool = DEFAULT,
    ) -> Model:
        """Hold a model against a sample with its original system's own PDs or scores.

        `pd` or `score` names their column. It gives the model with its `proof`, and raises
        `test_case_failed` if a row differs by more than `tolerance`, or if the model has no rule
        for one and `allow_refused` is not given.
        """
        options = given(locals())
        sample = self._data(options.pop("data"), None)
        proved = self._model(options.pop("model"))
        proved, examples = self._prove(proved, sample, plain(options, ""))
        assert proved.proof is not None
        if proved.proof["passed"]:
            return proved
        detail = proved.proof["summary"]
        if examples:
            worst = examples[0]
            detail += (
                f" Row {worst['row']:,} has {worst['original']:.10g}, and the model gives "
                f"{worst['imported']:.10g}."
            )
        raise InputError("test_case_failed", detail)
