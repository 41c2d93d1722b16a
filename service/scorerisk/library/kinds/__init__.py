"""The functions that are no jobs, beside those that `typed.py` has for each kind of job."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Literal, cast

from scorerisk.errors import InputError
from scorerisk.library import typed
from scorerisk.library.data import Data
from scorerisk.library.keywords import DEFAULT, given, plain, with_hints
from scorerisk.library.models import Model
from scorerisk.library.typed import AnyModel, Bounds, KindMethods, Names, Portfolio, SpecialCodes

Marks = Sequence[str | float]


class Analyses(KindMethods):
    """The same calls, in process and on a server."""

    @with_hints
    def read(
        self,
        data: Portfolio,
        *,
        name: str | None = DEFAULT,
        sheet: str | None = DEFAULT,
        delimiter: str | None = DEFAULT,
        decimal: Literal[".", ","] | None = DEFAULT,
        encoding: str | None = DEFAULT,
        date_format: str | None = DEFAULT,
        header_row: int | None = DEFAULT,
        footer_rows: int | None = DEFAULT,
        skip_lines: str | Sequence[int] | None = DEFAULT,
        columns: Names | None = DEFAULT,
        text_columns: Names | None = DEFAULT,
        special_codes: str | SpecialCodes | None = DEFAULT,
        missing_values: str | float | Marks | Mapping[str, str | float | Marks] | None = DEFAULT,
    ) -> Data:
        """Read a file or a frame once, for any function to use.

        Each keyword but `name` overrides a guess of the reader, whose doubts are in `warnings`.
        """
        return self._read_with(given(locals()))

    @with_hints
    def check(
        self,
        model: AnyModel,
        application: Any,
        *,
        radii: Mapping[str, float] | None = DEFAULT,
        shape: Literal["ellipsoid", "box"] = DEFAULT,
        integer: Names = DEFAULT,
        bounds: Bounds = DEFAULT,
        max_difference: float = DEFAULT,
        neighbours: int = DEFAULT,
        min_outliers: int = DEFAULT,
        cutoff: float | None = DEFAULT,
        reference: str | None = DEFAULT,
    ) -> typed.Check:
        """Would a nearly identical applicant get a very different PD?

        `application` is a dict or one row of a frame, and `radii` say how far each numeric variable
        may differ. A server stores the check under `reference`, such as the application's number.
        """
        return cast("typed.Check", self._check_with(given(locals())))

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


# Earlier releases had these parts of it, each in a module of its own.
LossKinds = PortfolioKinds = Proving = ScoringKinds = SelectionKinds = ValidatingKinds = Analyses
